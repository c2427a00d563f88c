"""From an estimate to a GlmmFit: the user's units, standard errors and random effects."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ..errors import ModelError
from ._candidate import Candidate
from ._estimate import BOUNDARY, Estimate, restart
from ._families import inverse_link
from ._layout import FIXED
from ._problem import Problem
from ._quadrature import laplace_error, quadrature_objective
from ._result import GlmmFit, response_mean
from ._uncertainty import joint_covariance


def describe(problem: Problem, estimate: Estimate) -> GlmmFit:
    candidate = Candidate(problem, estimate.terms, estimate.zi_terms)
    if estimate.coefficients is None:
        raise ModelError(f"Cannot fit {candidate.formulas[0]}: {estimate.failure}.")
    theta, family = restart(candidate, estimate), problem.family
    candidate.work.modes[:] = 0 if estimate.modes is None else estimate.modes
    candidate.evaluate(theta)
    if problem.quadrature > 1:
        quadrature_objective(candidate, theta)
    # The predictor is in the units of the response, or of its inverse, wherever the response was scaled.
    unit = 1 / problem.scale if family.link == "inverse" else problem.scale
    eta = np.empty_like(candidate.work.rows.eta)
    eta[problem.order] = candidate.work.rows.eta * unit + problem.centre
    observed = np.empty(len(eta))
    observed[problem.order] = problem.observed
    sds, effects = _random_effects(candidate, unit)
    approximate = problem.quadrature == 1 and family.name != "gaussian" and bool(problem.groups)
    error = laplace_error(candidate, theta) if approximate else None

    dispersion, inflation = _dispersion(candidate, theta, observed, eta[:, 0])
    names = [problem.column_names[column] for column in candidate.kept]
    in_zero_part = candidate.model.column_part == 1
    labels = pd.Index([f"zi:{name}" if zero else name for name, zero in zip(names, in_zero_part, strict=True)])
    coefficients = estimate.coefficients[candidate.kept] * unit
    coefficients[0] += problem.centre
    split = int((~in_zero_part).sum())
    zero_eta = eta[:, 1] if problem.zero_inflated else None
    used = {column for formula in candidate.formulas for column in formula.columns}
    covariance, further_labels = joint_covariance(candidate, theta)
    covariance *= inflation * unit**2
    return GlmmFit(
        formula=str(candidate.formulas[0]),
        zi_formula=str(candidate.formulas[1]) if problem.zero_inflated else None,
        family=family.name,
        link=family.link,
        params=pd.Series(coefficients[:split], names[:split]),
        zi_params=pd.Series(coefficients[split:], names[split:]) if problem.zero_inflated else None,
        cov=pd.DataFrame(covariance[: len(labels), : len(labels)], labels, labels),
        _further_cov=covariance[len(labels) :],
        _further_labels=tuple(further_labels),
        llf=estimate.llf,
        reml_llf=estimate.llf if problem.reml else None,
        df=estimate.df,
        dispersion=dispersion,
        random_sd=sds[0],
        zi_random_sd=sds[1],
        random_effects=effects[0],
        zi_random_effects=effects[1],
        converged=estimate.converged,
        restricted=estimate.restricted,
        singular=estimate.singular,
        separated=estimate.separated,
        aliased=tuple("zi:" * problem.column_part[k] + problem.column_names[k] for k in candidate.aliased),
        quadrature=problem.quadrature,
        laplace_error=error,
        levels={column: labels for column, labels in problem.levels.items() if column in used},
        observed=pd.Series(observed, problem.index),
        linear_predictor=pd.Series(eta[:, 0], problem.index),
        fitted=pd.Series(response_mean(family.name, family.link, dispersion, eta[:, 0], zero_eta), problem.index),
    )


def _random_effects(candidate: Candidate, unit: float) -> tuple[list[dict[str, float]], list[dict[str, pd.Series]]]:
    """The SDs and the effects of each grouping factor, for the mean and for the zero part."""
    problem, work = candidate.problem, candidate.work
    sds: list[dict[str, float]] = [{}, {}]
    effects: list[dict[str, pd.Series]] = [{}, {}]
    for factor, (name, labels) in enumerate(problem.groups.items()):
        for part in np.flatnonzero(problem.sd_position[factor] != FIXED):
            sds[part][name] = sd = float(work.sd[factor, part] * unit)
            modes = work.modes[problem.grouping.factor_of == factor, part]
            effects[part][name] = pd.Series(sd * modes, pd.Index(labels, name=name))
    return sds, effects


def _dispersion(
    candidate: Candidate, theta: np.ndarray, observed: np.ndarray, eta: np.ndarray
) -> tuple[float | None, float]:
    """The dispersion to report, and the ratio of its variance to the one at the maximum of the likelihood."""
    problem, phi = candidate.problem, float(theta[-1])
    if not problem.family.has_dispersion:
        return None, 1.0
    if problem.family.is_count:
        return (phi**-2 if abs(phi) > BOUNDARY / 10 else math.inf), 1.0
    gaussian = problem.family.name == "gaussian"
    variance = at_maximum = (math.exp(phi) * problem.scale) ** 2 if gaussian else math.exp(-phi)
    if not problem.groups:
        mean = inverse_link(problem.family.link, eta)
        pearson = observed - mean if gaussian else observed / mean - 1
        variance = float(pearson @ pearson) / (len(observed) - candidate.coefficient_count)
    return math.sqrt(variance) if gaussian else variance, variance / at_maximum
