"""LefkoMod: the chosen model of each vital rate, with the evidence for it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..._display import Displayed, Summary
from .._paramnames import create_pm

if TYPE_CHECKING:
    from ...glmm import GlmmFit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LefkoMod(Displayed):
    """The 14 vital-rate models that `modelsearch` chose."""

    survival_model: GlmmFit | float = 1
    observation_model: GlmmFit | float = 1
    size_model: GlmmFit | float = 1
    sizeb_model: GlmmFit | float = 1
    sizec_model: GlmmFit | float = 1
    repstatus_model: GlmmFit | float = 1
    fecundity_model: GlmmFit | float = 1
    juv_survival_model: GlmmFit | float = 1
    juv_observation_model: GlmmFit | float = 1
    juv_size_model: GlmmFit | float = 1
    juv_sizeb_model: GlmmFit | float = 1
    juv_sizec_model: GlmmFit | float = 1
    juv_reproduction_model: GlmmFit | float = 1
    juv_maturity_model: GlmmFit | float = 1
    survival_table: pd.DataFrame | None = None
    observation_table: pd.DataFrame | None = None
    size_table: pd.DataFrame | None = None
    sizeb_table: pd.DataFrame | None = None
    sizec_table: pd.DataFrame | None = None
    repstatus_table: pd.DataFrame | None = None
    fecundity_table: pd.DataFrame | None = None
    juv_survival_table: pd.DataFrame | None = None
    juv_observation_table: pd.DataFrame | None = None
    juv_size_table: pd.DataFrame | None = None
    juv_sizeb_table: pd.DataFrame | None = None
    juv_sizec_table: pd.DataFrame | None = None
    juv_reproduction_table: pd.DataFrame | None = None
    juv_maturity_table: pd.DataFrame | None = None
    paramnames: pd.DataFrame = field(default_factory=create_pm)
    criterion: str = "aicc&k"
    qc: pd.DataFrame | None = None
    historical: bool = False
    years: tuple[str, ...] = ()
    patches: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Any:
        """A field by name, as in R: `models["survival_model"]`."""
        return getattr(self, name)

    def _overview(self) -> Summary:
        return Summary("LefkoMod")


class LefkoModList(Displayed, list[LefkoMod]):
    """One LefkoMod for each bootstrap replicate."""

    def _overview(self) -> Summary:
        return Summary(f"LefkoModList: {len(self):,} replicates")
