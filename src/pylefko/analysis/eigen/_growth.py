"""The growth rate λ."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import choose, warn
from ..._display import Summary
from ...errors import ArgumentError, ProjectionWarning
from ...matrices._lefkomat import LefkoMat, LefkoMatList
from ._dominant import dominant_eigenvalue
from ._inputs import AnyMatrices, YesNo, checked, yes_no
from ._replicates import for_replicates
from ._results import Result


@dataclass(frozen=True, eq=False, repr=False)
class ReplicateLambdas(Result):
    """Growth rates of bootstrap replicates.

    Attributes:
        lambdas: For each replicate, the mean of its matrices' growth rates.
        summaries: For each replicate, its table of growth rates.
    """

    lambdas: np.ndarray
    summaries: list[pd.DataFrame]

    def _overview(self) -> Summary:
        spread = pd.DataFrame({"lambda": self.lambdas}).describe([0.025, 0.5, 0.975]).T
        return Summary(f"Mean λ of each of {len(self.lambdas):,} replicates", (), {"spread": spread})


def lambda3(mpm: AnyMatrices, style: str | None = None, force_sparse: YesNo = None) -> Any:
    """The asymptotic growth rate λ: the dominant eigenvalue of each matrix.

    It is right to a relative error of 1e-12 for any non-negative matrix, periodic and reducible ones included.
    A matrix with negative cells gives its eigenvalue of greatest real part, with an EigenWarning.

    Args:
        mpm: A LefkoMat, a LefkoMatList, a list of matrices, one matrix, or a LefkoProj.
        style: The matrices of a LefkoMat to use: "A" (the default), "U" or "F".
        force_sparse: Compute in sparse (True or "yes") or dense storage. By default the quicker is chosen.

    Returns:
        For a LefkoMat, its labels with a column `lambda`. For a LefkoMatList, the fields `lambdas` and `summaries`.
        For a list, an array; for one matrix, a number. For a LefkoProj, a dict with the realised growth of each step:
        `lambda` and `log_lambda` (for each patch, an array of replicates by steps) and their `summary` by replicate.
    """
    part = choose("A" if style is None else style, ["A", "U", "F"], "style")
    as_sparse = yes_no(force_sparse, "force_sparse")
    if isinstance(mpm, LefkoMatList):
        tables = for_replicates(partial(lambda3, style=part, force_sparse=as_sparse), mpm)
        return ReplicateLambdas(np.array([table["lambda"].mean() for table in tables]), tables)
    if part != "A" and not isinstance(mpm, LefkoMat):
        raise ArgumentError(f"style={style!r} needs a LefkoMat, which has U and F. Pass those matrices themselves.")
    if hasattr(mpm, "pop_size"):
        return _realised_growth(mpm)
    given = checked(mpm, "mpm", as_sparse, part)
    pairs = zip(given.A, given.names, strict=True)
    rates = np.array([dominant_eigenvalue(matrix, name=name, as_sparse=as_sparse) for matrix, name in pairs])
    if given.mpm is not None:
        return given.mpm.labels.reset_index(drop=True).assign(**{"lambda": rates})
    return float(rates[0]) if given.single else rates


def _realised_growth(projection: Any) -> dict[str, Any]:
    rates = [_step_ratios(sizes, projection.standardized) for sizes in projection.pop_size]
    patch = np.repeat(np.arange(len(rates)), [len(ratios) for ratios in rates])
    summary = projection.labels[["pop", "patch"]].iloc[patch].reset_index(drop=True)
    summary.insert(0, "index", np.arange(1, len(patch) + 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = [np.log(ratios) for ratios in rates]
        for name, arrays in (("lambda", rates), ("log_lambda", logs)):
            tables = [pd.DataFrame(array) for array in arrays]
            summary[f"{name}_mean"] = np.concatenate([table.mean(axis=1) for table in tables])
            summary[f"{name}_sd"] = np.concatenate([table.std(axis=1) for table in tables])
    summary["lambda_zeros"] = np.concatenate([(sizes[:, :-1] == 0).sum(axis=1) for sizes in projection.pop_size])
    if not all(np.isfinite(array).all() for array in logs):
        warn("Some replicates died out or overflowed. Their later steps have no growth rate.", ProjectionWarning)
    return {"summary": summary, "lambda": rates, "log_lambda": logs}


def _step_ratios(sizes: np.ndarray, standardized: bool) -> np.ndarray:
    before = sizes[:, :-1].astype(float)
    if standardized:  # each step after the first began with one individual
        before[:, 1:] = before[:, 1:] > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isfinite(sizes[:, 1:]), sizes[:, 1:] / before, np.nan)
