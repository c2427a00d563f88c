"""The fine size bins of an integral projection model (IPM), made from pairs of marked stages."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from .._checks import whole_number
from ..errors import StageError

Stages = dict[str, np.ndarray]  # the columns of a stageframe in the making

_METRIC_SETS = ("a", "b", "c", "ab", "ac", "bc", "abc")  # in the order in which their bins are appended
_PAIRED_BY = ("repstatus", "obsstatus", "propstatus", "immstatus", "matstatus", "indataset", "group")


def binned_metrics(name: str) -> str:
    """The size metrics that a stage name such as "ipm" or "ipm_ab" asks to have binned; "" for an ordinary name."""
    match = re.fullmatch(r"ipm(?:_?([abc123]+))?", name.strip().lower())
    metrics = (match[1] or "a").translate(str.maketrans("123", "abc")) if match else ""
    return metrics if metrics in _METRIC_SETS else ""


def with_ipm_bins(stages: Stages, bin_counts: Mapping[str, int | None]) -> Stages:
    """The ordinary stages, followed by the bins that each pair of marked stages spans."""
    marks = np.array([binned_metrics(name) for name in stages["stage"]])
    parts = [{column: values[marks == ""] for column, values in stages.items()}]
    for metrics in _METRIC_SETS:
        for pair in _pairs(stages, np.flatnonzero(marks == metrics)):
            parts.append(_bins(stages, pair, metrics, bin_counts))
    joined = {column: np.concatenate([part[column] for part in parts]) for column in stages}
    ordinary = len(parts[0]["stage"])
    joined["stage"][ordinary:] = _told_apart(joined["stage"][ordinary:])
    return joined


def _pairs(stages: Stages, rows: np.ndarray) -> list[list[int]]:
    alike: dict[tuple[float, ...], list[int]] = {}
    for row in rows:
        alike.setdefault(tuple(float(stages[column][row]) for column in _PAIRED_BY), []).append(row)
    for members in alike.values():
        if len(members) != 2:
            raise StageError(
                f"Stages marked {stages['stage'][members[0]]!r} come in pairs (smallest and largest size) that agree "
                f"in every status and in group, but stage {members[0] + 1} is in a set of {len(members)}."
            )
    return list(alike.values())


def _bins(stages: Stages, pair: list[int], metrics: str, bin_counts: Mapping[str, int | None]) -> Stages:
    counts = [whole_number(bin_counts[metric], f"ipmbins{metric.strip('a')}", minimum=2) for metric in metrics]
    steps = np.indices(counts).reshape(len(counts), -1)
    bins = {column: np.repeat(values[pair[:1]], steps.shape[1]) for column, values in stages.items()}
    for metric, count, step in zip(metrics, counts, steps, strict=True):
        low, high = np.sort(stages[f"size_{metric}"][pair])
        if not low < high:
            raise StageError(
                f"Stages {pair[0] + 1} and {pair[1] + 1} bound an IPM, so they need different values of "
                f"sizes{metric.strip('a')}."
            )
        width = (high - low) / count
        bins[f"size_{metric}"] = centres = low + step * width + width / 2
        bins[f"min_{metric}"], bins[f"max_{metric}"] = centres - width / 2, centres + width / 2
        bins[f"half_{metric}"] = np.full(len(step), width / 2)
    characters = 7 - len(metrics)
    pieces = [[f"sz{metric}_" + f"{size:f}"[:characters] for size in bins[f"size_{metric}"]] for metric in metrics]
    group = f"{stages['group'][pair[0]]:.0f}"
    bins["stage"] = np.array(["_".join([*piece, group]) for piece in zip(*pieces, strict=True)], dtype=object)
    return bins


def _told_apart(names: np.ndarray) -> list[str]:
    """Bins of one size but another status would share a name, so later ones are numbered."""
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}_{seen[name]}")
    return unique
