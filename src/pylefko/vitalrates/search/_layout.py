"""Which columns of an hfv frame hold what, and which rates are asked for."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from ..._checks import as_label, as_list, column_name, flag, is_missing
from ..._compat import rules_for
from ...errors import ArgumentError, ColumnError
from .._rates import RATES, Rate
from ._arguments import Arguments, is_given, option, read_fectime

SURV = ("alive3", "alive2", "alive1")
OBS = ("obsstatus3", "obsstatus2", "obsstatus1")
SIZE = ("sizea3", "sizea2", "sizea1")
REPST = ("repstatus3", "repstatus2", "repstatus1")
FEC = ("feca3", "feca2", "feca1")
STAGE = ("stage3", "stage2", "stage1")
MATSTAT = ("matstatus3", "matstatus2", "matstatus1")
VITALRATES = ("surv", "size", "fec")

# Argument: (the stem of its standard names, its default). Each names columns for times t+1, t and t-1.
_TIMED: dict[str, tuple[str, tuple[str, ...]]] = {
    "surv": ("surv", SURV),
    "obs": ("obs", OBS),
    "size": ("size", SIZE),
    "repst": ("repst", REPST),
    "fec": ("fec", FEC),
    "stage": ("stage", STAGE),
    "matstat": ("matst", MATSTAT),
    **{name: (name, ()) for name in ("sizeb", "sizec", "indcova", "indcovb", "indcovc")},
}
_SINGLE = {"indiv": "individ", "patch": "patch", "year": "year2", "density": "density", "age": "age"}
_TIMES = {"3": "t+1", "2": "t", "1": "t-1"}


@dataclass(frozen=True)
class Layout:
    """The checked description of a data set. A role is a standard name of `create_pm`, such as "size2"."""

    columns: dict[str, str]  # by role
    absent: dict[str, str]  # for a role without a column, the error to give if it turns out to be needed
    rates: tuple[Rate, ...]
    historical: bool
    fectime: int
    juvenile_stage: str | None
    censors: tuple[str, ...]
    independent_maturity: bool  # lefko3's rule

    def column(self, role: str) -> str:
        """The column of a role that is needed."""
        if role not in self.columns:
            raise ColumnError(self.absent[role])
        return self.columns[role]

    def response(self, rate: Rate) -> str:
        """The column that a rate predicts."""
        return self.column(f"{rate.process}{self.fectime if rate.process == 'fec' else 3}")

    def estimates(self, process: str) -> bool:
        """Whether a process is among the rates asked for."""
        return any(rate.process == process for rate in self.rates)


def read_layout(frame: pd.DataFrame, arguments: Arguments) -> Layout:
    """Check the arguments that name columns and rates against a frame."""
    if not is_given(arguments["indiv"]):
        raise ArgumentError("indiv must name the column of individual identity. If there is none, add row numbers.")
    columns: dict[str, str] = {}
    absent: dict[str, str] = {}
    for argument, role in _SINGLE.items():
        if len(as_list(arguments[argument])) > 1:
            raise ArgumentError(f"{argument} names one column, not {arguments[argument]!r}.")
        if is_given(arguments[argument]):
            columns[role] = column_name(frame, as_list(arguments[argument])[0], argument)
    for argument, (stem, default) in _TIMED.items():
        names = _by_time(arguments[argument], argument)
        for digit, time in _TIMES.items():
            try:
                if digit not in names:
                    raise ColumnError(f"{argument} must name a column for time {time}; its order is t+1, t, t-1.")
                columns[stem + digit] = column_name(frame, names[digit], argument)
            except ColumnError as error:
                if digit in names and names[digit] not in default:
                    raise
                absent[stem + digit] = str(error)
    juvenile = _juvenile_stage(arguments["juvestimate"])
    return Layout(
        columns=columns,
        absent=absent,
        rates=_rates(arguments, juveniles=juvenile is not None),
        historical=flag(arguments["historical"], "historical"),
        fectime=read_fectime(arguments["fectime"]),
        juvenile_stage=juvenile,
        censors=_censors(frame, arguments["censor"]),
        independent_maturity=rules_for(arguments["compat"]).independent_maturity,
    )


def _by_time(value: object, argument: str) -> dict[str, object]:
    names = as_list(value)
    if is_given(value) and len(names) not in (2, 3):
        raise ArgumentError(
            f"{argument} takes the columns for times t+1, t and (if historical) t-1, not {value!r}. "
            "For a value that never changes, repeat its column."
        )
    return {digit: name for digit, name in zip(_TIMES, names, strict=False) if not is_missing(name)}


def _censors(frame: pd.DataFrame, value: object) -> tuple[str, ...]:
    names = [name for name in as_list(value) if not is_missing(name)]
    if len(names) > 3:
        raise ArgumentError(f"censor takes at most three columns (times t+1, t and t-1), not {len(names)}.")
    return tuple(column_name(frame, name, "censor") for name in names)


def _juvenile_stage(value: object) -> str | None:
    if len(as_list(value)) > 1:
        raise ArgumentError(f"juvestimate names one stage, not {value!r}.")
    return as_label(as_list(value)[0]) if is_given(value) else None


def _rates(arguments: Arguments, juveniles: bool) -> tuple[Rate, ...]:
    options = ("surv", "obs", "size", "repst", "fec", "leslie")
    processes = {option(name, options, "vitalrates") for name in as_list(arguments["vitalrates"])}
    if not processes:
        raise ArgumentError(f"vitalrates is empty. Choose from: {', '.join(options)}.")
    if "leslie" in processes:
        processes |= {"surv", "fec"}
    if "size" in processes:
        processes |= {name for name in ("sizeb", "sizec") if is_given(arguments[name])}
    if "surv" in processes:
        processes.add("matst")
    return tuple(rate for rate in RATES if rate.process in processes and (juveniles or not rate.juvenile))
