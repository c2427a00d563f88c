"""Fitting the candidates of a rate, ranking them and choosing one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._checks import name_some
from ...errors import ConvergenceWarning, LaplaceWarning, ModelError
from ...glmm import GlmmFit
from ...glmm._problem import Problem
from ...glmm._result import convergence_remedy
from .._rates import RATE_BY_NAME, Rate
from ._globalmodel import Candidate, GlobalModel
from ._prepare import Finding, finding

if TYPE_CHECKING:
    from ...glmm._estimate import Estimate

_EQUIVALENT_AICC = 2.0
_SAME_LIKELIHOOD = 1e-3


@dataclass(frozen=True, eq=False)
class RateSearch:
    """What is kept of one rate's search: enough to refit any candidate."""

    model: GlobalModel
    data: pd.DataFrame
    table: pd.DataFrame
    chosen: int  # a position in the table

    def candidate(self, position: int) -> Candidate:
        """The terms of a row of the table."""
        return self.table["terms"].iloc[position], self.table["zi_terms"].iloc[position]

    def refit(self, positions: Sequence[int]) -> list[GlmmFit]:
        """The models in these rows of the table."""
        from ...glmm._subsets import fit_subsets

        problem = self.model.problem(self.data, reml=self.model.rank_by_reml)
        candidates = [self.candidate(position) for position in positions]
        [estimates] = fit_subsets([(problem, candidates)], quiet=True)
        reached = np.array([estimate.llf for estimate in estimates])
        if not np.allclose(reached, self.table["logLik"].iloc[list(positions)], rtol=0, atol=_SAME_LIKELIHOOD):
            # Some optimum was found only from a neighbour's start, so repeat the whole search.
            everything = self.model.candidates()
            found = dict(zip(everything, fit_subsets([(problem, everything)], quiet=True)[0], strict=True))
            estimates = [found[candidate] for candidate in candidates]
        return final_fits(self.model, self.data, problem, candidates, estimates)


def search_rates(
    jobs: Mapping[str, tuple[GlobalModel, pd.DataFrame]],
    parsimonious: bool,
    n_jobs: int | None = None,
    quiet: bool = True,
    checkpoint: str | Path | None = None,
) -> dict[str, tuple[RateSearch, GlmmFit]]:
    """Fit every candidate of every rate in one batch, and choose each rate's model."""
    from ...glmm._subsets import fit_subsets

    work = [(model.problem(data, reml=model.rank_by_reml), model.candidates()) for model, data in jobs.values()]
    fitted = fit_subsets(work, n_jobs=n_jobs, quiet=quiet, checkpoint=checkpoint) if work else []
    results = {}
    for (name, (model, data)), (problem, candidates), estimates in zip(jobs.items(), work, fitted, strict=True):
        table, order = model_table(candidates, estimates, len(data))
        chosen = choose_row(table, parsimonious, RATE_BY_NAME[name])
        [fit] = final_fits(model, data, problem, [candidates[order[chosen]]], [estimates[order[chosen]]])
        results[name] = RateSearch(model, data, table, chosen), fit
    return results


def model_table(
    candidates: Sequence[Candidate], estimates: Sequence[Estimate], rows: int
) -> tuple[pd.DataFrame, np.ndarray]:
    """The candidates from best to worst AICc, and the position that each had in `candidates`."""
    llf = np.array([estimate.llf for estimate in estimates], dtype=float)
    df = np.array([estimate.df for estimate in estimates], dtype=int)
    spare = np.where(rows > df + 1, rows - df - 1, np.nan)
    aicc = -2 * llf + 2 * df + 2 * df * (df + 1) / spare
    delta = aicc - np.fmin.reduce(aicc)
    weight = np.exp(-delta / 2)
    status = [
        f"{estimate.status}; too few rows for AICc" if np.isnan(left) else estimate.status
        for estimate, left in zip(estimates, spare, strict=True)
    ]
    # Candidates that differ by an aliased term are one model; rounding puts its shortest spelling first.
    lengths = np.array([len(terms) + len(zi_terms) for terms, zi_terms in candidates])
    order = np.lexsort((lengths, df, delta.round(5)))
    table = {
        "terms": [candidates[k][0] for k in order],
        "zi_terms": [candidates[k][1] for k in order],
        "df": df[order],
        "logLik": llf[order],
        "AICc": aicc[order],
        "delta": delta[order],
        "weight": weight[order] / max(np.nansum(weight), 1),
        "status": [status[k] for k in order],
    }
    return pd.DataFrame(table), order


def choose_row(table: pd.DataFrame, parsimonious: bool, rate: Rate) -> int:
    """The position of the best row or, if `parsimonious`, of the smallest model within 2 AICc units of it."""
    delta, df = table["delta"].to_numpy(), table["df"].to_numpy()
    eligible = delta <= _EQUIVALENT_AICC
    if eligible.any() and not parsimonious:
        return 0
    if not eligible.any():
        eligible = np.isfinite(table["logLik"].to_numpy())
    if not eligible.any():
        raise ModelError(
            f"No model of {rate.label} could be fitted ({table['status'].iloc[0]}). "
            "Check the response with hfv_qc, or try another distribution or fewer terms."
        )
    return int(np.argmin(np.where(eligible, df, np.inf)))


def final_fits(
    model: GlobalModel,
    data: pd.DataFrame,
    problem: Problem,
    candidates: Sequence[Candidate],
    estimates: Sequence[Estimate],
) -> list[GlmmFit]:
    """The fitted models. A Gaussian mixed model that was ranked by ML is refitted by REML, and keeps its ML `llf`."""
    from ...glmm._subsets import fit_subsets

    if model.rank_by_reml or not model.allows_reml:
        return [problem.result(estimate) for estimate in estimates]
    restricted = model.problem(data, reml=True)
    [refits] = fit_subsets([(restricted, list(candidates))], n_jobs=1, quiet=True)
    return [
        replace(restricted.result(refit), llf=estimate.llf) if np.isfinite(refit.llf) else problem.result(estimate)
        for estimate, refit in zip(estimates, refits, strict=True)
    ]


def fit_findings(rate: Rate, search: RateSearch, fit: GlmmFit) -> Iterator[Finding]:
    """What a user must know before trusting a rate's table and chosen model."""
    table, rows = search.table, len(search.data)
    lost = np.isnan(table["logLik"].to_numpy())
    if lost.any():
        text = f"{lost.sum():,} of {len(table):,} candidates failed to fit; the table's status column says why."
        yield finding(rate, text, ConvergenceWarning)
    unranked = table["df"].to_numpy() >= rows - 1
    if unranked.all():
        yield finding(rate, f"{rows} rows are too few to compare models, so the smallest candidate is used.")
    elif unranked.any():
        yield finding(rate, f"{rows} rows are too few for {unranked.sum():,} of the candidates, which are not ranked.")
    if fit.aliased:
        yield finding(rate, f"the chosen model leaves out {name_some(fit.aliased)}, which its other terms determine.")
    if fit.separated:
        text = (
            "the chosen model is separated: some terms predict the response perfectly, so their coefficients and "
            "standard errors are arbitrary. Pool sparse levels, or drop the terms."
        )
        yield finding(rate, text, ConvergenceWarning)
    if not fit.converged:
        text = f"the chosen model did not converge. {convergence_remedy(fit)}"
        yield finding(rate, text, ConvergenceWarning)
    if not fit.laplace_credible:
        text = (
            "the Laplace approximation is not credible for the chosen model, so its estimates may be far off. "
            "Search again with quadrature=25, and build the matrices with average_individuals=True."
        )
        yield finding(rate, text, LaplaceWarning)
    elif fit.restricted:
        text = (
            "the chosen model has no credible Laplace maximum, so SDs of its random effects were held at 0. "
            "Search again with quadrature=25 to estimate them."
        )
        yield finding(rate, text, LaplaceWarning)
