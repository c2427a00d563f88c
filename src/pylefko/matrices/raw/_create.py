"""One entry to every matrix builder."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from ..._checks import as_list, name_some, warn
from ..._compat import Compat
from ...census._columns import Column, Columns
from ...errors import ArgumentError, DataWarning
from ...stages._statespace import Kind
from ...vitalrates._rates import RATES
from .._lefkomat import LefkoMat, LefkoMatList
from .._storage import Matrix
from ..kernel import aflefko2, flefko2, flefko3, fleslie
from ..kernel._build import build
from ..kernel._builders import Covariate, Models
from ..kernel._settings import Eviction
from ._builders import Census, Labels, arlefko2, rlefko2, rlefko3, rleslie
from ._counting import raw_matrices

# For each kind of matrix, the raw and the function-based builder.
_BUILDERS: dict[Kind, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "stage": (rlefko2, flefko2),
    "ehrlen": (rlefko3, flefko3),
    "devries": (rlefko3, flefko3),
    "agestage": (arlefko2, aflefko2),
    "leslie": (rleslie, fleslie),
}
_RENAMED = {"cont": "continue_", "stage_NRasRep": "NRasRep"}


def mpm_create(
    historical: bool = False,
    stage: bool = True,
    age: bool = False,
    devries: bool = False,
    reduce: bool = False,
    simple: bool = False,
    err_check: bool = False,
    data: Census | None = None,
    year: Labels = None,
    pop: Labels = None,
    patch: Labels = None,
    stageframe: pd.DataFrame | None = None,
    supplement: pd.DataFrame | None = None,
    overwrite: pd.DataFrame | None = None,
    repmatrix: Matrix | None = None,
    alive: Columns = None,
    obsst: Columns = None,
    size: Columns = None,
    sizeb: Columns = None,
    sizec: Columns = None,
    repst: Columns = None,
    matst: Columns = None,
    fec: Columns = None,
    stages: Columns = None,
    yearcol: Column = None,
    popcol: Column = None,
    patchcol: Column = None,
    indivcol: Column = None,
    agecol: Column = None,
    censorcol: Column = None,
    modelsuite: Models = None,
    paramnames: pd.DataFrame | None = None,
    inda: Covariate = None,
    indb: Covariate = None,
    indc: Covariate = None,
    annua: Covariate = None,
    annub: Covariate = None,
    annuc: Covariate = None,
    dev_terms: Iterable[float] | None = None,
    density: float | None = None,
    CDF: bool = True,
    random_inda: bool = False,
    random_indb: bool = False,
    random_indc: bool = False,
    negfec: bool = False,
    exp_tol: float = 700,
    theta_tol: float = 1e8,
    censor: bool = False,
    censorkeep: float | str | None = None,
    start_age: int | None = None,
    last_age: int | None = None,
    fecage_min: int | None = None,
    fecage_max: int | None = None,
    fectime: int = 2,
    fecmod: float = 1,
    cont: bool = True,
    prebreeding: bool = True,
    stage_NRasRep: bool = False,
    initial_nan: bool = False,
    sparse_output: bool = False,
    *,
    average_individuals: bool = False,
    model_average: bool = False,
    eviction: Eviction = "none",
    compat: Compat = None,
) -> LefkoMat | LefkoMatList:
    """Build any kind of matrix: function-based if there is a `modelsuite`, and raw if not.

    `rlefko3`, `rleslie`, `flefko3` and `fleslie` describe the arguments in full. One that is set, but means nothing to
    the chosen kind of matrix, gets a DataWarning.

    Args:
        historical: Make each state a pair of stages.
        stage: Give the matrices stages.
        age: Give the matrices ages. Not with `historical`.
        devries: Use the deVries format for historical matrices, in place of Ehrlén's.
        reduce: Drop the states that no matrix enters or leaves.
        simple: Store only U and F.
        err_check: Keep the details of the calculation.
        data: An hfv frame, or its bootstrap replicates.
        year: The years to build; all by default.
        pop: The populations to build (raw).
        patch: The patches to build.
        stageframe: The stages.
        supplement: Transitions to set, copy, shift or scale.
        overwrite: Further changes, from `overwrite`.
        repmatrix: The multipliers that turn fecundity into offspring.
        alive: The columns of life status at t+1, t and t-1 (raw).
        obsst: Those of observation status.
        size: Those of the main size.
        sizeb: Those of a second size.
        sizec: Those of a third size.
        repst: Those of reproductive status.
        matst: Those of maturity.
        fec: Those of fecundity.
        stages: Those of stage names.
        yearcol: The column of years (raw).
        popcol: That of populations.
        patchcol: That of patches.
        indivcol: That of identities.
        agecol: That of ages.
        censorcol: The column that marks rows to keep.
        modelsuite: The vital-rate models.
        paramnames: Which variable each column of the models is.
        inda: The values of individual covariate a.
        indb: Those of covariate b.
        indc: Those of covariate c.
        annua: The values of annual covariate a.
        annub: Those of covariate b.
        annuc: Those of covariate c.
        dev_terms: What to add to each rate's intercept: 14 numbers in the order of `flefko3`'s `_dev` arguments, or
            for a Leslie matrix 2, for survival and fecundity.
        density: The spatial density, if a model uses it.
        CDF: Integrate continuous sizes over each bin. If false, use the midpoint rule.
        random_inda: Covariate a is a random factor.
        random_indb: The same for b.
        random_indc: The same for c.
        negfec: Reset negative estimates of fecundity to 0.
        exp_tol: The largest linear predictor that is exponentiated.
        theta_tol: The largest θ of a negative binomial distribution.
        censor: Keep only the rows in which `censorcol` holds `censorkeep` (raw).
        censorkeep: The value to keep; 0 by default. NaN keeps empty cells.
        start_age: The first age.
        last_age: The last age.
        fecage_min: The first age that breeds, in a Leslie matrix.
        fecage_max: The last.
        fectime: Read fecundity at t (2) or at t+1 (3) (raw).
        fecmod: A factor on fecundity, in function-based and Leslie matrices.
        cont: Let survivors stay in the last age.
        prebreeding: Start at age 1, not 0.
        stage_NRasRep: Assign stages without regard to reproductive status (raw).
        initial_nan: Write NaN in each cell that nothing gives (raw).
        sparse_output: Return sparse arrays.
        average_individuals: Average each rate over the individual random effect.
        model_average: Average the matrices over the candidate models.
        eviction: What becomes of survivors whose size no stage covers: "none", "rescale" or "ends".
        compat: "lefko3" gives the numbers of lefko3 6.7.3 where those are known to be wrong.
    """
    given = dict(locals())
    kind = _kind(*(given.pop(name) for name in ("historical", "stage", "age", "devries")))
    raw = modelsuite is None
    arguments = _defaults(_BUILDERS[kind][not raw]) | {"compat": None}
    arguments |= {"fectime": 2} if raw else {}
    arguments |= {"start_age": None} if kind == "agestage" else {}
    unused = []
    for name, default in _defaults(mpm_create).items():
        value = given.get(name, default)
        if value is not default and not (pd.api.types.is_scalar(value) and value == default):
            translated = _translated(name, value, kind)
            if translated.keys() <= arguments.keys():
                arguments |= translated
            else:
                unused.append(name)
    if unused:
        method = "raw" if raw else "function-based"
        warn(f"These arguments mean nothing to this kind of {method} matrix: {name_some(unused)}.", DataWarning)
    return raw_matrices(kind, arguments) if raw else build(kind, arguments)


def _kind(historical: bool, stage: bool, age: bool, devries: bool) -> Kind:
    if historical and (age or not stage):
        raise ArgumentError("historical=True needs stage=True and age=False.")
    if not (stage or age):
        raise ArgumentError("At least one of stage and age must be true.")
    if devries and not historical:
        raise ArgumentError("devries=True needs historical=True.")
    if historical:
        return "devries" if devries else "ehrlen"
    return "stage" if not age else "agestage" if stage else "leslie"


def _defaults(function: Callable[..., Any]) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    return {each.name: None if each.default is each.empty else each.default for each in parameters}


def _translated(name: str, value: Any, kind: Kind) -> dict[str, Any]:
    """An argument under the name, or names, that the builders give it."""
    if name == "CDF":
        return {"ipm_method": "midpoint"}
    if name == "last_age" and kind == "agestage":
        return {"final_age": value}
    if name == "dev_terms":
        rates = ["surv", "fec"] if kind == "leslie" else [rate.name for rate in RATES]
        if len(as_list(value)) != len(rates):
            raise ArgumentError(f"dev_terms needs {len(rates)} numbers, for: {', '.join(rates)}.")
        return {f"{rate}_dev": deviation for rate, deviation in zip(rates, as_list(value), strict=True)}
    return {_RENAMED.get(name, name): value}
