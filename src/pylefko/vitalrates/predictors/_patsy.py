"""The design matrices of statsmodels' fits: made by patsy, or DataFrames with named columns."""

from __future__ import annotations

import ast
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from ._context import Context
from ._factors import Spline
from ._linear import Factor
from ._translation import Column, Design, Translator, interaction


def read_design(data: Any, context: Context, argument: str = "exog") -> Design:
    """The design of a statsmodels model, from its `data` attribute."""
    import patsy

    exog = data.orig_exog
    specifications = [getattr(data, name, None) for name in ("model_spec", "design_info")]
    for info in (*specifications, getattr(exog, "design_info", None)):
        if isinstance(info, patsy.DesignInfo) and info.factor_infos is not None:
            if list(getattr(exog, "columns", info.column_names)) == info.column_names:
                return _from_patsy(info, context)
        elif info is not None and type(info).__module__.startswith("formulaic"):
            raise context.refusal(
                "its formula was read by formulaic",
                "Fit it again with statsmodels.formula.options.formula_engine = 'patsy', the default.",
            )
    frame = exog.to_frame() if isinstance(exog, pd.Series) else exog
    if isinstance(frame, pd.DataFrame):
        names = tuple(map(str, frame.columns))
        return Design(names, tuple(_named(name, frame.iloc[:, k], context) for k, name in enumerate(names)))
    if exog is not None and np.size(exog) == len(exog) and np.all(np.asarray(exog) == 1):
        return Design(("Intercept",), ((),))
    raise context.refusal(f"the columns of its {argument} have no names", "Fit it by formula, or from a DataFrame.")


def _named(name: str, values: pd.Series, context: Context) -> Column:
    if name in context.standard_names:
        return (Factor(context.covariate(name)),)
    if name.casefold() in ("const", "constant", "intercept") and (values == 1).all():
        return ()
    if "[" in name or "(" in name or any(name.startswith(f"{column}_") for column in context.standard_names):
        raise context.refusal(
            f"its column {name!r} seems to be computed from another, and the table does not say how",
            "Fit it by formula, with C() for factors, or name that column in paramnames.",
        )
    return (Factor(context.covariate(name)),)


def _from_patsy(info: Any, context: Context) -> Design:
    columns: list[Column] = []
    levels: dict[str, tuple[str, ...]] = {}
    for subterm in (subterm for subterms in info.term_codings.values() for subterm in subterms):
        parts = []
        for factor in subterm.factors:
            known = info.factor_infos[factor]
            translator = _translator(factor.name(), known.state, context)
            node = translator.tree(known.state["eval_code"])
            if known.type == "categorical":
                part, found = translator.categories(node, known.categories, subterm.contrast_matrices[factor].matrix)
                levels |= found
            else:
                part = _numbers(node, known, translator)
            parts.append(part)
        columns += interaction(parts)
    return Design(tuple(info.column_names), tuple(columns), levels)


def _translator(label: str, state: Any, context: Context) -> Translator:
    import patsy.builtins

    if not isinstance(state, dict) or "eval_code" not in state:
        raise context.refusal(f"its term {label} was not made from a formula", "Fit it by formula.")
    markers = {id(getattr(patsy.builtins, name)): name for name in "IQC"}

    def lookup(name: str) -> Any:
        """Functions are known by what they are, not by what the formula calls them."""
        first, *rest = name.split(".")
        found = state["eval_env"].namespace.get(first, np.absolute if first == "abs" else None)
        found = reduce(lambda owner, attribute: getattr(owner, attribute, None), rest, found)
        return markers.get(id(found), found)

    rescalings = {
        f"{name}.transform": partial(_rescaling, transform, Translator(label, context, lookup))
        for name, transform in state["transforms"].items()
        if _kind(transform) in ("Center", "Standardize")
    }
    return Translator(label, context, lookup, rescalings)


def _kind(transform: Any) -> str:
    return type(transform).__name__ if type(transform).__module__.startswith("patsy.") else ""


def _rescaling(transform: Any, translator: Translator, call: ast.Call) -> tuple[float, float]:
    try:
        options = {keyword.arg or "": ast.literal_eval(keyword.value) for keyword in call.keywords}
        positional = [ast.literal_eval(argument) for argument in call.args[1:]]
    except ValueError:
        raise translator.refusal() from None
    far = 2.0**30  # so that the slope loses no digits to a large mean
    at_zero, at_far = transform.transform(np.array([0.0, far]), *positional, **options)
    return float(at_zero), float((at_far - at_zero) / far)


def _numbers(node: ast.expr, known: Any, translator: Translator) -> list[Factor]:
    """A factor for each column of a numeric variable."""
    match node:
        case ast.Call(ast.Attribute(ast.Name(name), "transform"), [argument, *_]):
            transform = known.state["transforms"].get(name)
            if _kind(transform) in ("BS", "CR"):
                return _splines(transform, translator.code(argument), known.num_columns)
    if known.num_columns != 1:
        raise translator.refusal()
    return [translator.number(node)]


def _splines(transform: Any, code: str, count: int) -> list[Factor]:
    knots = np.asarray(transform._all_knots, dtype=float)
    degree = int(transform._degree) if _kind(transform) == "BS" else None
    weights = transform.transform(knots).T if degree is None else np.eye(len(knots) - degree - 1)[-count:]
    return [Spline(code=code, knots=tuple(knots.tolist()), weights=tuple(w), degree=degree) for w in weights.tolist()]
