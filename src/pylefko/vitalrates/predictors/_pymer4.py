"""pymer4's mixed models behind the vital-rate interface. The numbers come from the lme4 fit inside them."""

from __future__ import annotations

from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from ._context import Adapter, Context, comes_from, level_label, printed_label
from ._factors import FUNCTIONS
from ._intercepts import Intercepts, with_intercepts
from ._linear import Factor, LinearRate, Predictor
from ._response import MEAN_ONLY
from ._translation import Column, Design, Translator, interaction

Description = dict[str, Any]  # what _pymer4.R returns; every vector is a list

_FAMILIES = {name: name for name in ("binomial", "gaussian", "poisson")}
_FAMILIES |= {"Gamma": "gamma", "inverse.gaussian": "inverse_gaussian"}
_LINKS = {name: name for name in ("identity", "log", "logit", "inverse", "probit", "cloglog", "cauchit", "sqrt")}
_LINKS |= {"1/mu^2": "inverse_squared"}
_R_FUNCTIONS: dict[str, Any] = {
    **{name: FUNCTIONS[name] for name in ("log", "log1p", "log2", "log10", "exp", "expm1", "sqrt", "floor", "tanh")},
    **{"abs": np.absolute, "pmin": np.minimum, "pmax": np.maximum, "ceiling": np.ceil, "I": "I", "Q": "Q"},
    **dict.fromkeys(("factor", "ordered"), "C"),
}


def _read(model: Any, context: Context) -> LinearRate:
    fit = _describe(_lme4_fit(model, context))
    [family], [link], [response] = fit["family"], fit["link"], fit["response"]
    if family not in _FAMILIES or link not in _LINKS:
        raise context.refusal(f"it is {family} with a {link} link", f"Use one of: {', '.join(_FAMILIES)}.")
    family = _FAMILIES[family]
    context.check_family(family)
    context.check_response(response)
    if fit["offset"][0]:
        raise context.refusal("it has an offset, which has no value for the stages", "Fit that variable as a term.")
    if list(map(printed_label, fit["response_levels"])) not in ([], ["0", "1"]):
        raise context.refusal("its response is a factor", "Convert the response to 0 and 1, and fit it again.")
    design = _design(fit, _transforms(model), context)
    _check_against_data(design, fit, model, context)
    dispersion = None
    if family not in ("binomial", "poisson"):
        dispersion = fit["sigma"][0] ** (1 if family == "gaussian" else 2)
        if fit["weighted"][0]:
            family, dispersion = MEAN_ONLY, None
            if context.rate.is_size:
                raise context.refusal("its weights give each row its own variance", "Fit it without weights.")
    fixed = Predictor(design.names, design.columns, np.array(fit["estimates"], dtype=float))
    main = with_intercepts(fixed, [_intercepts(term, context) for term in fit["random"]], context)
    covariance = np.reshape(fit["covariance"], (len(design.names),) * 2)
    return LinearRate(family, _LINKS[link], main, None, dispersion, design.levels, covariance)


def _lme4_fit(model: Any, context: Context) -> Any:
    if type(model).__name__ not in ("lmer", "glmer", "Lmer"):
        raise context.refusal(
            f"it is pymer4's {type(model).__name__}", "From pymer4, use lmer or glmer; otherwise use glmm.fit."
        )
    if not model.fitted:
        raise context.refusal("it has not been fitted", "Call its fit() first.")
    return model.r_model if hasattr(model, "r_model") else model.model_obj  # the latter before pymer4 0.9


def _describe(fit: Any) -> Description:
    from rpy2 import robjects

    def plain(value: Any) -> Any:
        if not isinstance(value, robjects.ListVector):
            return list(value)
        items = [plain(item) for item in value]
        return dict(zip(value.names, items, strict=True)) if value.names else items

    # pymer4 or the user may have switched on conversions to NumPy and pandas.
    with robjects.conversion.localconverter(robjects.default_converter):
        describe = robjects.r(files(__package__).joinpath("_pymer4.R").read_text(encoding="utf-8"))
        return dict(plain(describe(fit)))


def _transformed(model: Any) -> list[str]:
    """The columns that `set_transforms` changed. pymer4 keeps every original, but lists only its last call."""
    columns = set(model.data.columns)
    added = columns - set(getattr(model, "_data_cols", columns))
    return [name for name in columns if f"{name}_orig" in added]


def _transforms(model: Any) -> dict[str, str]:
    """For the code of each column that `set_transforms` changed, that of the line which comes nearest to the change."""
    lines = {}
    for column in _transformed(model):
        before, after = (np.array(list(model.data[name]), dtype=float) for name in (f"{column}_orig", column))
        known = np.isfinite(before + after)
        slope, intercept = np.polyfit(before[known], after[known], 1).tolist()
        lines[f'Q("{column}")'] = f'({intercept!r} + {slope!r} * Q("{column}"))'
    return lines


def _design(fit: Description, transforms: dict[str, str], context: Context) -> Design:
    """The columns of R's model matrix, without those that lme4 dropped as redundant."""
    levels: dict[str, tuple[str, ...]] = {}

    def factors(variable: Description, every_level: bool) -> list[Factor]:
        translator = Translator(variable["label"][0], context, _R_FUNCTIONS.get)
        codes = variable["code"]
        for column, line in transforms.items():
            codes = [code.replace(column, line) for code in codes]
        nodes = [translator.tree(code) for code in codes]
        if "levels" not in variable:
            return [translator.number(node) for node in nodes]
        labels = list(map(printed_label, variable["levels"]))
        contrasts = np.eye(len(labels)) if every_level else np.reshape(variable["contrasts"], (-1, len(labels))).T
        part, found = translator.categories(nodes[0], labels, contrasts)
        levels.update(found)
        return part

    columns: list[Column] = [()] if fit["intercept"][0] else []
    needs_intercept = not columns  # R then gives the first factor a column for every level
    # For each term and variable: 0 if it is absent, 1 if it is coded by contrasts, and 2 if by every level.
    for codes in np.reshape(fit["factors"], (-1, 1 + len(fit["variables"])))[:, 1:]:
        parts = []
        for variable, code in zip(fit["variables"], codes, strict=True):
            if code:
                parts.append(factors(variable, every_level=code == 2 or needs_intercept))
                needs_intercept &= "levels" not in variable
        columns += interaction(parts)
    names = tuple("Intercept" if name == "(Intercept)" else name for name in fit["names"])
    return Design(names, tuple(columns[number - 1] for number in fit["kept"]), levels)


def _check_against_data(design: Design, fit: Description, model: Any, context: Context) -> None:
    """Make sure that the columns, worked out from the census, are those that lme4 was given."""
    rows = np.delete(np.arange(len(model.data)), np.array(fit["omitted"], dtype=int) - 1)

    def original(column: str) -> np.ndarray:
        name = f"{column}_orig" if column in _transformed(model) else column
        return np.array(list(model.data[name]), dtype=object)[rows, None]

    def refusal(name: str) -> Exception:
        return context.refusal(
            f"lme4 was given other values of {name} than its data hold, as after ranking or centring within groups",
            "Leave the response as it is, and only centre or scale the predictors, over all rows.",
        )

    if len(rows) != len(fit["y"]):
        raise context.refusal("its data have changed since it was fitted", "Fit it again.")
    [response] = fit["response"]
    is_measured = not context.rate.is_probability and response in model.data.columns and not fit["response_levels"]
    if is_measured and not np.allclose(original(response).ravel().astype(float), fit["y"]):
        raise refusal(response)
    written = " ".join(code for variable in fit["variables"] for code in variable["code"])
    values = {name: original(column) for column, name in context.standard_names.items() if f'"{column}"' in written}
    numbers = {name: np.array([_number(value) for value in column.ravel()])[:, None] for name, column in values.items()}
    labels = {name: np.vectorize(_label, otypes=[object])(column) for name, column in values.items()}
    given = np.reshape(fit["design"], (len(design.names), len(rows)))
    for name, column, expected in zip(design.names, design.columns, given, strict=True):
        ours = np.ones((len(rows), 1))
        for factor in column:
            ours = ours * factor.values(numbers if factor.numbers else labels)
        if not np.allclose(ours.ravel(), expected, rtol=1e-8, atol=1e-8 * np.abs(expected).max()):
            raise refusal(name)


def _number(value: Any) -> float:
    return float(pd.to_numeric(value, errors="coerce") if isinstance(value, str) else value)


def _label(value: Any) -> str:
    return printed_label(level_label(value))


def _intercepts(term: Description, context: Context) -> Intercepts:
    [group], [sd] = term["group"], term["sd"]
    if term["terms"] != ["(Intercept)"]:
        raise context.refusal(f"it has a random slope in {group}", "Use random intercepts only, such as (1 | year2).")
    columns = [name.strip("`") for name in group.split(":")]
    levels = [level.split(":") if len(columns) > 1 else [level] for level in term["levels"]]
    if len(columns) > 2 or any("(" in name for name in columns) or any(len(each) != len(columns) for each in levels):
        raise context.refusal(f"it is grouped by {group}", "Group by a column, or by one column within another.")
    if context.standard_names.get(columns[-1]) == "individ":  # a:b is b:a, and individuals are the inner one
        columns, levels = columns[::-1], [each[::-1] for each in levels]
    effects: dict[str, dict[str, float]] = {}
    for (inner, *outer), mode in zip(levels, term["modes"], strict=True):
        effects.setdefault(printed_label("".join(outer)), {})[printed_label(inner)] = mode
    return Intercepts(columns[0], effects, sd, columns[1] if len(columns) > 1 else None)


def _response(model: Any) -> str | None:
    return str(model.formula).partition("~")[0].strip().strip("`") if hasattr(model, "formula") else None


PYMER4 = Adapter("a pymer4 model", comes_from("pymer4"), _read, _response)
