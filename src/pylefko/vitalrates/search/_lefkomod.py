"""LefkoMod: the chosen model of each vital rate, with the evidence for it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import choose, finite_number
from ..._display import Displayed, Summary
from ...errors import ArgumentError
from ...glmm import GlmmFit
from .._paramnames import create_pm
from .._rates import RATE_BY_NAME, RATES, Rate
from ._report import choices_table, describe, estimates_table, history_statement, models_table, without_counts
from ._selection import RateSearch


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LefkoMod(Displayed):
    """The 14 vital-rate models that `modelsearch` chose.

    Each rate has a field `<rate>_model`, which is a `glmm.GlmmFit` or a constant, and a field `<rate>_table`, which
    is None unless the rate was searched. A table has one row per candidate, best first: `terms` and `zi_terms`
    (tuples of names), `df`, `logLik`, `AICc`, `delta`, `weight` (Akaike) and `status`.

    Attributes:
        paramnames: The column that stands for each variable; see `create_pm`.
        criterion: "aicc&k", "aicc" or "global model only".
        qc: For each rate, its `individuals`, `transitions`, `distribution` and in-sample `accuracy`.
        subdata: With `data_out=True`, the rows behind each rate, as `surv_data`, `obs_data` and so on.
        historical: Whether the models could use the state at time t-1.
        years: The years in the data, as text.
        patches: The patches in the data, as text; empty if `patch` was not given.
        notes: Everything that the search warned of.
    """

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
    subdata: dict[str, pd.DataFrame | None] | None = None
    historical: bool = False
    years: tuple[str, ...] = ()
    patches: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    _searches: dict[str, RateSearch] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        """A field by name, as in R: `models["survival_model"]`."""
        if not isinstance(name, str):
            raise TypeError("A LefkoMod is indexed by field name, such as 'survival_model'.")
        return getattr(self, name)

    def candidate_fits(self, rate_name: str, weight: float = 0.999) -> list[tuple[float, GlmmFit | float]]:
        """Refit the best-supported candidates of a rate.

        Args:
            rate_name: A rate, as "surv", "fec" or "jsize", or as in its field's name: "survival", "juv_size".
            weight: Take candidates from the best down until their Akaike weights sum to this.

        Returns:
            Pairs of a weight and a model, best first, with the weights rescaled to sum to 1. A rate that was not
            searched has one pair: 1 and its model or constant.
        """
        names = RATE_BY_NAME | {rate.suite_name: rate for rate in RATES}
        rate = names[choose(rate_name, names, "rate_name")]
        if not 0 < finite_number(weight, "weight") <= 1:
            raise ArgumentError(f"weight must be above 0 and at most 1, not {weight!r}.")
        search = self._search(rate)
        weights = np.empty(0) if search is None else search.table["weight"].dropna().to_numpy()
        if search is None or len(weights) < 2:
            return [(1.0, self._model(rate))]
        weights = weights[: np.searchsorted(np.cumsum(weights), weight) + 1]
        return list(zip((weights / weights.sum()).tolist(), search.refit(range(len(weights))), strict=True))

    def summary(self) -> Summary:
        """Describe the chosen models, say whether history is supported, and repeat the search's warnings.

        Returns:
            Sentences, and the tables `models` (candidates, fit and status), `estimates` and `qc`.
        """
        overview, fits = self._overview(), self._fits()
        notes = (*overview.notes, self._history_statement(), *self.notes)
        tables = {
            "models": models_table(fits, self._searches_in_use()),
            "estimates": estimates_table(fits),
            "qc": self.qc,
        }
        return Summary(overview.title, notes, tables)

    def _history_statement(self) -> str:
        return history_statement(self._searches_in_use(), self.historical)

    def _searches_in_use(self) -> dict[str, RateSearch]:
        return {rate.name: search for rate in RATES if (search := self._search(rate))}

    def _model(self, rate: Rate) -> Any:
        return self[f"{rate.suite_name}_model"]

    def _fits(self) -> dict[Rate, GlmmFit]:
        return {rate: self._model(rate) for rate in RATES if isinstance(self._model(rate), GlmmFit)}

    def _search(self, rate: Rate) -> RateSearch | None:
        """The search behind a rate's model, unless that model has since been replaced by another."""
        search = self._searches.get(rate.name)
        llf = getattr(self._model(rate), "llf", None)
        if search is None or llf is None:
            return None
        return search if np.isclose(llf, search.table["logLik"].iloc[search.chosen], rtol=1e-9) else None

    def _in_use(self) -> dict[Rate, GlmmFit | float]:
        """Every model but the constant 1."""
        models = {rate: self._model(rate) for rate in RATES}
        return {rate: model for rate, model in models.items() if isinstance(model, GlmmFit) or model != 1}

    def _overview(self) -> Summary:
        kind = "historical" if self.historical else "ahistorical"
        title = f"LefkoMod: {len(self._fits())} of 14 vital rates modelled ({kind}; criterion: {self.criterion})"
        lines = [f"{rate.label.capitalize()}: {describe(model)}" for rate, model in self._in_use().items()]
        return Summary(title, tuple(lines))


class LefkoModList(Displayed, list[LefkoMod]):
    """One LefkoMod for each bootstrap replicate."""

    def summary(self) -> Summary:
        """Count, in the table `choices`, the replicates that chose each model, and repeat their warnings."""
        counts = Counter(without_counts(note) for models in self for note in models.notes)
        notes = [f"{note} ({count:,} of {len(self):,} replicates)" for note, count in counts.most_common(20)]
        if len(counts) > len(notes):
            notes.append("Each replicate's `notes` has the rest.")
        choices = choices_table([models._in_use() for models in self])
        return Summary(self._overview().title, tuple(notes), {"choices": choices})

    def _overview(self) -> Summary:
        return Summary(f"LefkoModList: {len(self):,} replicates")
