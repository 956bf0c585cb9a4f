"""How often the intervals find a difference between two equally good methods, on synthetic data.

Within a task, the two are the same tuned SVM, each on its own half of the features, and the halves have the same
distribution. Across genes, the halves are two independent panels of genes measured on the same patients.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from heatsphere.comparison.sequence import run_comparison
from heatsphere.comparison.tasks_and_runs import draw_runs
from heatsphere.data.dataset import Dataset
from heatsphere.experiment import intervals
from heatsphere.experiment.config import validate
from heatsphere.experiment.results import Results
from heatsphere.experiment.search import score_runs
from heatsphere.experiment.tabulate import summarise
from heatsphere.io.names import as_strings
from heatsphere.paper.imputation import GenePlan, GeneTask

METHOD = {"kernels": ["ext"], "grids": {"C": [0.1, 1, 10], "ext": [0.7, 1.3]}, "restarts": 3}


def within_a_task(m: int, runs: int, trials: int, signal: float = 0.35, smallest: bool = False) -> np.ndarray:
    """The share of trials that find a difference: by our interval, and by Student's on the folds.

    With `smallest`, one class is a fifth of the samples, and the other is thinned to its size.
    """
    rng, found = np.random.default_rng(1), []
    y = (np.arange(m) % (5 if smallest else 2) == 0).astype(int)
    for trial in range(trials):
        data = {"kind": "table", "path": "-", "m_r": "smallest" if smallest else None}
        config = validate({"run": "d", "datasets": {"d": data}, "cv": {"runs": runs}, "seed": trial, **METHOD})
        halves = rng.normal(size=(2, m, 6)) + signal * (2 * y[:, None] - 1)
        a, b = (run_comparison(Dataset(X, as_strings(range(m)), np.arange(6), as_strings(y)), config) for X in halves)
        gaps = a.by_task("ext", "nested") - b.by_task("ext", "nested")
        ours = intervals.over_folds(gaps, 5, a.tasks["m_effective"].iloc[0])
        found.append([ours.side != 0, intervals.student(gaps).side != 0])
    return np.mean(found, axis=0)


@dataclass
class Panel(Dataset):
    """Counts whose targets lie outside them, so that two panels can predict the same genes."""

    targets: np.ndarray | None = None

    def carriers(self, column: int) -> np.ndarray:
        assert self.targets is not None
        return self.targets[:, column]


def across_genes(genes: int, runs: int, trials: int, signal: float = 1.0, m: int = 150) -> np.ndarray:
    """The same for the mean over the genes, by ours and by Student's on the genes, and for our slope against m_r.

    Every gene follows its patient's subtype and mutation rate, so the genes' scores rise and fall together.
    """
    rng, found = np.random.default_rng(2), []
    for trial in range(trials):
        subtype, rate = rng.choice([-1, 1], (m, 1)), rng.lognormal(0, 0.4, (m, 1))
        leaning = np.exp(signal * subtype * rng.choice([-0.7, 0.7], genes))
        targets = rng.poisson(rate * leaning * np.geomspace(0.15, 0.6, genes)) > 0
        panels = []
        for _ in range(2):
            counts = rng.poisson(0.4 * rate * np.exp(0.4 * subtype * np.resize([-1, 1], 16)))
            X = np.column_stack([np.zeros((m, genes)), counts, np.ones(m)])
            panels.append(
                Panel(sparse.csr_array(X), as_strings(range(m)), as_strings(range(X.shape[1])), None, targets=targets)
            )
        a, b = _scored(panels, genes, runs, trial)
        gaps = a.screened(a.by_task("ext", "nested") - b.by_task("ext", "nested"))
        by_gene = np.nanmean(gaps[~np.isnan(gaps).all(axis=1)], axis=1)
        slope = intervals.over_shared_folds(gaps, 5, x=a.tasks[["m"]].to_numpy() / 2)
        found.append(
            [intervals.over_shared_folds(gaps, 5).side != 0, intervals.student(by_gene).side != 0, slope.side != 0]
        )
    return np.mean(found, axis=0)


def _scored(panels: list[Panel], genes: int, runs: int, seed: int) -> list[Results]:
    """Folds, screening and representatives come from both panels together, so that neither is favoured."""
    data = {"kind": "maf", "path": "-"}
    config = validate({"run": "d", "datasets": {"d": data}, "cv": {"runs": runs}, "seed": seed, **METHOD})
    both = replace(panels[0], X=sparse.hstack([panel.X for panel in panels], format="csr"))
    sizes = [int(min(mutant.sum(), (~mutant).sum())) for mutant in map(both.carriers, range(genes))]
    n = panels[0].X.shape[1]
    tasks = [
        GeneTask(str(gene), np.arange(2 * n), m_r=size, m=2 * size, has_paper_protocol=False, gene_column=gene)
        for gene, size in enumerate(sizes)
    ]
    plan = GenePlan(tasks, [{"gene": task.name} for task in tasks], stratified_genes=list(range(genes)))
    cv_runs = draw_runs(both, plan, config.sampling("d"))
    cv_runs = [replace(run, task=replace(run.task, columns=np.arange(1, n))) for run in cv_runs]
    scored = [score_runs(panel, cv_runs, config.scoring("d")) for panel in panels]
    return [summarise(panel, plan, some, config.protocol("d")) for panel, some in zip(panels, scored, strict=True)]


def _print(title: str, simulate: Callable[..., np.ndarray], cases: list[dict]) -> None:
    print(title)
    for case in cases:
        print(case, *(f"{rate:.1%}" for rate in simulate(**case)), sep="\t", flush=True)


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["task", "genes"]
    if "task" in wanted:
        sizes = [(30, 5, 0.35, False), (60, 5, 0.35, False), (150, 5, 0.35, False), (150, 1, 0.35, False)]
        sizes += [(150, 5, 0.0, False), (100, 1, 0.35, True)]
        cases = [{"m": m, "runs": r, "signal": s, "smallest": thin, "trials": 400} for m, r, s, thin in sizes]
        _print("Within a task: ours, Student's on the folds", within_a_task, cases)
    if "genes" in wanted:
        cases = [{"genes": 12, "runs": r, "signal": s, "trials": 200} for r, s in ((1, 1.0), (1, 0.0), (3, 1.0))]
        _print("Across genes: ours, Student's on the genes, our slope", across_genes, cases)
