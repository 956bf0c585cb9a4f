"""The survey's tables. Tasks of one study share samples or a laboratory, so each study counts once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from heatsphere import storage
from heatsphere.experiment import intervals
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import Results
from heatsphere.experiment.select import choosable
from heatsphere.models.methods import FAMILIES, METHODS
from heatsphere.settings.protocol import Membership

KERNELBIOME = Path(__file__).with_name("kernelbiome.tsv")
ALL_FIELDS = "(all)"
PAIRS = [("sphere", "flat"), ("sphere", "usual"), ("pow", "usual"), ("ext", "prx"), ("ext", "srbf")]
FURTHER_PAIRS = [("pow", "ext"), ("usual", "flat")]
FURTHER_PAIRS += [("sphere", name) for name, method in METHODS.items() if method.family == "usual"]
INTERVAL = ["difference", "low", "high"]


@dataclass
class Survey:
    """docs/survey.md describes each table."""

    survey: pd.DataFrame
    differences: pd.DataFrame
    ranks: pd.DataFrame
    exact_kernel: pd.DataFrame
    kernelbiome: pd.DataFrame
    maps: pd.DataFrame

    @classmethod
    def of(cls, datasets: Sequence[Results], members: Mapping[str, Membership]) -> "Survey":
        whole = [results for results in datasets if not results.settings.top_features] or datasets
        scores = pd.concat([_scores(results, members[results.name]) for results in whole], ignore_index=True)
        gaps = _gaps(datasets, members)
        exact = gaps[gaps["a"] == "ext"].reset_index(drop=True)
        return cls(
            scores, _differences(gaps), _ranks(scores), exact, _beside_kernelbiome(scores), _maps(whole, members)
        )

    def save(self, folder: Path) -> None:
        for field in fields(self):
            storage.write_table(folder / f"{field.name}.tsv", getattr(self, field.name))

    @property
    def field_names(self) -> list[str]:
        return list(self.survey["field"].unique())


def by_study(scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each field and study, and a column for each method and family."""
    wide = scores.pivot_table("nested", ["field", "study", "dataset"], "kernel", sort=False)
    return wide.groupby(["field", "study"], sort=False).mean()


def _scores(results: Results, member: Membership) -> pd.DataFrame:
    names = [name for name in (*results.kernels, *FAMILIES) if results.has(name)]
    table = pd.DataFrame([(name, *results.score(name)) for name in names], columns=["kernel", "nested", "low", "high"])
    for key, value in (("study", member.study or results.name), ("field", member.field), ("dataset", results.name)):
        table.insert(0, key, value)
    first = results.tasks.iloc[0]
    sizes = {"m": first["m_tested"], "n": first["n"], "classes": results.samples["label"].nunique()}
    sizes["folds"] = results.settings.cv.folds
    return table.assign(metric=results.measure, chance=first["chance"], **sizes, synthetic=results.synthetic)


def _gaps(datasets: Sequence[Results], members: Mapping[str, Membership]) -> pd.DataFrame:
    """Each data set's paired differences, on all its features or on each number of the commonest."""
    rows = []
    for results in datasets:
        member = members[results.name]
        scopes: dict[str, list[str] | None] = {"all": None}
        if results.settings.top_features:
            scopes = {str(n): [task] for task, n in results.tasks["n"].items()}
        pairs = [pair for pair in (*PAIRS, *FURTHER_PAIRS) if results.has(*pair)]
        for features, tasks in scopes.items():
            place = (results.name, member.field, member.study or results.name, features)
            rows += [(*place, a, b, results.score(a, tasks).value, *results.difference(a, b, tasks)) for a, b in pairs]
    return pd.DataFrame(rows, columns=["dataset", "field", "study", "features", "a", "b", "score", *INTERVAL])


def _differences(gaps: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (features, a, b), some in gaps.groupby(["features", "a", "b"], sort=False):
        by_field = list(some.groupby("field", sort=False)) if features == "all" else []
        for field, part in [(ALL_FIELDS, some), *by_field]:
            studies = part.groupby("study")[INTERVAL].mean()
            ahead, behind = (int((sign * studies["difference"] > 1e-12).sum()) for sign in (1, -1))
            interval = intervals.over_studies([Interval(*row) for row in studies.to_numpy()]).within(-1, 1)
            rows.append((field, features, a, b, len(studies), ahead, behind, *interval))
    return pd.DataFrame(rows, columns=["field", "features", "a", "b", "studies", "ahead", "behind", *INTERVAL])


def _ranks(scores: pd.DataFrame) -> pd.DataFrame:
    """Friedman's test, and Nemenyi's critical difference at 5%, over the methods that ran on every data set."""
    wide = scores.pivot_table("nested", ["study", "dataset"], "kernel", sort=False).dropna(axis=1)
    means = wide[choosable(name for name in wide if name in METHODS)].groupby("study").mean().round(12)
    studies, methods = means.shape
    table = means.rank(axis=1, ascending=False).mean().sort_values(kind="stable").rename("mean_rank").reset_index()
    critical = chance = np.nan
    if studies > 1 and methods > 2:
        critical = stats.studentized_range.ppf(0.95, methods, np.inf) * np.sqrt(
            methods * (methods + 1) / (12 * studies)
        )
        chance = stats.friedmanchisquare(*means.to_numpy().T).pvalue
    behind = table["mean_rank"] - table["mean_rank"].min() > critical
    return table.assign(clearly_behind_first=behind, critical_difference=critical, friedman_p=chance, studies=studies)


def _beside_kernelbiome(scores: pd.DataFrame) -> pd.DataFrame:
    """Published accuracies, from the result files of Huang, Ailer, Kilbertus and Pfister (2023)."""
    theirs = pd.read_csv(KERNELBIOME, sep="\t")
    theirs["kernelbiome"] /= 100
    ours = scores[(scores["kernel"] == "best") & (scores["metric"] == "accuracy")]
    return ours[["dataset", "folds", "nested", "low", "high"]].rename(columns={"nested": "best"}).merge(theirs)


def _maps(datasets: Sequence[Results], members: Mapping[str, Membership]) -> pd.DataFrame:
    """The map at the best point of pow's grid."""
    rows = [
        (results.name, members[results.name].field, results.summary.query("kernel == 'pow'")["map"].iloc[0])
        for results in datasets
        if results.has("pow")
    ]
    return pd.DataFrame(rows, columns=["dataset", "field", "map"])
