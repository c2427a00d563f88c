"""f_projection3: projection straight from models of vital rates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from ..._compat import Compat
from ...errors import ArgumentError
from ...matrices.kernel._builders import Census, Labels, Model, Models
from ...matrices.kernel._settings import Eviction
from ..stochastic._environment import Seed, YearWeights
from ._rebuilding import project_rates
from ._settings import Settings

Terms: TypeAlias = pd.DataFrame | ArrayLike | Mapping[str, Any] | None


def f_projection3(
    format: int,
    prebreeding: bool = True,
    start_age: int | None = None,
    last_age: int | None = None,
    fecage_min: int | None = None,
    fecage_max: int | None = None,
    cont: bool = True,
    stochastic: bool = False,
    standardize: bool = False,
    growthonly: bool = True,
    repvalue: bool = False,
    integeronly: bool = False,
    substoch: int = 0,
    ipm_cdf: bool = True,
    nreps: int = 1,
    times: int = 10000,
    repmod: float = 1.0,
    exp_tol: float = 700.0,
    theta_tol: float = 1e8,
    random_inda: bool = False,
    random_indb: bool = False,
    random_indc: bool = False,
    err_check: bool = False,
    quiet: bool = False,
    data: Census = None,
    stageframe: pd.DataFrame | None = None,
    supplement: pd.DataFrame | None = None,
    repmatrix: ArrayLike | None = None,
    overwrite: pd.DataFrame | None = None,
    modelsuite: Models = None,
    paramnames: pd.DataFrame | None = None,
    year: Labels = None,
    patch: Labels = None,
    sp_density: float | Sequence[float] | None = None,
    ind_terms: Terms = None,
    ann_terms: Terms = None,
    dev_terms: Terms = None,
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
    start_vec: ArrayLike | dict[str, float] | None = None,
    start_frame: pd.DataFrame | None = None,
    tweights: YearWeights = None,
    density: pd.DataFrame | Sequence[pd.DataFrame] | None = None,
    density_vr: pd.DataFrame | None = None,
    stage_weights: pd.DataFrame | ArrayLike | Sequence[pd.DataFrame] | None = None,
    sparse: str | bool | None = None,
    *,
    seed: Seed = None,
    sizes_only: bool = False,
    n_jobs: int | None = None,
    average_individuals: bool = False,
    model_average: bool = False,
    eviction: Eviction = "none",
    compat: Compat = None,
) -> Any:
    """Project one population with a matrix built from its vital rates at each step.

    The matrices are those of `flefko3`, `flefko2`, `aflefko2` or `fleslie`, but the year, patch, covariates and density
    may change from step to step. Sequences and tables with fewer than `times` entries are cycled.

    Args:
        format: 1 for Ehrlén, 2 for deVries, 3 for ahistorical, 4 for age-by-stage and 5 for Leslie matrices.
        prebreeding: The census comes just before breeding, so the first age is 1 and not 0.
        start_age: The first age. By default it follows from `prebreeding`.
        last_age: The last age. By default, one more than the highest age in `data`.
        fecage_min: The first reproductive age of a Leslie matrix.
        fecage_max: Its last reproductive age.
        cont: Survivors of the last age stay in it.
        stochastic: Draw each step's year at random. Otherwise the years are cycled in order.
        standardize: Scale the population to 1 after each step, so that `pop_size` holds growth rates from step 2.
        growthonly: Leave out `stage_dist`.
        repvalue: With `growthonly=False`, also give `rep_value`, from the matrices without density dependence.
        integeronly: Round the number in each state down after each step.
        substoch: 1 keeps each survival cell between 0 and 1, and fecundity at or above 0. 2 also scales survival down
            wherever its total would pass 1.
        ipm_cdf: Integrate a continuous size distribution over each bin. Otherwise use the midpoint rule.
        nreps: The number of replicates.
        times: The number of steps.
        repmod: A multiplier of all estimated fecundity.
        exp_tol: The largest exponent in a vital rate or a density function.
        theta_tol: The largest θ of a negative binomial distribution.
        random_inda: Individual covariate a is a random factor, so that it has no effect unless given.
        random_indb: Likewise for covariate b.
        random_indc: Likewise for covariate c.
        err_check: Keep each step's matrices (`A_all`, `U_all`, `F_all`) and conditions (`years_projected`,
            `patches_projected`, `spdensity_projected`) as fields of the result.
        quiet: Give no warnings.
        data: The hfv frame, for its years, patches and ages; a list of frames for a list of suites.
        stageframe: The stages, from `sf_create`. Required except for Leslie matrices.
        supplement: Given rates, proxies, offsets and multipliers, from `supplemental`.
        repmatrix: Multipliers of fecundity by stage, as in `flefko2`.
        overwrite: A table of given rates and proxies, as in `flefko2`.
        modelsuite: The result of `modelsearch`, `vrm_import` or `miniMod`, or a dict of models by argument name.
        paramnames: Which variable each column of the models is (see `create_pm`).
        year: The year of each step.
        patch: The patch of each step. By default, the first patch.
        sp_density: The spatial density of each step, for models that have that term.
        ind_terms: Individual covariates, with a row for each step: three columns in the order a, b, c, with 0 where
            unused, or columns named among `inda`, `indb` and `indc`.
        ann_terms: Annual covariates likewise, named among `annua`, `annub` and `annuc`.
        dev_terms: What is added to each rate's intercept, with a row for each step: 14 columns in the order of the
            model arguments, or columns named among `surv_dev`, `obs_dev` and so on.
        surv_model: In place of `modelsuite`, the model of survival, or a constant.
        obs_model: Likewise for observation.
        size_model: Likewise for primary size.
        sizeb_model: Likewise for secondary size.
        sizec_model: Likewise for tertiary size.
        repst_model: Likewise for reproductive status.
        fec_model: Likewise for fecundity.
        jsurv_model: Likewise for juvenile survival.
        jobs_model: Likewise for juvenile observation.
        jsize_model: Likewise for juvenile primary size.
        jsizeb_model: Likewise for juvenile secondary size.
        jsizec_model: Likewise for juvenile tertiary size.
        jrepst_model: Likewise for juvenile reproductive status.
        jmatst_model: Likewise for juvenile maturity.
        start_vec: The number in each state at the start, in order or by name. By default, one in each.
        start_frame: The same from `start_input`. It takes precedence.
        tweights: With `stochastic`, the weight of each year, or a Markov matrix, as in `projection3`.
        density: A table from `density_input`, or a list with one for each year.
        density_vr: A table from `density_vr`. With `density` too, both apply.
        stage_weights: A table from `stage_weight` or a weight for each state, or a list with one for each year.
        sparse: "yes", "no" or "auto": whether to use sparse arithmetic. It affects only speed.
        seed: Makes a stochastic projection repeatable, with any number of workers.
        sizes_only: Keep only `pop_size`, which saves most of the memory.
        n_jobs: The number of workers that project a list of suites. By default, all cores.
        average_individuals: Average each rate over the individual random effect, in place of setting it to 0.
        model_average: Average over the candidate models of `modelsearch`, by Akaike weight.
        eviction: What becomes of survivors whose size no stage covers, as in `flefko2`.
        compat: "lefko3" builds the matrices as lefko3 6.7.3 does where it is known to be wrong.

    Returns:
        A LefkoProj, or a LefkoProjList for a list of suites. Its `patch` label is the chosen patch's number.

    Raises:
        LimitError: The output would take more than half of the machine's memory.
    """
    given = dict(locals())
    if repvalue and growthonly:
        raise ArgumentError("repvalue=True needs growthonly=False.")
    return project_rates(given, Settings.from_arguments(given, stage_dist=not growthonly, rep_value=repvalue))
