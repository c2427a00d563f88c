"""Quasi-extinction: when replicates first fall below a threshold. Sizes are indexed [replicate, time]."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def first_step(happened: np.ndarray) -> np.ndarray:
    """For each replicate, the first time that is True, or infinity if none is."""
    return np.where(happened.any(axis=1), happened.argmax(axis=1), np.inf)


def risk_by_step(sizes: np.ndarray, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    """The Kaplan-Meier probability of having fallen below the threshold, and Greenwood's standard error.

    With replicates of one length these are the plain share p and sqrt(p (1 - p) / n).
    """
    times = sizes.shape[1]
    fell = first_step(sizes < threshold)
    last_seen = np.minimum(fell, (~np.isnan(sizes)).sum(axis=1) - 1).astype(int)
    at_risk = np.bincount(last_seen, minlength=times)[::-1].cumsum()[::-1]
    falls = np.bincount(fell[np.isfinite(fell)].astype(int), minlength=times)
    persisting = np.cumprod(1 - falls / np.maximum(at_risk, 1))
    variance = persisting**2 * np.cumsum(falls / np.maximum(at_risk * (at_risk - falls), 1))
    return 1 - persisting, np.sqrt(variance)


def risk_row(sizes: np.ndarray, threshold: float) -> dict[str, float]:
    """The risk by the last step, and the times of the replicates that fell."""
    risk, error = risk_by_step(sizes, threshold)
    fell = first_step(sizes < threshold)
    steps = fell[np.isfinite(fell)]
    return {
        "replicates": len(sizes),
        "extinct": len(steps),
        "probability": risk[-1],
        "se": error[-1],
        "mean_time": steps.mean() if len(steps) else np.nan,
        "median_time": np.median(steps) if len(steps) else np.nan,
    }


def fates(pop_size: Sequence[np.ndarray]) -> list[str]:
    """A sentence for the replicates that died out, and one for those that overflowed, if any did."""
    events = {
        "died out": [first_step(sizes <= 0) for sizes in pop_size],
        "overflowed (recorded as infinity)": [first_step(np.isinf(sizes)) for sizes in pop_size],
    }
    notes = []
    for event, by_patch in events.items():
        steps = np.concatenate(by_patch)
        if count := np.isfinite(steps).sum():
            notes.append(f"{count:,} of {len(steps):,} replicates {event}, the first at step {steps.min():,.0f}.")
    return notes
