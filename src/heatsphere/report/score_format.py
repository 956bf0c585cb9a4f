"""How scores are written for people: the metrics of classes in percent, and R² as a plain number."""

from dataclasses import dataclass

import pandas as pd

from heatsphere.experiment.intervals import Interval

METRIC_NAMES = {"accuracy": "accuracy", "balanced_accuracy": "balanced accuracy", "roc_auc": "ROC AUC", "r2": "R²"}


@dataclass(frozen=True)
class ScoreFormat:
    """The scale on which some metrics are shown, and the words for it."""

    factor: int
    decimals: int
    most_decimals: int  # of a difference whose interval ends very near zero
    symbol: str  # after a score in a sentence
    with_metric: str  # a score together with its metric's name
    score_heading: str
    difference_heading: str
    difference_unit: str
    margin: str  # within which two scores count as the same

    def number(self, score: float) -> str:
        """Return a score for a table whose heading gives the unit, such as 86.9 or 0.62."""
        return "–" if pd.isna(score) else self._digits(score, self.decimals)

    def text(self, score: float) -> str:
        """Return a score for a sentence, such as 86.9% or 0.62."""
        return self._digits(score, self.decimals) + self.symbol

    def named(self, score: float, metric: str) -> str:
        """Return a score with its metric, such as "86.9% accuracy" or "R² 0.62"."""
        return self.with_metric.format(score=self.text(score), metric=METRIC_NAMES[metric])

    def span(self, low: float, high: float) -> str:
        """Return the ends of a score's interval, for a sentence."""
        return f"{self.text(low)} to {self.text(high)}"

    def difference(self, interval: Interval) -> str:
        """Return a difference and its interval, with more decimals if fewer would hide on which side of 0 it lies."""
        decimals, nearest = self.decimals, self.factor * min(abs(interval.low), abs(interval.high))
        while interval.side and nearest < 0.5 / 10**decimals and decimals < self.most_decimals:
            decimals += 1
        value, low, high = (self._digits(number, decimals, "+") for number in interval)
        return f"{value} ({low} to {high})"

    def _digits(self, score: float, decimals: int, sign: str = "") -> str:
        shown = self.factor * score
        return f"{shown:{sign}.1e}" if abs(shown) >= 1000 else f"{shown:{sign}z.{decimals}f}"  # R² has no floor


PERCENT = ScoreFormat(
    factor=100,
    decimals=1,
    most_decimals=2,
    symbol="%",
    with_metric="{score} {metric}",
    score_heading="Score in percent",
    difference_heading="Points",
    difference_unit="points",
    margin="one point",
)
R_SQUARED = ScoreFormat(
    factor=1,
    decimals=2,
    most_decimals=5,
    symbol="",
    with_metric="{metric} {score}",
    score_heading="R²",
    difference_heading="Lead in R²",
    difference_unit="R²",
    margin="0.01 in R²",
)


def format_of(metric: str) -> ScoreFormat:
    """Return the format in which this metric is shown."""
    return R_SQUARED if metric == "r2" else PERCENT


def error_text(error: float) -> str:
    """Return an RMSE or an MAE, which is in the outcome's own units, to three digits or as a whole number."""
    return f"{error:,.0f}" if error >= 99.95 else f"{error:#.3g}"
