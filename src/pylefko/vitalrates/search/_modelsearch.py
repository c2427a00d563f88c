"""modelsearch: the exhaustive search for the model of each vital rate."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from ..._checks import choose, flag, require_frame, warn, whole_number
from ..._compat import Compat
from ..._parallel import parallel_map, progress_bar
from ...errors import ArgumentError, LefkoError
from ._annual import AnnualValues
from ._arguments import Arguments, Column, Columns, PerRate
from ._design import Design, read_design
from ._layout import FEC, MATSTAT, OBS, REPST, SIZE, STAGE, SURV, VITALRATES
from ._lefkomod import LefkoMod, LefkoModList
from ._limit import MAX_CANDIDATES
from ._prepare import Finding, repeated_identities
from ._report import without_counts
from ._suite import Settings, search_frame

_WORTH_PROCESSES = 50  # replicates: threads share one interpreter, but processes take seconds to start


def modelsearch(
    data: pd.DataFrame | Sequence[pd.DataFrame],
    stageframe: pd.DataFrame | None = None,
    historical: bool = True,
    approach: str = "mixed",
    suite: str | Sequence[str] = "size",
    interactions: bool = False,
    bestfit: str = "AICc&k",
    vitalrates: str | Sequence[str] = VITALRATES,
    surv: Columns = SURV,
    obs: Columns = OBS,
    size: Columns = SIZE,
    sizeb: Columns | None = None,
    sizec: Columns | None = None,
    repst: Columns = REPST,
    fec: Columns = FEC,
    stage: Columns = STAGE,
    matstat: Columns = MATSTAT,
    indiv: Column = "individ",
    patch: Column | None = None,
    year: Column | None = "year2",
    density: Column | None = None,
    test_density: PerRate = False,
    sizedist: str = "gaussian",
    sizebdist: str | None = None,
    sizecdist: str | None = None,
    fecdist: str = "gaussian",
    size_zero: bool = False,
    sizeb_zero: bool = False,
    sizec_zero: bool = False,
    size_trunc: bool = False,
    sizeb_trunc: bool = False,
    sizec_trunc: bool = False,
    fec_zero: bool = False,
    fec_trunc: bool = False,
    patch_as_random: bool = True,
    year_as_random: bool = True,
    juvestimate: str | int | None = None,
    juvsize: bool = False,
    jsize_zero: bool = False,
    jsizeb_zero: bool = False,
    jsizec_zero: bool = False,
    jsize_trunc: bool = False,
    jsizeb_trunc: bool = False,
    jsizec_trunc: bool = False,
    fectime: int = 2,
    censor: Column | Columns | None = None,
    age: Column | None = None,
    test_age: PerRate = False,
    indcova: Columns | None = None,
    indcovb: Columns | None = None,
    indcovc: Columns | None = None,
    random_indcova: bool = False,
    random_indcovb: bool = False,
    random_indcovc: bool = False,
    test_indcova: PerRate = False,
    test_indcovb: PerRate = False,
    test_indcovc: PerRate = False,
    annucova: AnnualValues | None = None,
    annucovb: AnnualValues | None = None,
    annucovc: AnnualValues | None = None,
    test_annucova: PerRate = False,
    test_annucovb: PerRate = False,
    test_annucovc: PerRate = False,
    test_group: PerRate = False,
    show_model_tables: bool = True,
    global_only: bool = False,
    accuracy: bool = True,
    data_out: bool = False,
    quiet: bool | str = False,
    *,
    compat: Compat = None,
    n_jobs: int | None = None,
    max_candidates: int = MAX_CANDIDATES,
    quadrature: int = 1,
    checkpoint: str | Path | None = None,
) -> LefkoMod | LefkoModList:
    """Fit every candidate model of each vital rate, and choose one by AICc.

    The candidates are all subsets of a global model's fixed terms in which each interaction has its main effects.
    They share its random intercepts, and are ranked by AICc = -2 logLik + 2k + 2k(k + 1) / (n - k - 1). Gaussian
    mixed models are ranked by maximum likelihood, and the chosen one is refitted by REML.

    A column is given by name, or by its number counted from 1. "Columns" below means a list for times t+1, t and,
    if historical, t-1. "Per rate" means one value, or 14 in the order surv, obs, size, sizeb, sizec, repst, fec,
    jsurv, jobs, jsize, jsizeb, jsizec, jrepst, jmatst.

    Args:
        data: An hfv frame, or the list of them that `bootstrap3` makes.
        stageframe: The stages and their groups. Needed only for `test_group`.
        historical: Also test the state and covariates at time t-1.
        approach: "mixed" has random intercepts for individuals, and by default for years and patches. "glm" has
            none: it ignores identity, and tests year and patch as fixed factors.
        suite: Per rate, the state variables to test: "size", "rep" (reproductive status), "main" (both), "full"
            (both, with interactions) or "cons" (neither). "age" is "cons", and insists on `age`.
        interactions: Also test two-way interactions of size, reproductive status, age, density and covariates.
        bestfit: "AICc&k" chooses the fewest parameters within 2 units of the lowest AICc; "AICc" the lowest.
        vitalrates: Any of "surv", "obs", "size", "repst" and "fec"; "leslie" means "surv" and "fec". With "obs",
            size and reproductive status are fitted to observed individuals only. With "repst", fecundity is fitted
            to reproductive individuals only.
        surv: Columns of being alive (0 or 1).
        obs: Columns of being observed (0 or 1).
        size: Columns of primary size.
        sizeb: Columns of secondary size.
        sizec: Columns of tertiary size.
        repst: Columns of being reproductive (0 or 1).
        fec: Columns of fecundity.
        stage: Columns of stage, read for `juvestimate` and `test_group`.
        matstat: Columns of being mature (0 or 1), read for juvenile maturity.
        indiv: The column of individual identity.
        patch: The column of patch, or None for no patch effect.
        year: The column of time t, or None for no year effect.
        density: The column of spatial density at time t.
        test_density: Per rate, whether to test `density`.
        sizedist: The distribution of primary size: "gaussian", "poisson", "negbin" or "gamma".
        sizebdist: The same for secondary size. Needed with `sizeb`.
        sizecdist: The same for tertiary size. Needed with `sizec`.
        fecdist: The same for fecundity.
        size_zero: Make a count of primary size zero-inflated. A mixed model searches the terms of the zero part
            separately; with "glm" both parts have the same terms.
        sizeb_zero: The same for secondary size.
        sizec_zero: The same for tertiary size.
        size_trunc: Make a count of primary size zero-truncated.
        sizeb_trunc: The same for secondary size.
        sizec_trunc: The same for tertiary size.
        fec_zero: Make a count of fecundity zero-inflated.
        fec_trunc: Make a count of fecundity zero-truncated.
        patch_as_random: In a mixed model, make patch a random intercept; if False, test it as a fixed factor.
        year_as_random: The same for year.
        juvestimate: A stage whose rows get their own, juvenile, rates and are left out of the adult rates.
        juvsize: Test size at time t in the juvenile rates.
        jsize_zero: Make a count of juvenile primary size zero-inflated.
        jsizeb_zero: The same for juvenile secondary size.
        jsizec_zero: The same for juvenile tertiary size.
        jsize_trunc: Make a count of juvenile primary size zero-truncated.
        jsizeb_trunc: The same for juvenile secondary size.
        jsizec_trunc: The same for juvenile tertiary size.
        fectime: 2 to model fecundity at time t, 3 at time t+1.
        censor: One to three columns. Only rows that hold 1 in all of them are used.
        age: The column of age at time t, which then enters the adult rates.
        test_age: Per rate, whether age may enter interactions, and may be dropped from a model that has nothing
            else to test. If it is True for some rates only, the others have no age term.
        indcova: Columns of an individual covariate. Text and category columns are factors.
        indcovb: Columns of a second one.
        indcovc: Columns of a third one.
        random_indcova: In a mixed model, give each value of `indcova` a random intercept in place of a fixed term.
        random_indcovb: The same for `indcovb`.
        random_indcovc: The same for `indcovc`.
        test_indcova: Per rate, whether to use `indcova`.
        test_indcovb: The same for `indcovb`.
        test_indcovc: The same for `indcovc`.
        annucova: An annual covariate: one number for each year in order, or a dict or Series keyed by year. A
            historical search also needs the year before the first.
        annucovb: A second one.
        annucovc: A third one.
        test_annucova: Per rate, whether to test `annucova`.
        test_annucovb: The same for `annucovb`.
        test_annucovc: The same for `annucovc`.
        test_group: Per rate, whether to test the stage's group as a fixed factor.
        show_model_tables: Return the table of candidates for each rate.
        global_only: Fit the global models only.
        accuracy: Report in `qc` the share of 0/1 responses that are predicted rightly, and R² for the others.
        data_out: Return the rows behind each rate, as `subdata`.
        quiet: True or "yes" hides the progress bar; False, "no" or "partial" shows it. Warnings are always given.
        compat: "lefko3" ranks Gaussian mixed models by their REML likelihood, as lefko3 does.
        n_jobs: The number of workers; by default, all cores. The result does not depend on it.
        max_candidates: The most candidates, summed over the rates of one frame, that the search may fit.
        quadrature: The number of adaptive Gauss-Hermite points over the individual effect; 1 is Laplace.
        checkpoint: A folder in which to keep finished fits, so that an interrupted search can resume.

    Returns:
        A LefkoMod, or a LefkoModList for a list of frames.

    Raises:
        LimitError: If there are more than `max_candidates` candidates. Nothing has been fitted by then.
    """
    arguments = dict(locals())
    replicated = isinstance(data, list | tuple)
    frames = [require_frame(frame, "data") for frame in (data if replicated else [data])]
    if not frames:
        raise ArgumentError("data is an empty list. Give an hfv frame, or a list of them.")
    design, settings = read_design(frames, arguments), read_settings(arguments)
    if replicated:
        return _search_replicates(frames, design, settings, checkpoint)
    models, findings = search_frame(frames[0], design, settings, checkpoint)
    for text, category in [*repeated_identities(frames[0], design), *findings]:
        warn(text, category)
    return models


def read_settings(arguments: Arguments) -> Settings:
    criterion = choose(arguments["bestfit"], ("AICc&k", "AICc"), "bestfit").lower()
    quiet, limit = arguments["quiet"], arguments["max_candidates"]
    if isinstance(quiet, str):
        quiet = choose(quiet, ("yes", "no", "partial"), "quiet") == "yes"
    return Settings(
        criterion="global model only" if arguments["global_only"] else criterion,
        show_tables=flag(arguments["show_model_tables"], "show_model_tables"),
        accuracy=flag(arguments["accuracy"], "accuracy"),
        data_out=flag(arguments["data_out"], "data_out"),
        max_candidates=np.inf if limit == np.inf else whole_number(limit, "max_candidates", minimum=1),
        n_jobs=arguments["n_jobs"],
        quiet=flag(quiet, "quiet"),
    )


def _search_replicates(
    frames: Sequence[pd.DataFrame], design: Design, settings: Settings, checkpoint: str | Path | None
) -> LefkoModList:
    """Search each frame. Warnings that differ only in their counts are given once, with their frequency."""
    search = partial(_search_replicate, design=design, settings=settings, checkpoint=checkpoint)
    prefer: Literal["threads", "processes"] = "processes" if len(frames) >= _WORTH_PROCESSES else "threads"
    replicates = LefkoModList()
    alike: dict[str, list[Finding]] = {}
    with progress_bar(len(frames), "Replicates", settings.quiet) as bar:
        for models, findings in parallel_map(search, enumerate(frames, start=1), n_jobs=settings.n_jobs, prefer=prefer):
            replicates.append(models)
            for found in findings:
                alike.setdefault(without_counts(found[0]), []).append(found)
            bar.update()
    for group in alike.values():
        text, category = group[0]
        warn(f"{text} (The like in {len(group):,} of {len(frames):,} replicates.)", category)
    return replicates


def _search_replicate(
    numbered: tuple[int, pd.DataFrame], design: Design, settings: Settings, checkpoint: str | Path | None
) -> tuple[LefkoMod, list[Finding]]:
    number, frame = numbered
    folder = None if checkpoint is None else Path(checkpoint) / f"replicate_{number}"
    try:
        return search_frame(frame, design, settings, folder)
    except LefkoError as error:
        raise type(error)(f"Replicate {number}: {error}") from error
