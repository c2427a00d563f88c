"""Fitted individual random effects as lifelong groups."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from math import prod
from typing import Any

import numpy as np

from ..._checks import as_list, choose, name_some, warn, whole_number
from ...errors import ConvergenceWarning, EvictionWarning, LimitError, ModelError
from ...matrices._storage import count_nonzero
from ...matrices.kernel._build import EVICTION_LIMIT
from ._cycle import Cycle
from ._fitted_rewards import normal_nodes
from ._joint import JointChain
from ._solver import refuse_if_large
from ._sources import Source, source_of
from ._statistics import Question

_NEGLIGIBLE_SD = 1e-3
_MOST_NODES = 15
_MOST_GROUPS = 3000
_MODEST_GROUPS, _MODEST_CELLS = 200, 5e6
_ACCURACIES = (1e-6, 1e-4, 1e-3, 1e-2)
_NEARLY_LINEAR = 0.2
_NEGLIGIBLE_SHARE = 1e-3
_SETTLED = 0.03

Effect = tuple[str, int]  # a rate, and 0 for its mean or 1 for its zero part


def individual_groups(cycle: Cycle, rates: Any, nodes: int | None) -> JointChain:
    """A group at each point of a Gauss-Hermite grid over the independent normal effects."""
    source = source_of(cycle, "Individual heterogeneity")
    effects = _effects(source, rates)
    rules = _rules(source, effects, nodes, count_nonzero(cycle.A))
    count = prod(len(scores) for scores, _ in rules)
    what = f"A grid of {count:,} kinds of individual, for {name_some(map(_name, effects))},"
    remedy = "Choose fewer effects with `rates`, or lower `nodes`."
    if count > _MOST_GROUPS:
        raise LimitError(f"{what} is over the limit of {_MOST_GROUPS:,}. {remedy}")
    refuse_if_large(8 * count * count_nonzero(cycle.A), what, remedy)
    cycles, names, weights = _grid(source, cycle, effects, rules)
    if any("size" in rate for rate, _ in effects):
        _warn_of_eviction(cycles, weights)
        # No formula bounds how size acts on survival, so try a grid whose sizes lie between these.
        other_rules = [
            normal_nodes(len(rule[0]) + (1 if len(rule[0]) < 4 else -1)) if "size" in rate else rule
            for (rate, _), rule in zip(effects, rules, strict=True)
        ]
        other_cycles, _, other_weights = _grid(source, cycle, effects, other_rules)
        _warn_if_unsettled(_mean_longevity(cycles, weights), _mean_longevity(other_cycles, other_weights))
    return JointChain(cycles, names, None, weights)


def _grid(
    source: Source, cycle: Cycle, effects: list[Effect], rules: list[tuple[np.ndarray, np.ndarray]]
) -> tuple[list[Cycle], list[str], list[float]]:
    cycles, names, weights = [], [], []
    for point in product(*(zip(*rule, strict=True) for rule in rules)):
        scores = {effect: score for effect, (score, _) in zip(effects, point, strict=True)}
        cycles.append(_kind(source, cycle, scores))
        names.append(", ".join(f"{_name(effect)} {score:+.2f} SD" for effect, score in scores.items()))
        weights.append(np.prod([weight for _, weight in point]))
    return cycles, names, weights


def _mean_longevity(kinds: list[Cycle], weights: list[float]) -> np.ndarray:
    return np.dot(weights, [Question(kind, 0).longevity.means.vector for kind in kinds])


def _warn_if_unsettled(longevity: np.ndarray, on_another_grid: np.ndarray) -> None:
    change = np.abs(on_another_grid / longevity - 1).max()
    if change > _SETTLED:
        warn(
            f"Mean longevity changes by {change:.0%} with one node more or less for size, so the results are not "
            "reliable: rare large kinds may barely die. Raise `nodes` until this warning ends, or leave size out of "
            "`rates`.",
            ConvergenceWarning,
        )


def _warn_of_eviction(kinds: list[Cycle], weights: list[float]) -> None:
    """The builder checked only the median individual, and larger or smaller kinds may leave the range of sizes."""
    share = 0.0
    for kind, weight in zip(kinds, weights, strict=True):
        source: Source = kind.source
        tables = next(source.recipe.tables([source.position]))
        share += weight * (tables.still_evicted.max() > EVICTION_LIMIT)
    if share > _NEGLIGIBLE_SHARE:
        warn(
            f"{share:.1%} of individuals are of kinds that, from some state, lose more than {EVICTION_LIMIT:.0%} to "
            "sizes that no stage covers. These count as dead, and the results can change greatly with `nodes`. Widen "
            "the size range, or build the matrices with eviction='rescale' or 'ends'.",
            EvictionWarning,
        )


def _kind(source: Source, cycle: Cycle, scores: dict[Effect, float]) -> Cycle:
    """The life cycle of individuals with these effects. Effects on other rates stay as the builder had them."""
    by_rate = {name: (scores.get((name, 0), 0.0), scores.get((name, 1), 0.0)) for name, _ in scores}
    own = replace(source, scores=by_rate)
    kind = Cycle.checked(*own.matrices(), cycle.states)
    kind.source = own
    return kind


def _effects(source: Source, rates: Any) -> list[Effect]:
    sds = {name: pair for name, pair in source.base.individual_sds.items() if max(pair) > _NEGLIGIBLE_SD}
    if not sds:
        raise ModelError("No vital rate varies among individuals: each SD is 0, or the models are not mixed models.")
    chosen = [choose(name, sds, "rates") for name in as_list(rates)] or list(sds)
    return [(name, part) for name in sds if name in chosen for part in (0, 1) if sds[name][part] > _NEGLIGIBLE_SD]


def _name(effect: Effect) -> str:
    return "zi:" * effect[1] + effect[0]


def _rules(source: Source, effects: list[Effect], nodes: int | None, cells: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Scores and weights for each effect: by default the most accurate that give a modest grid."""
    slopes = [_steepness(source, effect) for effect in effects]
    if nodes is None:
        grids = [[_fewest_nodes(slope, accuracy) for slope in slopes] for accuracy in _ACCURACIES]
        modest = min(_MODEST_GROUPS, _MODEST_CELLS / max(cells, 1))
        counts = next((grid for grid in grids if prod(grid) <= modest), grids[-1])
    else:
        counts = [whole_number(nodes, "nodes", minimum=2)] * len(effects)
    for effect, slope, count in zip(effects, slopes, counts, strict=True):
        if _shortfall(slope, count) > _ACCURACIES[-1]:
            warn(
                f"The individual effect on {_name(effect)} is too wide for {count} nodes, so rare extreme individuals "
                "may add more variance than is counted. Compare the result with one for more `nodes`.",
                ConvergenceWarning,
            )
    return [normal_nodes(count) for count in counts]


def _steepness(source: Source, effect: Effect) -> float:
    """The k of exp(k z), the steepest likely response to the effect's score z.

    Squared longevity and squared fecundity grow like exp(2 η) in the predictor η. The other rates are bounded.
    """
    rate, sd = source.base.rates[effect[0]], source.base.individual_sds[effect[0]][effect[1]]
    if getattr(rate, "link", None) == "identity" and effect[1] == 0:
        sd /= getattr(rate, "dispersion", None) or 1
    return 2 * sd if effect in (("surv", 0), ("fec", 0)) else min(sd, 3)


def _shortfall(slope: float, count: int) -> float:
    """The relative error of the rule in the mean of exp(slope z)."""
    scores, weights = normal_nodes(count)
    return float(1 - weights @ np.exp(slope * scores - slope**2 / 2))


def _fewest_nodes(slope: float, accuracy: float) -> int:
    counts = range(2 if slope < _NEARLY_LINEAR else 3, _MOST_NODES)
    return next((count for count in counts if _shortfall(slope, count) <= accuracy), _MOST_NODES)
