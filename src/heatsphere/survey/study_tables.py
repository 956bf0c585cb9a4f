"""The survey's tables. Tasks of one study share samples or a laboratory, so each study counts once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from heatsphere import storage
from heatsphere.experiment import intervals
from heatsphere.experiment.intervals import Interval
from heatsphere.experiment.results import Results
from heatsphere.models.methods import FAMILIES
from heatsphere.models.methods.learner import Method
from heatsphere.report.answers import methods_of
from heatsphere.report.verdict import RIVALS
from heatsphere.settings.protocol import Membership

KERNELBIOME = Path(__file__).with_name("kernelbiome.tsv")
# In the column `field`, these stand for all the studies, for those that the survey began with, and for the later ones.
ALL_FIELDS, FIRST, ADDED = "(all)", "(first)", "(added)"
GROUP_TITLES = {FIRST: "first studies", ADDED: "added studies", ALL_FIELDS: "all studies"}
PAIRS = [("sphere", "flat"), ("sphere", "usual"), ("pow", "usual"), ("ext", "prx"), ("ext", "srbf")]
FURTHER_PAIRS = [("pow", "ext"), ("usual", "flat")]
INTERVAL = ["difference", "low", "high"]
TIED = 1e-12


@dataclass
class Survey:
    """The tables of a survey's data sets that have classes, which docs/survey.md describes."""

    survey: pd.DataFrame
    differences: pd.DataFrame
    ranks: pd.DataFrame
    exact_kernel: pd.DataFrame
    kernelbiome: pd.DataFrame
    maps: pd.DataFrame
    methods: dict[str, Method]  # those that have scores in `survey`

    @classmethod
    def of(cls, datasets: Sequence[Results], members: Mapping[str, Membership]) -> "Survey":
        """Make the tables from each data set's results. `members` gives each one's field and study, by its name."""
        whole = on_all_features(datasets)
        scores = pd.concat([dataset_scores(results, members[results.name]) for results in whole], ignore_index=True)
        differences = dataset_differences(datasets, members)
        methods = methods_of(whole)
        return cls(
            survey=scores,
            differences=study_differences(differences),
            ranks=_ranks(scores, methods),
            exact_kernel=differences[differences["a"] == "ext"].reset_index(drop=True),
            kernelbiome=_beside_kernelbiome(scores),
            maps=_chosen_maps(whole, members),
            methods=methods,
        )

    def save(self, folder: Path) -> None:
        """Write each table to the folder, under the name of its attribute."""
        for name, table in vars(self).items():
            if isinstance(table, pd.DataFrame):
                storage.write_table(folder / f"{name}.tsv", table)


def on_all_features(datasets: Sequence[Results]) -> Sequence[Results]:
    """Return the data sets that were not cut down to their commonest features, or all of them if each was."""
    return [results for results in datasets if not results.settings.top_features] or datasets


def study_groups(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return a table's rows for each field, then for the first and the added studies if it has both, then for all."""
    groups = {str(field): rows for field, rows in table.groupby("field", sort=False)}
    if table["added"].nunique() == 2:
        groups |= {FIRST: table[~table["added"]], ADDED: table[table["added"]]}
    return groups | {ALL_FIELDS: table}


def by_study(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the mean scores, with a row for each study, and a column for each method and family.

    A method has no mean in a study unless it ran on all the study's data sets.
    """
    wide = scores.pivot_table("nested", ["study", "dataset"], "kernel", sort=False)
    return wide.groupby("study", sort=False).agg(lambda scores: scores.mean(skipna=False))


def dataset_scores(results: Results, member: Membership) -> pd.DataFrame:
    """Return one data set's rows of survey.tsv: one for each method and family."""
    names = [name for name in (*results.kernels, *FAMILIES) if results.has(name)]
    table = pd.DataFrame([(name, *results.score(name)) for name in names], columns=["kernel", "nested", "low", "high"])
    for key, value in (("study", member.study or results.name), ("field", member.field), ("dataset", results.name)):
        table.insert(0, key, value)
    first = results.tasks.iloc[0]
    sizes = {"m": first["m_tested"], "n": first["n"], "classes": results.samples["label"].nunique()}
    sizes["folds"] = results.settings.cv.folds
    table = table.assign(metric=results.measure, chance=first["chance"], **sizes)
    return table.assign(synthetic=results.synthetic, added=member.added)


def dataset_differences(datasets: Sequence[Results], members: Mapping[str, Membership]) -> pd.DataFrame:
    """Return each data set's paired differences, on all its features or on each number of the commonest."""
    rows = []
    for results in datasets:
        member = members[results.name]
        scopes: dict[str, list[str] | None] = {"all": None}
        if results.settings.top_features:
            scopes = {str(n): [task] for task, n in results.tasks["n"].items()}
        usual = [("sphere", name) for name, method in results.methods.items() if method.family == "usual"]
        declared = product(results.declared, RIVALS)
        pairs = [pair for pair in (*PAIRS, *FURTHER_PAIRS, *usual, *declared) if results.has(*pair)]
        for features, tasks in scopes.items():
            place = (results.name, member.field, member.study or results.name, features)
            rows += [(*place, a, b, results.score(a, tasks).value, *results.difference(a, b, tasks)) for a, b in pairs]
    table = pd.DataFrame(rows, columns=["dataset", "field", "study", "features", "a", "b", "score", *INTERVAL])
    return table.assign(added=[members[name].added for name in table["dataset"]])


def study_differences(differences: pd.DataFrame, limit: float = 1) -> pd.DataFrame:
    """Return each pair's mean and median difference over all the studies, and over each of `study_groups`.

    No difference of scores can pass `limit`, so the intervals end there.
    """
    rows = []
    for (features, a, b), of_pair in differences.groupby(["features", "a", "b"], sort=False):
        groups = {ALL_FIELDS: of_pair} | (study_groups(of_pair) if features == "all" else {})
        for field, group in groups.items():
            studies = group.groupby("study")["difference"].mean()
            counts = len(studies), int((studies > TIED).sum()), int((studies < -TIED).sum())
            mean = mean_of_studies(studies.to_numpy()).within(-limit, limit)
            rows.append((field, features, a, b, *counts, *mean, studies.median(), mean.answer))
    columns = ["field", "features", "a", "b", "studies", "ahead", "behind", *INTERVAL, "median", "answer"]
    return pd.DataFrame(rows, columns=columns)


def mean_of_studies(differences: np.ndarray) -> Interval:
    """Return the mean with Hartung and Knapp's random-effects interval, for equal weights. That is Student's interval.

    The usual weights, the inverse variances, favour the easy data sets on which all methods tie, and then miss the true
    mean: benchmarks/study_coverage.py shows how often. Studies that agree exactly show no spread, and get no interval.
    """
    if np.ptp(differences) <= TIED:
        return Interval(differences.mean(), np.nan, np.nan)
    return intervals.student(differences)


def _ranks(scores: pd.DataFrame, methods: Mapping[str, Method]) -> pd.DataFrame:
    """Return the methods in the order of their mean ranks over the studies, each with a test against the first.

    A method that missed a study has no mean rank, and is tested on the studies that it has.
    """
    means = by_study(scores)[[name for name, method in methods.items() if not method.is_control]].round(12)
    complete = means.dropna(axis=1)
    mean_ranks = complete.rank(axis=1, ascending=False).mean().reindex(means.columns).sort_values(kind="stable")
    table = mean_ranks.rename("mean_rank").rename_axis("kernel").to_frame()
    table["clearly_behind_first"], holm_p = False, np.nan
    if not complete.empty:
        first = table.index[0]
        holm_p = pairwise_p_values(means)[first]
        leads = means.rsub(means[first], axis=0).round(12)
        signed_rank_sums = (np.sign(leads) * leads.abs().where(leads != 0).rank()).sum()
        table["clearly_behind_first"] = (holm_p < 0.05) & (signed_rank_sums > 0)
    n_studies, n_methods = complete.shape
    nemenyi = friedman_p = np.nan
    if n_studies > 1 and n_methods > 2:
        standard_error = np.sqrt(n_methods * (n_methods + 1) / (12 * n_studies))
        nemenyi = stats.studentized_range.ppf(0.95, n_methods, np.inf) * standard_error  # for reference alone
        friedman_p = stats.friedmanchisquare(*complete.to_numpy().T).pvalue
    table = table.assign(critical_difference=nemenyi, friedman_p=friedman_p, studies=means.count(), holm_p=holm_p)
    return table.reset_index()


def pairwise_p_values(scores: pd.DataFrame) -> pd.DataFrame:
    """Return Wilcoxon's signed-rank test for each two columns, with Holm's correction for the number of pairs.

    Every pair counts, although only those with the first method are shown, because the scores chose that method.
    """
    p_values = {}
    for a, b in combinations(scores.columns, 2):
        differences = (scores[a] - scores[b]).dropna().round(12)
        p_values[a, b] = stats.wilcoxon(differences[differences != 0]).pvalue if differences.any() else 1.0
    table = pd.DataFrame(np.nan, scores.columns, scores.columns)
    adjusted = 0.0
    for place, (a, b) in enumerate(sorted(p_values, key=p_values.__getitem__)):
        adjusted = max(adjusted, (len(p_values) - place) * p_values[a, b])
        table.loc[a, b] = table.loc[b, a] = min(adjusted, 1)
    return table


def _beside_kernelbiome(scores: pd.DataFrame) -> pd.DataFrame:
    """Return our best accuracies beside those in the result files of Huang, Ailer, Kilbertus and Pfister (2023).

    Only the tasks with `same_features` compare the methods, since on the others the two read different tables.
    """
    theirs = pd.read_csv(KERNELBIOME, sep="\t")
    theirs["kernelbiome"] /= 100
    ours = scores[(scores["kernel"] == "best") & (scores["metric"] == "accuracy")]
    return ours[["dataset", "folds", "nested", "low", "high"]].rename(columns={"nested": "best"}).merge(theirs)


def _chosen_maps(datasets: Sequence[Results], members: Mapping[str, Membership]) -> pd.DataFrame:
    """Return each data set's map at the best point of pow's grid."""
    rows = [
        (results.name, members[results.name].field, results.summary.query("kernel == 'pow'")["map"].iloc[0])
        for results in datasets
        if results.has("pow")
    ]
    return pd.DataFrame(rows, columns=["dataset", "field", "map"])
