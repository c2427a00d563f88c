"""The report: one HTML file that needs no other file, no script and no network."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from . import _views
from ._html import Html, bullets, figure, folded, table, tag
from ._log import ERROR
from ._record import versions
from ._steps import Inputs, Outcome

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STATISTICS = {
    "growth_rate": "Growth rate λ",
    "net_reproductive_rate": "Net reproductive rate R0",
    "lro_mean": "Lifetime offspring, mean",
    "lro_variance": "Lifetime offspring, variance",
    "lro_skewness": "Lifetime offspring, skewness",
    "longevity_mean": "Longevity, mean",
    "longevity_variance": "Longevity, variance",
    "longevity_skewness": "Longevity, skewness",
    "first_reproduction_probability": "Probability of ever reproducing",
    "first_reproduction_mean_age": "Mean age at first reproduction",
    "replacement_time": "Replacement time, log R0 / log λ",
    "mean_parent_age": "Mean age of parents",
}


def report_of(inputs: Inputs, outcomes: Sequence[Outcome]) -> str:
    """The page for a run. The first outcome is that of the recipe's own stageframe and supplements."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", content=_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("title", inputs.recipe.title),
        tag("style", Html(Path(__file__).with_name("report.css").read_text(encoding="utf-8"))),
    )
    sections = [
        tag("section", *(_analysis(outcome, inputs) if outcome.analysis else _census(outcome)), id=f"part-{number}")
        for number, outcome in enumerate(outcomes)
        if outcome.census
    ]
    body = tag("body", tag("h1", inputs.recipe.title), *_overview(outcomes), *sections, *_provenance(inputs))
    return "<!DOCTYPE html>\n" + tag("html", head, body, lang="en")


def _overview(outcomes: Sequence[Outcome]) -> Iterator[Html]:
    failed = dict.fromkeys(outcome.title for outcome in outcomes if outcome.errors)
    if failed:
        yield tag("p", tag("strong", "This run is incomplete."), f" Errors in: {'; '.join(failed)}.", class_="error")
    rows = []
    for number, outcome in enumerate(outcomes):
        if outcome.census and (outcome.analysis or outcome.messages):
            cells = (
                tag("a", outcome.analysis or "census checks", href=f"#part-{number}"),
                _views.headline(outcome),
                str(len(outcome.messages) - len(outcome.errors)),
                str(len(outcome.errors)),
            )
            rows.append(tag("tr", tag("td", outcome.census), *(tag("td", cell) for cell in cells)))
    headings = (tag("th", name) for name in ("Census", "Analysis", "λ of the mean matrix", "Warnings", "Errors"))
    yield tag("div", tag("table", tag("thead", tag("tr", *headings)), tag("tbody", *rows)), class_="scroll")
    yield from _messages(outcomes[0])


def _messages(outcome: Outcome) -> Iterator[Html]:
    for step, kind, text in sorted(outcome.messages, key=lambda message: message.kind != ERROR):
        yield tag("p", tag("strong", kind), f" in {step}: {text}", class_="error" if kind == ERROR else "warning")


def _census(outcome: Outcome) -> Iterator[Html]:
    yield tag("h2", f"Census: {outcome.census}")
    yield from _messages(outcome)
    if "census_counts" in outcome.tables:
        yield table(outcome.tables["census_counts"].rename(columns=str.capitalize))
    yield bullets(outcome.notes.get("checks", ()))


def _analysis(outcome: Outcome, inputs: Inputs) -> Iterator[Html]:
    yield tag("h3", outcome.title)
    if "matrices" in outcome.notes:
        yield tag("p", " ".join(outcome.notes["matrices"]))
    yield from _messages(outcome)
    yield from _growth(outcome)
    yield from _models(outcome)
    yield from _elasticities(outcome)
    yield from _life_history(outcome, inputs)
    yield from _data_checks(outcome)


def _figures(outcome: Outcome, section: str) -> Iterator[Html]:
    yield from (figure(png, caption) for part, caption, png in outcome.figures if part == section)


def _growth(outcome: Outcome) -> Iterator[Html]:
    tables = outcome.tables
    if "lambda" in tables:
        yield tag("h4", "Growth rate")
        yield table(_views.growth(outcome))
        yield _note(
            "A patch's mean matrix weights its years equally, and a population's weights its patches equally. Its λ is "
            "not the mean of the annual λ, and may lie outside their range."
        )
        yield from _figures(outcome, "growth")
        annual = tables["lambda"][tables["lambda"]["scope"] == "year"]
        yield folded("The table of annual λ", table(_views.by_matrix(annual).rename(columns={"lambda": "λ"})))
    if "lambda_interval" in tables:
        interval = tables["lambda_interval"]
        yield tag("h4", f"{100 * interval['level'].iloc[0]:g}% interval for λ")
        yield table(_views.by_matrix(interval.drop(columns="level")).rename(columns={"lambda": "λ"}))
        yield _note("From the coefficients' uncertainty alone: the supplement and the random effects are held fixed.")
    if "stochastic_growth" in tables:
        yield tag("h4", "Stochastic growth rate")
        yield table(_views.by_matrix(tables["stochastic_growth"]).rename(columns={"a": "log λs"}))
        yield _note("se is the error of the simulation, and says nothing of sampling error in the census.")


def _models(outcome: Outcome) -> Iterator[Html]:
    if "models" not in outcome.tables:
        return
    models = outcome.tables["models"]
    chosen = pd.DataFrame(_views.formulas(outcome), columns=["Vital rate", "Family", "Model"])
    yield tag("h4", "Chosen models")
    yield table(chosen.assign(Candidates=models["candidates"], Status=models["status"]))
    if models["status"].isin(["singular"]).any():
        yield _note("A singular fit is valid: it has a random effect whose standard deviation is zero.")
    yield tag("p", " ".join(outcome.notes["models"]))
    yield from _figures(outcome, "models")
    yield folded("Estimates", table(outcome.tables["estimates"]))


def _elasticities(outcome: Outcome) -> Iterator[Html]:
    if "elasticities" in outcome.tables:
        yield tag("h4", "Elasticities of λ")
        views = {"By type": _views.elasticity_types(outcome), "The largest": _views.largest_elasticities(outcome)}
        yield tag("div", *(table(view, caption) for caption, view in views.items() if len(view)), class_="pair")
        yield from _figures(outcome, "elasticities")


def _life_history(outcome: Outcome, inputs: Inputs) -> Iterator[Html]:
    if "life_history" not in outcome.tables:
        return
    options = next(each for each in inputs.recipe.analyses if each.name == outcome.analysis).tables.get("life_history")
    start = (options or {}).get("start", "newborn")
    statistics = _views.by_matrix(outcome.tables["life_history"]).set_index("Matrix").T
    statistics.index = [_STATISTICS.get(name, name.replace("_", " ").capitalize()) for name in statistics.index]
    yield tag("h4", "Life history")
    yield table(statistics.reset_index(names="Statistic", allow_duplicates=True))
    yield _note(f"Lives start from: {start}. Times are in census intervals, and offspring in the units of fecundity.")
    yield from _figures(outcome, "life_history")


def _data_checks(outcome: Outcome) -> Iterator[Html]:
    if "data_checks" in outcome.tables:
        yield tag("h4", "Data checks")
        yield table(outcome.tables["data_checks"].rename(columns=lambda name: name.replace("_", " ").capitalize()))
        yield bullets(outcome.notes["checks"])
    if "distributions" in outcome.tables:
        yield folded("Tests of the distributions", table(outcome.tables["distributions"].dropna(axis=1, how="all")))


def _provenance(inputs: Inputs) -> Iterator[Html]:
    recipe = inputs.recipe
    software = ", ".join(f"{name} {version}" for name, version in versions().items())
    checksums = [(recipe.path.name, recipe.checksum), *inputs.files.checksums.items()]
    yield tag("h2", "How this was made")
    yield tag("p", f"Seed {recipe.seed}; {software}.")
    yield table(pd.DataFrame(checksums, columns=["Input", "SHA-256"]))
    yield folded("The recipe", tag("pre", recipe.text))


def _note(text: str) -> Html:
    return tag("p", text, class_="note")
