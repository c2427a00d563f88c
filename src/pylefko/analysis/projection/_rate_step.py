"""A step built from vital rates, some of which may depend on density.

Every cell is linear in the factor on each vital rate. So matrices are built only with those factors at 0 and at 1,
and the matrix at any density is their exact interpolation. No model is evaluated again when only density changes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import sparse

from ...matrices._storage import Matrix, column_sums
from ...matrices.kernel._recipe import Recipe
from ._density import RateRule
from ._functions import density_factor
from ._settings import Settings
from ._step import CrowdedStep, Crowding, Step, make_step


class RateCrowdedStep(CrowdedStep):
    """A crowded step whose varying cells are first interpolated among the matrices at the corners."""

    def __init__(
        self,
        corners: tuple[list[Matrix], list[Matrix]],
        rate_rules: Sequence[RateRule],
        crowding: Crowding,
        settings: Settings,
        cells: np.ndarray,
    ) -> None:
        super().__init__(corners[0][-1] + corners[1][-1], corners[1][-1], crowding, settings, cells)
        self.corners = [np.hstack([self.values_in(matrix) for matrix in part]) for part in corners]
        self.axes = _axes(rate_rules)

    def before_rules(self, past: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        survival, births = (
            corners @ self._shares(axes, past) for corners, axes in zip(self.corners, self.axes, strict=True)
        )
        return survival, births

    def _shares(self, axes: dict[str, list[RateRule]], past: Sequence[np.ndarray]) -> np.ndarray:
        """The weight of each corner (row) in each replicate."""
        replicates = past[0].shape[1]
        shares = np.ones((1, replicates))
        for rules in axes.values():
            factor = np.ones(replicates)
            for rule in rules:
                size = self.weights @ past[rule.delay] if rule.delay < len(past) else 1.0
                factor *= density_factor(rule.style, rule.alpha, rule.beta, size, self.settings.exp_tol)
            shares = (shares[:, None] * np.array([1 - factor, factor])).reshape(-1, replicates)
        return shares


def rate_step(recipe: Recipe, rate_rules: Sequence[RateRule], crowding: Crowding, settings: Settings) -> Step:
    """The step for a recipe of one matrix."""
    survival_axes, fecundity_axes = _axes(rate_rules)
    built = [
        _matrices(recipe.with_settings(scales=dict(zip(survival_axes, corner, strict=True))), settings)
        for corner in product((0.0, 1.0), repeat=len(survival_axes))
    ]
    survival, fecundity = [U for U, _ in built], [built[-1][1]]
    if fecundity_axes:
        fecundity.insert(0, _matrices(_without_fecundity(recipe), settings)[1])
    cells = np.concatenate([_differences(part) for part in (survival, fecundity)])
    if not len(cells):
        return make_step(survival[-1] + fecundity[-1], fecundity[-1], crowding, settings)
    return RateCrowdedStep((survival, fecundity), rate_rules, crowding, settings, cells)


def _axes(rate_rules: Sequence[RateRule]) -> tuple[dict[str, list[RateRule]], dict[str, list[RateRule]]]:
    """The rules behind each factor on U, and on F. The three sizes act only through their product."""
    axes: dict[str, list[RateRule]] = {}
    for rule in rate_rules:
        axes.setdefault(rule.rate.replace("sizeb", "size").replace("sizec", "size"), []).append(rule)
    fecundity = {"fec": axes.pop("fec")} if "fec" in axes else {}
    return axes, fecundity


def _without_fecundity(recipe: Recipe) -> Recipe:
    """The recipe with a factor of 0 on fecundity. As in lefko3, given fecundities feel it too."""
    edits = tuple(replace(edit, given=0 * edit.given) for edit in recipe.plan.fecundity_edits)
    return replace(recipe, plan=replace(recipe.plan, fecundity_edits=edits)).with_settings(scales={"fec": 0.0})


def _matrices(recipe: Recipe, settings: Settings) -> tuple[Matrix, Matrix]:
    """U and F, within the limits that `substoch` sets."""
    survival, fecundity = recipe.matrices(0, sparse_output=bool(settings.sparse))
    if settings.substoch:
        for matrix, most in ((survival, 1), (fecundity, np.inf)):
            values = matrix.data if sparse.issparse(matrix) else matrix
            np.clip(values, 0, most, out=values)
    if settings.substoch == 2:
        survival = survival @ sparse.diags_array(1 / np.maximum(column_sums(survival), 1))
    return survival, fecundity


def _differences(corners: list[Matrix]) -> np.ndarray:
    """The cells (row × states + column) that are not the same in all the matrices."""
    rows, columns = sum(abs(matrix - corners[-1]) for matrix in corners).nonzero()  # type: ignore[union-attr]
    return rows.astype(int) * corners[-1].shape[0] + columns
