"""HTML in which all text is escaped unless this module made it."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable

import pandas as pd

from ._views import shown

_NUMERIC = re.compile(r"NA|-?inf|-?\d[\d,.e+-]*( to [\d.]+)?")


class Html(str):
    """Markup, as opposed to text."""


def joined(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else html.escape(part) for part in parts))


def tag(name: str, /, *children: str, **attributes: str) -> Html:
    """An element. The attribute `class` is written `class_`."""
    pairs = "".join(f' {key.rstrip("_")}="{html.escape(value)}"' for key, value in attributes.items())
    if name in ("img", "meta"):
        return Html(f"<{name}{pairs}>")
    return Html(f"<{name}{pairs}>{joined(children)}</{name}>" + "\n" * (name not in ("a", "td", "th", "strong")))


def table(frame: pd.DataFrame, caption: str = "") -> Html:
    """A table with its numbers on the right."""
    cells = [[shown(value) for value in row] for row in frame.astype(object).itertuples(index=False, name=None)]
    numeric = [all(_NUMERIC.fullmatch(row[k]) for row in cells) for k in range(frame.shape[1])]

    def row(kind: str, values: Iterable[str]) -> Html:
        styles = ({"class_": "number"} if is_numeric else {} for is_numeric in numeric)
        return tag("tr", *(tag(kind, value, **style) for value, style in zip(values, styles, strict=True)))

    head, body = tag("thead", row("th", map(str, frame))), tag("tbody", *(row("td", values) for values in cells))
    return tag("div", tag("table", *[tag("caption", caption)] * bool(caption), head, body), class_="scroll")


def bullets(items: Iterable[str]) -> Html:
    points = [tag("li", item) for item in items]
    return tag("ul", *points) if points else Html()


def folded(heading: str, *children: str) -> Html:
    return tag("details", tag("summary", heading), *children)


def figure(png: str, caption: str) -> Html:
    image = tag("img", src=f"data:image/png;base64,{png}", alt=caption)
    return tag("figure", image, tag("figcaption", caption))
