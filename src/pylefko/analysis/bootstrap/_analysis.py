"""The way from a census to its matrices, checked once and repeated for each replicate."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..._checks import choose, suggest
from ...census._bootstrap import Resampler
from ...errors import ArgumentError
from ...matrices._lefkomat import LefkoMat
from ...matrices.kernel import aflefko2, flefko2, flefko3, fleslie
from ...matrices.raw import arlefko2, mpm_create, rlefko2, rlefko3, rleslie
from ...vitalrates._rates import RATE_BY_NAME
from ...vitalrates.search._design import Design, read_design
from ...vitalrates.search._lefkomod import LefkoMod
from ...vitalrates.search._modelsearch import modelsearch, read_settings
from ...vitalrates.search._prepare import Finding
from ...vitalrates.search._report import qc_name
from ...vitalrates.search._suite import Settings, search_frame
from ...vitalrates.search._terms import term_name

Builder = Callable[..., Any]
Term = tuple[str, str, str]  # the vital rate, the part of its model, and the term's name

_FUNCTION_BASED: tuple[Builder, ...] = (flefko2, flefko3, aflefko2, fleslie)
_RAW: tuple[Builder, ...] = (rlefko2, rlefko3, arlefko2, rleslie)
_BUILDERS = {builder.__name__: builder for builder in (*_FUNCTION_BASED, *_RAW, mpm_create)}
_PARTS = ("mean", "zero")


@dataclass(frozen=True, eq=False)
class Search:
    """A model search whose design is read from the whole census, so that annual covariates keep their years."""

    design: Design
    settings: Settings
    checkpoint: str | Path | None

    @classmethod
    def from_arguments(cls, data: pd.DataFrame, search: Any, n_jobs: int | None, quiet: bool) -> Search:
        parameters = inspect.signature(modelsearch).parameters
        arguments = {name: parameter.default for name, parameter in parameters.items()}
        arguments |= {"n_jobs": n_jobs, "quiet": quiet} | _keywords(search, "search", parameters, ["data"])
        settings = replace(read_settings(arguments), accuracy=False, show_tables=False, data_out=False)
        return cls(read_design([data], arguments), settings, arguments["checkpoint"])

    def run(self, frame: pd.DataFrame, folder: str) -> tuple[LefkoMod, list[Finding]]:
        checkpoint = None if self.checkpoint is None else Path(self.checkpoint) / folder
        return search_frame(frame, self.design, self.settings, checkpoint)

    def terms(self) -> list[Term]:
        """Every fixed term that a model may hold."""
        return [
            (qc_name(RATE_BY_NAME[name]), part, term_name(term))
            for name, model in self.design.models.items()
            for part in _PARTS[: 1 + model.inflated]
            for term in model.terms
        ]


def chosen_terms(models: LefkoMod) -> frozenset[Term]:
    """The fixed terms of the chosen models."""
    return frozenset(
        (qc_name(RATE_BY_NAME[name]), part, term)
        for name, search in models._searches.items()
        for part, terms in zip(_PARTS, search.candidate(search.chosen), strict=True)
        for term in terms
    )


@dataclass(frozen=True, eq=False)
class Analysis:
    """How to draw a replicate, search its models (unless the matrices are raw) and build its matrices."""

    resampler: Resampler
    search: Search | None
    builder: Builder
    build: dict[str, Any]

    @classmethod
    def from_arguments(
        cls, data: pd.DataFrame, search: Search | None, builder: Any, build: Any, resample: Any, seed: Any
    ) -> Analysis:
        builder = _read_builder(builder, search)
        parameters = inspect.signature(builder).parameters
        models = [name for name in parameters if name.endswith("_model")]
        build = _keywords(build, "build", parameters, ["data", "modelsuite", *models])
        if "stageframe" not in build and builder not in (fleslie, rleslie, mpm_create):
            raise ArgumentError(f"build must hold the stageframe that {builder.__name__} needs.")
        columns = {name: build.get(name) for name in ("popcol", "patchcol", "indivcol")}
        if search is not None:
            known = search.design.layout.columns
            columns |= {"indivcol": known.get("individ"), "patchcol": known.get("patch")}
        allowed = inspect.signature(Resampler.from_arguments).parameters
        resample = columns | _keywords(resample, "resample", allowed, ["data", "seed"])
        return cls(Resampler.from_arguments(data, **resample, seed=seed), search, builder, build)

    def matrices(self, frame: pd.DataFrame, models: LefkoMod | None) -> LefkoMat:
        """The matrices of `frame`, or of the models fitted to it."""
        if models is None:
            return self.builder(data=frame, **self.build)
        # The whole census gives the years and ages, so that covariates listed by year keep their places.
        return self.builder(data=self.resampler.data, modelsuite=models, **self.build)


def informed(labels: pd.DataFrame, models: LefkoMod | None) -> pd.DataFrame:
    """`labels` less those of years and patches whose effects the models had no rows to estimate."""
    for column, seen in () if models is None else (("year2", models.years), ("patch", models.patches)):
        if seen:
            labels = labels[labels[column].isin(seen) | labels[column].isna()]
    return labels


def _read_builder(builder: Any, search: Search | None) -> Builder:
    if builder is None:
        return rlefko2 if search is None else flefko3 if search.design.layout.historical else flefko2
    if builder not in _BUILDERS.values():
        builder = _BUILDERS[choose(builder, _BUILDERS, "builder")]
    if search is None and builder in _FUNCTION_BASED:
        raise ArgumentError(f"{builder.__name__} needs models. Give the arguments of modelsearch as search.")
    if search is not None and builder in _RAW:
        raise ArgumentError(f"{builder.__name__} builds raw matrices, which use no models. Leave out search.")
    return builder


def _keywords(given: Any, argument: str, allowed: Collection[str], supplied: Collection[str]) -> dict[str, Any]:
    """A dict of arguments for another function, none of them among those that the bootstrap supplies."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ArgumentError(f"{argument} must be a dict of arguments by name, not a {type(given).__name__}.")
    for name in given:
        if name in supplied:
            raise ArgumentError(f"{argument} must not hold {name!r}, which bootstrap_intervals supplies.")
        if name not in allowed:
            options = [option for option in allowed if option not in supplied]
            raise ArgumentError(f"{argument} has the unknown argument {name!r}. {suggest(name, options)}")
    return dict(given)
