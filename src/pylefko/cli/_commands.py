"""The commands and their options."""

from pathlib import Path
from typing import Annotated

import typer

from .. import __version__, datasets
from .._checks import choose
from ..datasets._load import SIMULATED
from ..errors import FileError
from ..io._atomic import write_atomically
from . import _console, _tagging
from ._batch import REPORT, Progress, check_recipe, run_recipe
from ._recipe import Recipe, read_recipe
from ._steps import Outcome

RECIPES = Path(__file__).parent / "recipes"
_DEMOS = {SIMULATED: "simulated_orchid.toml", "cypdata": "cypdata.toml"}

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
app.add_typer(_tagging.app, name="tagging")

RecipeFile = Annotated[Path, typer.Argument(help="The recipe, a TOML file.", show_default=False)]
Jobs = Annotated[int | None, typer.Option(min=1, help="The number of cores to use.  [default: all]")]


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"pylefko {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Matrix population models from field censuses."""


@app.command()
def demo(
    dataset: Annotated[
        str, typer.Option(help="simulated_orchid, or cypdata: lefko3's Cypripedium field data, downloaded once.")
    ] = SIMULATED,
    out: Annotated[Path, typer.Option(help="The folder for the results.")] = Path("pylefko-demo"),
    jobs: Jobs = None,
) -> None:
    """Go from an orchid census to models, λ and elasticities."""
    recipe = read_recipe(RECIPES / _DEMOS[choose(dataset, _DEMOS, "--dataset")])
    typer.secho(recipe.title, bold=True)
    _run(recipe, out, jobs, _console.show_results, quiet=False)


@app.command()
def init(
    recipe: RecipeFile = Path("recipe.toml"),
    example: Annotated[
        bool, typer.Option("--example", help="Also write a simulated census, stages and a supplement for it to run on.")
    ] = False,
) -> None:
    """Write a commented recipe to start from."""
    files = [(recipe, _packaged("template.toml"))]
    if example:
        census = datasets.load(SIMULATED).to_csv(index=False, float_format="%g", lineterminator="\n")
        files += [
            (recipe.parent / "simulated_orchid.csv", census),
            (recipe.parent / "stages.csv", _packaged("orchid_stages.csv")),
            (recipe.parent / "supplement.csv", _packaged("simulated_orchid_supplement2.csv")),
        ]
    for path, _ in files:
        if path.exists():
            raise FileError(f"{str(path)!r} exists already. Move it, or choose another name or folder.")
    recipe.parent.mkdir(parents=True, exist_ok=True)
    for path, text in files:
        write_atomically(path, text)
        typer.echo(f"Wrote {path}")
    typer.echo(f"{'Try' if example else 'Edit it, then try'}: pylefko check {recipe}")


@app.command()
def check(recipe: RecipeFile) -> None:
    """Check a recipe and its censuses, without fitting."""
    failed = False
    for outcome in check_recipe(read_recipe(recipe)):
        _console.show_checks(outcome)
        _console.show_warnings(outcome)
        _console.show_errors(outcome)
        failed |= bool(outcome.errors)
    if failed:
        raise typer.Exit(1)
    typer.echo("No errors found.")


@app.command()
def run(
    recipe: RecipeFile,
    out: Annotated[Path, typer.Option(help="The folder for the results. A run resumes from what is there.")],
    jobs: Jobs = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print errors only.")] = False,
) -> None:
    """Run a recipe, and write tables, saved objects and a report."""
    _run(read_recipe(recipe), out, jobs, _console.show_progress, quiet)


def _run(recipe: Recipe, out: Path, jobs: int | None, show: Progress, quiet: bool) -> None:
    import joblib

    def progress(outcome: Outcome, reused: bool) -> None:
        if not quiet:
            show(outcome, reused)
            _console.show_warnings(outcome)
        _console.show_errors(outcome)

    with joblib.parallel_config(n_jobs=jobs or -1):
        outcomes = run_recipe(recipe, out, progress, quiet)
    if not quiet:
        typer.echo(f"\nReport: {out / REPORT}")
    if any(outcome.errors for outcome in outcomes):
        raise typer.Exit(1)


def _packaged(name: str) -> str:
    return (RECIPES / name).read_text(encoding="utf-8")
