"""What `err_check` adds to function-based matrices."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ._recipe import Recipe
from ._transitions import FACTOR_NAMES, Transitions

_TRAITS = {
    **{"stage": "stage_id", "size": "sizebin_center", "sizeb": "sizebinb_center", "sizec": "sizebinc_center"},
    **{"obs": "obsstatus", "rep": "repstatus", "mat": "matstatus", "imm": "immstatus"},
    **{"indata": "indataset", "group": "group"},
}


def inspection_fields(recipe: Recipe) -> dict[str, Any]:
    """`allstages`, `prob_out` and `proxies`, for the matrices before any reduction."""
    states, stages = np.nonzero((recipe.plan.survivor_rows >= 0) | (recipe.plan.newborn_rows >= 0))
    return {
        "allstages": _all_stages(recipe, states, stages),
        "prob_out": [
            pd.DataFrame(_factors(recipe, k)[states, stages], columns=FACTOR_NAMES) for k in range(len(recipe))
        ],
        "proxies": {f"{name}_proxy": rate.coefficients for name, rate in recipe.rates.items()},
    }


def _all_stages(recipe: Recipe, states: np.ndarray, stages: np.ndarray) -> pd.DataFrame:
    plan, space = recipe.plan, recipe.plan.space
    times = {"3": stages, "2n": space.now[states], "2o": space.now[states]}
    if space.before is not None:
        times["1"] = space.before[states]
    columns = {
        trait + time: space.ahstages[column].to_numpy()[rows]
        for trait, column in _TRAITS.items()
        for time, rows in times.items()
    }
    if space.age is not None:
        columns["actualage"] = space.age[states]
    columns |= {"repentry3": plan.offspring[states, stages], "column": states}
    return pd.DataFrame(
        columns | {"U_row": plan.survivor_rows[states, stages], "F_row": plan.newborn_rows[states, stages]}
    )


def _factors(recipe: Recipe, k: int) -> np.ndarray:
    """The factors of each [state, stage] of U, before the supplement. The product is 0 where nothing is estimated."""
    factors = np.zeros((recipe.row_count, recipe.plan.space.stage_count, len(FACTOR_NAMES)))
    factors[..., FACTOR_NAMES.index("matst")] = 1
    for block in recipe.blocks:
        rows, evaluator = block.sources.rows, recipe.evaluator(block.sources, [k])
        if recipe.plan.space.kind == "leslie":
            factors[rows] = 1
            factors[rows, :, 0] = evaluator.mean("surv")[0, :, None]
            continue
        for stages, named in zip((block.unseen, block.sized), Transitions(block, evaluator).factors(), strict=True):
            for position, name in enumerate(FACTOR_NAMES):
                factors[rows[:, None], stages, position] = named[name][0] if name in named else 1
    factors[: len(recipe.plan.space), :, 0] *= recipe.plan.survivor_rows >= 0
    return factors
