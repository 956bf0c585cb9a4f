"""How far the label-free steps move nested scores by seeing all the samples, and not the training samples alone.

Each data set is scored twice on the same folds: as usual, and with the vocabulary, the transforms' constants and the
kernels' scales all taken from each training set. It needs HEATSPHERE_MIRROR or a full download cache.
"""

import numpy as np
import pandas as pd
from real_data import PAPER, SURVEY, paper_dataset, survey_dataset

from heatsphere.data.dataset import Dataset
from heatsphere.experiment.config import Config
from heatsphere.experiment.folds import assign_folds
from heatsphere.experiment.grid_search import Search, Validator
from heatsphere.experiment.metrics import nested
from heatsphere.experiment.outcomes import mapping_for, methods_for, search_for
from heatsphere.experiment.tasks import View, problem_of
from heatsphere.models.learners import Fitting, Learner, Samples

WORDS = 1 / 100  # the default cut-off of a text's vocabulary


class Strict(Validator):
    cutoff = 0.0

    def shares_points(self) -> bool:
        return False

    def _learner(self, searches: dict[str, Search], inside: Samples, outside: Samples) -> Learner:  # type: ignore[override]
        if self.cutoff:
            words = np.flatnonzero(inside.X.sum(axis=0) > self.cutoff * len(inside.y))
            inside, outside = (Samples(part.X[:, words], part.y) for part in (inside, outside))
        return super()._learner(searches, inside, outside)


def shifts(dataset: Dataset, config: Config, name: str, runs: int, cutoff: float = 0.0) -> pd.DataFrame:
    """In points, for each run and SVM: the usual score less the strict one."""
    settings = config.scoring(name)
    whole = problem_of(dataset, View())
    usual = problem_of(dataset, View(min_total=int(cutoff * len(dataset.ids)) + 1 if cutoff else 0))
    whole = whole.subset(np.flatnonzero(np.isin(whole.rows, usual.rows)))
    names = [method for method in methods_for(dataset, settings) if method != "forest"]
    searches = {method: search_for(method, settings, usual.X.shape[1]) for method in names}
    fitting = Fitting(mapping_for(dataset, settings), "fast", 10**6, False, False, 0, 1)
    gaps = []
    for run in range(runs):
        fold = assign_folds(usual.labels, usual.groups, 5, run)
        strict = Strict(Samples(whole.X, whole.y), fold, True, "accuracy", fitting)
        strict.cutoff = cutoff
        a, b = (
            Validator(Samples(usual.X, usual.y), fold, True, "accuracy", fitting).search(searches),
            strict.search(searches),
        )
        gaps.append({k: (nested(a[k].score, a[k].score) - nested(b[k].score, b[k].score)).mean() for k in names})
    return 100 * pd.DataFrame(gaps)


if __name__ == "__main__":
    table = {"sp500": shifts(paper_dataset("sp500"), PAPER, "sp500", runs=30)}
    for name in ("qin2014", "kostic", "gevers_ileum"):
        table[name] = shifts(survey_dataset(name), SURVEY, name, runs=30)
    for name, cutoff in (("surf_amazon", 0.0), ("rnamix_celseq2", 0.0), ("r8", WORDS), ("webkb_all", WORDS)):
        table[name] = shifts(survey_dataset(name, max_samples=500), SURVEY, name, runs=10, cutoff=cutoff)
    means, errors = (pd.DataFrame({name: gaps.agg(how) for name, gaps in table.items()}).T for how in ("mean", "sem"))
    means.loc["mean"] = means.mean()
    print(means.round(2), "Standard errors over the runs:", errors.round(2), sep="\n")
