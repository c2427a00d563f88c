"""The statistics that a bootstrap keeps of each set of matrices."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..._checks import as_label, as_list, choose, name_some
from ...errors import ArgumentError, ImmortalStageError, MatrixError
from ...matrices._lefkomat import LefkoMat
from ...matrices.editing._common import label_column
from ...matrices.editing._mean import WHOLE_POPULATION, lmean
from ..eigen._dominant import dominant_eigenvalue
from ..lifecycle._cycle import NEWBORN
from ..lifecycle._sources import cycle_of
from ..lifecycle._states import States
from ..lifecycle._statistics import STATISTICS, Question, non_negative, share_options
from ..lifecycle._undefined import Undefined

Function: TypeAlias = Callable[[LefkoMat], Any]
Wanted: TypeAlias = str | Function | Sequence[str | Function] | Mapping[str, Function]
Label = tuple[str, str, str]  # pop, patch and year2; "" where one does not apply

LABELS = ["pop", "patch", "year2"]
_MEAN = "mean"  # the year2 of a mean matrix


class Key(NamedTuple):
    """What one number is, and so which numbers of different replicates belong together."""

    statistic: str
    pop: str = ""
    patch: str = ""
    year2: str = ""


Value = tuple[Key, float | str]  # a number, or why there is none


@dataclass(frozen=True, eq=False)
class Statistics:
    """Named statistics, which are taken of each matrix, and functions, which are given all the annual matrices."""

    names: tuple[str, ...]
    functions: dict[str, Function]
    matrices: str
    start: Any
    options: dict[str, Any]

    @classmethod
    def from_arguments(cls, statistics: Wanted, matrices: Any, start: Any, options: dict[str, Any]) -> Statistics:
        names: list[str] = []
        functions: dict[str, Function] = {}
        for item in as_list(statistics):
            if isinstance(item, Mapping) and all(map(callable, item.values())):
                found = {str(name): function for name, function in item.items()}
            elif callable(item):
                found = {getattr(item, "__name__", "function").replace("<lambda>", "function"): item}
            else:
                names.append(choose(item, ["lambda", *STATISTICS], "statistics"))
                continue
            if repeated := found.keys() & {*functions, "lambda", *STATISTICS}:
                raise ArgumentError(f"statistics: the name {min(repeated)!r} is taken. Name functions in a dict.")
            functions |= found
        if not names and not functions:
            raise ArgumentError("statistics must hold at least one name or function.")
        life_history = [name for name in names if name != "lambda"]
        share_options(life_history or "growth_rate", options, "statistics")
        is_default = isinstance(start, str) and start == NEWBORN
        if not is_default and not any(STATISTICS[name].individual for name in life_history):
            raise ArgumentError("None of these statistics takes start.")
        matrices = choose(matrices, ["annual", "mean", "both"], "matrices")
        if matrices != "both" and not names:
            raise ArgumentError("matrices applies to named statistics only. Call lmean inside your function.")
        if matrices != "annual" and str(options.get("rewards")).casefold() == "fitted":
            raise ArgumentError("rewards='fitted' needs matrices='annual', because mean matrices keep no models.")
        return cls(tuple(dict.fromkeys(names)), functions, matrices, start, options)

    def named(self, mpm: LefkoMat, lacking: Sequence[Label] = ()) -> Iterator[Value]:
        """The named statistics, but for the `lacking` matrices and the means that should include them."""
        if self.names and self.matrices != "mean":
            yield from self._of_each(mpm, set(lacking))
        if self.names and self.matrices != "annual":
            spoilt = {(pop, each, _MEAN) for pop, patch, _ in lacking for each in (patch, WHOLE_POPULATION)}
            yield from self._of_each(lmean(mpm), spoilt)

    def _of_each(self, mpm: LefkoMat, skipped: set[Label]) -> Iterator[Value]:
        life_history = [name for name in self.names if name != "lambda"]
        states = States.of_lefkomat(mpm) if life_history else None
        for position, label in enumerate(labels_of(mpm.labels, _MEAN)):
            if label in skipped:
                continue
            if "lambda" in self.names:
                yield Key("lambda", *label), dominant_eigenvalue(mpm.A[position])
            if life_history:
                try:
                    question = Question(cycle_of(mpm, position, states), self.start, self.options)
                except MatrixError as error:
                    yield from ((Key(name, *label), str(error)) for name in life_history)
                else:
                    yield from ((Key(name, *label), _value(name, question)) for name in life_history)


def _value(name: str, question: Question) -> float | str:
    try:
        return non_negative(float(STATISTICS[name].formula(question)), name)
    except (Undefined, ImmortalStageError) as cause:
        return f"Undefined: {str(cause).rstrip('.')}."


def labels_of(table: pd.DataFrame, no_year: str = "") -> list[Label]:
    """The pop, patch and year of each row, as text. One that is unnamed is "1", as in `lmean`."""
    fillers = {"pop": "", "patch": "", "year2": no_year}
    columns = [label_column(table, name) if name in table else [fillers[name]] * len(table) for name in LABELS]
    return list(zip(*columns, strict=True))


def labelled(name: str, result: Any) -> list[Value]:
    """The numbers that a user's function returned, each with its key."""
    values: list[tuple[Key, Any]]
    if isinstance(result, pd.DataFrame) and not set(LABELS).isdisjoint(result):
        columns = [column for column in result if column not in LABELS]
        values = [
            (Key(name if len(columns) == 1 else f"{name}[{column}]", *label), value)
            for column in columns
            for label, value in zip(labels_of(result), result[column], strict=True)
        ]
    elif isinstance(result, Mapping | pd.Series):
        values = [(Key(f"{name}[{as_label(label)}]"), value) for label, value in result.items()]
    else:
        values = [(Key(name), result)]
    odd = [type(value).__name__ for _, value in values if not isinstance(value, Real | np.bool_)]
    if odd or not values:
        raise ArgumentError(
            f"The function {name!r} must return a number, a dict or Series of numbers, or a table of numbers with some "
            f"of the columns {name_some(LABELS)}, but it gave {f'a {odd[0]}' if odd else 'no number'}."
        )
    if len(dict(values)) < len(values):
        raise ArgumentError(f"The function {name!r} gave several numbers the same label, so they cannot be matched.")
    return [(key, float(value)) for key, value in values]
