"""The random effects of statsmodels' MixedLM."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ._context import Context, level_label, printed_label
from ._intercepts import Intercepts, with_intercepts
from ._linear import Predictor

_UNNAMED = "Group"  # what statsmodels calls groups that were given as values
_INDICATOR = re.compile(r"(?:C\((?P<factor>\w+)\)|(?P<text>\w+))\[(?P<level>.*)\]")
_INTERCEPTS_ONLY = "Use random intercepts only, and write a variance component as '0 + C(year2)'."


def with_random_effects(fixed: Predictor, result: Any, context: Context) -> Predictor:
    """`fixed` with the effects of a MixedLM's groups and variance components."""
    model = result.model
    if model.k_re > 1 or (model.k_re and not np.all(model.exog_re == 1)):
        raise context.refusal("it has a random slope", _INTERCEPTS_ONLY)
    modes = _modes(result, context)
    # One group that holds every row is how MixedLM is given crossed effects.
    group = _group_column(model, context) if model.n_groups > 1 else None
    terms = []
    if model.k_re and group is not None:
        effects = {label: float(values[0]) for label, values in modes.items()}
        terms.append(Intercepts(group, {"": effects}, float(np.sqrt(np.asarray(result.cov_re)[0, 0]))))
    elif model.k_re and () not in fixed.columns:
        raise context.refusal("its single group has a random intercept, but it has no fixed one", "Add an intercept.")
    for (column, by_group), variance in zip(_components(model, modes, context), result.vcomp, strict=True):
        terms.append(Intercepts(column, by_group, float(np.sqrt(variance)), group))
    return with_intercepts(fixed, terms, context)


def _modes(result: Any, context: Context) -> dict[str, np.ndarray]:
    """By group, its intercept's effect and then those of each variance component."""
    if not result.model.k_vc and not np.any(result.cov_re):
        return {level_label(label): np.zeros(1) for label in result.model.group_labels}
    try:
        return {level_label(label): np.asarray(values) for label, values in result.random_effects.items()}
    except ValueError:
        raise context.refusal("the variance among its groups is 0", "Fit it with re_formula='0'.") from None


def _group_column(model: Any, context: Context) -> str:
    """The column of the groups: by its name or, if they were given as values, as the one that holds those values."""
    name = str(model.data.exog_re_names[0]).removesuffix(" Var") if model.k_re else _UNNAMED
    frame = getattr(model.data, "frame", None)
    if name in context.standard_names or (name != _UNNAMED and frame is not None and name in frame):
        return name
    if isinstance(frame, pd.DataFrame):
        if len(frame) != len(model.groups) and frame.index.is_unique:
            frame = frame.reindex(model.data.row_labels)
        same = [column for column in frame if np.array_equal(frame[column].astype(str), model.groups.astype(str))]
        known = [column for column in same if column in context.standard_names]
        if same and len({context.standard_names[column] for column in known}) <= 1:
            return str((known or same)[0])
    raise context.refusal(
        "nothing says whether its groups are years, patches or individuals",
        f"Fit it by formula with a name such as groups='year2', or enter {name!r} in paramnames.",
    )


def _components(
    model: Any, modes: dict[str, np.ndarray], context: Context
) -> list[tuple[str, dict[str, dict[str, float]]]]:
    """For each variance component, its column, and the effect of each level within each group."""
    remaining = {group: iter(values[model.k_re :].tolist()) for group, values in modes.items()}
    components = []
    for name, names, matrices in zip(model.exog_vc.names, model.exog_vc.colnames, model.exog_vc.mats, strict=True):
        columns, by_group = set(), {}
        for group, labels, matrix in zip(remaining, names, matrices, strict=True):
            matches = [match for label in labels if (match := _INDICATOR.fullmatch(str(label)))]
            cells = sparse.csr_array(matrix)
            if len(matches) < len(labels) or np.any(cells.data != 1) or np.any(cells.sum(axis=1) != 1):
                raise context.refusal(f"its variance component {name!r} is not one intercept a level", _INTERCEPTS_ONLY)
            columns |= {match["factor"] or match["text"] for match in matches}
            by_group[group] = {printed_label(match["level"]): next(remaining[group]) for match in matches}
        components.append((columns.pop(), by_group))
    return components
