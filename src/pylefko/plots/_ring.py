"""Drawing nodes in a ring, and arrows between them."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from ._common import BLUE, GREY, VERMILION, inches, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = {"survival": (BLUE, "-"), "fecundity": (VERMILION, "--"), "other": (GREY, "-")}


class Ring:
    """Nodes placed clockwise from the top of a unit circle. Points are complex numbers."""

    def __init__(self, ax: Axes, names: list[str]) -> None:
        from matplotlib.patches import Circle

        self.ax = ax
        self.arrows: list[tuple[np.ndarray, float, dict[str, Any]]] = []
        self.centres = 1j * np.exp(-2j * np.pi * np.arange(len(names)) / len(names))
        self.radius = min(0.17, 2.2 / len(names))
        reach = 1.05 + 2.5 * self.radius
        self.font = min(inches(ax) * 2.2, 9.0)
        width = 2 * self.radius * inches(ax) * 72 / (2 * reach)  # of a node, in points
        for centre, name in zip(self.centres, names, strict=True):
            ax.add_patch(Circle(_xy(centre), self.radius, facecolor="0.96", edgecolor=GREY, linewidth=0.8, zorder=3))
            lines = textwrap.wrap(name.replace("–", "– ") if len(name) > 8 else name, 9, break_long_words=False)
            size = float(np.clip(1.5 * width / max(map(len, lines)), 5, self.font + 1))
            ax.text(*_xy(centre), literal("\n".join(lines)), ha="center", va="center", fontsize=size, zorder=4)
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        ax.set_axis_off()

    def arrow(self, origin: int, to: int, rate: float, kind: str, layer: int) -> None:
        """Draw one arrow. Each `layer` bends further, to clear the others between the same nodes."""
        from matplotlib.patches import PathPatch, Polygon
        from matplotlib.path import Path

        start, end = self.centres[origin], self.centres[to]
        t = np.linspace(0, 1, 200)
        if origin == to:
            loop = self.radius * (0.6 + 0.3 * layer)
            curve = start * (1 + self.radius + 0.5 * loop - loop * np.exp(-2j * np.pi * t))
        else:
            # An arrow bows to its left, unless that would take it over the nodes between its ends.
            middle, left = (start + end) / 2, 1j * (end - start)
            neighbours = (to - origin) % len(self.centres) in (1, len(self.centres) - 1)
            outward = (left * middle.conjugate()).real > 1e-9
            if neighbours or abs(middle) < 0.55:
                bow = 0.2 + 0.25 * layer
            else:
                bow = -0.08 - 0.12 * layer if outward else 0.36 + 0.15 * layer
            bend = middle + bow * left
            curve = (1 - t) ** 2 * start + 2 * t * (1 - t) * bend + t**2 * end
        curve = curve[(abs(curve - start) > self.radius) & (abs(curve - end) > self.radius)]
        (colour, dashes), strength = KINDS[kind], np.sqrt(min(rate, 1))
        head = min(0.045 + 0.04 * strength, 0.55 * self.radius)
        shaft = curve[: np.flatnonzero(abs(curve - curve[-1]) >= 0.8 * head).max(initial=1) + 1]
        back = (shaft[-1] - curve[-1]) / abs(shaft[-1] - curve[-1]) * head
        look: dict[str, Any] = {"color": colour, "gid": f"{kind} {origin + 1} {to + 1}"}
        width = (0.4 + 2.2 * strength) * min(self.radius / 0.15, 1) ** 0.7
        self.ax.add_patch(PathPatch(Path(np.transpose(_xy(shaft))), fill=False, lw=width, linestyle=dashes, **look))
        corners = curve[-1] + back * np.array([0, 1 + 0.4j, 1 - 0.4j])
        self.ax.add_patch(Polygon(np.transpose(_xy(corners)), color=colour, linewidth=0))
        self.arrows.append((shaft, rate, look))

    def write_rates(self) -> None:
        """Write each rate on its arrow, where it is clearest of the other arrows, the nodes and the other rates."""
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
        written: list[complex] = []
        for shaft, rate, look in sorted(self.arrows, key=lambda arrow: abs(np.diff(arrow[0])).sum()):
            places = shaft[len(shaft) // 5 : len(shaft) - len(shaft) // 6 : 2]
            lines = np.concatenate([[np.inf], *(other[::4] for other, _, _ in self.arrows if other is not shaft)])
            room = [
                _nearest(places, lines),
                _nearest(places, self.centres) - self.radius,
                _nearest(places, np.array([np.inf, *written])) / 2,
            ]
            off_centre = abs(places - shaft[len(shaft) // 2])
            written.append(places[np.argmax(np.min(room, axis=0).clip(max=0.12) - 0.01 * off_centre)])
            text = f"{rate:,.0f}" if rate >= 10 else f"{rate:.2g}"
            self.ax.text(*_xy(written[-1]), text, ha="center", va="center", fontsize=self.font - 1, bbox=box, **look)


def _nearest(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.asarray(abs(points[:, None] - others).min(axis=1))


def _xy(point: Any) -> tuple[Any, Any]:
    return point.real, point.imag
