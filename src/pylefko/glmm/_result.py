"""A fitted model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._checks import as_list, choose, suggest
from .._display import Displayed, Summary
from ..errors import ArgumentError
from . import _design
from ._families import family_named, inverse_link, link_slope, truncated_mean
from ._formula import Formula, parse, term_name

_KINDS = ("response", "link", "conditional", "zero_link", "zero_probability")
_DISPERSIONS = {"gaussian": "Residual SD", "gamma": "Dispersion (1 / shape)"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GlmmFit(Displayed):
    """A generalised linear model, fitted with or without random intercepts.

    Attributes:
        formula: The model of the mean.
        zi_formula: The model of the logit of a structural zero, or None.
        family: The response distribution.
        link: The link function.
        params: The coefficients.
        zi_params: Those of the zero part, or None.
        cov: The covariance of `params` and then `zi_params`, whose names have the prefix "zi:".
        llf: The log-likelihood, with all its constants.
        reml_llf: The restricted log-likelihood, if the estimates are by REML.
        df: The number of parameters, variances and dispersion included.
        dispersion: The residual SD (gaussian), 1 / shape (gamma) or θ (negbin, infinite at the Poisson limit).
            Without random effects, the first two are on n - p degrees of freedom.
        random_sd: The SD of each grouping factor's effects.
        zi_random_sd: The same in the zero part.
        random_effects: The conditional mode of each level's effect. Under quadrature, those of the smaller factors
            are found with the largest integrated out.
        zi_random_effects: The same in the zero part.
        converged: Whether the optimiser reached a maximum.
        restricted: Whether some SDs were held at 0, because with them free the Laplace approximation breaks down:
            its inner Hessian nears singularity, or a binomial SD passes 20.
        singular: Whether some SD is estimated as 0. Such a fit is valid.
        separated: Whether the likelihood keeps rising as some coefficient grows without bound.
        aliased: Columns left out because others determine them.
        quadrature: The number of Gauss-Hermite points; 1 is the Laplace approximation.
        laplace_error: For a Laplace fit, the log-likelihood by quadrature at the estimates, less `llf`.
        levels: The levels of each fixed factor; the first is the reference.
        observed: The response.
        linear_predictor: The fitted predictor, with random effects.
        fitted: The fitted mean of the response, with random effects.
    """

    formula: str
    zi_formula: str | None
    family: str
    link: str
    params: pd.Series
    zi_params: pd.Series | None
    cov: pd.DataFrame
    llf: float
    reml_llf: float | None
    df: int
    dispersion: float | None
    random_sd: dict[str, float]
    zi_random_sd: dict[str, float]
    random_effects: dict[str, pd.Series]
    zi_random_effects: dict[str, pd.Series]
    converged: bool
    restricted: bool
    singular: bool
    separated: bool
    aliased: tuple[str, ...]
    quadrature: int
    laplace_error: float | None
    levels: dict[str, tuple[str, ...]]
    observed: pd.Series
    linear_predictor: pd.Series
    fitted: pd.Series
    # The rows of the joint covariance that follow the coefficients: SDs above 0, and the effects of small factors.
    _further_cov: np.ndarray
    _further_labels: tuple[str, ...]

    @property
    def nobs(self) -> int:
        """The number of rows fitted."""
        return len(self.observed)

    @property
    def aicc(self) -> float:
        """Akaike's criterion with the small-sample correction; infinite when there are too few rows for it."""
        spare = self.nobs - self.df - 1
        return -2 * self.llf + 2 * self.df * self.nobs / spare if spare > 0 else math.inf

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`."""
        return pd.Series(np.sqrt(np.diag(self.cov))[: len(self.params)], self.params.index)

    @property
    def zi_bse(self) -> pd.Series | None:
        """The standard errors of `zi_params`."""
        if self.zi_params is None:
            return None
        return pd.Series(np.sqrt(np.diag(self.cov))[len(self.params) :], self.zi_params.index)

    @property
    def terms(self) -> tuple[str, ...]:
        """The fixed terms, without the intercept."""
        return tuple(term_name(term) for term in parse(self.formula).terms if term)

    @property
    def zi_terms(self) -> tuple[str, ...]:
        """The fixed terms of the zero part."""
        return tuple(term_name(term) for formula in self._formulas[1:] for term in formula.terms if term)

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns that the fixed terms read."""
        return tuple(dict.fromkeys(column for formula in self._formulas for column in formula.columns))

    @property
    def status(self) -> str:
        """The first that applies of "not converged", "restricted", "separated", "singular" and "converged"."""
        return status_of(self.converged, self.restricted, self.separated, self.singular)

    @property
    def laplace_credible(self) -> bool:
        """False when `laplace_error` is above 2 units and above 1% of the log-likelihood."""
        return self.laplace_error is None or is_credible(self.laplace_error, self.llf)

    @property
    def working_residuals(self) -> pd.Series:
        """The residuals on the scale of the link."""
        mean = inverse_link(self.link, self.linear_predictor.to_numpy())
        return (self.observed - mean) / link_slope(self.link, mean)

    @property
    def _formulas(self) -> list[Formula]:
        return [parse(text) for text in (self.formula, self.zi_formula) if text is not None]

    def model_matrix(self, data: _design.Table, zero_part: bool = False) -> np.ndarray:
        """The design matrix of `data`, with a column for each of `params`, or of `zi_params`."""
        coefficients = self.zi_params if zero_part else self.params
        if coefficients is None:
            raise ArgumentError("This model is not zero-inflated, so it has no zero part.")
        rows = len(data) if isinstance(data, pd.DataFrame) else max(map(len, data.values()), default=1)
        formula = self._formulas[bool(zero_part)]
        columns = {name: values for _, name, values in _design.design(formula, data, self.levels, rows)}
        return np.column_stack([columns[name] for name in coefficients.index])

    def predict(
        self, data: _design.Table | None = None, kind: str = "response", random: bool | Sequence[str] = True
    ) -> np.ndarray:
        """Predict for new rows, or for the fitted ones.

        Args:
            data: A DataFrame, or a dict of columns. Without it, `kind` must be "response", "link" or "conditional",
                with all random effects.
            kind: "response" (the mean, allowing for truncation and zero inflation), "conditional" (the mean without
                them), "link", "zero_probability" (of a structural zero) or "zero_link".
            random: The grouping factors whose effects to add: True for all that `data` has, False for none, or
                their names. A level that the fit never saw has the effect 0.
        """
        kind = choose(kind, _KINDS, "kind")
        if data is None:
            if random is not True or kind.startswith("zero"):
                raise ArgumentError("Pass data to predict the zero part, or to leave out random effects.")
            eta = self.linear_predictor.to_numpy(copy=True)
            if kind == "response":
                return self.fitted.to_numpy(copy=True)
            return eta if kind == "link" else inverse_link(self.link, eta)
        groups = self._groups_asked(random, data)
        eta = self._predictor(data, groups, zero_part=kind.startswith("zero"))
        if kind.endswith("link"):
            return eta
        if kind != "response":
            return inverse_link(self.link if kind == "conditional" else "logit", eta)
        zero_eta = None if self.zi_params is None else self._predictor(data, groups, zero_part=True)
        return response_mean(self.family, self.link, self.dispersion, eta, zero_eta)

    def _groups_asked(self, random: bool | Sequence[str], data: _design.Table) -> list[str]:
        known = list(self.random_sd | self.zi_random_sd)
        if isinstance(random, bool | np.bool_):
            return [name for name in known if random and name in data]
        for name in as_list(random):
            if name not in known:
                raise ArgumentError(f"random: {name!r} is not a grouping factor of the model. {suggest(name, known)}")
        return as_list(random)

    def _predictor(self, data: _design.Table, groups: list[str], zero_part: bool) -> np.ndarray:
        eta = self.model_matrix(data, zero_part) @ np.asarray(self.zi_params if zero_part else self.params)
        for name, effects in (self.zi_random_effects if zero_part else self.random_effects).items():
            if name in groups:
                codes = _design.level_codes(_design.column_of(data, name), effects.index.tolist())
                eta += np.append(effects.to_numpy(), 0.0)[codes]
        return eta

    def summary(self) -> Summary:
        """The tables `coefficients` (with Wald tests) and `random` (SDs), under a description of the fit."""
        from scipy.special import ndtr

        estimates = np.concatenate([part for part in (self.params, self.zi_params) if part is not None])
        errors = np.sqrt(np.diag(self.cov))
        z = estimates / errors
        table = pd.DataFrame({"estimate": estimates, "se": errors, "z": z, "p": 2 * ndtr(-abs(z))}, self.cov.index)
        sds = self.random_sd | {f"zi:{name}": sd for name, sd in self.zi_random_sd.items()}
        overview = self._overview()
        notes = list(overview.notes)
        if self.dispersion is not None:
            notes.append(f"{_DISPERSIONS.get(self.family, 'θ')}: {self.dispersion:.5g}")
        if self.aliased:
            notes.append(f"Left out, being determined by other columns: {', '.join(self.aliased)}")
        if not self.laplace_credible:
            notes.append(f"The Laplace approximation is off by {self.laplace_error:.1f}: refit with quadrature=25.")
        random = pd.DataFrame({"sd": sds}) if sds else None
        return Summary(overview.title, tuple(notes), {"coefficients": table, "random": random})

    def _overview(self) -> Summary:
        zero_part = f", zero part {self.zi_formula}" if self.zi_formula else ""
        method = "REML" if self.reml_llf is not None else "ML"
        method += f" with {self.quadrature}-point quadrature" if self.quadrature > 1 else ""
        facts = f"{self.nobs:,} rows, {method}, log-likelihood {self.llf:.3f} on {self.df} parameters, {self.status}"
        return Summary(f"GlmmFit ({self.family}): {self.formula}{zero_part}", (facts,))


def is_credible(error: float, llf: float) -> bool:
    """Whether an approximate log-likelihood is within 2 units, or 1%, of a better one."""
    return abs(error) <= max(2.0, 0.01 * abs(llf))


def convergence_remedy(fit: GlmmFit) -> str:
    """What to try when a fit did not converge."""
    more_points = ", or quadrature=25" if fit.quadrature < 25 and fit.random_sd and fit.family != "gaussian" else ""
    return f"Try fewer terms or random effects{more_points}."


def sd_label(group: str, zero_part: bool) -> str:
    return "zi:" * zero_part + f"SD({group})"


def effect_label(group: str, level: str, zero_part: bool) -> str:
    return "zi:" * zero_part + f"effect({group}, {level})"


def covariance_with(fit: GlmmFit, labels: Sequence[str]) -> np.ndarray:
    """The covariance of the coefficients and then of these SDs and random effects. Unknown ones are held fixed."""
    count, known = len(fit.cov), {label: row for row, label in enumerate(fit._further_labels)}
    whole = np.zeros((count + len(known) + 1,) * 2)
    whole[:count, :count] = fit.cov.to_numpy()
    whole[count:-1, :-1], whole[:-1, count:-1] = fit._further_cov, fit._further_cov.T
    rows = [*range(count), *(count + known.get(label, len(known)) for label in labels)]
    return whole[np.ix_(rows, rows)]


def status_of(converged: bool, restricted: bool, separated: bool, singular: bool) -> str:
    if not converged or restricted:
        return "restricted" if converged else "not converged"
    return "separated" if separated else "singular" if singular else "converged"


def response_mean(
    family: str, link: str, dispersion: float | None, eta: np.ndarray, zero_eta: np.ndarray | None
) -> np.ndarray:
    mean = inverse_link(link, eta)
    if family_named(family, link).truncated:
        return truncated_mean(mean, dispersion)
    return mean if zero_eta is None else mean * inverse_link("logit", -zero_eta)
