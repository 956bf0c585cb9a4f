"""The paper's experiment on mutations, in which each gene in turn is predicted from the others.

A gene passes the screening if a linear SVM at C = 1 reaches a high enough ROC AUC on it. The paper's protocol screens
on all the samples, and nested cross-validation screens again inside each training set.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from heatsphere.checksums import seed_for
from heatsphere.compute.matrices import dense
from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError, Key, Subject, counted, listing, suggestion
from heatsphere.experiment.folds import assign_folds, fills_folds, multilabel_folds, why_too_few
from heatsphere.experiment.metrics import roc_auc, true_class_margins
from heatsphere.experiment.plan import Plan, Task, TaskData, feature_choices, task_data, with_sizes
from heatsphere.experiment.split import CVRun, Splitter
from heatsphere.limits import MAX_SAMPLES, check_limit
from heatsphere.notes import Notes
from heatsphere.settings.protocol import Planning, Repeats, Sampling, Screening

MUTANT, WILD_TYPE = "mutant", "wild type"


@dataclass(frozen=True, eq=False, kw_only=True)
class GeneTask(Task):
    """A task whose label says whether a sample has a mutation in one gene."""

    gene_column: int

    def labels_in(self, dataset: Dataset) -> np.ndarray:
        return np.where(dataset.carriers(self.gene_column), MUTANT, WILD_TYPE)

    def has_same_data(self, other: Task) -> bool:
        return self.name == other.name


@dataclass
class GenePlan(Plan):
    """A task for each gene that has enough mutants."""

    stratified_genes: list[int] = field(default_factory=list)  # the columns whose mutants the folds spread evenly

    def notes_on_runs(self, nested_tasks: Sequence[str], cv: Repeats) -> Notes:
        made, planned = Counter(nested_tasks), sum(cv.is_nested(number) for number in range(1, cv.runs + 1))
        unscored = sorted(task.name for task in self.tasks if made[task.name] < planned)
        notes, reason = Notes(), "Genes whose mutants do not reach every fold, so that a run has no nested score"
        notes.list_items("dropped", reason, unscored)
        return notes


def plan_genes(dataset: Dataset, settings: Planning, screening: Screening) -> GenePlan:
    """Plan a task for each gene with enough mutants. The paper's protocol scores those that pass its screening."""
    (frequent,) = feature_choices(dataset, settings)
    where = Subject(settings.name)
    if frequent.n < 3:
        raise InputError(where, f": {counted(frequent.n, 'gene')} pass the cut-off. ", Key("cutoffs", 0), " keeps all.")
    check_limit(where, len(dataset.ids), MAX_SAMPLES, "samples")
    frequent_columns, requested = set(frequent.columns), set(settings.tasks or dataset.features)
    n_mutants = (dataset.X > 0).sum(axis=0)
    plan = GenePlan(stratified_genes=[int(c) for c in frequent.columns if n_mutants[c] >= screening.min_mutants])
    m_r = settings.m_r[0] if settings.m_r else None
    empty_samples: set[str] = set()
    for column, gene in enumerate(dataset.features):
        auc = np.nan
        if column not in frequent_columns:
            status = f"under the {100 * (frequent.cutoff or 0):g}% cut-off"
        elif gene not in requested:
            status = "not listed in `tasks`"
        else:
            task = GeneTask(gene, frequent.columns[frequent.columns != column], frequent.cutoff, gene_column=column)
            data = task_data(dataset, task)
            status = _why_no_task(data, screening)
            if not status:
                auc = _auc_on_all_samples(data, screening.folds, seed_for(screening.seed, settings.name, gene))
                status = "scored" if auc > screening.min_auc else f"AUC not above {screening.min_auc:g}"
                task = replace(task, has_paper_protocol=status == "scored")
                plan.tasks.append(with_sizes(task, m_r, data, Subject(settings.name, gene)))
                empty_samples.update(np.delete(dataset.ids, data.rows))
        plan.screening.append({"gene": gene, "mutants": int(n_mutants[column]), "auc": auc, "status": status})
    n_passed = sum(task.has_paper_protocol for task in plan.tasks)
    if settings.tasks:
        _check_named_genes(plan, settings.tasks, where)
    elif not n_passed:
        keys = (Key("cutoffs"), ", ", Key("min_mutants"), " and ", Key("min_auc"))
        raise InputError(where, ": no gene passes the screening, whose limits are ", *keys, ".")
    plan.notes.say(
        "info",
        f"Of {len(n_mutants):,} genes, {frequent.n:,} pass the cut-off, {len(plan.tasks):,} are tasks, "
        f"and {n_passed:,} pass the paper's screening.",
    )
    reason = "Samples with no mutation in the other genes, so no image on the sphere, for one or more targets"
    plan.notes.list_items("dropped", reason, sorted(empty_samples))
    return plan


def _check_named_genes(plan: GenePlan, genes: Sequence[str], where: Subject) -> None:
    """Warn of each gene that the data lacks, and refuse to go on if none of the genes can be a task."""
    statuses = {record["gene"]: record["status"] for record in plan.screening}
    reasons = []
    for gene in genes:
        if gene not in statuses:
            advice = suggestion(gene.upper(), statuses)
            plan.notes.say("warning", f"The gene {gene!r} has no mutations in this data. {advice}")
        reasons.append(f"{gene} ({statuses.get(gene, 'no mutations in this data')})")
    if not plan.tasks:
        raise InputError(where, ": none of the genes in ", Key("tasks"), f" can be scored: {listing(reasons, 20)}")


class GeneRuns:
    """Draws the genes' runs. All genes have the same outer folds, so that an interval over them can allow for it."""

    def __init__(self, dataset: Dataset, plan: GenePlan, settings: Sampling) -> None:
        self.dataset, self.plan, self.settings = dataset, plan, settings
        self._outer_folds: dict[int, np.ndarray] = {}

    def draw(self, splitter: Splitter, task: Task, number: int) -> Iterator[CVRun]:
        """Yield one repeat of a gene's runs. It has no nested run if its mutants fail to reach every outer fold."""
        if task.has_paper_protocol:
            yield splitter.paper_run(task, number)
        if not self.settings.cv.is_nested(number):
            return
        data, n_splits = splitter.data, self.settings.cv.folds
        fold = self.outer_folds(number)[data.rows]
        if not fills_folds(fold, data.y, n_splits, least=n_splits):
            return
        run = splitter.nested_run(task, number, fold)
        run.screened = _auc_on_training_sets(data, fold) > self.settings.min_auc
        yield run
        if task.m_r and run.screened.any():  # k-means picks unusual wild types, which can sink a kernel
            yield replace(run, protocols=["everyone"], representatives=None)

    def outer_folds(self, number: int) -> np.ndarray:
        """Return each sample's fold in this repeat, with every gene's mutants and wild types spread evenly."""
        if number not in self._outer_folds:
            mutants = [self.dataset.carriers(column) for column in self.plan.stratified_genes]
            everyone = np.ones(len(self.dataset.ids), dtype=bool)
            has_label = np.column_stack([everyone, *mutants, *(~is_mutant for is_mutant in mutants)])
            seed = seed_for(self.settings.seed, self.settings.name, number, "outer")
            self._outer_folds[number] = multilabel_folds(has_label, self.dataset.groups, self.settings.cv.folds, seed)
        return self._outer_folds[number]


def _why_no_task(data: TaskData, settings: Screening) -> str:
    """Return the reason why the gene cannot be a task, or an empty string if it can."""
    n_mutants = (data.labels == MUTANT).sum()
    for size, noun in ((n_mutants, "mutants"), (len(data.labels) - n_mutants, "wild types")):
        if size < settings.min_mutants:
            return f"fewer than {settings.min_mutants} usable {noun}"
    return why_too_few(data.labels, data.groups, settings.folds) or ""


def _auc_on_all_samples(data: TaskData, n_splits: int, seed: int) -> float:
    """Return the AUC of the paper's screening, which cross-validates on every sample."""
    fold = assign_folds(data.labels, data.groups, n_splits, seed)
    gram, is_mutant = dense(data.X @ data.X.T), data.labels == MUTANT
    areas = []
    for k in range(n_splits):
        test = fold == k
        if 0 < is_mutant[test].sum() < test.sum():
            areas.append(_auc(_decision_values(gram, is_mutant, ~test)[test], is_mutant[test]))
    return float(np.mean(areas))


def _auc_on_training_sets(data: TaskData, fold: np.ndarray) -> np.ndarray:
    """Return, for each outer fold, the AUC of the screening on the other folds alone."""
    gram, is_mutant = dense(data.X @ data.X.T), data.labels == MUTANT
    n_splits = fold.max() + 1
    areas = np.full((n_splits, n_splits), np.nan)
    for a, b in combinations(range(n_splits), 2):
        decisions = _decision_values(gram, is_mutant, (fold != a) & (fold != b))
        areas[a, b] = _auc(decisions[fold == b], is_mutant[fold == b])
        areas[b, a] = _auc(decisions[fold == a], is_mutant[fold == a])
    return np.nanmean(areas, axis=1)


def _decision_values(gram: np.ndarray, is_mutant: np.ndarray, train: np.ndarray) -> np.ndarray:
    """Fit the screening's SVM on `train`, and return its decision values for the other samples.

    Both engines use scikit-learn's SVC here, so that they score the same genes.
    """
    from sklearn import config_context
    from sklearn.svm import SVC

    decisions = np.full(len(gram), np.nan)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        model = SVC(kernel="precomputed").fit(gram[np.ix_(train, train)], is_mutant[train])
        decisions[~train] = model.decision_function(gram[np.ix_(~train, train)])
    return decisions


def _auc(decisions: np.ndarray, is_mutant: np.ndarray) -> float:
    """Return the ROC AUC of decision values that are higher for a mutant."""
    y_true = np.where(is_mutant, 0, 1)  # a positive decision is for the earlier class
    return float(roc_auc(true_class_margins(decisions[None, None], y_true, 2), y_true)[0])
