"""Trying each declared method on a few samples, so that a fault in it shows before the long work starts."""

import numpy as np

from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError
from heatsphere.experiment.grids import grid_for, mapping_for, methods_for
from heatsphere.experiment.plan import Plan, TaskData, task_data
from heatsphere.models.methods.covariate_encoder import CovariateEncoder, with_columns
from heatsphere.models.methods.declared import check_code
from heatsphere.models.methods.learner import FitSettings, Method
from heatsphere.models.methods.user_estimator import UserEstimator, estimator_to_bytes
from heatsphere.settings.protocol import Scoring

FEW = 40  # training samples, shared among the classes
N_TESTED = 3  # fewer than the training samples, so that a transposed Gram matrix has the wrong shape


def try_declared_methods(dataset: Dataset, plan: Plan, settings: Scoring, will_save: bool) -> None:
    """Raise an InputError if a declared method cannot be fitted or cannot predict, or with `will_save` be saved."""
    task = plan.tasks[0]
    for method in methods_for(dataset, settings):
        if method.code is None:
            continue
        check_code(method)
        data = task_data(dataset, task)
        fit_settings = FitSettings(mapping_for(dataset, settings), max_iter=settings.max_iter)
        params, _ = grid_for(method, settings, task.n)
        for param in params if method.kernel else params[:1]:
            try:
                _fit_and_predict(method, param, data, FEW, fit_settings, will_save)
            except InputError:
                if method.kernel:
                    raise
                # An estimator may only need more samples, as one with 50 neighbours does.
                _fit_and_predict(method, param, data, task.m, fit_settings, will_save)


def _fit_and_predict(
    method: Method, param: float, data: TaskData, n_samples: int, settings: FitSettings, will_save: bool
) -> None:
    """Fit the method at one point of its grid on about this many samples, and predict a few of them."""
    strata = data.outcome.strata(least=2)
    names = np.unique(strata)
    n_each = max(2, n_samples // len(names))
    few = data.subset(np.concatenate([np.flatnonzero(strata == name)[:n_each] for name in names]))
    y = few.outcome.y
    trainer = method.learner.trainer(method, few.X, y, settings)
    trainer.set_params(method, param)
    inputs = [trainer.points]
    if few.covariates and method.is_estimator:  # it is scored with and without them; a declared kernel never sees them
        inputs.append(with_columns(trainer.points, CovariateEncoder.fit(few.covariates)(few.covariates)))
    for points in inputs:
        trainer.points = points
        model = trainer.fit(np.arange(len(y)), C=1.0)
        list(model.decide(points[:N_TESTED], method))
    if will_save and isinstance(model, UserEstimator) and method.code:
        estimator_to_bytes(model.estimator, method.code, param)
