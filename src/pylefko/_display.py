"""Readable results, as text and in notebooks."""

from __future__ import annotations

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .errors import ArgumentError

_MOST_ROWS = 60


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """A title, some sentences and named tables. A table is read as `summary.name` or `summary["name"]`."""

    title: str
    notes: tuple[str, ...] = ()
    tables: Mapping[str, pd.DataFrame | None] = field(default_factory=dict)

    def __getitem__(self, name: str) -> pd.DataFrame | None:
        return self.tables[name]

    def __getattr__(self, name: str) -> Any:
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"This summary has no table {name!r}; it has {list(tables)}.")
        return tables[name]

    def __repr__(self) -> str:
        parts = ["\n".join([self.title, *self.notes])]
        parts += [f"{name}:\n{table.to_string(**_layout(table))}" for name, table in self._shown()]
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>{html.escape(self.title)}</strong></p>"]
        parts += [f"<p>{html.escape(note)}</p>" for note in self.notes]
        for name, table in self._shown():
            parts.append(f"<p><em>{html.escape(name)}</em></p>{table.to_html(**_layout(table))}")
        return "\n".join(parts)

    def _shown(self) -> list[tuple[str, pd.DataFrame]]:
        return [(name, table) for name, table in self.tables.items() if table is not None]


def _layout(table: pd.DataFrame) -> dict[str, Any]:
    labelled = not pd.api.types.is_integer_dtype(table.index) or table.index.name is not None
    return {"index": labelled, "max_rows": _MOST_ROWS, "float_format": "{:.5g}".format}


class Displayed:
    """Gives a result its `repr` and notebook view from `_overview`, which must be cheap."""

    def _overview(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self._overview())

    def _repr_html_(self) -> str:
        return self._overview()._repr_html_()


def summary(object: Any, *args: Any, **kwargs: Any) -> Any:
    """Summarise a result: the same as `object.summary(...)`."""
    if not callable(getattr(type(object), "summary", None)):
        hint = " Use summary_hfv for an hfv frame." if isinstance(object, pd.DataFrame) else ""
        raise ArgumentError(f"summary takes a pylefko result, not {type(object).__name__}.{hint}")
    return object.summary(*args, **kwargs)
