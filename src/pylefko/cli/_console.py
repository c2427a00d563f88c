"""What the commands print."""

from __future__ import annotations

import textwrap

import pandas as pd
import typer

from . import _views
from ._log import ERROR
from ._steps import Outcome


def show_errors(outcome: Outcome) -> None:
    for error in outcome.errors:
        typer.echo(f"Error: {outcome.title}: {error.step}: {error.message}", err=True)


def show_warnings(outcome: Outcome) -> None:
    for message in outcome.messages:
        if message.kind != ERROR:
            typer.echo(f"{message.kind}: {outcome.title}: {message.message}", err=True)


def show_progress(outcome: Outcome, reused: bool) -> None:
    """One line for a finished analysis."""
    if "lambda" in outcome.tables:
        typer.echo(f"{outcome.title}: λ = {_views.headline(outcome)}" + " (already done)" * reused)


def show_checks(outcome: Outcome) -> None:
    tables = outcome.tables
    if "census_counts" in tables:
        counts = tables["census_counts"].iloc[0]
        typer.echo(f"{outcome.title}: " + ", ".join(f"{name} {count:,}" for name, count in counts.items()))
    elif outcome.notes:
        typer.echo(f"{outcome.title}:")
    for note in (*outcome.notes.get("checks", ()), *outcome.notes.get("matrices", ())):
        typer.echo(f"  {note}")
    if "data_checks" in tables:
        _show_table(tables["data_checks"].drop(columns="terms"))


def show_results(outcome: Outcome, reused: bool) -> None:
    """The chosen models, λ and elasticities of an analysis."""
    if not outcome.analysis:
        show_checks(outcome)
        return
    typer.secho(f"\n{outcome.title}" + " (already done)" * reused, bold=True)
    if "models" in outcome.tables:
        typer.echo("Chosen models")
        for rate, family, formula in _views.formulas(outcome):
            typer.echo(f"  {rate} ({family}): {formula}")
        for note in outcome.notes["models"]:
            typer.echo(f"  {note}")
    for needed, heading, view in (
        ("lambda", "Growth rate", _views.growth),
        ("elasticity_types", "Elasticities of λ, by type of transition", _views.elasticity_types),
        ("elasticities", "Largest elasticities", _views.largest_elasticities),
    ):
        if needed in outcome.tables:
            typer.echo(heading)
            _show_table(view(outcome))


def _show_table(table: pd.DataFrame) -> None:
    typer.echo(textwrap.indent(table.map(_views.shown).to_string(index=False), "  "))
