"""hfv_qc: a look at the data of each vital rate before the search."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import require_frame, suggest
from ..._compat import Compat, rules_for
from ..._display import Summary
from ...errors import ArgumentError, DataError
from .._rates import Rate
from ._arguments import Arguments, Column, Columns, PerRate, is_given
from ._design import Design, read_design
from ._distribution import Shape, shape_of, shapes_table
from ._globalmodel import GlobalModel
from ._layout import FEC, MATSTAT, OBS, REPST, SIZE, STAGE, SURV, VITALRATES, Layout
from ._modelsearch import modelsearch
from ._prepare import finding, prepare, read_transitions
from ._report import qc_name
from ._terms import term_name
from ._transitions import Transitions

REFUSAL = "modelsearch would refuse these data. "  # begins such a note, and a batch run stops at one


def hfv_qc(
    data: pd.DataFrame,
    stageframe: pd.DataFrame | None = None,
    historical: bool = True,
    suite: str | Sequence[str] = "size",
    vitalrates: str | Sequence[str] = VITALRATES,
    surv: Columns = SURV,
    obs: Columns = OBS,
    size: Columns = SIZE,
    sizeb: Columns | None = None,
    sizec: Columns | None = None,
    repst: Columns = REPST,
    fec: Columns = FEC,
    stage: Columns = STAGE,
    matstat: Columns = MATSTAT,
    indiv: Column = "individ",
    patch: Column | None = None,
    year: Column | None = "year2",
    density: Column | None = None,
    patch_as_random: bool = True,
    year_as_random: bool = True,
    juvestimate: str | int | None = None,
    juvsize: bool = False,
    fectime: int = 2,
    censor: Column | Columns | None = None,
    age: Column | None = None,
    indcova: Columns | None = None,
    indcovb: Columns | None = None,
    indcovc: Columns | None = None,
    random_indcova: bool = False,
    random_indcovb: bool = False,
    random_indcovc: bool = False,
    test_group: PerRate = False,
    *,
    compat: Compat = None,
    **search_options: Any,
) -> Summary:
    """Describe the rows that `modelsearch` would use for each rate, and test the distribution of each response.

    A count is tested for overdispersion by Pearson's χ² of a Poisson regression on size, and for excess zeros by
    the score test (n0 - n p)² / (n p (1 - p) - n m p²), where m is the mean and p = exp(-m). That test takes no
    account of size, so overdispersion alone can make it significant. Other sizes and fecundities get the
    Shapiro-Wilk test, whose p is rough above 5,000 rows. Verdicts are at the 5% level.

    Args:
        data: An hfv frame.
        stageframe: The stages and their groups. Needed only for `test_group`.
        historical: Include the state and covariates at time t-1 among the terms.
        suite: The state variables among the terms: "size", "rep", "main", "full", "cons" or "age"; or 14 of them.
        vitalrates: Any of "surv", "obs", "size", "repst" and "fec", or "leslie".
        surv: The columns of being alive at times t+1, t and t-1, by name or by number from 1.
        obs: The same for being observed.
        size: The same for primary size.
        sizeb: The same for secondary size.
        sizec: The same for tertiary size.
        repst: The same for being reproductive.
        fec: The same for fecundity.
        stage: The same for stage.
        matstat: The same for being mature.
        indiv: The column of individual identity.
        patch: The column of patch.
        year: The column of time t.
        density: The column of spatial density.
        patch_as_random: Count patch as a random factor, not as a fixed term.
        year_as_random: The same for year.
        juvestimate: A stage whose rows are described apart, as juveniles.
        juvsize: Include size among the juvenile terms.
        fectime: 2 for fecundity at time t, 3 at time t+1.
        censor: One to three columns. Only rows that hold 1 in all of them are used.
        age: The column of age at time t.
        indcova: The columns of an individual covariate at times t+1, t and t-1.
        indcovb: The same for a second one.
        indcovc: The same for a third one.
        random_indcova: Count `indcova` as a random factor.
        random_indcovb: The same for `indcovb`.
        random_indcovc: The same for `indcovc`.
        test_group: Include the stage's group among the terms; one value or 14.
        compat: "lefko3" tests dispersion by the residual sum of squares of a Gaussian fit, as lefko3 does.
        **search_options: Any other argument of `modelsearch`, so that a call can be pasted. Those that shape the
            models are checked against the data, and counted in `candidates`.

    Returns:
        Verdicts, what the search would warn of or refuse, and three tables. `rates` has each rate's `response`,
        `transitions`, `individuals`, `missing` responses, `terms` and number of `candidates`. `distributions` has
        the tests. `random_factors` has each factor's `levels`, and the `singletons` among them that have one row.
    """
    arguments = _search_arguments(dict(locals()))
    design = read_design([require_frame(data, "data")], arguments)
    layout, transitions = design.layout, read_transitions(data, design)
    rates, shapes, factors, notes = {}, {}, [], list(design.idle)
    for rate in layout.rates:
        name, rows = qc_name(rate), transitions.eligible(rate)
        response = transitions.numbers(layout.response(rate))[rows]
        plan, remarks = _planned_search(rate, design, transitions)
        rates[name] = {
            "response": layout.response(rate),
            "transitions": len(response),
            "individuals": len(_level_sizes(transitions, layout.column("individ"), rows)),
            "missing": int(np.isnan(response).sum()),
            **plan,
        }
        if not rate.is_probability:
            shapes[name] = shape_of(response, _size_for(rate, layout, transitions, rows), rules_for(compat))
        notes += [_verdict(rate, layout.response(rate), response, shapes.get(name)), *remarks]
        factors += [(name, *row) for row in _factor_rows(design.models[rate.name], transitions, rows)]
    tables = {
        "rates": pd.DataFrame.from_dict(rates, orient="index").rename_axis("vital_rate"),
        "distributions": shapes_table(shapes, "vital_rate"),
        "random_factors": pd.DataFrame(factors, columns=["vital_rate", "factor", "levels", "singletons"]),
    }
    return Summary("The data of each vital rate", tuple(notes), tables)


def _search_arguments(own: dict[str, Any]) -> Arguments:
    """The arguments of the search that this call describes, in which every covariate that it names is tested."""
    defaults = {name: parameter.default for name, parameter in inspect.signature(modelsearch).parameters.items()}
    pasted = own.pop("search_options")
    for name in pasted:
        if name not in defaults:
            raise ArgumentError(f"Neither hfv_qc nor modelsearch has an argument {name!r}. {suggest(name, defaults)}")
    implied: dict[str, Any] = {f"{name}dist": "gaussian" for name in ("sizeb", "sizec") if is_given(own[name])}
    implied |= {f"test_{name}": is_given(own[name]) for name in ("density", "indcova", "indcovb", "indcovc")}
    return defaults | implied | own | pasted


def _planned_search(rate: Rate, design: Design, transitions: Transitions) -> tuple[dict[str, Any], list[str]]:
    """The terms and the number of candidates that a rate would have, and what the search would say of it."""
    try:
        prepared = prepare(rate, design, transitions)
    except DataError as error:
        return {"terms": (), "candidates": 0}, [f"{REFUSAL}{error}"]
    model, remarks = prepared.model, [text for text, _ in prepared.findings]
    if not isinstance(model, GlobalModel):
        return {"terms": (), "candidates": 0}, remarks
    return {"terms": tuple(map(term_name, model.terms)), "candidates": model.count_candidates()}, remarks


def _size_for(rate: Rate, layout: Layout, transitions: Transitions, rows: np.ndarray) -> np.ndarray | None:
    role = f"size{layout.fectime}" if rate.process == "fec" else f"{rate.process}2"
    return transitions.numbers(layout.columns[role])[rows] if role in layout.columns else None


def _verdict(rate: Rate, column: str, response: np.ndarray, shape: Shape | None) -> str:
    if shape is not None:
        return finding(rate, f"{column} is {'; '.join(shape.verdicts())}.")[0]
    others = np.sum(~np.isin(response, (0, 1)) & ~np.isnan(response))
    verdict = f"not binomial: {others:,} of its values are neither 0 nor 1" if others else "binomial"
    return finding(rate, f"{column} is {verdict}.")[0]


def _level_sizes(transitions: Transitions, column: str, rows: np.ndarray) -> np.ndarray:
    codes = transitions.numbers(column)[rows]
    return np.unique(codes[~np.isnan(codes)], return_counts=True)[1]


def _factor_rows(model: GlobalModel, transitions: Transitions, rows: np.ndarray) -> Iterator[tuple[str, int, int]]:
    for column in model.random:
        sizes = _level_sizes(transitions, column, rows)
        yield column, len(sizes), int(np.sum(sizes == 1))
