"""Results that hold a matrix of effects on growth for each projection matrix or patch."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from ..._display import Displayed, Summary
from ...matrices._storage import Matrix
from ._transitions import stages_by_position, sums_by_type


class Result(Displayed):
    """A result whose fields can also be read by name, as in R: `result["labels"]`."""

    def __getitem__(self, name: str) -> Any:
        if not isinstance(name, str):
            raise TypeError(f"A {type(self).__name__} is indexed by field name: {', '.join(vars(self))}.")
        return getattr(self, name)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Effects(Result):
    """What sensitivities, elasticities and LTRE contributions have in common. A field that does not apply is None.

    Attributes:
        hstages: The stage pair of each state of a historical matrix.
        agestages: The age and stage of each state of an age-by-stage matrix.
        ahstages: The stages, in the order of the rows of the ahistorical matrices.
        labels: What each matrix of effects belongs to.
        A: The matrices analysed, with `append_mats`.
        U: Their survival part.
        F: Their fecundity part.
    """

    _parts: ClassVar[tuple[str, ...]]  # the fields that hold effects, in the order that `matrix_interp` counts them

    hstages: pd.DataFrame | None = None
    agestages: pd.DataFrame | None = None
    ahstages: pd.DataFrame | None = None
    labels: pd.DataFrame | None = None
    A: list[Matrix] | None = None
    U: list[Matrix] | None = None
    F: list[Matrix] | None = None

    def _overview(self) -> Summary:
        held = {name: self[name] for name in self._parts if self[name] is not None}
        notes = ["{}: {} of {:,} × {:,}".format(name, len(part), *part[0].shape) for name, part in held.items()]
        return Summary(type(self).__name__, tuple(notes), {"labels": self.labels})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LefkoSens(Effects):
    """Sensitivities, with the stage tables, `labels` and (if asked for) `A`, `U` and `F` of the input.

    Attributes:
        h_sensmats: Sensitivities to the cells of historical matrices.
        ah_sensmats: Sensitivities to the cells of other matrices, or those of historical ones collapsed to stages.
        se: In a stochastic analysis, the Monte Carlo standard error of each cell of the uncollapsed matrices.
    """

    _parts = ("ah_sensmats", "h_sensmats")

    h_sensmats: list[Matrix] | None = None
    ah_sensmats: list[Matrix] | None = None
    se: list[Matrix] | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LefkoElas(Effects):
    """Elasticities, with the stage tables, `labels` and (if asked for) `A`, `U` and `F` of the input.

    Attributes:
        h_elasmats: Elasticities to the cells of historical matrices.
        ah_elasmats: Elasticities to the cells of other matrices, or those of historical ones summed by stage.
        se: In a stochastic analysis, the Monte Carlo standard error of each cell of the uncollapsed matrices.
    """

    _parts = ("ah_elasmats", "h_elasmats")

    h_elasmats: list[Matrix] | None = None
    ah_elasmats: list[Matrix] | None = None
    se: list[Matrix] | None = None

    def summary(self) -> Summary:
        """Sum the elasticities by type of transition, with a column for each matrix.

        The table `ahist` has stasis, growth, shrinkage and fecundity. For historical matrices, `hist` has the 16
        pairs of these.
        """
        matrices, stages = self.h_elasmats or self.ah_elasmats or [], self.ahstages
        if stages is None:
            stages = stages_by_position(matrices[0].shape[0], historical=self.h_elasmats is not None)
        hist, ahist = sums_by_type(matrices, stages, self.hstages, self.agestages, by_sign=False)
        return Summary("Elasticity by type of transition", (), {"hist": hist, "ahist": ahist})


def description(mpm: Any, matrices: list[Matrix], append_mats: bool) -> dict[str, Any]:
    """The fields that a result takes over from its input: a LefkoMat, or None for bare `matrices`."""
    if mpm is None:
        return {"A": matrices} if append_mats else {}
    tables = {
        name: mpm[name].copy() for name in ("hstages", "agestages", "ahstages", "labels") if mpm[name] is not None
    }
    return tables | ({name: list(mpm[name]) for name in "AUF"} if append_mats else {})
