"""What the readers of fitted models share."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, warn
from ..._compat import Rules
from ...errors import ModelError, ModelWarning
from .._rates import Rate
from ._interface import VitalRate
from ._response import MEAN_ONLY


@dataclass(frozen=True)
class Context:
    """What a reader knows besides the model: its rate, the standard name of each data column, and the compat rules."""

    rate: Rate
    standard_names: Mapping[str, str]
    rules: Rules
    _columns_read: dict[str, str] = field(default_factory=dict, init=False, repr=False)

    def covariate(self, column: str) -> str:
        """The standard name of a column that a fixed term reads."""
        if column not in self.standard_names:
            raise ModelError(
                f"The {self.rate.label} model uses {column!r}, and nothing says which variable of the life history "
                "that is. Name it in paramnames (see create_pm)."
            )
        name = self.standard_names[column]
        if (other := self._columns_read.setdefault(name, column)) != column:
            raise self.refusal(f"both {other!r} and {column!r} stand for {name}", "Say what each is in paramnames.")
        return name

    def check_family(self, family: str) -> None:
        if self.rate.is_probability and family != "binomial":
            raise ModelError(f"The {self.rate.label} model must be binomial, not {family}.")
        if self.rate.is_size and family == "binomial":
            raise ModelError(f"The {self.rate.label} model cannot be binomial.")
        if self.rate.is_size and family == MEAN_ONLY:
            raise self.refusal("it gives a mean, but no distribution of sizes", "Fit a GLM of a standard family.")

    def refusal(self, cause: str, remedy: str) -> ModelError:
        """The error for a model that cannot be reproduced faithfully."""
        return ModelError(f"The {self.rate.label} model cannot be used: {cause}. {remedy}")

    def check_response(self, name: str) -> None:
        """Refuse a size or fecundity that was fitted on another scale, such as log(feca2 + 1)."""
        if not self.rate.is_probability and re.search(r"\w\(", name):
            raise self.refusal(
                f"its response {name} is transformed, so its predictions are not on the scale of the matrices",
                "Model the column itself, with a log link if you need one.",
            )

    def random_effects(
        self, effects: Mapping[str, pd.Series], sds: Mapping[str, float]
    ) -> tuple[dict[str, dict[str, float]], float]:
        """Random intercepts by column, as the `effects` and `individual_sd` of a `Predictor`."""
        by_covariate, individual_sd = {}, 0.0
        for column, values in effects.items():
            covariate = self.standard_names.get(column)
            if covariate == "individ":
                individual_sd = math.hypot(individual_sd, sds[column])
            elif covariate is not None:
                by_covariate[covariate] = dict(zip(map(level_label, values.index), values.tolist(), strict=True))
            else:
                message = f"paramnames does not say what {column!r} is, so its random effect on {self.rate.label} is 0."
                warn(message, ModelWarning)
        return by_covariate, individual_sd

    def dispersion(
        self, family: str, fitted: float | None, plain: bool, working_residuals: Callable[[], np.ndarray]
    ) -> float | None:
        """The fitted dispersion, or lefko3's under compat. A `plain` model has no random effect or zero part."""
        if not self.rate.is_size or fitted is None:
            return fitted
        plain = plain and not family.startswith("truncated")
        is_count = family.endswith("negbin")
        if not (self.rules.discard_fitted_theta if is_count else plain and self.rules.scale_from_working_residuals):
            return fitted
        if not plain:
            return 1.0
        residuals = working_residuals()
        variance = float(np.square(residuals).sum() / (len(residuals) - 2))
        return variance if family == "gamma" else variance**0.5


@dataclass(frozen=True)
class Adapter:
    """One kind of model: how to recognise it, how to read it, and which data columns it predicts and reads."""

    description: str
    accepts: Callable[[Any], bool]
    read: Callable[[Any, Context], VitalRate]
    response: Callable[[Any], str | None] = lambda model: None


def comes_from(library: str) -> Callable[[Any], bool]:
    """A test for the objects of a library, and of its subclasses, that does not import it."""
    return lambda model: any(cls.__module__.partition(".")[0] == library for cls in type(model).__mro__)


def level_label(level: Any) -> str:
    """The label of a factor's level. The builders give statuses as numbers, so True is 1."""
    return as_label(int(level) if isinstance(level, bool | np.bool_) else level)


def printed_label(text: str) -> str:
    """The label of a level as patsy or R prints it, where the year 2004 may be 2004.0."""
    if re.fullmatch(r"-?\d+\.0", text):
        return text.removesuffix(".0")
    return {"True": "1", "TRUE": "1", "False": "0", "FALSE": "0"}.get(text, text)
