"""The keys that each table of a recipe takes, read from the signatures of the library's functions."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from .._checks import name_some, suggest
from ..analysis import life_history, slambda3
from ..analysis.lifecycle._statistics import Options
from ..census import historicalize3, verticalize3
from ..errors import ArgumentError
from ..matrices.kernel import aflefko2, flefko2, flefko3, fleslie, lambda_interval
from ..matrices.raw import arlefko2, rlefko2, rlefko3, rleslie
from ..vitalrates.search import modelsearch

Table = dict[str, Any]
Function = Callable[..., Any]


def _by_name(*functions: Function) -> dict[str, Function]:
    return {function.__name__: function for function in functions}


FORMATTERS = _by_name(verticalize3, historicalize3)
FUNCTION_BASED = _by_name(flefko2, flefko3, aflefko2, fleslie)
BUILDERS = FUNCTION_BASED | _by_name(rlefko2, rlefko3, arlefko2, rleslie)
FUNCTIONS = FORMATTERS | BUILDERS | _by_name(modelsearch, life_history, lambda_interval, slambda3)

# Arguments that a recipe cannot give, with what takes their place.
_SUPPLIED = {
    **dict.fromkeys(("data", "mpm", "modelsuite", "paramnames"), "It comes from the step before."),
    **dict.fromkeys(("stageframe", "stageassign"), "It comes from [stageframe]."),
    **dict.fromkeys(("supplement", "overwrite"), "Use [supplement]."),
    "seed": "Give seed once, above the first table.",
    "n_jobs": "Use the option --jobs.",
    "quiet": "Use the option --quiet.",
    "checkpoint": "A run keeps its own checkpoints.",
}
_PLAIN_TYPES: dict[str, tuple[tuple[type, ...], str]] = {
    "bool": ((bool,), "true or false"),
    "int": ((int,), "a whole number"),
    "float": ((int, float), "a number"),
    "str": ((str,), "text in quotes"),
}


def parameters(*functions: Function) -> dict[str, inspect.Parameter]:
    """The named parameters of some functions."""
    every = (parameter for function in functions for parameter in inspect.signature(function).parameters.values())
    return {parameter.name: parameter for parameter in every if parameter.kind is not parameter.VAR_KEYWORD}


def require_table(value: Any, where: str) -> Table:
    if not isinstance(value, dict):
        raise ArgumentError(f"{where} must be one table, begun by a line [{where}].")
    return value


def check_names(table: Mapping[str, Any], allowed: Collection[str], where: str) -> None:
    for key in table:
        if key not in allowed:
            raise ArgumentError(f"{where} has an unknown key {key!r}. {suggest(key, allowed)}")


def check_type(value: Any, annotation: Any, name: str) -> None:
    """Refuse the wrong plain type: the text "false", for one, would count as true."""
    kinds, description = _PLAIN_TYPES.get(str(annotation).removesuffix(" | None"), ((type(value),), ""))
    if type(value) not in kinds:
        raise ArgumentError(f"{name} must be {description}, not {value!r}.")


def check_arguments(table: Table, where: str, *functions: Function, extra: Collection[str] = ()) -> None:
    """Refuse a key that is neither in `extra` nor an argument that a recipe may give to one of `functions`."""
    known = parameters(*functions)
    supplied = {name: "It comes from [modelsearch]." for name in known if name.endswith("_model")} | _SUPPLIED
    if life_history in functions:
        extra = [*extra, "annual", *Options.__annotations__]
        check_type(table.get("annual", False), "bool", f"[{where}] annual")
    for key in table:
        if key in known and key in supplied:
            raise ArgumentError(f"[{where}] cannot set {key}. {supplied[key]}")
    check_names(table, [*(name for name in known if name not in supplied), *extra], f"[{where}]")
    for key, value in table.items():
        if key in known and key not in extra:
            check_type(value, known[key].annotation, f"[{where}] {key}")


def check_complete(table: Table, where: str, function: Function) -> None:
    required = [name for name, parameter in parameters(function).items() if parameter.default is parameter.empty]
    if missing := [name for name in required if name not in table and name not in _SUPPLIED]:
        raise ArgumentError(f"[{where}] needs {name_some(missing)}.")


def one_of(tables: Mapping[str, Any], names: Collection[str], where: str) -> str | None:
    """The only one of `names` among `tables`, if any."""
    present = [name for name in names if name in tables]
    if len(present) > 1:
        hint = "Give each its own [analysis.NAME]." if present[0] in BUILDERS else "Remove one."
        raise ArgumentError(f"{where} has both [{present[0]}] and [{present[1]}]. {hint}")
    return present[0] if present else None
