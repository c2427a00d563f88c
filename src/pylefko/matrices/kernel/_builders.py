"""The function-based builders: matrices from models of vital rates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from ..._checks import choose
from ..._compat import Compat
from ...glmm import GlmmFit
from ...vitalrates.predictors._vrm import VrmInput
from ...vitalrates.search._lefkomod import LefkoMod, LefkoModList
from .._lefkomat import LefkoMat, LefkoMatList
from ._arguments import documented
from ._build import build
from ._settings import Eviction

Labels: TypeAlias = str | float | Sequence[str | float] | None
Covariate: TypeAlias = Labels | Mapping[Any, str | float]
Census: TypeAlias = pd.DataFrame | list[pd.DataFrame] | None
Model: TypeAlias = GlmmFit | float | object | None  # or a fit from statsmodels, scikit-learn or pymer4
Models: TypeAlias = LefkoMod | LefkoModList | VrmInput | Mapping[str, Any] | None


@documented
def flefko2(
    year: Labels = "all",
    patch: Labels = "all",
    stageframe: pd.DataFrame | None = None,
    supplement: pd.DataFrame | None = None,
    repmatrix: ArrayLike | None = None,
    overwrite: pd.DataFrame | None = None,
    data: Census = None,
    modelsuite: Models = None,
    surv_model: Model = None,
    obs_model: Model = None,
    size_model: Model = None,
    sizeb_model: Model = None,
    sizec_model: Model = None,
    repst_model: Model = None,
    fec_model: Model = None,
    jsurv_model: Model = None,
    jobs_model: Model = None,
    jsize_model: Model = None,
    jsizeb_model: Model = None,
    jsizec_model: Model = None,
    jrepst_model: Model = None,
    jmatst_model: Model = None,
    paramnames: pd.DataFrame | None = None,
    inda: Covariate = None,
    indb: Covariate = None,
    indc: Covariate = None,
    annua: Covariate = None,
    annub: Covariate = None,
    annuc: Covariate = None,
    surv_dev: float = 0,
    obs_dev: float = 0,
    size_dev: float = 0,
    sizeb_dev: float = 0,
    sizec_dev: float = 0,
    repst_dev: float = 0,
    fec_dev: float = 0,
    jsurv_dev: float = 0,
    jobs_dev: float = 0,
    jsize_dev: float = 0,
    jsizeb_dev: float = 0,
    jsizec_dev: float = 0,
    jrepst_dev: float = 0,
    jmatst_dev: float = 0,
    density: float | None = None,
    fecmod: float = 1,
    random_inda: bool = False,
    random_indb: bool = False,
    random_indc: bool = False,
    negfec: bool = False,
    ipm_method: str = "CDF",
    reduce: bool = False,
    simple: bool = False,
    err_check: bool = False,
    exp_tol: float = 700,
    theta_tol: float = 1e8,
    sparse_output: bool = False,
    *,
    average_individuals: bool = False,
    model_average: bool = False,
    eviction: Eviction = "none",
    compat: Compat = None,
) -> LefkoMat | LefkoMatList:
    """Ahistorical function-based matrices, one for each patch and year.

    A cell of U is survival × observation × size × reproductive status (× maturity, for juveniles), or survival ×
    (1 - observation) for an unobservable stage. A cell of F is mean fecundity × the transition's multiplier. Each rate
    is evaluated at the centre of the current stage's size bins. With narrow bins this is an integral projection model.
    """
    return build("stage", locals())


@documented
def flefko3(
    year: Labels = "all",
    patch: Labels = "all",
    stageframe: pd.DataFrame | None = None,
    supplement: pd.DataFrame | None = None,
    repmatrix: ArrayLike | None = None,
    overwrite: pd.DataFrame | None = None,
    data: Census = None,
    modelsuite: Models = None,
    surv_model: Model = None,
    obs_model: Model = None,
    size_model: Model = None,
    sizeb_model: Model = None,
    sizec_model: Model = None,
    repst_model: Model = None,
    fec_model: Model = None,
    jsurv_model: Model = None,
    jobs_model: Model = None,
    jsize_model: Model = None,
    jsizeb_model: Model = None,
    jsizec_model: Model = None,
    jrepst_model: Model = None,
    jmatst_model: Model = None,
    paramnames: pd.DataFrame | None = None,
    inda: Covariate = None,
    indb: Covariate = None,
    indc: Covariate = None,
    annua: Covariate = None,
    annub: Covariate = None,
    annuc: Covariate = None,
    surv_dev: float = 0,
    obs_dev: float = 0,
    size_dev: float = 0,
    sizeb_dev: float = 0,
    sizec_dev: float = 0,
    repst_dev: float = 0,
    fec_dev: float = 0,
    jsurv_dev: float = 0,
    jobs_dev: float = 0,
    jsize_dev: float = 0,
    jsizeb_dev: float = 0,
    jsizec_dev: float = 0,
    jrepst_dev: float = 0,
    jmatst_dev: float = 0,
    density: float | None = None,
    fecmod: float = 1,
    random_inda: bool = False,
    random_indb: bool = False,
    random_indc: bool = False,
    negfec: bool = False,
    format: str = "ehrlen",
    ipm_method: str = "CDF",
    reduce: bool = False,
    simple: bool = False,
    err_check: bool = False,
    exp_tol: float = 700,
    theta_tol: float = 1e8,
    sparse_output: bool = False,
    *,
    average_individuals: bool = False,
    model_average: bool = False,
    eviction: Eviction = "none",
    compat: Compat = None,
) -> LefkoMat | LefkoMatList:
    """Historical function-based matrices, whose states are pairs of stages in times t and t-1.

    Cells are as in `flefko2`, with rates that may also depend on the previous stage. Survival is estimated only if both
    stages are in the data set, and for juveniles only if both are immature, so other pairs need supplement rows.
    """
    given = dict(locals())
    return build("devries" if choose(format, ("ehrlen", "deVries"), "format") == "deVries" else "ehrlen", given)


@documented
def aflefko2(
    year: Labels = "all",
    patch: Labels = "all",
    stageframe: pd.DataFrame | None = None,
    supplement: pd.DataFrame | None = None,
    repmatrix: ArrayLike | None = None,
    overwrite: pd.DataFrame | None = None,
    data: Census = None,
    modelsuite: Models = None,
    surv_model: Model = None,
    obs_model: Model = None,
    size_model: Model = None,
    sizeb_model: Model = None,
    sizec_model: Model = None,
    repst_model: Model = None,
    fec_model: Model = None,
    jsurv_model: Model = None,
    jobs_model: Model = None,
    jsize_model: Model = None,
    jsizeb_model: Model = None,
    jsizec_model: Model = None,
    jrepst_model: Model = None,
    jmatst_model: Model = None,
    paramnames: pd.DataFrame | None = None,
    inda: Covariate = None,
    indb: Covariate = None,
    indc: Covariate = None,
    annua: Covariate = None,
    annub: Covariate = None,
    annuc: Covariate = None,
    surv_dev: float = 0,
    obs_dev: float = 0,
    size_dev: float = 0,
    sizeb_dev: float = 0,
    sizec_dev: float = 0,
    repst_dev: float = 0,
    fec_dev: float = 0,
    jsurv_dev: float = 0,
    jobs_dev: float = 0,
    jsize_dev: float = 0,
    jsizeb_dev: float = 0,
    jsizec_dev: float = 0,
    jrepst_dev: float = 0,
    jmatst_dev: float = 0,
    density: float | None = None,
    fecmod: float = 1,
    random_inda: bool = False,
    random_indb: bool = False,
    random_indc: bool = False,
    final_age: int | None = None,
    continue_: bool = True,
    prebreeding: bool = True,
    negfec: bool = False,
    ipm_method: str = "CDF",
    reduce: bool = False,
    simple: bool = False,
    err_check: bool = False,
    exp_tol: float = 700,
    theta_tol: float = 1e8,
    sparse_output: bool = False,
    *,
    average_individuals: bool = False,
    model_average: bool = False,
    eviction: Eviction = "none",
    compat: Compat = None,
) -> LefkoMat | LefkoMatList:
    """Age-by-stage function-based matrices.

    Cells are as in `flefko2`, with rates that may also depend on age. Survivors move up one age, and newborns enter the
    first. A stage is not left below its `min_age` nor entered above its `max_age`. With `continue_=False`, individuals
    that reach the last age neither survive nor reproduce.
    """
    return build("agestage", locals())


@documented
def fleslie(
    year: Labels = "all",
    patch: Labels = None,
    prebreeding: bool = True,
    data: Census = None,
    modelsuite: Models = None,
    surv_model: Model = None,
    fec_model: Model = None,
    paramnames: pd.DataFrame | None = None,
    supplement: pd.DataFrame | None = None,
    start_age: int | None = None,
    last_age: int | None = None,
    fecage_min: int | None = None,
    fecage_max: int | None = None,
    continue_: bool = True,
    inda: Covariate = None,
    indb: Covariate = None,
    indc: Covariate = None,
    annua: Covariate = None,
    annub: Covariate = None,
    annuc: Covariate = None,
    surv_dev: float = 0,
    fec_dev: float = 0,
    density: float | None = None,
    fecmod: float = 1,
    random_inda: bool = False,
    random_indb: bool = False,
    random_indc: bool = False,
    negfec: bool = False,
    reduce: bool = False,
    simple: bool = False,
    err_check: bool = False,
    exp_tol: float = 700,
    theta_tol: float = 1e8,
    sparse_output: bool = False,
    *,
    average_individuals: bool = False,
    model_average: bool = False,
    compat: Compat = None,
) -> LefkoMat | LefkoMatList:
    """Function-based Leslie matrices: survival below the diagonal and fecundity in the first row, both by age.

    Only the models of survival and fecundity are used. Supplement rows act one after another.
    """
    return build("leslie", locals())
