"""Save a task's model with what a user needs to understand it: its predictions, its features and its kernel's view."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import eigh
from sklearn.base import clone

from heatsphere import storage
from heatsphere.compute.matrices import Matrix
from heatsphere.compute.threads import one_blas_thread
from heatsphere.data.dataset import Dataset
from heatsphere.experiment.plan import Task, TaskData, task_data
from heatsphere.experiment.results import Results
from heatsphere.experiment.search import Tick
from heatsphere.experiment.select import best_without_fold
from heatsphere.experiment.split import CVRun, with_protocol
from heatsphere.prediction import importance, roc
from heatsphere.prediction.classifier import TunedClassifier
from heatsphere.prediction.model_file import MODEL_FILE, SavedModel, write_model_file
from heatsphere.prediction.model_tables import ModelTables
from heatsphere.prediction.recipe import RECIPE_FILE, recipe
from heatsphere.prediction.refit import none_if_nan
from heatsphere.prediction.regressor import TunedRegressor
from heatsphere.prediction.tuned_model import TunedModel

FILES_OF_MODEL = [MODEL_FILE, RECIPE_FILE, *ModelTables.files()]
MOST_DRAWN = 1000  # samples in the plot of the kernel's components


class OuterFolds(NamedTuple):
    """The folds of one nested cross-validation, with the model that was chosen without each."""

    fold: np.ndarray  # of each sample
    models: list[TunedModel]  # not yet fitted
    placements: list[roc.Placements]  # of every nested run, if they give the ROC curve


def explain(
    model: TunedModel, dataset: Dataset, task: Task, runs: Sequence[CVRun], tick: Tick = lambda: None
) -> ModelTables:
    """Work out the tables that explain a task's model. `tick` is called twice for each fold of the first nested run."""
    return explain_folds(model, dataset, task, outer_folds(model, task, runs), tick)


def outer_folds(model: TunedModel, task: Task, runs: Sequence[CVRun]) -> OuterFolds | None:
    """Return the folds of the task's first nested run, or None without nested cross-validation."""
    nested = [run for run in with_protocol("nested", runs) if run.task.name == task.name]
    for run in nested:
        if run.number == 1:
            models = [_chosen_without_fold(fold, run, model) for fold in range(run.n_splits)]
            return OuterFolds(run.fold, models, roc.placements_of_runs(nested))
    return None


def explain_folds(
    model: TunedModel, dataset: Dataset, task: Task, folds: OuterFolds | None, tick: Tick = lambda: None
) -> ModelTables:
    """Return what `explain` does, from the little that it needs of the runs."""
    data = task_data(dataset, task)
    ids = dataset.ids[data.rows]
    predictions = pd.DataFrame(columns=["id", "label", "predicted"])
    features, auc, needed = pd.DataFrame(columns=importance.COLUMNS), np.nan, np.nan
    curve = pd.DataFrame(columns=roc.COLUMNS)
    if folds:
        models = []
        for number, unfitted in enumerate(folds.models):
            training = data.subset(np.flatnonzero(folds.fold != number))
            models.append(clone(unfitted).fit(training.inputs, training.labels, training.groups))
            tick()
        predictions = _out_of_fold_predictions(models, folds.fold, data, ids)
        auc = np.nan if model.is_numeric else _mean_auc(models, folds.fold, data)
        if not model.is_numeric and len(set(data.labels)) == 2:
            curve = roc.roc_table(folds.placements or [roc.placements_of_models(models, folds.fold, data)], data)
        names = dataset.features[task.columns]
        features, needed = importance.important_features(data, folds.fold, models, names, model.random_state, tick)
    facts = {"kernel": model.kernel, "fitted_on": model.n_fitted_, "roc_auc": auc, "caution": model.caution}
    facts["correlation_needed"] = needed
    return ModelTables(predictions, features, _kernel_pca(model, data, ids), pd.DataFrame([facts]), curve)


def save_explained_model(folder: Path, saved: SavedModel, tables: ModelTables, results: Results, task: str) -> None:
    """Write the model, the tables that explain it, and the same method as scikit-learn code."""
    write_model_file(folder / MODEL_FILE, saved)
    tables.save(folder)
    storage.write(folder / RECIPE_FILE, recipe(results, task) + "\n")


def prediction_table(model: TunedModel, ids: np.ndarray, X: Matrix) -> pd.DataFrame:
    """Return each sample's id and prediction, with the 90% interval of a number or the probability of each class."""
    if isinstance(model, TunedRegressor):
        predicted, ends = model.predict_with_interval(X)
        return pd.DataFrame({"id": ids, "predicted": predicted, "low": ends[:, 0], "high": ends[:, 1]})
    assert isinstance(model, TunedClassifier)
    predicted, log_probabilities = model.predict_with_log_proba(X)
    table = pd.DataFrame(np.exp(log_probabilities), columns=[f"p_{name}" for name in model.classes_])
    table.insert(0, "predicted", predicted)
    table.insert(0, "id", ids)
    return table


def _chosen_without_fold(fold: int, run: CVRun, model: TunedModel) -> TunedModel:
    """Return an unfitted model with the method and the parameters that the other folds choose."""
    scores, point = best_without_fold(run, fold)
    method, best = scores.method, scores.at(point)
    return clone(model).set_params(
        kernel=method.name,
        definition=method.code.definition if method.code else None,
        mapping=best.mapping,
        param=none_if_nan(best.param),
        C=none_if_nan(best.C),
        covariate_weight=scores.weight_at(point) if method.kernel else None,
    )


def _out_of_fold_predictions(
    models: Sequence[TunedModel], fold_of: np.ndarray, data: TaskData, ids: np.ndarray
) -> pd.DataFrame:
    """Predict each fold by the model that was fitted without it."""
    parts = []
    for fold, model in enumerate(models):
        test = np.flatnonzero(fold_of == fold)
        part = prediction_table(model, ids[test], data.subset(test).inputs)
        part.insert(1, "label", data.labels[test])
        parts.append(part.assign(fold=fold + 1, kernel=model.kernel).set_axis(test))
    return pd.concat(parts).sort_index()


def _mean_auc(models: Sequence[Any], fold_of: np.ndarray, data: TaskData) -> float:
    """Return the mean ROC AUC over the folds that hold two classes or more."""
    folds = [data.subset(np.flatnonzero(fold_of == fold)) for fold in range(len(models))]
    areas = [model.roc_auc(test.inputs, test.labels) for model, test in zip(models, folds, strict=True)]
    return pd.Series(areas).mean()


def _kernel_pca(model: TunedModel, data: TaskData, ids: np.ndarray) -> pd.DataFrame:
    """Return the first two components in the model's kernel, of a random choice of the samples if there are many."""
    rows = np.sort(np.random.default_rng(model.random_state).permutation(len(ids))[:MOST_DRAWN])
    gram = model.similarity(data.subset(rows).inputs)
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1)[:, None]
    with one_blas_thread():
        values, vectors = eigh(gram, subset_by_index=[len(rows) - 2, len(rows) - 1])
    vectors *= np.sign(vectors[abs(vectors).argmax(axis=0), [0, 1]])  # an eigenvector's sign is arbitrary
    second, first = (vectors * np.sqrt(np.maximum(values, 0))).round(8).T
    return pd.DataFrame({"id": ids[rows], "label": data.labels[rows], "first": first, "second": second})
