"""cross_validate: how well each chosen model predicts individuals or years that it has not seen."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_label, choose, flag, warn, whole_number
from ..._parallel import parallel_map
from ...errors import ArgumentError, ModelError, UndefinedWarning
from ...glmm import GlmmFit
from .._paramnames import UNUSED
from .._rates import Rate
from ._accuracy import accuracy
from ._globalmodel import GlobalModel
from ._lefkomod import LefkoMod
from ._prepare import finding, supported_model
from ._report import qc_name
from ._selection import RateSearch, search_rates

_COLUMNS = ["vital_rate", "metric", "transitions", "folds", "accuracy", "cv_accuracy", "rmse", "cv_rmse"]


def cross_validate(
    models: LefkoMod,
    by: str = "individual",
    folds: int | Any = 5,
    *,
    reselect: bool = False,
    seed: int | None = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """The accuracy of each chosen model on held-out individuals or years, beside its in-sample accuracy.

    Each fold refits the model without some groups and predicts their rows. A held-out individual or year has a
    random effect of zero; for an unseen level of a fixed factor, predictions are averaged over the other levels.
    The scores are taken over all held-out predictions together.

    Args:
        models: The result of `modelsearch`.
        by: "individual" or "year": what is held out whole.
        folds: The number of folds (at most one per group), or a scikit-learn splitter that takes groups, such as
            `LeaveOneGroupOut()`.
        reselect: Repeat the whole search in each fold. Without it the terms stay those chosen from all the rows,
            which is quicker and a little optimistic.
        seed: Deal the groups to folds at random. By default they are dealt so as to balance the folds' sizes.
        n_jobs: The number of workers; by default, all cores.

    Returns:
        One row per fitted rate. `accuracy` (in sample, as in `qc`) and `cv_accuracy` are the `metric` named: the
        share predicted rightly, or R². `rmse` and `cv_rmse` are root mean squared errors, which for a probability
        also respond to changes that do not cross one half.
    """
    if not isinstance(models, LefkoMod):
        raise ArgumentError(f"models must be one LefkoMod from modelsearch, not {type(models).__name__}.")
    by, reselect = choose(by, ("individual", "year"), "by"), flag(reselect, "reselect")
    column = models.paramnames.set_index("mainparams")["modelparams"]["year2" if by == "year" else "individ"]
    if column == UNUSED:
        raise ArgumentError(f"by={by!r} needs models that modelsearch fitted with a column for {by}.")
    rows = []
    for rate in models._fits():
        search = models._search(rate)
        if search is None:
            raise ModelError(f"The model of {rate.label} is not the one that modelsearch chose, so it has no data.")
        groups = pd.factorize(search.data[column], sort=True)[0]
        splits = _splits(groups, folds, seed)
        if not splits:
            text = f"its rows are all of one {by}, so nothing can be held out and its scores are NaN."
            warn(*finding(rate, text, UndefinedWarning))
        predict = partial(_predict_fold, rate, search, reselect, models.criterion == "aicc&k")
        predictions = list(parallel_map(predict, splits, n_jobs=n_jobs))
        rows.append(_scores(rate, search.model, models._model(rate), [test for _, test in splits], predictions))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _splits(groups: np.ndarray, folds: Any, seed: int | None) -> list[tuple[np.ndarray, np.ndarray]]:
    from sklearn.model_selection import GroupKFold

    count = groups.max() + 1
    if isinstance(folds, str) or not hasattr(folds, "split"):
        number = min(whole_number(folds, "folds", minimum=2), max(count, 2))
        state = None if seed is None else whole_number(seed, "seed")
        folds = GroupKFold(number, shuffle=seed is not None, random_state=state)
    elif seed is not None:
        raise ArgumentError("seed applies to a number of folds. Give a splitter its own random_state.")
    splits = list(folds.split(groups[:, None], groups=groups)) if count > 1 else []
    if any(np.intersect1d(groups[train], groups[test]).size for train, test in splits):
        raise ArgumentError("folds puts one group on both sides of a split. Use a group splitter, such as GroupKFold.")
    return splits


def _predict_fold(
    rate: Rate, search: RateSearch, reselect: bool, parsimonious: bool, split: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    train, test = (search.data.iloc[rows] for rows in split)
    distinct = train.nunique().to_dict()
    if distinct[search.model.response] == 1:
        return np.full(len(test), train[search.model.response].iloc[0])
    model = search.model if reselect else search.model.fixed_at(search.candidate(search.chosen))
    model, _ = supported_model(model, distinct, len(train))
    _, fit = search_rates({rate.name: (model, train)}, parsimonious, n_jobs=1)[rate.name]
    return _predict_new_levels(fit, test)


def _predict_new_levels(fit: GlmmFit, data: pd.DataFrame) -> np.ndarray:
    """Predict the response, averaging over the known levels of a fixed factor where a row has an unknown one."""
    rows = data.assign(_row=np.arange(len(data)))
    for column in set(fit.levels) & set(fit.variables):
        known = list(fit.levels[column])
        labels = [[label] if label in known else known for label in map(as_label, rows[column])]
        rows = rows.assign(**{column: labels}).explode(column, ignore_index=True)
    row = rows["_row"].to_numpy()
    return np.bincount(row, fit.predict(rows)) / np.bincount(row)


def _scores(
    rate: Rate, model: GlobalModel, fit: GlmmFit, tests: list[np.ndarray], predictions: list[np.ndarray]
) -> tuple:
    from sklearn.metrics import root_mean_squared_error

    observed, fitted = fit.observed.to_numpy(), fit.fitted.to_numpy()
    cv_accuracy = cv_rmse = np.nan
    if tests:
        held_out, predicted = observed[np.concatenate(tests)], np.concatenate(predictions)
        if np.isfinite(predicted).all():
            cv_accuracy, cv_rmse = accuracy(model, held_out, predicted), root_mean_squared_error(held_out, predicted)
        else:
            warn(*finding(rate, "some held-out predictions are not finite, so its scores are NaN.", UndefinedWarning))
    metric = "share right" if rate.is_probability else "R²"
    in_sample = accuracy(model, observed, fitted), root_mean_squared_error(observed, fitted)
    return qc_name(rate), metric, len(observed), len(tests), in_sample[0], cv_accuracy, in_sample[1], cv_rmse
