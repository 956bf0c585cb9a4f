"""Speed against scikit-learn on the real data, as ratios within one run: python benchmarks/run.py [NAME ...].

Needs HEATSPHERE_MIRROR or a full download cache, and an idle machine. docs/performance.md has the figures.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from clock import report, seconds
from real_data import CACHE, PAPER, paper_dataset
from threadpoolctl import threadpool_limits

from heatsphere import exact_kernel, select_representatives, to_sphere
from heatsphere.compute.matrices import dense
from heatsphere.experiment.grids import grid_for
from heatsphere.experiment.plan import Task, TaskData, above_cutoff, task_data
from heatsphere.experiment.results import Results
from heatsphere.experiment.search import GridSearch
from heatsphere.experiment.split import Splitter
from heatsphere.locations import WORKFLOW
from heatsphere.models.methods import METHODS
from heatsphere.models.methods.learner import FitSettings, Trainer

KERNELS = ["lin", "rbf", "cos", "prx", "ext", "srbf"]


def pages() -> TaskData:
    """With the paper's smallest vocabulary."""
    dataset = paper_dataset("webkb")
    samples = task_data(dataset, Task("few", above_cutoff(dataset, 0.1, "text")))
    samples.X = dense(samples.X)
    return samples


def representatives() -> None:
    from sklearn.cluster import KMeans

    X = pages().X[pages().labels == "student"]
    ours = seconds(lambda: select_representatives(X, 400, random_state=0), 5)
    report("Representatives", ours, seconds(lambda: [KMeans(400, n_init=1, random_state=s).fit(X) for s in range(50)]))


def grid(m: int) -> None:
    """All six kernels' grids in five folds, fitted and scored. Gram matrices are made outside the clock."""
    samples = pages()
    classes = np.unique(samples.labels)[: 4 if m > 100 else 2]  # two for the small one, like a gene
    members = [np.flatnonzero(samples.labels == label) for label in classes]
    rows = np.concatenate([r[select_representatives(samples.X[r], m // len(classes), random_state=0)] for r in members])
    splitter, n = Splitter(samples.subset(rows), PAPER.sampling("sp500"), 1), samples.X.shape[1]
    task = Task("few", np.arange(n))
    fold = splitter.folds(splitter.all_positions, 0, complete=False)
    run = splitter.new_run(task, 1, "best_cv", splitter.all_positions, fold)
    spent, gap = {"fast": 0.0, "sklearn": 0.0}, 0.0
    for name in KERNELS:
        (params, Cs), best = grid_for(METHODS[name], PAPER.scoring("webkb"), n), dict.fromkeys(spent, 0.0)
        for engine in spent:
            search = GridSearch(splitter.data, run, FitSettings(engine=engine))
            trainer = search.new_trainer(METHODS[name], search.X, search.y, None, "sqrt")
            for param in params:
                trainer.set_params(METHODS[name], param)
                sweep = partial(_best_accuracy, search, trainer, np.array(Cs))
                best[engine] = max(best[engine], sweep())
                spent[engine] += seconds(sweep, 2 if m > 100 else 5)
        gap = max(gap, abs(best["fast"] - best["sklearn"]))
    report(
        f"The grid at m = {m}", spent["fast"], spent["sklearn"], f"Best accuracies differ by {100 * gap:.2f} points."
    )


def _best_accuracy(search: GridSearch, trainer: Trainer, Cs: np.ndarray) -> float:
    accuracies = [search.score_split(trainer, Cs, split).by_fold[0, :, 0] for split in search.splits]
    return np.mean(accuracies, axis=0).max()


def gram() -> None:
    from sklearn.metrics.pairwise import rbf_kernel

    X = pages().X
    for threads in (1, 2):
        with threadpool_limits(threads):
            ours, theirs = seconds(lambda: exact_kernel(X, t_star=0.5), 9), seconds(lambda: rbf_kernel(X), 9)
        report(f"exact_kernel, {X.shape[0]} x {X.shape[1]}, {threads} thread(s)", ours, theirs)


def geometric() -> None:
    warnings.filterwarnings("ignore", "Fundamental system")
    from geometric_kernels.kernels import MaternGeometricKernel
    from geometric_kernels.spaces import Hypersphere

    X = pages().X
    X = X[:, np.argsort(-X.sum(axis=0))[:100]][:1000]
    points, kernel = to_sphere(X), MaternGeometricKernel(Hypersphere(99))
    params = {"nu": np.array([np.inf]), "lengthscale": np.array([np.sqrt(2 * np.log(100) / 100)])}
    gap = abs(kernel.K(params, points) - exact_kernel(X)).max()
    ours, theirs = seconds(lambda: exact_kernel(X), 9), seconds(lambda: kernel.K(params, points), 3)
    report("exact_kernel, 1000 x 100, against GeometricKernels", ours, theirs, f"They differ by {gap:.0e}.")


def paper() -> None:
    """From a full download cache to the report, on two cores.

    The baseline is scaled from one of the five runs: the fast engine's time, plus five times the extra CPU
    time that scikit-learn takes for one run, spread perfectly over both cores.
    """
    with tempfile.TemporaryDirectory() as folder:

        def snakemake(engine: str, runs: int, *arguments: str) -> tuple[float, float]:
            """Seconds on the clock, and of CPU."""
            config = [
                f"engine={engine}",
                f"outdir={engine}{runs}",
                f"cache={CACHE}",
                f"kernels={KERNELS}",
                f"cv={{nested: false, runs: {runs}}}",
            ]
            command = [sys.executable, "-m", "snakemake", "-s", str(WORKFLOW / "Snakefile"), "-d", folder, "-c2"]
            start = time.perf_counter()
            with Path(folder, "log").open("w") as log:
                process = subprocess.Popen([*command, *arguments, "--config", *config], stdout=log, stderr=log)
                _, status, usage = os.wait4(process.pid, 0)
            if status:
                sys.exit(Path(log.name).read_text())
            wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
            if "download" not in arguments:
                print(f"  {engine}, {runs} runs: {wall:.0f} s, {cpu:.0f} CPU-s, peak {usage.ru_maxrss / 1e6:.2f} GB")
            return wall, cpu

        snakemake("fast", 1, "download")
        snakemake("fast", 1)  # which compiles whatever is not yet cached
        before = snakemake("fast", 5)[0]
        extra = snakemake("sklearn", 1)[1] - snakemake("fast", 1, "--forceall")[1]
        ours = (before + snakemake("fast", 5, "--forceall")[0]) / 2  # on both sides, as a machine's speed drifts
        report("The paper's protocol alone", ours, ours + 5 * extra / 2, "The baseline is scaled from one run.")
        for name in PAPER.run:
            fast, slow = (Results.load(Path(folder, out, name)).wide("best_cv") for out in ("fast1", "sklearn1"))
            gaps = 100 * abs(fast - slow).to_numpy()
            print(f"  {name}: best accuracies differ by {gaps.mean():.2f} points on average, {gaps.max():.2f} at most")


BENCHMARKS: dict[str, Callable[[], object]] = {
    "representatives": representatives,
    "grid1600": lambda: grid(1600),
    "grid60": lambda: grid(60),
    "gram": gram,
    "geometric": geometric,
    "scale": lambda: subprocess.run([sys.executable, Path(__file__).with_name("scale.py")], check=True),
    "paper": paper,
}

if __name__ == "__main__":
    from sklearn import svm  # noqa: F401  (loads every thread pool before they are limited)

    print(f"{platform.platform()}, {os.cpu_count()} cores; one thread unless stated")
    with threadpool_limits(1):
        usual = [name for name in BENCHMARKS if name != "geometric"]  # that one has an environment of its own
        for benchmark in sys.argv[1:] or usual:
            BENCHMARKS[benchmark]()
