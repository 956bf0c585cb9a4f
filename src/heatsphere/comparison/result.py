"""What `compare_kernels` returns: the tables and the model, with all else that the command gives on request."""

from copy import copy
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import pandas as pd

from heatsphere.comparison.arguments import as_argument
from heatsphere.comparison.sequence import Comparison
from heatsphere.data.dataset import Dataset
from heatsphere.errors import InputError
from heatsphere.experiment.plan import Task
from heatsphere.experiment.results import Results
from heatsphere.prediction.explain import OuterFolds, explain_folds, outer_folds
from heatsphere.prediction.model_file import SavedModel
from heatsphere.prediction.model_tables import ModelTables
from heatsphere.storage import check_writable


class Training(NamedTuple):
    """A model with all that it takes to explain it later."""

    saved: SavedModel
    dataset: Dataset
    task: Task
    folds: OuterFolds | None


@dataclass(repr=False)
class ComparisonResult(Results):
    """The tables of a comparison, which docs/outputs.md describes, and its `model`."""

    _training: Training | None = None  # there is none if only a control ran

    @classmethod
    def of(cls, comparison: Comparison, saved: SavedModel | None) -> Self:
        """Return the result of a finished comparison, whose refitted model is `saved`."""
        result = cls(**{field.name: getattr(comparison.results, field.name) for field in fields(Results)})
        if saved:
            # These two copies keep the result true if the caller later changes X, or fits the model again.
            dataset = replace(comparison.dataset, X=copy(comparison.dataset.X))
            result.model = copy(saved.model)
            result.model._description = saved
            task = comparison.plan.tasks[0]
            result._training = Training(saved, dataset, task, outer_folds(saved.model, task, comparison.runs))
        return result

    @property
    def predictions(self) -> pd.DataFrame:
        """Each sample's prediction by a model that never saw it, as in predictions.tsv."""
        return self._model_tables.predictions.copy() if self._model_tables else pd.DataFrame()

    @property
    def importance(self) -> pd.DataFrame:
        """The features that matter most, as in importance.tsv."""
        return self._model_tables.importance.copy() if self._model_tables else pd.DataFrame()

    def save(self, folder: str | Path) -> None:
        """Write all that `heatsphere compare` does. An earlier comparison there is replaced, and no other file is."""
        from heatsphere.comparison import output_folder  # it loads Matplotlib

        out, model = Path(folder).expanduser(), None
        check_writable(out)
        try:
            with output_folder.reserved(out):
                output_folder.check_free_folder(out, [], bool(self.covariate_names))
                if self._training and self._model_tables:
                    model = output_folder.ExplainedModel(self._training.saved, self._model_tables)
                output_folder.write_folder(out, self, model)
        except InputError as error:
            raise InputError(error.spelled(as_argument)) from None

    @cached_property
    def _model_tables(self) -> ModelTables | None:
        if self._training is None:
            return None
        saved, dataset, task, folds = self._training
        return explain_folds(saved.model, dataset, task, folds)

    def _repr_html_(self) -> str:
        """Return what a notebook shows."""
        from heatsphere.report.notebook import notebook_view  # it loads Matplotlib

        return notebook_view(self)
