"""Estimators of scikit-learn behind the vital-rate interface."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, name_some, warn
from ...errors import ModelError, ModelWarning
from ._context import Adapter, Context, comes_from, level_label
from ._interface import Covariates, Tuning, Use, VitalRate
from ._response import MEAN_ONLY, Response


@dataclass(frozen=True, eq=False)
class EstimatorRate(VitalRate):
    """A fitted classifier or regressor.

    Attributes:
        label: The rate, for messages.
        estimator: A copy of the user's.
        features: The standard name of each of its columns, in order.
        categories: For each column that it encodes, the value that it knows under each label.
        event: For a classifier, whether each class is the event; None for a regressor.
    """

    label: str
    estimator: Any
    features: dict[str, str]
    categories: dict[str, dict[str, Any]]
    event: np.ndarray | None

    def uses(self) -> list[Use]:
        return [
            Use(name, "fixed", tuple(self.categories[column])) if column in self.categories else Use(name, "number")
            for column, name in self.features.items()
        ]

    def predict(self, covariates: Covariates, tuning: Tuning) -> Response:
        from scipy.special import logit

        if self.event is None and tuning.deviation:
            raise ModelError(
                f"The {self.label} model is a scikit-learn regressor, with no linear predictor to add a deviation to. "
                "Scale it with fecmod (repmod in f_projection3)."
            )
        arrays = np.broadcast_arrays(*(covariates.get(name, np.array([[""]])) for name in self.features.values()))
        columns = zip(self.features, arrays, strict=True)
        rows = pd.DataFrame({column: self._as_fitted(column, values.ravel()) for column, values in columns})
        values = (self._predictions(rows) if len(rows) else np.zeros(0)).reshape(arrays[0].shape)
        if self.event is None:
            return tuning.response(MEAN_ONLY, "identity", values)
        return tuning.response("binomial", "logit", logit(np.clip(values, 0, 1)))

    def _as_fitted(self, column: str, values: np.ndarray) -> Any:
        if column not in self.categories:
            return values
        known, labels = self.categories[column], [as_label(value) for value in values.tolist()]
        if unknown := sorted(set(labels) - set(known)):
            raise ModelError(
                f"The {self.label} model was not fitted to the {column} {name_some(map(repr, unknown))}, and has no "
                f"reference level to use in its place. It knows: {name_some(known, 20)}."
            )
        return [known[label] for label in labels]

    def _predictions(self, rows: pd.DataFrame) -> np.ndarray:
        try:
            if self.event is not None:
                return np.asarray(self.estimator.predict_proba(rows), dtype=float) @ self.event
            values = np.asarray(self.estimator.predict(rows), dtype=float)
        except (ValueError, TypeError) as error:
            raise ModelError(f"The {self.label} model cannot predict for the stages: {error}") from error
        if values.size != len(rows):
            raise ModelError(f"The {self.label} model predicts several responses. Fit it to fecundity alone.")
        return values


def _read(estimator: Any, context: Context) -> EstimatorRate:
    from sklearn.base import is_classifier, is_regressor
    from sklearn.exceptions import NotFittedError
    from sklearn.utils.validation import check_is_fitted

    if context.rate.is_size:
        raise context.refusal("scikit-learn gives no distribution of sizes", "Use glmm.fit or statsmodels.")
    if context.rate.is_probability and not (is_classifier(estimator) and hasattr(estimator, "predict_proba")):
        raise context.refusal(f"this {type(estimator).__name__} has no predict_proba", "Use a classifier that has.")
    if not context.rate.is_probability and not is_regressor(estimator):
        raise context.refusal(f"this {type(estimator).__name__} is not a regressor", "Use one for fecundity.")
    try:
        check_is_fitted(estimator)
    except NotFittedError:
        raise context.refusal("it has not been fitted", "Call its fit() first.") from None
    if not hasattr(estimator, "feature_names_in_"):
        raise context.refusal("its columns have no names", "Fit it to a DataFrame.")
    features = {column: context.covariate(column) for column in estimator.feature_names_in_.tolist()}
    parts = list(_parts(estimator, set()))
    categories = {column: known for part in parts for column, known in _categories(part).items() if column in features}
    for column, name in features.items():
        if name in ("year2", "patch") and column not in categories:
            raise context.refusal(
                f"it does not record which values of {column} it was fitted to",
                "Encode that column with a OneHotEncoder inside a pipeline.",
            )
    event = None
    if context.rate.is_probability:
        event = _event(estimator, context)
        if any(getattr(part, "class_weight", None) for part in parts) and not _is_calibrated(parts):
            warn(
                f"The {context.rate.label} model was fitted with class_weight, which biases its probabilities. Fit it "
                "without, or calibrate it with CalibratedClassifierCV.",
                ModelWarning,
            )
    return EstimatorRate(context.rate.label, deepcopy(estimator), features, categories, event)


def _event(classifier: Any, context: Context) -> np.ndarray:
    labels = [level_label(label) for label in classifier.classes_]
    if not set(labels) <= {"0", "1"}:
        raise context.refusal(f"its classes are {name_some(labels)}", "Fit it to a response of 0 and 1.")
    return np.array([label == "1" for label in labels], dtype=float)


def _is_calibrated(parts: list[Any]) -> bool:
    return any(hasattr(part, "calibrated_classifiers_") for part in parts)


def _parts(value: Any, seen: set[int]) -> Iterator[Any]:
    """An estimator and every one inside it: the steps of pipelines, the best of a search, the members of ensembles."""
    if isinstance(value, list | tuple):
        for item in value:
            yield from _parts(item, seen)
    elif id(value) not in seen and SCIKIT_LEARN.accepts(value):
        seen.add(id(value))
        yield value
        yield from _parts(list(getattr(value, "__dict__", {}).values()), seen)


def _categories(part: Any) -> dict[str, dict[str, Any]]:
    """The categories of an encoder, or of those in a pipeline, by column and label."""
    encoders = [(getattr(part, "feature_names_in_", ()), part)]
    for position, (_, step) in enumerate(getattr(part, "steps", ())):
        if position and hasattr(step, "categories_"):
            with suppress(AttributeError):  # an earlier step, such as an imputer, may not pass the names on
                encoders.append((part[:position].get_feature_names_out(), step))
    return {
        column: {level_label(value): value for value in values.tolist() if level_label(value)}
        for columns, encoder in encoders
        for column, values in zip(columns, getattr(encoder, "categories_", ()), strict=False)
    }


SCIKIT_LEARN = Adapter("a scikit-learn estimator", comes_from("sklearn"), _read)
