"""Merging the states of a matrix into the nodes of its life-cycle graph."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._checks import as_label, as_list, choose, name_some
from ..analysis.eigen._dominant import dominant_eigen
from ..errors import ArgumentError, StageError
from ..matrices._storage import Matrix
from ..stages._shorthand import stages_named

_MERGE_ABOVE = 15  # stages
_SHORTEST_SERIES = 4  # size classes
_STATUSES = ["repstatus", "obsstatus", "propstatus", "immstatus", "matstatus", "group"]
_SIZES = ["original_size", "original_size_b", "original_size_c"]


def node_names(ahstages: pd.DataFrame, groups: Any) -> np.ndarray:
    """The name of the node that each stage belongs to."""
    stages = np.array([as_label(stage) for stage in ahstages["stage"]], dtype=object)
    nodes = stages.copy()
    if isinstance(groups, Mapping):
        taken = np.zeros(len(stages), dtype=bool)
        for node, names in groups.items():
            rows = sorted({row for name in as_list(names) for row in stages_named(name, ahstages, "groups")})
            if not rows:
                raise StageError(f"groups[{node!r}] stands for no stage. Remove it.")
            if taken[rows].any():
                raise StageError(f"groups puts {name_some(stages[rows][taken[rows]])} in more than one group.")
            nodes[rows], taken[rows] = as_label(node), True
        if clash := set(nodes[taken]).intersection(stages[~taken]):
            raise ArgumentError(f"groups uses the name of a stage outside it: {name_some(clash)}. Rename the group.")
    elif groups is not None and choose(groups, ["auto"], "groups") and len(stages) > _MERGE_ABOVE:
        kinds = ahstages.groupby(_STATUSES, dropna=False).ngroup().to_numpy()
        for series in (np.flatnonzero(kinds == kind) for kind in np.unique(kinds)):
            if len(series) >= _SHORTEST_SERIES and not ahstages[_SIZES].iloc[series].duplicated().any():
                nodes[series] = f"{stages[series[0]]}–{stages[series[-1]]}"
    return nodes


def merged(A: Matrix, parts: list[Matrix], node_of_state: np.ndarray) -> list[np.ndarray]:
    """Each part of A between nodes. States weigh as in the stable structure; equally, if it has none of them."""
    belongs = 1.0 * (node_of_state == np.arange(node_of_state.max() + 1)[:, None])
    shares = belongs
    if len(belongs) < len(node_of_state):
        stable = belongs * dominant_eigen(A).right
        shares = np.where(stable.any(axis=1, keepdims=True), stable, belongs)
    shares = shares / shares.sum(axis=1, keepdims=True)
    return [belongs @ (part @ shares.T) for part in parts]
