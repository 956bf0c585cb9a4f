"""Fit a task's model, save it, and work out what a user needs to understand it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import eigh
from sklearn.base import clone

from heatsphere.data.dataset import Dataset
from heatsphere.experiment.importance import COLUMNS, important_features
from heatsphere.experiment.model_tables import ModelTables
from heatsphere.experiment.outcomes import Outcome, Trial
from heatsphere.experiment.refit import choice_without, chosen_model
from heatsphere.experiment.results import Results
from heatsphere.experiment.tasks import Problem, Task, columns_of, problem_of
from heatsphere.kernels.tiles import one_blas_thread
from heatsphere.models.depths import Depths
from heatsphere.models.model_file import MODEL_FILE, SavedModel, save_model
from heatsphere.models.tuned import TunedClassifier
from heatsphere.settings.reading import Reading

MOST_DRAWN = 1000  # samples in the plot of the kernel's components


def save_explained_model(
    folder: Path, dataset: Dataset, task: Task, outcomes: Sequence[Outcome], results: Results, reading: Reading
) -> ModelTables:
    problem = problem_of(dataset, task.view)
    ids, names = dataset.ids[problem.rows], dataset.features[columns_of(dataset, task.view)]
    (first_run,) = (outcome for outcome in outcomes if outcome.unit.task == task and outcome.unit.run == 1)
    model = chosen_model(results, task.name).fit(problem.with_gaps, problem.labels, problem.groups)
    predictions, importance = pd.DataFrame(columns=["id", "label", "predicted"]), pd.DataFrame(columns=COLUMNS)
    if trial := first_run.outer:
        models = [_fitted_without(fold, trial, model, problem) for fold in range(trial.fold.max() + 1)]
        predictions = _out_of_fold(models, trial, problem)
        importance = important_features(problem, trial.fold, models, names, model.random_state)
    tables = ModelTables(predictions, importance, _components(model, problem, ids))
    keys = reading.model_dump(mode="json", exclude={"path", "labels", "fallback"}, exclude_defaults=True)
    saved = SavedModel(model, list(map(str, names)), results.measure, keys, Depths.of(problem.X))
    save_model(folder / MODEL_FILE, saved)
    tables.save(folder)
    return tables


def prediction_table(model: TunedClassifier, ids: np.ndarray, probabilities: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame(probabilities, columns=[f"p_{name}" for name in model.classes_])
    table.insert(0, "predicted", model.decide(probabilities))
    table.insert(0, "id", ids)
    return table


def _fitted_without(fold: int, trial: Trial, model: TunedClassifier, problem: Problem) -> TunedClassifier:
    """Method, parameters, fit and calibration all come from the other folds."""
    training = problem.subset(np.flatnonzero(trial.fold != fold))
    return (
        clone(model).set_params(**choice_without(trial, fold)).fit(training.with_gaps, training.labels, training.groups)
    )


def _out_of_fold(models: Sequence[TunedClassifier], trial: Trial, problem: Problem) -> pd.DataFrame:
    parts = []
    for fold, model in enumerate(models):
        held = np.flatnonzero(trial.fold == fold)
        part = prediction_table(model, trial.ids[held], model.predict_proba(problem.subset(held).with_gaps))
        part.insert(1, "label", problem.labels[held])
        parts.append(part.assign(fold=fold + 1, kernel=model.kernel).set_axis(held))
    return pd.concat(parts).sort_index()


def _components(model: TunedClassifier, problem: Problem, ids: np.ndarray) -> pd.DataFrame:
    """Kernel PCA, on a random choice of the samples if there are many."""
    rows = np.sort(np.random.default_rng(model.random_state).permutation(len(ids))[:MOST_DRAWN])
    gram = model.similarity(problem.subset(rows).with_gaps)
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1)[:, None]
    with one_blas_thread():
        values, vectors = eigh(gram, subset_by_index=[len(rows) - 2, len(rows) - 1])
    vectors *= np.sign(vectors[abs(vectors).argmax(axis=0), [0, 1]])  # an eigenvector's sign is arbitrary
    second, first = (vectors * np.sqrt(np.maximum(values, 0))).round(8).T
    return pd.DataFrame({"id": ids[rows], "label": problem.labels[rows], "first": first, "second": second})
