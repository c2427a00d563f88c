"""The result of a life table response experiment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._display import Summary
from ...matrices._storage import Matrix
from ..eigen._results import Effects
from ..eigen._transitions import sums_by_type

_PREFIXES = {"cont_mean": "means", "cont_sd": "sd", "cont_elas": "elas", "cont_cv": "cv", "cont_corr": "cor"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LefkoLTRE(Effects):
    """Contributions to the difference in growth from a reference, with a matrix for each row of `labels`.

    It also has the stage tables and (if asked for) `A`, `U` and `F` of the input. A field that does not apply is None.

    Attributes:
        cont_mean: Contributions of differences in the cells, or in their means over years.
        cont_sd: Stochastic: those of differences in the cells' standard deviations.
        se_mean: Stochastic: the Monte Carlo standard errors of `cont_mean`.
        se_sd: Stochastic: those of `cont_sd`.
        cont_elas: Small-noise: contributions of differences in elasticities. This and the next two have a row and a
            column for each cell of the projection matrix, counted down its columns.
        cont_cv: Small-noise: those of differences in coefficients of variation.
        cont_corr: Small-noise: those of differences in correlations.
        r_values_m: Small-noise: log λ of each patch's mean matrix.
        r_value_ref: Small-noise: log λ of the reference's mean matrix.
    """

    _parts = ("cont_mean", "cont_sd")

    cont_mean: list[Matrix]
    cont_sd: list[Matrix] | None = None
    se_mean: list[Matrix] | None = None
    se_sd: list[Matrix] | None = None
    cont_elas: list[Matrix] | None = None
    cont_cv: list[Matrix] | None = None
    cont_corr: list[Matrix] | None = None
    r_values_m: np.ndarray | None = None
    r_value_ref: float | None = None

    def summary(self) -> Summary:
        """Sum the contributions by sign and by type of transition.

        The table `overall` has the positive, negative, absolute and total sums of each kind of contribution.
        `ahist_mean` and, if historical, `hist_mean` split `cont_mean` by type of transition; `ahist_sd` and `hist_sd`
        do the same for `cont_sd`. A small-noise LTRE adds `r_values_m` and `r_value_ref`.
        """
        tables: dict[str, Any] = {"overall": self._overall()}
        for kind in ("mean", "sd") if self.cont_sd else ("mean",):
            sums = sums_by_type(self[f"cont_{kind}"], self.ahstages, self.hstages, self.agestages, by_sign=True)
            tables[f"hist_{kind}"], tables[f"ahist_{kind}"] = sums
        if self.r_values_m is not None:
            tables["r_values_m"] = pd.DataFrame({"r": self.r_values_m})
            tables["r_value_ref"] = pd.DataFrame({"r": [self.r_value_ref]})
        return Summary("LTRE contributions", (), tables)

    def _overall(self) -> pd.DataFrame:
        columns: dict[str, np.ndarray] = {"matrix": np.arange(1, len(self.cont_mean) + 1)}
        for name, prefix in _PREFIXES.items():
            if self[name] is not None:
                cells = [matrix.data if sparse.issparse(matrix) else matrix for matrix in self[name]]
                up, down = (np.array([side(values, 0).sum() for values in cells]) for side in (np.maximum, np.minimum))
                sums = {"positive": up, "negative": down, "abs_sum": up - down, "total": up + down}
                columns |= {f"{prefix}_{kind}": values for kind, values in sums.items()}
        return pd.DataFrame(columns)


def mean_ltre(results: Sequence[LefkoLTRE]) -> LefkoLTRE:
    """The mean of the results for bootstrap replicates, with the Monte Carlo error of that mean."""
    first, count = results[0], len(results)
    fields: dict[str, Any] = dict.fromkeys("AUF")
    for name in (*_PREFIXES, "se_mean", "se_sd"):
        if first[name] is not None:
            groups = zip(*(result[name] for result in results), strict=True)
            totals = (sum(group) if name in _PREFIXES else sum(se * se for se in group) ** 0.5 for group in groups)
            fields[name] = [total / count for total in totals]
    for name in ("r_values_m", "r_value_ref"):
        if first[name] is not None:
            fields[name] = sum(result[name] for result in results) / count
    return replace(first, **fields)
