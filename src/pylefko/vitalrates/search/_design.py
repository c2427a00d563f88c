"""From the arguments of `modelsearch` to one global model for each rate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import pandas as pd

from ..._checks import as_list, flag, require_frame, whole_number
from ..._compat import rules_for
from ...errors import ArgumentError
from ...glmm._design import holds_only_numbers
from .._rates import RATES, Rate
from ._annual import read_annual
from ._arguments import Arguments, is_given, option, per_rate
from ._globalmodel import GlobalModel
from ._layout import Layout, read_layout
from ._terms import Kind, Term, Variable, adults_interact, juveniles_interact
from ._transitions import read_groups, require_juveniles

_SUITES = ("full", "main", "size", "rep", "age", "cons")
_DISTRIBUTIONS = ("gaussian", "poisson", "negbin", "gamma")
_COUNTS = ("poisson", "negbin")
_INDIVIDUAL = ("indcova", "indcovb", "indcovc")
_ANNUAL = ("annucova", "annucovb", "annucovc")
_TESTABLE = ("age", "density", "group", *_INDIVIDUAL, *_ANNUAL)
_FLAGS = (
    *("interactions", "juvsize", "patch_as_random", "year_as_random", "global_only"),
    *(f"random_{name}" for name in _INDIVIDUAL),
    *(f"{rate.name}_{kind}" for rate in RATES if not rate.is_probability for kind in ("zero", "trunc")),
)


@dataclass(frozen=True)
class Design:
    """What to fit, before the data of any one frame are looked at."""

    layout: Layout
    models: dict[str, GlobalModel]  # by rate name, for the rates asked for
    distributions: dict[str, str | None]  # by rate name, for all rates
    groups: dict[str, float]  # by stage; empty unless groups are tested
    annual: dict[str, dict[str, float]]  # by column, then by year
    idle: tuple[str, ...]  # a sentence for each argument that can have no effect


def read_design(frames: Sequence[pd.DataFrame], arguments: Arguments) -> Design:
    """Check the arguments against the frames, which are one data set or its bootstrap replicates."""
    layout = read_layout(frames[0], arguments)
    require_juveniles(frames, layout)
    if arguments["stageframe"] is not None:
        require_frame(arguments["stageframe"], "stageframe")
    options = _Options(frames[0], layout, arguments)
    return Design(
        layout=layout,
        models={rate.name: options.global_model(rate) for rate in layout.rates},
        distributions={rate.name: options.distribution(rate) for rate in RATES},
        groups=read_groups(arguments["stageframe"]) if options.tests("group") else {},
        annual=_annual_values(frames, layout, {name: arguments[name] for name in _ANNUAL if options.tests(name)}),
        idle=tuple(options.idle_arguments()),
    )


def _annual_values(frames: Sequence[pd.DataFrame], layout: Layout, given: Arguments) -> dict[str, dict[str, float]]:
    annual: dict[str, dict[str, float]] = {}
    for name, value in given.items():
        if "year2" not in layout.columns:
            raise ArgumentError(f"{name} needs `year`, to match its values to the rows.")
        years = pd.concat([frame[layout.column("year2")] for frame in frames])
        annual |= read_annual(value, name, years.dropna().unique(), layout.historical)
    return annual


class _Options:
    """The checked modelling options of one call."""

    def __init__(self, frame: pd.DataFrame, layout: Layout, arguments: Arguments) -> None:
        self._frame, self._layout, self._arguments = frame, layout, arguments
        self._flags = {name: flag(arguments[name], name) for name in _FLAGS}
        self._mixed = option(arguments["approach"], ("mixed", "glm"), "approach") == "mixed"
        self._quadrature = whole_number(arguments["quadrature"], "quadrature", minimum=1)
        self._rank_by_reml = rules_for(arguments["compat"]).rank_by_reml
        self._suites = read_suites(arguments)
        self._tested = {name: self._read_tests(name) for name in _TESTABLE}

    def tests(self, name: str) -> bool:
        """Whether any rate that is estimated tests this covariate."""
        return any(rate.name in self._tested[name] for rate in self._layout.rates)

    def distribution(self, rate: Rate) -> str | None:
        """The distribution of a rate's response, without truncation or inflation."""
        if rate.is_probability:
            return "binomial"
        argument = f"{rate.process}dist"
        if is_given(self._arguments[argument]):
            return option(self._arguments[argument], _DISTRIBUTIONS, argument)
        if rate in self._layout.rates:
            raise ArgumentError(f"{argument} is needed for {rate.label}. Choose from: {', '.join(_DISTRIBUTIONS)}.")
        return None

    def global_model(self, rate: Rate) -> GlobalModel:
        """The largest model of a rate."""
        family = str(self.distribution(rate))
        inflated, truncated = (self._flags.get(f"{rate.name}_{kind}", False) for kind in ("zero", "trunc"))
        if inflated and truncated:
            raise ArgumentError(
                f"{rate.name}_zero and {rate.name}_trunc are both set, but {rate.label} cannot have "
                "both extra zeros and none. Set one of them to False."
            )
        response = self._layout.response(rate)
        everything: dict[str, Variable] = {}
        for variable in self._variables(rate):
            if variable.column != response:  # a column given for both t and t-1 never changes, so it is not history
                everything.setdefault(variable.column, variable)
        random = [variable.column for variable in everything.values() if self._is_random(variable)]
        fixed = [variable for variable in everything.values() if variable.column not in random]
        individual = [self._layout.column("individ")] if self._mixed else []
        model = GlobalModel(
            response=response,
            family=f"truncated_{family}" if truncated and family in _COUNTS else family,
            terms=(*((variable,) for variable in fixed), *self._interactions(rate, fixed)),
            random=tuple(dict.fromkeys([*random, *individual])),
            inflated=inflated and family in _COUNTS,
            tied=not self._mixed,
            rank_by_reml=self._rank_by_reml,
            quadrature=self._quadrature,
        )
        return model if self._has_terms_to_test(rate, fixed) and not self._flags["global_only"] else model.fixed_at()

    def idle_arguments(self) -> Iterator[str]:
        """Say which arguments were set but can have no effect, and why."""
        layout, flags = self._layout, self._flags
        for name in ("density", *_INDIVIDUAL, *_ANNUAL):
            if is_given(self._arguments[name]) and not self.tests(name):
                yield f"{name} is in no model. Set test_{name}=True to use it."
        for name in _INDIVIDUAL:
            if flags[f"random_{name}"] and not (self._mixed and is_given(self._arguments[name])):
                yield f"random_{name} has no effect: it needs {name} and approach='mixed'."
        for name in ("sizeb", "sizec"):
            if not layout.estimates(name) and any(is_given(self._arguments[key]) for key in (name, f"{name}dist")):
                yield f"{name} and {name}dist have no effect unless both are given and vitalrates holds 'size'."
        for rate in RATES:
            for argument in (f"{rate.name}_zero", f"{rate.name}_trunc"):
                if flags.get(argument) and not (rate in layout.rates and self.distribution(rate) in _COUNTS):
                    yield f"{argument} has no effect unless {rate.label} is estimated, as 'poisson' or 'negbin'."
        if flags["juvsize"] and layout.juvenile_stage is None:
            yield "juvsize has no effect without juvestimate."
        if self._quadrature > 1 and not self._mixed:
            yield "quadrature has no effect with approach='glm', which has no random effects to integrate over."

    def _read_tests(self, name: str) -> set[str]:
        argument = f"test_{name}"
        tested = {
            rate for rate, value in per_rate(self._arguments[argument], argument).items() if flag(value, argument)
        }
        if tested and name != "group" and not is_given(self._arguments[name]):
            raise ArgumentError(f"{argument} is set, but {name} is not given. Give {name}, or leave {argument} False.")
        return tested

    def _variables(self, rate: Rate) -> Iterator[Variable]:
        """A rate's predictors, fixed and random, in the order of lefko3's formulas."""
        layout, suite = self._layout, self._suites[rate.name]
        tested = {name for name in _TESTABLE if rate.name in self._tested[name]}
        # Naming `age` is enough to include it, unless test_age picks out some of the rates.
        if "age" in layout.columns and not rate.juvenile and ("age" in tested or not self._tested["age"]):
            yield Variable("age", "age", layout.column("age"))
        if "density" in tested:
            yield Variable("density", "density", layout.column("density"))
        if self._flags["juvsize"] and suite != "rep" if rate.juvenile else suite in ("full", "main", "size"):
            for stem in ("size", *filter(layout.estimates, ("sizeb", "sizec"))):
                yield from self._over_time("size", stem, history=not rate.juvenile)
        if not rate.juvenile and suite in ("full", "main", "rep"):
            yield from self._over_time("repst", "repst")
        if "group" in tested:
            yield from self._over_time("group", "group")
        if "year2" in layout.columns:
            yield Variable("year", "year", layout.column("year2"), categorical=True)
        if "patch" in layout.columns:
            yield Variable("patch", "patch", layout.column("patch"), categorical=True)
        for stem in (name for name in (*_INDIVIDUAL, *_ANNUAL) if name in tested):
            yield from self._over_time("indcov" if stem in _INDIVIDUAL else "annucov", stem)

    def _over_time(self, kind: Kind, stem: str, history: bool = True) -> Iterator[Variable]:
        for digit in "21" if history and self._layout.historical else "2":
            column = stem + digit if kind in ("group", "annucov") else self._layout.column(stem + digit)
            categorical = kind == "group" or (kind == "indcov" and _holds_categories(self._frame[column]))
            yield Variable(kind, stem, column, past=digit == "1", categorical=categorical)

    def _is_random(self, variable: Variable) -> bool:
        argument = f"random_{variable.stem}" if variable.kind == "indcov" else f"{variable.stem}_as_random"
        return self._mixed and self._flags.get(argument, False)

    def _interactions(self, rate: Rate, fixed: Sequence[Variable]) -> list[Term]:
        suite, interactions = self._suites[rate.name], self._flags["interactions"]
        if rate.juvenile:
            sized = any(variable.kind == "size" for variable in fixed)
            return [pair for pair in combinations(fixed, 2) if juveniles_interact(*pair, suite, interactions, sized)]
        crossed = [variable for variable in fixed if variable.kind != "age" or rate.name in self._tested["age"]]
        return [pair for pair in combinations(crossed, 2) if adults_interact(*pair, suite, interactions)]

    def _has_terms_to_test(self, rate: Rate, fixed: Sequence[Variable]) -> bool:
        """Under the "cons" suite, an untested age or a juvenile's size is kept in the model, not searched over."""
        kept = {"size"} if rate.name in self._tested["age"] else {"size", "age"}
        return self._suites[rate.name] != "cons" or not fixed or any(variable.kind not in kept for variable in fixed)


def read_suites(arguments: Arguments) -> dict[str, str]:
    """The suite of each rate, with "age" read as "cons"."""
    names = {value: option(value, _SUITES, "suite") for value in as_list(arguments["suite"])}
    if "age" in names.values() and not is_given(arguments["age"]):
        raise ArgumentError("suite='age' needs `age`, the column of age at time t.")
    suites = {rate: names[value] for rate, value in per_rate(arguments["suite"], "suite").items()}
    return {rate: "cons" if suite == "age" else suite for rate, suite in suites.items()}


def _holds_categories(column: pd.Series) -> bool:
    """Whether a covariate is a factor. Numbers with a stray text are not, and are refused when they are read."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if holds_only_numbers(column):
        return False
    is_text = pd.to_numeric(pd.Series(column.dropna().unique(), dtype=object), errors="coerce").isna()
    return not 0 < is_text.mean() < 0.25
