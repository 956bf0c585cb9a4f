"""A fitted model as one .npz file of arrays and a JSON header. It holds no pickle, so loading it runs no code.

docs/models.md describes the format.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter
from scipy import sparse

from heatsphere import __version__, limits, storage
from heatsphere.data.schema import Schema
from heatsphere.errors import InputError
from heatsphere.io.names import as_strings
from heatsphere.models.methods.covariate_trainer import FittedCovariates
from heatsphere.models.methods.user_estimator import UserEstimator
from heatsphere.prediction import declared_file
from heatsphere.prediction.calibration import Calibration, Coupling
from heatsphere.prediction.classifier import TunedClassifier
from heatsphere.prediction.regressor import TunedRegressor
from heatsphere.prediction.training_summary import Depths, Profile, Scale
from heatsphere.prediction.tuned_model import TunedModel
from heatsphere.settings.methods import MethodDefinition
from heatsphere.settings.reading import READINGS

FORMAT = 3
MODEL_FILE = "model.npz"
NOT_PARAMETERS = ("definition", "covariate_weight")  # the header has entries of their own for these
DAMAGE = (OSError, EOFError, ValueError, TypeError, LookupError, AssertionError, zipfile.BadZipFile, zlib.error)


@dataclass
class SavedModel:
    """All that a model's file holds: the model, and what it takes to read and check new samples."""

    model: TunedModel
    features: list[str]  # the name of each column that it takes
    metric: str
    reading: dict[str, Any]  # the keys with which its training data was read
    depths: Depths | None = None  # of its training data; signed data has none, and some files lack the entry
    # Format 1 has none of the rest.
    schema: Schema = field(default_factory=Schema)
    profile: Profile | None = None
    scale: Scale | None = None
    data_sha256: str = ""

    @property
    def kind(self) -> str:
        return self.reading.get("kind", "table")

    @property
    def is_headless(self) -> bool:
        """Tell whether the training file had no header."""
        return self.schema.headless or self.reading.get("header") is False


def write_model_file(path: Path, saved: SavedModel) -> None:
    """Write a model's file."""
    model = saved.model
    header = {
        "format": _format_needed(saved),
        "heatsphere": __version__,
        "parameters": {key: value for key, value in model.get_params().items() if key not in NOT_PARAMETERS},
        "features": saved.features,
        "caution": model.caution,
        "units": model._n_units,
        "metric": saved.metric,
        "reading": saved.reading,
        "depths": asdict(saved.depths) if saved.depths else None,
        "schema": saved.schema.to_json(),
        "data_sha256": saved.data_sha256,
    }
    arrays = {"medians": model._medians}
    parts = {"transform": model._transform, "frozen": model.estimator_, "profile": saved.profile, "scale": saved.scale}
    if isinstance(model, TunedClassifier):
        order = model.learner_order  # in which the file holds all that concerns the classes
        classes = _as_python_values(model.classes_[order])
        header["classes"] = [name if isinstance(name, int | float) else str(name) for name in classes]
        header["follows_vote"] = model._follows_vote
        arrays["priors"] = model._priors[order]
        if model._predicted_shares is not None:
            arrays["predicted_shares"] = model._predicted_shares[order]
        parts |= {"calibration": model._calibration, "coupling": model._coupling}
    elif isinstance(model, TunedRegressor):
        header["mean"], header["std"] = model._mean, model._std
        arrays |= {"error_range": model.error_range_, "outcome_range": model._outcome_range}
    if model.covariates_:
        header["covariates"], header["covariate_weight"] = asdict(model.covariates_), model.covariate_weight
    if model.definition:
        header["declared"] = declared_file.record_of(model)
        arrays |= declared_file.arrays_of(model)
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    for part, record in parts.items():
        if record and not isinstance(record, UserEstimator):
            arrays |= _arrays_of(part, record)
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **arrays)
    storage.write(path, buffer.getvalue())


def _format_needed(saved: SavedModel) -> int:
    """Return the lowest format that holds the model, so that an earlier release opens all that it can."""
    changes_words = saved.schema.stop_words or saved.reading.keys() & {"stem", "ngrams"}
    has_later_method = saved.model.kernel == "lasso" or saved.model.definition
    return 3 if changes_words or has_later_method or saved.model.is_numeric or saved.model.covariates_ else 2


def is_model_file(path: Path) -> bool:
    """Tell whether a file has a model's header, without restoring the model."""
    with suppress(*DAMAGE), np.load(path, allow_pickle=False) as arrays:
        return json.loads(arrays["header"].tobytes()).keys() >= {"format", "heatsphere", "parameters"}
    return False


def read_model_file(path: Path, methods: Mapping[str, MethodDefinition] | None = None) -> SavedModel:
    """Read a model's file. If its method is a user's own, `methods` must hold its unchanged definition."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.check_limit(path, size, limits.MAX_BYTES, "bytes unpacked")
        with np.load(path, allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            if header["format"] > FORMAT:
                raise InputError(
                    f"{path}: this model has format {header['format']}, and heatsphere {__version__} reads up to "
                    f"format {FORMAT}. Upgrade heatsphere."
                )
            kind = TunedClassifier if "classes" in header else TunedRegressor
            model = kind(**header["parameters"], definition=None)
            if "declared" in header:
                model.definition = declared_file.matching_definition(path, model.kernel, header["declared"], methods)
            _restore(model, header, arrays)
            if model.definition:
                declared_file.check_answers(path, model, arrays)
            return _with_training_data(model, header, arrays)
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(
            f"{path}: not a heatsphere model, or a damaged one ({type(error).__name__}: {error})"
        ) from None


def _restore(model: TunedModel, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    """Give an unfitted model the state that a file holds."""
    model.n_features_in_ = len(header["features"])
    model._medians, model._n_units = arrays["medians"], int(header.get("units", 0))
    if "covariates" in header:
        model.covariates_ = TypeAdapter(FittedCovariates).validate_python(header["covariates"])
        model.covariate_weight = header["covariate_weight"]
    model._transform = _from_arrays("transform", model.method.transform, arrays)
    if issubclass(model.method.learner, UserEstimator):
        model.estimator_ = declared_file.restored_estimator(model, arrays)
    else:
        model.estimator_ = _from_arrays("frozen", model.method.learner, arrays)
    model._probe = arrays["probe"] if model.definition else None
    # Arrays that do not fit each other show here, and not halfway through a user's samples.
    if len(model._medians) != model.n_features_in_:
        raise ValueError("its arrays differ in their number of features")
    sample = np.ones((1, model.n_features_in_)) if model._probe is None else model._probe[:1]
    sample = model.with_blank_covariates(sample)
    if isinstance(model, TunedClassifier):
        _restore_classifier(model, header, arrays, sample)
    elif isinstance(model, TunedRegressor):
        _restore_regressor(model, header, arrays, sample)


def _restore_classifier(
    model: TunedClassifier, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray], sample: np.ndarray
) -> None:
    """Restore the classes and the calibration, and check that the model gives probabilities for a sample."""
    are_numbers = all(isinstance(name, int | float) for name in header["classes"])
    classes = np.array(header["classes"]) if are_numbers else as_strings(header["classes"])
    rising = np.argsort(classes) if are_numbers else np.arange(len(classes))
    model.classes_, model._learner_order = classes[rising], np.argsort(rising)
    model._priors = arrays["priors"].reshape(classes.shape)[rising]
    if "predicted_shares" in arrays:
        model._predicted_shares = arrays["predicted_shares"].reshape(classes.shape)[rising]
    model._calibration = _from_arrays("calibration", Calibration, arrays)
    if "coupling.slopes" in arrays:
        model._coupling = _from_arrays("coupling", Coupling, arrays)
        model._caution, model._follows_vote = str(header["caution"]), bool(header["follows_vote"])
    model.estimator_.check(len(model.classes_), _n_columns(model))
    probabilities = model.predict_proba(sample)
    if probabilities.shape != (1, len(model.classes_)) or not np.isfinite(probabilities).all():
        raise ValueError("it gives no probabilities")


def _restore_regressor(
    model: TunedRegressor, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray], sample: np.ndarray
) -> None:
    """Restore the range of the errors, and check that the model gives an interval for a sample."""
    model._mean, model._caution = float(header["mean"]), str(header["caution"])
    model._std = float(header.get("std", 0))
    model.error_range_, model._outcome_range = arrays["error_range"], arrays["outcome_range"]
    model.estimator_.check(1, _n_columns(model))
    ends = model.predict_interval(sample)
    if ends.shape != (1, 2) or not np.isfinite(ends).all():
        raise ValueError("it gives no predictions")


def _n_columns(model: TunedModel) -> int:
    """Return the number of columns of the points that the model's learner takes."""
    return model.n_features_in_ + (model.covariates_.n_columns if model.covariates_ else 0)


def _with_training_data(model: TunedModel, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> SavedModel:
    saved = SavedModel(model, list(map(str, header["features"])), str(header["metric"]), dict(header["reading"]))
    if saved.kind not in READINGS:
        raise ValueError("its kind of data is unknown")
    if recorded := header.get("depths"):
        low, typical, high = (float(recorded[key]) for key in ("low", "typical", "high"))
        saved.depths = Depths(low, typical, high, bool(recorded["whole"]))
    stated = header.get("schema")
    saved.schema = Schema.from_json(stated) if stated else Schema.implied_by(saved.features)
    saved.data_sha256 = str(header.get("data_sha256", ""))
    if "profile.shares" in arrays:
        saved.profile, saved.scale = _from_arrays("profile", Profile, arrays), _from_arrays("scale", Scale, arrays)
        if not arrays["profile.shares"].shape == (arrays["profile.centres.shape"][1],) == (len(saved.features),):
            raise ValueError("its arrays differ in their number of features")
    return saved


def _as_python_values(classes: np.ndarray) -> list[Any]:
    """Return the classes as Python's own values, even from an array of objects."""
    return [name.item() if isinstance(name, np.generic) else name for name in classes]


def _arrays_of(part: str, record: Any) -> dict[str, np.ndarray]:
    arrays: dict[str, np.ndarray] = {}
    for name, value in vars(record).items():
        if sparse.issparse(value):
            arrays |= {
                f"{part}.{name}.{key}": np.asarray(getattr(value, key))
                for key in ("data", "indices", "indptr", "shape")
            }
        else:
            arrays[f"{part}.{name}"] = np.asarray(value)
    return arrays


def _from_arrays(part: str, kind: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    values: dict[str, Any] = {}
    for each in fields(kind):
        key = f"{part}.{each.name}"
        if key in arrays:
            array = arrays[key]
            values[each.name] = array if array.ndim else array.item()
        else:
            parts = (arrays[f"{key}.data"], arrays[f"{key}.indices"], arrays[f"{key}.indptr"])
            values[each.name] = sparse.csr_array(parts, shape=tuple(arrays[f"{key}.shape"]), dtype=np.float64)
            values[each.name].check_format(full_check=True)  # compiled code trusts these indices
    return kind(**values)
