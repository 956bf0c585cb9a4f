"""Saved models for Python programs."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from heatsphere.compute.matrices import Matrix
from heatsphere.covariates import apart, together
from heatsphere.data.schema import Schema
from heatsphere.errors import InputError, listing
from heatsphere.io.names import as_strings, numbered
from heatsphere.io.numbers import is_number
from heatsphere.io.spelling import changes, one_spelling
from heatsphere.prediction.classifier import TunedClassifier
from heatsphere.prediction.folders import check_not_remade, current_model, provenance_of
from heatsphere.prediction.model_file import MODEL_FILE, SavedModel, is_model_file, write_model_file
from heatsphere.prediction.new_objects import with_model_columns
from heatsphere.prediction.regressor import TunedRegressor
from heatsphere.prediction.shift import class_shift, level_shift
from heatsphere.prediction.tuned_model import TunedModel
from heatsphere.settings.methods import Methods


class ModelForNewSamples:
    """A saved model, which answers as `heatsphere predict` does.

    Its methods take a DataFrame or an AnnData object, whose features are matched by name; or an array with those of
    `feature_names_in_`; or, for a model of text, a list of documents. They warn where the command warns, and raise
    a ValueError where it refuses. A model's covariates are taken by name from X, or from the DataFrame `covariates`.
    """

    def __init__(self, saved: SavedModel) -> None:
        self._saved = saved
        self.feature_names_in_ = as_strings(saved.features)
        self.n_features_in_ = len(saved.features)

    def _matrix(self, X: Any, covariates: Any = None) -> Matrix:
        """Return X with the model's columns, together with its covariates."""
        X, covariates = apart(self._saved.model.with_covariates(X, covariates))
        attribute = "regressor" if self._saved.model.is_numeric else "classifier"
        way_on = f"The model's `{attribute}` takes an array without these checks."
        return together(with_model_columns(X, self._saved, way_on), covariates)


class LoadedModel(ModelForNewSamples):
    """A saved model of classes.

    Attributes
    ----------
    classes_, feature_names_in_, n_features_in_ : as in scikit-learn.
    classifier : the classifier itself, which takes arrays with those columns and checks nothing about them.
    """

    def __init__(self, saved: SavedModel) -> None:
        super().__init__(saved)
        assert isinstance(saved.model, TunedClassifier)
        self.classifier = saved.model
        self.classes_ = saved.model.classes_

    def predict(self, X: Any, covariates: Any = None) -> np.ndarray:
        """Return the class of each sample."""
        return self._predict(X, covariates)[0]

    def predict_proba(self, X: Any, covariates: Any = None) -> np.ndarray:
        """Return the probabilities, with a row for each sample and a column for each class."""
        return np.exp(self._predict(X, covariates)[1])

    def predict_log_proba(self, X: Any, covariates: Any = None) -> np.ndarray:
        """Return the logarithms of the classes' probabilities."""
        return self._predict(X, covariates)[1]

    def score(self, X: Any, y: Any) -> float:
        """Return the accuracy. The labels 1, 1.0 and "1" are one class."""
        truth = one_spelling(written := as_strings(y), as_strings(self.classes_))
        is_text = np.array([not is_number(label) for label in written], dtype=bool)
        if respelt := changes(written[is_text], truth[is_text]):
            warnings.warn(f"Labels were matched to the classes in another spelling: {listing(respelt)}", stacklevel=2)
        return float(np.mean(as_strings(self._predict(X, None, truth)[0]) == truth))

    def _predict(self, X: Any, covariates: Any, labels: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the classes and the log probabilities, and warn if their mix is far from the training data's."""
        predicted, logs = self.classifier.predict_with_log_proba(self._matrix(X, covariates))
        if labels is not None and len(labels) != len(predicted):
            raise InputError(f"y has {len(labels):,} labels for {len(predicted):,} samples")
        if shift := class_shift(self.classifier, predicted, np.exp(logs), labels):
            warnings.warn(shift, stacklevel=3)
        return predicted, logs

    def __repr__(self) -> str:
        classes = listing(self.classes_)
        return f"<heatsphere model: {self.classifier.kernel} on {self.n_features_in_:,} features, for {classes}>"


class LoadedRegressor(ModelForNewSamples):
    """A saved model of a numeric outcome.

    Attributes
    ----------
    feature_names_in_, n_features_in_ : as in scikit-learn.
    regressor : the regressor itself, which takes arrays with those columns and checks nothing about them.
    """

    def __init__(self, saved: SavedModel) -> None:
        super().__init__(saved)
        assert isinstance(saved.model, TunedRegressor)
        self.regressor = saved.model

    def predict(self, X: Any, covariates: Any = None) -> np.ndarray:
        """Return the predicted outcome of each sample."""
        return self._predict(X, covariates)[0]

    def predict_interval(self, X: Any, covariates: Any = None) -> np.ndarray:
        """Return each sample's 90% prediction interval, as a row with its lower and its upper end."""
        return self._predict(X, covariates)[1]

    def score(self, X: Any, y: Any) -> float:
        """Return R²."""
        return float(r2_score(y, self._predict(X, None, np.asarray(y, dtype=float).ravel())[0]))

    def _predict(self, X: Any, covariates: Any, outcomes: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the predictions and their intervals, and warn if their level is far from the training data's."""
        predicted, ends = self.regressor.predict_with_interval(self._matrix(X, covariates))
        if outcomes is not None and len(outcomes) != len(predicted):
            raise InputError(f"y has {len(outcomes):,} outcomes for {len(predicted):,} samples")
        if shift := level_shift(self.regressor, predicted, outcomes):
            warnings.warn(shift, stacklevel=3)
        return predicted, ends

    def __repr__(self) -> str:
        return f"<heatsphere model: {self.regressor.kernel} on {self.n_features_in_:,} features, for a number>"


def load_model(folder_or_file: str | Path, methods: Methods | None = None) -> LoadedModel | LoadedRegressor:
    """Open the model that `heatsphere compare`, the workflow or `save_model` saved. No code in the file is run.

    Parameters
    ----------
    folder_or_file : str or Path
        The folder of a comparison or of a workflow's data set, or the model's file.
    methods : dict or path, optional
        If the model's method is your own, its definition again, as `compare_kernels` takes it. One that has changed
        is refused.

    Returns
    -------
    LoadedModel
        It has `predict`, `predict_proba`, `predict_log_proba`, `score` and `classes_`. It matches a DataFrame's
        columns by name, and a model of text takes a list of documents. A model of a numeric outcome has `predict`,
        `predict_interval` and `score`.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from sklearn.datasets import load_iris
    >>> from heatsphere import compare_kernels
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> with TemporaryDirectory() as folder:
    ...     model = load_model(save_model(compare_kernels(X, y, kernels=["cos"], runs=1).model, folder))
    >>> model.predict(X.iloc[[0, 60], ::-1]).tolist()
    [0, 1]
    """
    saved = current_model(Path(folder_or_file).expanduser(), methods)
    if saved.model.caution:
        warnings.warn(saved.model.caution, stacklevel=2)
    return LoadedRegressor(saved) if saved.model.is_numeric else LoadedModel(saved)


def save_model(model: TunedModel | ModelForNewSamples, folder: str | Path) -> Path:
    """Save a model for `heatsphere predict` and `load_model`.

    Parameters
    ----------
    model : classifier
        `compare_kernels(...).model`, or what `load_model` returned. Fit it on a DataFrame, and its features have
        names by which new ones are matched.
    folder : str or Path
        It is made if need be. A model that `save_model` left there is replaced, and no other file is.

    Returns
    -------
    Path
        The model's file.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from sklearn.datasets import load_iris
    >>> from heatsphere import compare_kernels
    >>> result = compare_kernels(*load_iris(return_X_y=True, as_frame=True), kernels=["cos"], runs=1)
    >>> with TemporaryDirectory() as folder:
    ...     save_model(result.model, folder).name
    'model.npz'
    """
    saved, path = _described(model), Path(folder).expanduser() / MODEL_FILE
    check_not_remade(path.parent)
    if provenance_of(path.parent):
        raise InputError(f"{folder} holds a comparison, whose results are not this model's; choose another folder")
    if path.exists() and not is_model_file(path):
        raise InputError(f"{path} would be overwritten, and is no model; choose another folder")
    write_model_file(path, saved)
    return path


def _described(model: Any) -> SavedModel:
    """Return the model with what its file must say about its training data."""
    if isinstance(model, ModelForNewSamples):
        return model._saved
    if not isinstance(model, TunedModel):
        raise TypeError(f"save_model takes compare_kernels(...).model or a loaded model, not {type(model).__name__}")
    check_is_fitted(model, "estimator_")
    if model._description is not None:
        return replace(model._description, model=model)
    # Fitted by hand, or pickled by an earlier release.
    names = getattr(model, "feature_names_in_", None)
    features = list(map(str, numbered(model.n_features_in_) if names is None else names))
    metric, reading = ("r2", {"numeric": True}) if model.is_numeric else ("accuracy", {})
    return SavedModel(model, features, metric, {"kind": "table", **reading}, schema=Schema(is_numbered=names is None))
