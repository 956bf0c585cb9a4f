import numpy as np
import pytest
from scipy import sparse
from sklearn.decomposition import KernelPCA
from support import config_for

from heatsphere import exact_kernel
from heatsphere.data.dataset import Dataset, texts
from heatsphere.experiment.protocols import draw_trials, plan_tasks
from heatsphere.experiment.search import score_trials
from heatsphere.experiment.tabulate import summarise
from heatsphere.prediction.handover import save_explained_model


def explained(folder, X, y, groups=None, **data):
    dataset = Dataset(X, texts(range(len(y))), texts(f"f{j}" for j in range(X.shape[1])), texts(y), groups)
    config = config_for({"cv": {"runs": 1, "folds": 3}, "grids": {"C": [1, 30]}}, kind="table", path="-", **data)
    plan = plan_tasks(dataset, config.planning("d"))
    trials = score_trials(dataset, draw_trials(dataset, plan, config.sampling("d")), config.scoring("d"))
    results = summarise(dataset, plan, trials, config.protocol("d"))
    return results, save_explained_model(folder, dataset, plan.tasks[0], trials, results, config.reading("d"))


def table(seed, lift, m=160, n=300):
    rng, y = np.random.default_rng(seed), np.arange(m) % 2
    rates = np.full((m, n), 3.0) * rng.lognormal(0, 0.5, (m, 1))
    rates[np.ix_(y == 1, [7, 150, 299])] *= lift
    return rng.poisson(rates).astype(float), y


@pytest.mark.parametrize(
    "kernel, form", [("ext", np.array), ("clr", sparse.csr_array), ("lin", np.array), ("forest", np.array)]
)
def test_planted_features_are_found(tmp_path, kernel, form):
    X, y = table(0, lift=2.5)
    importance = explained(tmp_path, form(X), y, kernels=kernel)[1].importance
    assert set(importance["feature"]) == {"f7", "f150", "f299"} and set(importance["higher_in"]) == {"1"}


@pytest.mark.parametrize("seed", range(5))
def test_noise_yields_no_feature(tmp_path, seed):
    assert explained(tmp_path, *table(seed, lift=1), kernels=["log", "ext"])[1].importance.empty


def test_copies_of_a_patient_do_not_make_noise_look_real(tmp_path):
    X, y = table(0, lift=1, m=30)
    patients = np.repeat(np.arange(30), 8)
    assert explained(tmp_path, X[patients], y[patients], texts(patients), kernels="ext")[1].importance.empty


def test_predictions_are_out_of_fold_and_components_are_kernel_pcas(tmp_path):
    X, y = table(1, lift=1)
    results, explanation = explained(tmp_path, X, y, kernels="ext", grids={"ext": 0.5})
    predictions = explanation.predictions
    assert (
        list(predictions["id"]) == list(results.outer_folds["id"])
        and (predictions["fold"] == results.outer_folds["fold"]).all()
    )
    assert (predictions["predicted"] == predictions["label"]).mean() < 0.62  # the model fits its own samples perfectly
    theirs = KernelPCA(2, kernel="precomputed").fit_transform(exact_kernel(X, t_star=0.5))
    assert abs(explanation.components[["first", "second"]].to_numpy()) == pytest.approx(abs(theirs), abs=1e-6)
