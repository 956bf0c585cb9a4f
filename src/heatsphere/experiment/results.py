"""A data set's score tables, and the comparisons that are read from them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heatsphere import storage
from heatsphere.experiment import intervals
from heatsphere.experiment.effective_size import EffectiveSize
from heatsphere.experiment.intervals import UNKNOWN, Interval
from heatsphere.experiment.outcome import Outcome, outcome_scored_by
from heatsphere.experiment.select import COUNTS_ALONE, COVARIATES_ALONE
from heatsphere.locations import COVARIATE_TABLE, RESULT_TABLES
from heatsphere.models.methods.declared import all_methods
from heatsphere.models.methods.learner import Method
from heatsphere.models.methods.recipes import Choice
from heatsphere.notes import marked
from heatsphere.settings.protocol import Protocol

ALL_TASKS = "(all)"
DEPTH_REMARKS = {
    "total": "A sample's total beats guessing: its depth, length or number of mutations alone gives that score.",
    "nonzero": "A sample's number of non-zero features beats guessing: depth or richness alone gives that score.",
}


@dataclass(repr=False)
class Results:
    """The tables of one data set's comparison, which docs/outputs.md describes."""

    summary: pd.DataFrame
    differences: pd.DataFrame
    folds: pd.DataFrame
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    samples: pd.DataFrame = field(default_factory=pd.DataFrame)
    screening: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: pd.DataFrame = field(default_factory=pd.DataFrame)
    overall: pd.DataFrame = field(default_factory=pd.DataFrame)
    outer_folds: pd.DataFrame = field(default_factory=pd.DataFrame)
    provenance: dict[str, Any] = field(default_factory=dict)
    model: Any = None  # set by `compare_kernels`
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    standard_errors: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle. One from an earlier release lacks the later tables, which are left empty."""
        vars(self).update({name: pd.DataFrame() for name in RESULT_TABLES} | state)

    def save(self, folder: Path) -> None:
        """Write the tables and the provenance into a folder."""
        for name, file in RESULT_TABLES.items():
            storage.write_table(folder / file, getattr(self, name))
        if self.covariate_names:
            storage.write_table(folder / COVARIATE_TABLE, self.covariates)
        storage.write_json(folder / "provenance.json", self.provenance)

    @classmethod
    def load(cls, folder: Path, without: Sequence[str] = ()) -> "Results":
        """Read a folder of results. Tables named in `without` stay empty, as do those that it does not hold."""
        files = {name: folder / file for name, file in RESULT_TABLES.items() if name not in without}
        tables = {name: storage.read_table(file) for name, file in files.items() if file.exists()}
        return cls(**tables, provenance=storage.read_json(folder / "provenance.json"))

    def lines_of_notes(self, first: int) -> list[str]:
        """Return the notes from this one on, other than mere information, as a terminal shows them."""
        notes = self.notes[first:].query("level != 'info'")
        return list(map(marked, notes["level"], notes["text"]))

    def add_note(self, level: str, text: str) -> None:
        self.notes.loc[len(self.notes)] = [level, 0, text, ""]

    @property
    def covariates(self) -> pd.DataFrame:
        """The scores of the counts alone, the covariates alone and both. It is empty without covariates."""
        families = {"counts": COUNTS_ALONE, "covariates": COVARIATES_ALONE, "both": "best"}
        rows = [(inputs, *self.score(name)) for inputs, name in families.items() if self.has(*families.values())]
        return pd.DataFrame(rows, columns=["inputs", "score", "low", "high"])

    @property
    def covariate_names(self) -> list[str]:
        return self.provenance["settings"].get("covariates", [])

    @property
    def has_models(self) -> bool:
        """Tell whether a method was chosen for each task. It is not if tasks are screened, or only a control ran."""
        return bool(self.provenance.get("choices"))

    @property
    def chosen(self) -> str | None:
        """Return the name of the model's method, where there is just one model."""
        return self.choice(self.tasks.index[0])[0] if len(self.tasks) == 1 and self.has_models else None

    @property
    def remarks(self) -> list[str]:
        """Sentences on what else may explain the scores: repeated subjects, depth, a stray feature or a column."""
        return self.provenance.get("remarks", [])

    @property
    def name(self) -> str:
        return self.provenance["name"]

    @cached_property
    def settings(self) -> Protocol:
        """Return the settings that the provenance records."""
        return Protocol.model_validate(self.provenance["settings"] | {"name": self.name})

    @property
    def synthetic(self) -> bool:
        return self.settings.synthetic

    @property
    def basis(self) -> str:
        """Return the name of the column of scores that comparisons use."""
        return "nested" if self.settings.cv.nested else "best_cv"

    @property
    def measure(self) -> str:
        """Return the metric of the scores that comparisons use."""
        return self.summary["metric"].iloc[0]

    @property
    def is_numeric(self) -> bool:
        """Tell whether the outcome is a number, so that the scores are R²."""
        return self.settings.is_numeric

    @property
    def imputes(self) -> bool:
        """Tell whether each task predicts one feature from the others, so that tasks are screened and share folds."""
        return len(self.screening) > 0

    @property
    def leaks(self) -> bool:
        """Tell whether only the paper's protocol was run, on a task where it leaks the labels, so nothing is judged."""
        return self.basis == "best_cv" and (self.imputes or self.provenance["thinned_unevenly"])

    @cached_property
    def on_everyone(self) -> "Results | None":
        """Return these results with the scores from training on every sample as `nested`, or None if there are none."""
        if "everyone" not in self.folds or self.folds["everyone"].isna().all():
            return None
        summary, folds = (t.assign(nested=t["everyone"]).drop(columns="everyone") for t in (self.summary, self.folds))
        return replace(self, summary=summary, folds=folds, standard_errors=pd.DataFrame())

    @property
    def training_variants(self) -> list["Results"]:
        """Return these results, and those from training on every sample if there are any."""
        return [self, self.on_everyone] if self.on_everyone else [self]

    @cached_property
    def kernels(self) -> list[str]:
        """Return the names of the methods that were scored, whether or not they have a kernel."""
        return list(self.summary["kernel"].unique())

    @cached_property
    def methods(self) -> dict[str, Method]:
        """Return the methods that were scored, by name."""
        methods = all_methods(self.settings.methods, self.is_numeric)
        return {name: methods[name] for name in self.kernels}

    @property
    def declared(self) -> list[str]:
        """Return the names of the user's own methods that were scored."""
        return [name for name, method in self.methods.items() if method.code]

    @cached_property
    def tasks(self) -> pd.DataFrame:
        """Return the summary's first row for each task; the columns about the task are the same in the others."""
        return self.summary.drop_duplicates("task").set_index("task")

    @property
    def paper_tasks(self) -> pd.DataFrame:
        """Return the rows of `tasks` that the paper's protocol scored."""
        return self.tasks[self.tasks["best_cv"].notna()]

    def wide(self, column: str) -> pd.DataFrame:
        """Return one column of the summary, with a row for each task and a column for each method."""
        return self.summary.pivot(index="task", columns="kernel", values=column).loc[self.tasks.index, self.kernels]

    def has(self, *kernels: str) -> bool:
        """Tell whether all of these methods or families were scored."""
        return set(kernels) <= self._names

    def fold_scores(self, task: str, kernel: str, basis: str | None = None) -> np.ndarray:
        """Return a method's score in each run and fold of a task, with NaN for a run that lacks it."""
        return self.by_task(kernel, basis or self.basis)[self._task_number[task]]

    def by_task(self, kernel: str, column: str) -> np.ndarray:
        """Return a method's values in one column of `folds`, as [task, run and fold]."""
        if (kernel, column) not in self._arrays:
            self._arrays[kernel, column] = self.spread(self.folds[self.folds["kernel"] == kernel], column)
        return self._arrays[kernel, column]

    def spread(self, rows: pd.DataFrame, column: str) -> np.ndarray:
        """Return a column of any table with a task, a run and a fold in each row, as [task, run and fold]."""
        rows = rows[rows["task"].isin(self.tasks.index)]
        values = np.full((len(self.tasks), self.settings.cv.runs, self.settings.cv.folds), np.nan)
        runs, folds = rows["run"].to_numpy(int), rows["fold"].to_numpy(int)
        values[self.tasks.index.get_indexer(rows["task"]), runs - 1, folds - 1] = rows[column]
        return values.reshape(len(self.tasks), -1)

    def screened(self, values: np.ndarray) -> np.ndarray:
        """Return values[task, run and fold], with NaN where the task fails the screening in that fold's training set.

        A fold in which no task passes keeps them all.
        """
        passed = self.by_task(self.kernels[0], "screened") == 1
        return np.where(passed | ~passed.any(axis=0), values, np.nan)

    def choice(self, task: str) -> tuple[str, Choice]:
        """Return the method that the family `best` picks on all the samples, and the point of its grid."""
        record: Any = {
            key: np.nan if value is None else value for key, value in self.provenance["choices"][task].items()
        }
        return record.pop("kernel"), Choice(**record)

    def score(self, kernel: str, tasks: Sequence[str] | None = None) -> Interval:
        """Return the mean score over these tasks, or by default over all that pass each fold's screening."""
        scores, outcome = self.by_task(kernel, self.basis), self._outcome
        chance = self.by_task(kernel, "chance") if "chance" in self.folds else scores * np.nan

        def of_task(row: int) -> Interval:
            return outcome.score_interval(scores[row], chance[row], self.settings.cv.folds, self._effective_sizes[row])

        return self._mean(scores, tasks, of_task).within(outcome.lowest_score, 1)

    def difference(self, a: str, b: str, tasks: Sequence[str] | None = None) -> Interval:
        """Return the mean of a's score less b's, paired by fold, over the same tasks as `score` takes."""
        gaps = self.by_task(a, self.basis) - self.by_task(b, self.basis)
        return self._mean_difference(gaps, tasks, self._standard_errors.get(frozenset((a, b)), {}))

    def gain_from_everyone(self, kernel: str) -> Interval:
        """Return what training on every sample gains over training on representatives, paired by fold."""
        gaps = self.by_task(kernel, "everyone") - self.by_task(kernel, "nested")
        return self._mean_difference(gaps, None, {})

    def change_on_everyone(self, a: str, b: str, tasks: Sequence[str] | None = None) -> Interval:
        """Return a's lead over b when trained on every sample, less its lead on representatives, paired by fold."""
        gain_a, gain_b = (self.by_task(name, "everyone") - self.by_task(name, "nested") for name in (a, b))
        return self._mean_difference(gain_a - gain_b, tasks, {})

    def _mean_difference(
        self, differences: np.ndarray, tasks: Sequence[str] | None, standard_errors: Mapping[str, float]
    ) -> Interval:
        """Average differences[task, run and fold]. `standard_errors` has those of the tasks that have one."""
        largest = 1 - self._outcome.lowest_score

        def of_task(row: int) -> Interval:
            size, standard_error = self._effective_sizes[row], standard_errors.get(self.tasks.index[row], np.nan)
            interval = intervals.of_difference(differences[row], self.settings.cv.folds, size, standard_error)
            return interval.within(-largest, largest)

        return self._mean(differences, tasks, of_task).within(-largest, largest)

    def _mean(self, values: np.ndarray, tasks: Sequence[str] | None, of_task: Callable[[int], Interval]) -> Interval:
        """Average values[task, run and fold] over these tasks. `of_task` gives the interval of the task in one row."""
        n_splits, sizes = self.settings.cv.folds, self._effective_sizes
        rows = list(range(len(values))) if tasks is None else [self._task_number[task] for task in tasks]
        if not rows:
            return UNKNOWN
        share_folds = self.imputes and self.settings.cv.nested
        if not share_folds or len(rows) == 1:
            return intervals.over_tasks([of_task(row) for row in rows])
        values = self.screened(values) if tasks is None else values[rows]
        is_used = ~np.isnan(values)
        if not is_used.any():
            return UNKNOWN
        n_in_each_fold = np.array([sizes[row].effective_n for row in rows]) @ is_used
        return intervals.over_shared_folds(values, n_splits, m=n_in_each_fold[is_used.any(axis=0)].mean())

    @property
    def _outcome(self) -> type[Outcome]:
        return outcome_scored_by(self.settings.metric or "accuracy")

    @cached_property
    def _arrays(self) -> dict[tuple[str, str], np.ndarray]:
        return {}

    @cached_property
    def _standard_errors(self) -> dict[frozenset[str], dict[str, float]]:
        """Return the standard error of each pair's difference, by task."""
        by_pair: dict[frozenset[str], dict[str, float]] = {}
        for task, a, b, standard_error in self.standard_errors.itertuples(index=False):
            by_pair.setdefault(frozenset((a, b)), {})[task] = standard_error
        return by_pair

    @cached_property
    def _names(self) -> set[str]:
        return set(self.folds["kernel"])

    @cached_property
    def _task_number(self) -> dict[str, int]:
        return {task: number for number, task in enumerate(self.tasks.index)}

    @cached_property
    def _effective_sizes(self) -> list[EffectiveSize]:
        return [EffectiveSize.from_summary(task) for task in self.tasks.to_dict("records")]

    def __repr__(self) -> str:
        table = self.summary[["task", "kernel", "best_cv", "nested", "low", "high"]].to_string(index=False)
        return "\n".join([table, *self.remarks])
