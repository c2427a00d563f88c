"""The report's figures, as PNG. They use no window, and none of the user's matplotlib settings."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd

from .. import plots
from ..analysis import elasticity3
from ..matrices._lefkomat import LefkoMat
from ..plots._common import literal, open_frame
from ..vitalrates.search import LefkoMod

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH, _DPI = 10.0, 110
_MOST_IN_LEGEND = 10


def png(draw: Callable[..., None], *arguments: Any) -> str:
    """The figure that `draw(figure, *arguments)` makes, in base64."""
    import matplotlib.style
    from matplotlib.figure import Figure

    with matplotlib.style.context("default"):
        figure, file = Figure(dpi=_DPI, layout="constrained"), io.BytesIO()
        draw(figure, *arguments)
        figure.savefig(file, format="png", metadata={"Software": None})
    return base64.b64encode(file.getvalue()).decode()


def annual_growth(figure: Figure, growth: pd.DataFrame) -> None:
    figure.set_size_inches(_WIDTH, 3)
    ax, annual = figure.subplots(), growth[growth["scope"] == "year"]
    years = sorted(set(annual["year2"]), key=lambda year: (len(year), year))
    several = annual["pop"].nunique() > 1
    for (pop, patch), rows in annual.groupby(["pop", "patch"], sort=False):
        name = f"population {pop}, " * several + f"patch {patch}"
        ax.plot(rows.set_index("year2")["lambda"].reindex(years).to_numpy(), marker="o", label=literal(name))
    if 1 < len(ax.lines) <= _MOST_IN_LEGEND:
        figure.legend(loc="outside right upper", frameon=False)
    ax.axhline(1, color="grey", linestyle=":", linewidth=1)
    ticks = range(0, len(years), math.ceil(len(years) / 15))
    ax.set_xticks(ticks, [literal(years[tick]) for tick in ticks])
    ax.set(xlabel="Year at time t", ylabel="λ")
    open_frame(ax)


def vital_rates(figure: Figure, models: LefkoMod) -> None:
    rates = list(models._fits())
    rows = math.ceil(len(rates) / 3)
    figure.set_size_inches(_WIDTH, 3.2 * rows)
    for place, rate in enumerate(rates, start=1):
        plots.vital_rate(models, rate.name, ax=figure.add_subplot(rows, 3, place))


def mean_matrix(figure: Figure, means: LefkoMat, number: int) -> None:
    figure.set_size_inches(_WIDTH, 5.2)
    left, right = figure.subplots(1, 2, width_ratios=(3, 2), gridspec_kw={"wspace": 0.1})
    plots.image3(means, used=number, ax=left)
    plots.elasticity(elasticity3(means), by="stage", used=number, ax=right)
    if (legend := right.get_legend()) is not None:  # of one series, which the caption names
        legend.remove()


def life_cycle(figure: Figure, means: LefkoMat, number: int) -> None:
    figure.set_size_inches(7, 6.5)
    plots.life_cycle(means, number, ax=figure.subplots())
