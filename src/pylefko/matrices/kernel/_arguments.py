"""The meaning of each argument of the function-based builders, written once for their four docstrings."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from ...vitalrates._rates import RATES

Builder = TypeVar("Builder", bound=Callable[..., Any])

_BY_YEAR = (
    "one value, two values (for times t-1 and t, in that order), one for each year in order, or a dict by year. "
    "Needed if a fixed term uses it."
)
_MEANINGS = {
    "year": 'The years (times t) to build, or "all".',
    "patch": 'The patches to build, or "all".',
    "stageframe": "The stages, from `sf_create`. Models apply only to those marked `indataset`. Required.",
    "supplement": "Given rates, proxies, offsets and multipliers, from `supplemental`.",
    "repmatrix": (
        "A square matrix in the stageframe's order, whose cell [i, j] multiplies the fecundity of stage j to give "
        "newborns in stage i. Exactly the stages with a non-zero column count as reproductive. Type 3 rows of the "
        "supplement override it. With neither, each reproductive stage yields every propagule and immature stage."
    ),
    "overwrite": "A table of given rates and proxies with the supplement's columns. The supplement overrides it.",
    "data": (
        "The hfv frame, for its years, patches, ages and counts; a list of frames for a list of suites. "
        "Without it, the years and patches are those that the models know."
    ),
    "modelsuite": (
        "The result of `modelsearch`, `vrm_import` or `miniMod`, or a dict of models by argument name. "
        "A `LefkoModList` gives a `LefkoMatList`."
    ),
    **{
        f"{rate.name}_model": f"In place of `modelsuite`, the model of {rate.label}, or a constant (1 if not given)."
        for rate in RATES
    },
    "paramnames": "Which variable each column of the models is (see `create_pm`). Not needed for the usual hfv names.",
    **{f"ind{letter}": f"Individual covariate {letter}, as numbers or categories: {_BY_YEAR}" for letter in "abc"},
    **{f"annu{letter}": f"Annual covariate {letter}: {_BY_YEAR}" for letter in "abc"},
    **{
        f"{rate.name}_dev": f"Added to the intercept of {rate.label}"
        + ("." if rate.is_probability else ", and to that of its zero part.")
        for rate in RATES
    },
    "density": "The spatial density. Needed if a model uses it.",
    "fecmod": "A multiplier of all estimated fecundity.",
    **{
        f"random_ind{letter}": f"Covariate {letter} is a random factor: without `ind{letter}` its effect is 0."
        for letter in "abc"
    },
    "negfec": "Reset negative estimates of fecundity to 0.",
    "format": '"ehrlen", or "deVries", in which newborns have the previous stage "AlmostBorn".',
    "ipm_method": (
        '"CDF" integrates a continuous size distribution over each bin; "midpoint" takes the density at the centre '
        "times the width. Counts are always summed exactly."
    ),
    "final_age": "The last age. By default, one more than the highest age in `data`.",
    "start_age": "The first age. By default it follows from `prebreeding`.",
    "last_age": "The last age. By default, one more than the highest age in `data`.",
    "fecage_min": "The first reproductive age. By default, the lowest age in `data` or else the first age.",
    "fecage_max": "The last reproductive age. By default, the last age.",
    "continue_": "Survivors of the last age stay in it.",
    "prebreeding": "The census comes just before breeding, so the first age is 1 and not 0.",
    "reduce": "Drop the states that no matrix enters or leaves.",
    "simple": "Store only U and F. Each matrix of `A` is then added up when it is read.",
    "err_check": "Fill the result's `allstages`, `prob_out` and `proxies`.",
    "exp_tol": "The largest linear predictor that is exponentiated.",
    "theta_tol": "The largest θ of a negative binomial distribution.",
    "sparse_output": "Return SciPy sparse arrays. Matrices of more than 600 states are always sparse.",
    "average_individuals": "Average each rate over the individual random effect, in place of setting that effect to 0.",
    "model_average": "Average the matrices over the candidate models of `modelsearch`, by Akaike weight.",
    "eviction": (
        'What becomes of survivors whose size no stage covers. With "none" they die; "rescale" shares them among all '
        'sizes in proportion; "ends" puts them in the smallest and largest. See `LefkoMat.eviction`.'
    ),
    "compat": '"lefko3" gives the numbers of lefko3 6.7.3 where those are known to be wrong.',
}


def documented(builder: Builder) -> Builder:
    """Add the section `Args` to a builder's docstring."""
    lines = [
        textwrap.fill(f"{name}: {_MEANINGS[name]}", 116, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for name in inspect.signature(builder).parameters
    ]
    builder.__doc__ = "\n".join([inspect.cleandoc(builder.__doc__ or ""), "", "Args:", *lines])
    return builder
