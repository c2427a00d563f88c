"""Imported coefficients behind the vital-rate interface."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._checks import as_label, choose, numeric_column, require_frame, suggest, warn
from ..._compat import Rules
from ...errors import ColumnError, ModelError, ModelWarning
from .._rates import Rate
from ._adapters import Context, read_constant
from ._interface import ConstantRate, VitalRate
from ._linear import Factor, LinearRate, Predictor
from ._response import COUNT_FAMILIES
from ._vrm import LEVEL_FRAMES, VrmInput
from ._vrm_terms import MAIN_EFFECTS

LINKS = {"binomial": "logit", "gaussian": "identity", "gamma": "inverse"} | dict.fromkeys(COUNT_FAMILIES, "log")
_SYNONYMS = {"binom": "binomial", "nbinom2": "negbin", "truncated_nbinom2": "truncated_negbin", "none": "constant"}


@dataclass(frozen=True, eq=False)
class _Table:
    """One frame of a VrmInput, with the labels of its rows."""

    name: str
    frame: pd.DataFrame
    labels: list[str]

    def column(self, name: str) -> np.ndarray:
        if name.endswith("_zi") and name not in self.frame:
            return np.zeros(len(self.labels))
        values = numeric_column(self.frame, _present(self.frame, self.name, name))
        if not np.isfinite(values).all():
            row = self.labels[int(np.argmin(np.isfinite(values)))]
            raise ColumnError(f"{self.name} has no finite value for {row!r} in column {name!r}. Enter 0 for no effect.")
        return values


def _present(frame: pd.DataFrame, field: str, column: str) -> str:
    if column not in require_frame(frame, field):
        raise ColumnError(f"{field} lacks the column {column!r}. Start again from vrm_import.")
    return column


def _labels(vrm: VrmInput, field: str, column: str) -> list[str]:
    return [as_label(label) for label in vrm[field][_present(vrm[field], field, column)].tolist()]


def level_labels(vrm: VrmInput, covariate: str) -> list[str]:
    """The levels of a covariate, such as "year2", in the order of their frame."""
    field, column = LEVEL_FRAMES[covariate]
    labels = _labels(vrm, field, column)
    if len(set(labels)) < len(labels):
        raise ColumnError(f"{field} has more than one row for some of its {column}.")
    return labels


def read_vrm(
    vrm: VrmInput, rates: Iterable[Rate], zero_part_needs_levels: bool = False, skip_some_terms: bool = False
) -> dict[str, VitalRate]:
    """The rates of a VrmInput, by name.

    The two flags reproduce lefko3, where a zero part counts only if it has year, patch or category effects, and the
    effects of stage groups and annual covariates are not used.
    """
    terms = _labels(vrm, "vrm_frame", "main_effect_1")
    if "main_effect_2" in vrm.vrm_frame:
        second = _labels(vrm, "vrm_frame", "main_effect_2")
        terms = [f"{one}:{other}" if other else one for one, other in zip(terms, second, strict=True)]
    rows = [row for row, term in enumerate(terms) if not (skip_some_terms and "annucov" in term)]
    slopes = _Table("vrm_frame", vrm.vrm_frame.iloc[rows], [terms[row] for row in rows])
    by_level = {
        covariate: _Table(field, vrm[field], level_labels(vrm, covariate))
        for covariate, (field, _) in LEVEL_FRAMES.items()
        if vrm[field] is not None and not (skip_some_terms and covariate.startswith("group"))
    }
    families = dict(zip(_labels(vrm, "dist_frame", "response"), _labels(vrm, "dist_frame", "dist"), strict=True))
    result = {}
    for rate in rates:
        family = choose(families.get(rate.vrm_column), [*LINKS, "constant", *_SYNONYMS], f"dist of {rate.vrm_column}")
        main, zero = (_predictor(slopes, by_level, rate.vrm_column + suffix) for suffix in ("", "_zi"))
        inflated = bool(zero.effects) or (not zero_part_needs_levels and zero.values.any())
        result[rate.name] = _rate(rate, _SYNONYMS.get(family, family), main, zero if inflated else None, vrm)
    return result


def _predictor(slopes: _Table, by_level: dict[str, _Table], column: str) -> Predictor:
    values = slopes.column(column)
    used = [row for row, term in enumerate(slopes.labels) if values[row] or term == "intercept"]
    names = tuple("Intercept" if slopes.labels[row] == "intercept" else slopes.labels[row] for row in used)
    columns = tuple(() if name == "Intercept" else tuple(map(_factor, name.split(":"))) for name in names)
    effects = {}
    for covariate, table in by_level.items():
        if (level_effects := table.column(column)).any():
            effects[covariate] = dict(zip(table.labels, level_effects.tolist(), strict=True))
    return Predictor(names, columns, values[used], effects)


def _factor(name: str) -> Factor:
    if name not in MAIN_EFFECTS:
        raise ColumnError(f"vrm_frame has the unknown term {name!r}. {suggest(name, MAIN_EFFECTS)}")
    return Factor(name)


def _rate(rate: Rate, family: str, main: Predictor, zero: Predictor | None, vrm: VrmInput) -> VitalRate:
    context = Context(rate, {}, Rules())
    if family == "constant":
        value = sum(value for column, value in zip(main.columns, main.values, strict=True) if not column)
        if any(main.columns) or main.effects or zero or (rate.is_size and value not in (0, 1)):
            warn(f"The coefficients of {rate.vrm_column} are not used: its dist is 'constant'.", ModelWarning)
        unset = rate.is_size or (rate.process == "matst" and not value)
        return ConstantRate(1.0) if unset else read_constant(value, context)
    if rate.name in ("fec", "jsurv") and not (main.values.any() or main.effects or zero):
        return ConstantRate(0.0)  # nothing was entered
    context.check_family(family)
    if zero and family.startswith("truncated"):
        raise ModelError(f"{rate.vrm_column} cannot be both zero-truncated and zero-inflated.")
    parts = [main] if zero is None else [main, zero]
    levels = {covariate: tuple(effects) for part in parts for covariate, effects in part.effects.items()}
    return LinearRate(family, LINKS[family], main, zero, _dispersion(rate, family, vrm), levels)


def _dispersion(rate: Rate, family: str, vrm: VrmInput) -> float | None:
    if family == "binomial" or family.endswith("poisson"):
        return None
    value = pd.to_numeric(dict(vrm.st_frame).get(rate.vrm_column, np.nan), errors="coerce")
    if not value > 0 or (np.isinf(value) and not family.endswith("negbin")):
        raise ModelError(f"st_frame[{rate.vrm_column!r}] must be a positive number, not {value}.")
    return float(value) ** 2 if family == "gamma" else float(value)
