"""The public call that fits one model."""

from __future__ import annotations

import pandas as pd

from .._checks import name_some, warn
from ..errors import ConvergenceWarning, LaplaceWarning, ModelWarning
from ._problem import Problem
from ._result import GlmmFit, convergence_remedy


def fit(
    formula: str,
    data: pd.DataFrame,
    family: str = "gaussian",
    zi: str | None = None,
    *,
    reml: bool = False,
    quadrature: int = 1,
    link: str | None = None,
) -> GlmmFit:
    """Fit a generalised linear model, with any crossed random intercepts, by maximum likelihood.

    Args:
        formula: For example `"y ~ x * z + C(year) + (1 | plant)"`. Text columns are factors, and `C()` makes any
            column one. A name with spaces or symbols goes in backticks. `log`, `log1p`, `log10`, `sqrt`, `exp` and
            `I(x^2)` transform a column; nothing is evaluated as Python.
        data: The rows. Those with a missing value in a column of the model are left out, with a `DataWarning`.
        family: "binomial" (a 0/1 response), "gaussian", "gamma", "poisson", "negbin" (variance μ + μ²/θ),
            "truncated_poisson" or "truncated_negbin" (both without zeros).
        zi: For "poisson" and "negbin", the formula of the logit of a structural zero, such as `"~ x + (1 | plant)"`.
            Its random effects are independent of those of the mean.
        reml: Maximise the restricted likelihood. Gaussian only; its value cannot compare different fixed terms.
        quadrature: Gauss-Hermite points for the grouping factor with most levels: 1 (the Laplace approximation) or
            5 to 100. With that factor in both parts of a zero-inflated model, at most 15 on each axis are used.
            The Gaussian likelihood is exact with 1.
        link: "log" to replace the gamma family's inverse link. Each other family has one link.

    Warns:
        LaplaceWarning: Quadrature shows that the Laplace approximation is poor at the estimates.
        ConvergenceWarning: No maximum was reached, or a coefficient has no finite estimate.
        ModelWarning: A column was left out because others determine it.
    """
    from ._estimate import estimate

    problem = Problem.from_formula(formula, data, family, zi, reml, quadrature, link)
    result = problem.result(estimate(problem, problem.terms, problem.zi_terms))
    if result.aliased:
        warn(f"{result.formula}: left out {name_some(result.aliased)}, which other columns determine.", ModelWarning)
    if not result.converged:
        warn(f"{result.formula} did not converge. {convergence_remedy(result)}", ConvergenceWarning)
    elif result.restricted:
        warn(
            f"The Laplace likelihood of {result.formula} has no credible maximum, so SDs of random effects were held "
            "at 0. Refit with quadrature=25 to estimate them.",
            LaplaceWarning,
        )
    elif result.separated:
        warn(
            f"{result.formula} is separated: the likelihood rises as some coefficient grows without bound, so that "
            "coefficient and its standard error mean nothing.",
            ConvergenceWarning,
        )
    if not result.laplace_credible:
        warn(
            f"The Laplace fit of {result.formula} is not credible: quadrature changes its log-likelihood by "
            f"{result.laplace_error:.1f}. Refit with quadrature=25.",
            LaplaceWarning,
        )
    return result
