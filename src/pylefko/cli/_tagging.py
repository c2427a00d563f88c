"""`pylefko tagging`: plan and analyse double-tagging experiments."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import tagging
from ..errors import ArgumentError
from ..io import read_census

app = typer.Typer(help="Plan and analyse double-tagging experiments.", no_args_is_help=True)

Objective = Annotated[str, typer.Option(help="What to estimate: shedding (L) or mortality (Z).")]
Released = Annotated[int | None, typer.Option(help="The number of double-tagged fish released.")]
Season = Annotated[
    str | None, typer.Option(help="Relative fishing effort in equal parts of the year from release, such as 0,0,1,0.")
]


@app.command()
def plan(
    rho: Annotated[float, typer.Option(help="The chance that a tag is not lost at once.")],
    shedding: Annotated[float, typer.Option("--L", "-L", help="The rate of tag shedding, per year.")],
    fishing: Annotated[float, typer.Option("--F", "-F", help="The rate of fishing mortality, per year.")],
    natural: Annotated[float, typer.Option("--M", "-M", help="The rate of natural mortality, per year.")],
    objective: Objective = "shedding",
    interval: Annotated[float | None, typer.Option(help="The length of a recapture interval, in years.")] = None,
    duration: Annotated[float | None, typer.Option(help="The length of the recapture period, in years.")] = None,
    cv: Annotated[float | None, typer.Option(help="The coefficient of variation wanted.", show_default="0.25")] = None,
    released: Released = None,
    edges: Annotated[str | None, typer.Option(help="The bounds of unequal intervals, such as 0,0.5,1,2.")] = None,
    season: Season = None,
) -> None:
    """Find the number of fish to release; with --released, the CV reached or the shortest duration."""
    goal: Any = objective
    rates: dict[str, Any] = {"rho": rho, "L": shedding, "F": fishing, "M": natural, "season": _list(season, "--season")}
    bounds, target = _list(edges, "--edges"), 0.25 if cv is None else cv
    design: dict[str, Any] = rates | {"interval": interval, "edges": bounds}
    if released is None:
        released = math.ceil(tagging.sample_size(goal, **design, duration=duration, cv=target))
    elif duration is None and (bounds is None or cv is not None):
        end = tagging.shortest_duration(goal, **design, released=released, cv=target)
        if bounds is None:
            duration = end
        else:
            bounds = design["edges"] = [edge for edge in bounds if edge <= end + 1e-9]
    elif cv is not None:
        raise ArgumentError("Give at most two of --released, --duration and --cv: the third is the answer.")
    reached = tagging.expected_cv(goal, **design, released=released, duration=duration)
    first, last = (bounds[0], bounds[-1]) if bounds else (0, duration or 0)
    rate = tagging.recapture_rate(**rates, duration=last)
    if first:
        rate -= tagging.recapture_rate(**rates, duration=first)
    typer.echo(f"Fish to release:     {released:,}")
    typer.echo(f"Duration (years):    {last:g}")
    typer.echo(f"CV of {'L' if objective.lower() == 'shedding' else 'Z'}:             {reached:.3g}")
    typer.echo(f"Recapture rate:      {rate:.3g}")
    typer.echo(f"Expected recaptures: {released * rate:,.0f}")


@app.command()
def fit(
    table: Annotated[Path, typer.Argument(help="A table with the columns start, end, single and double.")],
    objective: Objective = "shedding",
    method: Annotated[str, typer.Option(help="ml (maximum likelihood) or regression.")] = "ml",
    released: Released = None,
    season: Season = None,
    start: Annotated[str, typer.Option(help="The column of interval starts, in years since release.")] = "start",
    end: Annotated[str, typer.Option(help="The column of interval ends.")] = "end",
    single: Annotated[str, typer.Option(help="The column of recaptures with one tag.")] = "single",
    double: Annotated[str, typer.Option(help="The column of recaptures with both tags.")] = "double",
    sheet: Annotated[str | None, typer.Option(help="The name of the sheet, in a workbook.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The encoding of a text file.")] = None,
    sep: Annotated[str | None, typer.Option(help="The character between columns.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark.")] = None,
) -> None:
    """Estimate tag shedding or mortality, with standard errors, from a table of recaptures."""
    reading: dict[str, Any] = {"sheet": sheet, "encoding": encoding, "sep": sep, "decimal": decimal}
    model: dict[str, Any] = {"objective": objective, "method": method, "season": _list(season, "--season")}
    recaptures = read_census(table, **reading)
    typer.echo(tagging.fit(recaptures, **model, released=released, start=start, end=end, single=single, double=double))


def _list(text: str | None, option: str) -> list[float] | None:
    try:
        return None if text is None else [float(number) for number in text.split(",")]
    except ValueError:
        raise ArgumentError(f"{option} must be numbers with commas between them, not {text!r}.") from None
