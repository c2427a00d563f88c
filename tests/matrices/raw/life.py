"""A simulated census in a life cycle of few stages."""

import numpy as np

import pylefko as lk
from tests.census.tables import WIDE_ARGUMENTS

NAMES = ["seed", "D", "small", "large"]
FRAME = lk.sf_create(
    [0, 0, 2, 14],
    NAMES,
    repstatus=[0, 0, 1, 1],
    obsstatus=[0, 0, 1, 1],
    matstatus=[0, 1, 1, 1],
    propstatus=[1, 0, 0, 0],
    indataset=[0, 1, 1, 1],
    binhalfwidth=[0, 0.5, 1.5, 10.5],
)
CENSUS = lk.datasets.simulate_orchid(120, seed=4)
CENSUS["pop"] = np.where(CENSUS["patch"] == "A", "north", "south")
UNSTAGED = lk.verticalize3(CENSUS, **WIDE_ARGUMENTS, popidcol="pop", NAas0=True)
HFV = lk.verticalize3(
    CENSUS, **WIDE_ARGUMENTS, popidcol="pop", NAas0=True, stageassign=FRAME, stagesize="sizeadded", NRasRep=True
)


def supplement(*rows, frame=FRAME, **kind):
    """Seeds that make half of fecundity, and the given rows."""
    historical = kind.pop("historical", False)
    rows = [{"stage3": "seed", "stage2": "rep", "multiplier": 0.5, "type": 3}, *rows]
    columns = {name: [row.get(name) for row in rows] for name in set().union(*rows)}
    if historical:
        columns["stage1"] = [row.get("stage1", "all") for row in rows]
    return lk.supplemental(historical, stageframe=frame, **kind, **columns)


def described(mpm):
    """Everything that a LefkoMat holds, as text."""
    matrices = [(type(matrix), (matrix @ np.eye(matrix.shape[0])).tobytes()) for matrix in (*mpm.U, *mpm.F)]
    return repr((matrices, type(mpm.A), mpm.labels.to_csv(), mpm.state_names, mpm.dataqc, mpm.data is None))


def cell(mpm, part, to, source, number=0):
    names = mpm.state_names
    return mpm[part][number][names.index(to), names.index(source)]
