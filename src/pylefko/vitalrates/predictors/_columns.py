"""Which covariate each column of a model stands for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from ..._checks import as_label, require_frame, suggest
from ...errors import ColumnError
from .._paramnames import UNUSED, create_pm
from .._rates import RATE_BY_NAME
from ._adapters import adapter_for

_RESPONSES = ("surv3", "obs3", "size3", "sizeb3", "sizec3", "repst3", "fec3", "fec2", "matst3")
_USUAL = {row.mainparams: row.modelparams for row in create_pm(name_terms=True).itertuples()}


def names_from_table(paramnames: pd.DataFrame) -> dict[str, str]:
    """The standard name of each column that a `paramnames` table lists as a covariate."""
    if not {"mainparams", "modelparams"} <= set(require_frame(paramnames, "paramnames").columns):
        raise ColumnError("paramnames needs the columns 'mainparams' and 'modelparams'. Start from create_pm().")
    names: dict[str, str] = {}
    for standard, column in zip(paramnames["mainparams"].tolist(), paramnames["modelparams"].tolist(), strict=True):
        if standard not in _USUAL:
            raise ColumnError(f"paramnames has the unknown mainparams {standard!r}. {suggest(standard, _USUAL)}")
        if as_label(column) not in ("", UNUSED) and standard not in _RESPONSES:
            names.setdefault(as_label(column), standard)
    return names


def usual_names(models: Mapping[str, Any]) -> dict[str, str]:
    """The standard names of the columns of an hfv frame, for models given without `paramnames`.

    A size model's response says which columns hold that size: one that predicts sizeb3 makes sizeb2 its size now.
    """
    names = {name: name for name in _USUAL} | {column: name for name, column in _USUAL.items()}
    names |= {"size2added": "size2", "size1added": "size1"}
    for process in ("sizec", "sizeb", "size"):
        model = models.get(process)
        response = None if model is None else adapter_for(model, RATE_BY_NAME[process]).response(model)
        if response and response.count("3") == 1:
            standard = {f"{process}{time}": response.replace("3", time) for time in "21"}
            names = {column: name for column, name in names.items() if name not in standard}
            names |= {column: name for name, column in standard.items()}
    return {column: name for column, name in names.items() if name not in _RESPONSES}


def sorted_labels(values: Iterable[Any], numeric: bool) -> list[str]:
    """The distinct labels in the order of their text or, if `numeric` and all are numbers, of their values."""
    labels = sorted({as_label(value) for value in values} - {""})
    if numeric:
        with suppress(ValueError):
            return sorted(labels, key=float)
    return labels
