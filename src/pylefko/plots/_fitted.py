"""A fitted vital rate together with the rows that it was fitted to."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._checks import choose, require_frame
from ..errors import ArgumentError, DataError, ModelError
from ..glmm import GlmmFit
from ..vitalrates._rates import RATE_BY_NAME, RATES
from ..vitalrates.search._lefkomod import LefkoMod

_MEANINGS = {"size2": "size at t", "size1": "size at t − 1", "year2": "year", "age": "age"}
_MEANINGS |= {"repst2": "reproductive at t", "repst1": "reproductive at t − 1", "patch": "patch"}


@dataclass(frozen=True, eq=False)
class Fitted:
    """A model and its rows.

    Attributes:
        fit: The model.
        data: Its rows, in the order of `fit.observed`.
        response: What to call the response.
        roles: The column for each standard name of `create_pm`, where that is known.
    """

    fit: GlmmFit
    data: pd.DataFrame
    response: str
    roles: dict[str, str] = field(default_factory=dict)

    @property
    def random(self) -> list[str]:
        return list(self.fit.random_sd | self.fit.zi_random_sd)

    def is_factor(self, column: str) -> bool:
        """Whether a column holds labels."""
        is_text = not pd.api.types.is_numeric_dtype(self.data[column].infer_objects())
        return is_text or column in self.fit.levels or column in self.random

    def meaning(self, column: str) -> str:
        """What to call a column."""
        return next((_MEANINGS[role] for role in _MEANINGS if self.roles.get(role) == column), str(column))


def fitted_rate(models: LefkoMod | GlmmFit, rate: str | None, data: pd.DataFrame | None) -> Fitted:
    """The model that the arguments of `vital_rate` and `residuals` name."""
    if isinstance(models, GlmmFit):
        if rate is not None or data is None:
            raise ArgumentError("With a single GlmmFit, give the table that it was fitted to as data, and no rate.")
        return Fitted(models, _own_rows(models, data), models.formula.split("~")[0].strip())
    if not isinstance(models, LefkoMod):
        raise ArgumentError(f"models must be one result of modelsearch or glmm.fit, not {type(models).__name__}.")
    names = RATE_BY_NAME | {known.suite_name: known for known in RATES}
    chosen = names[choose("surv" if rate is None else rate, names, "rate")]
    fit, search = models._model(chosen), models._search(chosen)
    if not isinstance(fit, GlmmFit):
        others = ", ".join(known.name for known in models._fits()) or "none"
        raise ModelError(f"There is no fitted model of {chosen.label} to plot. The fitted rates are: {others}.")
    if data is not None:
        rows = _own_rows(fit, data)
    elif search is not None:
        rows = search.data
    else:
        raise ArgumentError(f"The model of {chosen.label} did not come from this search. Give its table as data.")
    roles = dict(zip(models.paramnames["mainparams"], models.paramnames["modelparams"], strict=True))
    response = chosen.label.capitalize() + (" at t + 1" if chosen.is_size else "")
    return Fitted(fit, rows, f"Probability of {chosen.label}" if chosen.is_probability else response, roles)


def _own_rows(fit: GlmmFit, data: pd.DataFrame) -> pd.DataFrame:
    """The rows of `data` that were fitted. They must give back the model's own predictions."""
    index, rows = fit.observed.index, require_frame(data, "data")
    if not rows.index.equals(index) and rows.index.is_unique and index.isin(rows.index).all():
        rows = rows.loc[index]
    if len(rows) != fit.nobs or not np.allclose(fit.predict(rows), fit.fitted, rtol=1e-6, equal_nan=True):
        raise DataError(f"data does not hold the {fit.nobs:,} rows that the model was fitted to, under their labels.")
    return rows
