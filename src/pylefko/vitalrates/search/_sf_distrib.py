"""sf_distrib: tests for overdispersion and zero inflation in size and fecundity."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._checks import as_list, column_name, flag, numeric_column, require_frame, warn
from ..._compat import Compat, rules_for
from ..._display import Summary
from ...errors import ArgumentError, DataWarning
from ._arguments import Column, Columns, is_given, read_fectime
from ._distribution import shape_of, shapes_table


def sf_distrib(
    data: pd.DataFrame,
    sizea: Columns | None = None,
    sizeb: Columns | None = None,
    sizec: Columns | None = None,
    obs3: Column | None = None,
    fec: Columns | None = None,
    repst: Columns | None = None,
    zisizea: bool = True,
    zisizeb: bool = True,
    zisizec: bool = True,
    zifec: bool = True,
    fectime: int = 2,
    show_size: bool = True,
    show_fec: bool = True,
    *,
    compat: Compat = None,
) -> Summary:
    """Test size and fecundity for overdispersion and excess zeros, among individuals alive at time t+1.

    The tests are those of `hfv_qc`, which also selects exactly the rows that `modelsearch` would.

    Args:
        data: An hfv frame.
        sizea: The columns of primary size at times t+1 and t. At least one size is needed.
        sizeb: The same for secondary size.
        sizec: The same for tertiary size.
        obs3: The column of being observed at time t+1. If given, unobserved individuals are left out.
        fec: The columns of fecundity at times t+1 and t. It is regressed on the first size that is given.
        repst: The columns of being reproductive at times t+1 and t. Fecundity is tested on reproductive rows only.
        zisizea: Test primary size for excess zeros.
        zisizeb: The same for secondary size.
        zisizec: The same for tertiary size.
        zifec: The same for fecundity.
        fectime: 2 to test fecundity at time t, 3 at time t+1.
        show_size: Report the sizes.
        show_fec: Report fecundity.
        compat: "lefko3" tests dispersion by the residual sum of squares of a Gaussian fit, as lefko3 does.

    Returns:
        A verdict for each variable, and the figures in the table `distributions`.
    """
    data, rules = require_frame(data, "data"), rules_for(compat)
    time = 0 if read_fectime(fectime) == 3 else 1
    rows = numeric_column(data, column_name(data, "alive3", "data")) == 1
    if is_given(obs3):
        if len(as_list(obs3)) > 1:
            raise ArgumentError(f"obs3 names one column, not {obs3!r}.")
        rows &= numeric_column(data, column_name(data, as_list(obs3)[0], "obs3")) == 1
    given = {"sizea": sizea, "sizeb": sizeb, "sizec": sizec, "fec": fec, "repst": repst}
    values = {name: _next_and_now(data, columns, name)[:, rows] for name, columns in given.items() if is_given(columns)}
    sizes = [name for name in values if name.startswith("size")]
    if not sizes:
        raise ArgumentError("sf_distrib needs sizea, sizeb or sizec, even to test only fecundity.")
    test_zeros = {"sizea": zisizea, "sizeb": zisizeb, "sizec": zisizec, "fec": zifec}

    samples = {name: values[name] for name in sizes} if flag(show_size, "show_size") else {}
    if flag(show_fec, "show_fec") and "fec" in values:
        samples["fec"] = np.array([values["fec"][time], values[sizes[0]][time]])
        if "repst" in values:
            samples["fec"] = samples["fec"][:, values["repst"][time] == 1]
        else:
            warn("Fecundity is tested on all rows. Give repst to test only reproductive individuals.", DataWarning)
    shapes = {
        name: shape_of(response, size, rules, flag(test_zeros[name], f"zi{name}"))
        for name, (response, size) in samples.items()
    }
    notes = tuple(f"{name}: {'; '.join(shape.verdicts())}." for name, shape in shapes.items())
    return Summary("Distributions of size and fecundity", notes, {"distributions": shapes_table(shapes, "variable")})


def _next_and_now(data: pd.DataFrame, columns: Columns | None, argument: str) -> np.ndarray:
    """The values at times t+1 and t, as two rows. A third column, for time t-1, plays no part."""
    names = as_list(columns)
    if len(names) not in (2, 3):
        raise ArgumentError(f"{argument} takes the columns for times t+1 and t, not {columns!r}.")
    return np.array([numeric_column(data, column_name(data, name, argument)) for name in names[:2]])
