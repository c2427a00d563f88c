"""Bootstrap replicates of an hfv frame."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._checks import as_list, column_name, flag, whole_number
from .._display import Displayed, Summary
from ..errors import ArgumentError, ColumnError
from ._columns import Column, require_rows

_DEFAULT_DRAWS = 100


class HfvList(Displayed, list[pd.DataFrame]):
    """One hfv frame for each bootstrap replicate."""

    def summary(self) -> Summary:
        """The same as `summary_hfv(self)`."""
        from ._summary import summary_hfv

        return summary_hfv(self)

    def _overview(self) -> Summary:
        rows = [len(frame) for frame in self]
        notes = (f"Each has from {min(rows):,} to {max(rows):,} rows.",) if rows else ()
        return Summary(f"HfvList: {len(self):,} hfv frames", notes)


def bootstrap3(
    data: pd.DataFrame,
    by_pop: bool | None = None,
    by_patch: bool | None = None,
    by_indiv: bool | None = None,
    prop_size: bool | None = None,
    max_limit: int | Iterable[int] | None = None,
    reps: int | None = None,
    popcol: Column = None,
    patchcol: Column = None,
    indivcol: Column = None,
    rename: bool | None = None,
    *,
    seed: int | np.random.Generator | None = None,
) -> HfvList:
    """Resample an hfv frame with replacement.

    Args:
        data: The hfv frame.
        by_pop: Resample within each population. True by default.
        by_patch: Resample within each patch. True by default.
        by_indiv: Draw whole individuals (the default), which keeps their years together. If false, draw rows.
        prop_size: Keep each population's and patch's share of the draws. True by default.
        max_limit: The number of draws. With `prop_size` it is the total, by default that of `data`. Without, it is
            the number in each population or patch (one number, or one for each in sorted order), by default 100.
        reps: The number of replicates; 100 by default.
        popcol: The column of populations; "popid" by default.
        patchcol: The column of patches; "patchid" by default.
        indivcol: The column of identities; "individ" by default.
        rename: Number the drawn individuals from 1, so that one drawn twice counts as two in a mixed model. This is
            the default when individuals are drawn. False keeps the identities, as lefko3 does by default.
        seed: Makes the replicates repeatable. Replicate k is the same whatever `reps` is.

    Returns:
        The replicates. `modelsearch` and the matrix builders take them in place of a single frame.
    """
    resampler = Resampler.from_arguments(
        data, by_pop, by_patch, by_indiv, prop_size, max_limit, popcol, patchcol, indivcol, rename, seed=seed
    )
    count = 100 if reps is None else whole_number(reps, "reps", minimum=1)
    return HfvList(resampler.replicate(number) for number in range(count))


@dataclass(frozen=True, eq=False)
class Resampler:
    """Makes any one replicate on its own, so that workers need not share a random stream.

    A unit is what is drawn: an individual or a row. Units are numbered by stratum and then by identity.
    """

    data: pd.DataFrame
    rows: np.ndarray  # the rows of `data`, unit by unit
    unit_starts: np.ndarray  # where each unit starts in `rows`, and where the last ends
    lowest: np.ndarray  # for each draw, the first unit of its stratum
    beyond: np.ndarray  # and the first unit of the next
    renamed: str | None  # the column that gets new identities
    entropy: int

    @classmethod
    def from_arguments(
        cls,
        data: pd.DataFrame,
        by_pop: bool | None = None,
        by_patch: bool | None = None,
        by_indiv: bool | None = None,
        prop_size: bool | None = None,
        max_limit: int | Iterable[int] | None = None,
        popcol: Column = None,
        patchcol: Column = None,
        indivcol: Column = None,
        rename: bool | None = None,
        *,
        seed: int | np.random.Generator | None = None,
    ) -> Resampler:
        """Check the arguments of `bootstrap3`."""
        stratum = np.zeros(len(require_rows(data)), dtype=np.int64)
        for wanted, column, argument in (
            (_is_on(by_pop, "by_pop"), popcol or "popid", "popcol"),
            (_is_on(by_patch, "by_patch"), patchcol or "patchid", "patchcol"),
        ):
            if wanted:
                stratum = _nested(stratum, data[column_name(data, column, argument)])
        identity = None
        if _is_on(by_indiv, "by_indiv"):
            identity = column_name(data, indivcol or "individ", "indivcol")
            unit = _nested(stratum, _identities(data, identity))
        elif rename:
            raise ArgumentError("rename=True needs by_indiv=True.")
        else:
            unit = _nested(stratum, pd.Series(np.arange(len(data))))
        rows = np.argsort(unit, kind="stable")
        unit_starts = np.concatenate([[0], np.cumsum(np.bincount(unit))])
        sizes = np.bincount(stratum[rows[unit_starts[:-1]]])
        draws = _draws_per_stratum(sizes, _is_on(prop_size, "prop_size"), max_limit)
        beyond = np.cumsum(sizes)
        renamed = identity if _is_on(rename, "rename") else None
        return cls(
            data, rows, unit_starts, (beyond - sizes).repeat(draws), beyond.repeat(draws), renamed, _entropy(seed)
        )

    def draw(self, number: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows of `data` in replicate `number` (from 0), and for each the draw (from 1) that brought it."""
        generator = np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=(number,)))
        units = generator.integers(self.lowest, self.beyond)
        lengths = self.unit_starts[units + 1] - self.unit_starts[units]
        shifts = self.unit_starts[units] - (np.cumsum(lengths) - lengths)
        positions = np.arange(lengths.sum()) + shifts.repeat(lengths)
        return self.rows[positions], np.arange(1, len(units) + 1).repeat(lengths)

    def replicate(self, number: int) -> pd.DataFrame:
        """Replicate `number`, counted from 0."""
        rows, draws = self.draw(number)
        frame = self.data.take(rows)
        frame.index = pd.RangeIndex(len(rows))
        if self.renamed is not None:
            frame[self.renamed] = draws
        return frame


def _is_on(value: bool | None, argument: str) -> bool:
    return value is None or flag(value, argument)


def _nested(groups: np.ndarray, labels: pd.Series) -> np.ndarray:
    """Split numbered groups by a label, and number the parts in sorted order."""
    codes, names = pd.factorize(labels, sort=True, use_na_sentinel=False)
    return np.unique(groups * len(names) + codes, return_inverse=True)[1]


def _identities(data: pd.DataFrame, column: str) -> pd.Series:
    blank = (data[column].isna() | data[column].isin([""])).to_numpy()
    if blank.any():
        raise ColumnError(
            f"indivcol: column {column!r} is empty in row {np.argmax(blank) + 1} (counted from 1). Make the frame with "
            "individcol, name another column, or set by_indiv=False."
        )
    return data[column]


def _draws_per_stratum(sizes: np.ndarray, proportional: bool, max_limit: int | Iterable[int] | None) -> np.ndarray:
    limits = [whole_number(limit, "max_limit", minimum=1) for limit in as_list(max_limit)]
    if not proportional:
        if len(limits) not in (0, 1, len(sizes)):
            raise ArgumentError(f"max_limit needs one number, or {len(sizes)}: one for each population or patch.")
        return np.broadcast_to(limits or _DEFAULT_DRAWS, sizes.shape)
    if len(limits) > 1:
        raise ArgumentError("With prop_size=True, max_limit is one number: the total of draws.")
    # Whole shares first; what is left goes to the largest remainders.
    total = limits[0] if limits else sizes.sum()
    draws, remainders = np.divmod(sizes * total, sizes.sum())
    draws[np.argsort(-remainders, kind="stable")[: total - draws.sum()]] += 1
    return draws


def _entropy(seed: int | np.random.Generator | None) -> int:
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**63))
    return whole_number(seed, "seed")
