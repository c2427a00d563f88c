"""The analysis of one replicate, with whatever went wrong in it."""

from __future__ import annotations

import re
import threading
import warnings
from dataclasses import dataclass, field

import numpy as np

from ..._checks import held_warnings, name_some, warn
from ...errors import LefkoError, UndefinedWarning
from ...matrices._lefkomat import LefkoMat
from ._analysis import Analysis, Term, chosen_terms, informed
from ._statistics import LABELS, Key, Label, Statistics, Value, labelled, labels_of

# A user's function may give any warning. Those are caught for a whole process, so threads take turns.
_catching = threading.RLock()
_OPENING = 20  # characters: after these, a builder's warning lists states


@dataclass(eq=False)
class Outcome:
    """What is kept of one analysis.

    Attributes:
        values: The numbers, in the order of `Job.keys`; NaN where there is none.
        terms: The chosen terms, or None if no search finished.
        problems: For each cause of missing values, the statistic ("" for all) and the reason.
        warnings: The category, kind and text of each warning. Those of one kind are about the same thing.
    """

    values: np.ndarray
    terms: frozenset[Term] | None = None
    problems: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[tuple[str, str, str]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs to analyse any replicate. `labels` and `keys` are those of the whole census."""

    analysis: Analysis
    statistics: Statistics
    labels: list[Label]
    keys: dict[Key, int]

    @classmethod
    def with_estimates(cls, analysis: Analysis, statistics: Statistics) -> tuple[Job, Outcome]:
        """Analyse the census itself. Its errors and warnings reach the caller."""
        data, models = analysis.resampler.data, None
        if analysis.search is not None:
            models, findings = analysis.search.run(data, "census")
            for text, category in findings:
                warn(text, category)
        mpm = analysis.matrices(data, models)
        values = sorted(statistics.named(mpm), key=lambda value: statistics.names.index(value[0].statistic))
        for name, function in statistics.functions.items():
            values += labelled(name, function(mpm))
        job = cls(analysis, statistics, labels_of(mpm.labels), {key: row for row, (key, _) in enumerate(values)})
        outcome = Outcome(np.full(len(values), np.nan), None if models is None else chosen_terms(models))
        job._record(values, outcome)
        for name, reason in outcome.problems:
            warn(f"The census itself gives no estimate of {name}. {reason}", UndefinedWarning)
        return job, outcome

    def replicate(self, number: int) -> Outcome:
        """Analyse replicate `number`, counted from 0."""
        outcome = Outcome(np.full(len(self.keys), np.nan))
        with held_warnings() as findings:
            try:
                self._analyse(number, outcome)
            except (ValueError, ArithmeticError) as error:  # LefkoError and LinAlgError among them
                outcome.problems.append(("", _reason(error)))
        outcome.warnings += [(category.__name__, _kind(text)[:_OPENING], text) for text, category in findings]
        return outcome

    def _analyse(self, number: int, outcome: Outcome) -> None:
        frame, models = self.analysis.resampler.replicate(number), None
        if self.analysis.search is not None:
            models, findings = self.analysis.search.run(frame, f"replicate_{number + 1}")
            outcome.terms = chosen_terms(models)
            outcome.warnings += [(category.__name__, _kind(text), text) for text, category in findings]
        mpm = self.analysis.matrices(frame, models)
        present = set(labels_of(informed(mpm.labels, models)))
        lacking = [label for label in self.labels if label not in present]
        self._record(list(self.statistics.named(mpm, lacking)), outcome)
        if lacking:
            outcome.problems.append(("", f"The replicate has no rows for {_named(lacking)}."))
        elif self.statistics.functions:
            with _catching, warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                self._apply_functions(mpm, outcome)
            outcome.warnings += [(one.category.__name__, _kind(str(one.message)), str(one.message)) for one in caught]

    def _apply_functions(self, mpm: LefkoMat, outcome: Outcome) -> None:
        for name, function in self.statistics.functions.items():
            try:
                values = dict(labelled(name, function(mpm)))
            except MemoryError:
                raise
            except Exception as error:  # a user's function may fail in any way
                outcome.problems.append((name, _reason(error)))
                continue
            own = [key for key in self.keys if key.statistic == name or key.statistic.startswith(f"{name}[")]
            self._record([(key, values.get(key, "The function's result lacks this label.")) for key in own], outcome)

    def _record(self, values: list[Value], outcome: Outcome) -> None:
        missing: dict[tuple[str, str], list[Label]] = {}
        for key, value in values:
            if key not in self.keys:
                continue
            if isinstance(value, str) or np.isnan(value):
                reason = value if isinstance(value, str) else "The value is NaN."
                missing.setdefault((key.statistic, reason), []).append((key.pop, key.patch, key.year2))
            else:
                outcome.values[self.keys[key]] = value
        for (name, reason), labels in missing.items():
            outcome.problems.append((name, f"{reason} This is in {_named(labels)}." if any(labels[0]) else reason))


def run_batch(batch: tuple[Job, range]) -> list[Outcome]:
    """The outcomes of some replicates."""
    job, numbers = batch
    return [job.replicate(number) for number in numbers]


def _named(labels: list[Label]) -> str:
    parts = ([f"{name} {text}" for name, text in zip(LABELS, label, strict=True) if text] for label in labels)
    return name_some((f"({', '.join(part)})" for part in parts), most=4)


def _kind(warning: str) -> str:
    return re.sub(r"\b\d[\d,.]*", "#", warning)


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, LefkoError) else f"{type(error).__name__}: {error}"
