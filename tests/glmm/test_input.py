"""Formulas, and what bad input is told."""

import numpy as np
import pandas as pd
import patsy
import pytest

import pylefko as lk
from tests.glmm.simulate import simulate

DATA = simulate()


@pytest.mark.parametrize(
    "right",
    ["x * w", "(x + w + patch)**2 - x:w", "0 + patch + x", "x + x:patch", "patch * C(year)", "patch / x", "patch:x"],
)
def test_the_design_has_the_columns_that_patsy_gives(right):
    theirs = patsy.dmatrix(right, DATA, return_type="dataframe")
    fit = lk.glmm.fit(f"gaussian ~ {right}", DATA)
    assert set(fit.params.index) == set(theirs.columns)
    np.testing.assert_allclose(fit.model_matrix(DATA), theirs[fit.params.index])


def test_transforms_equal_columns_computed_beforehand():
    inline = lk.glmm.fit("log(gamma) ~ I(x^2) + sqrt(poisson)", DATA)
    before = lk.glmm.fit("a ~ b + c", DATA.assign(a=np.log(DATA["gamma"]), b=DATA["x"] ** 2, c=DATA["poisson"] ** 0.5))
    np.testing.assert_allclose(inline.params, before.params)


def test_odd_column_names_work_and_are_never_evaluated():
    names = {"gaussian": "größe", "x": "__import__('sys').exit()", "w": "a `b` c", "plant": "plant id"}
    formula = "größe ~ `__import__('sys').exit()` + `a ``b`` c` + (1 | `plant id`)"
    odd = lk.glmm.fit(formula, DATA.rename(columns=names))
    assert odd.formula == formula
    np.testing.assert_allclose(
        odd.predict(DATA.rename(columns=names)), lk.glmm.fit("gaussian ~ x + w + (1 | plant)", DATA).fitted
    )


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("poisson ~ yaer", {}, "no column 'yaer'. Did you mean 'year'"),
        ("poisson ~ x + (x | plant)", {}, "Only random intercepts"),
        ("poisson ~ x:(1 | plant)", {}, r"add each \(1 \| group\)"),
        ("poisson ~ x w", {}, "join terms"),
        ("poisson ~ eval(x)", {}, "cannot call eval"),
        ("poisson ~ x +", {}, "Cannot read"),
        ("~ x", {}, "formula must be"),
        ("poisson ~ 0", {}, "needs an intercept"),
        ("poisson ~ log(x)", {}, r"log\(x\) is not finite in the row"),
        ("patch ~ x", {}, "'patch' must hold numbers"),
        ("poisson ~ x", {"family": "poison"}, "Did you mean 'poisson'"),
        ("poisson ~ x", {"family": "binomial"}, "must be 0 or 1"),
        ("poisson ~ x", {"family": "gamma"}, "must be positive"),
        ("poisson ~ x", {"family": "truncated_poisson"}, "'poisson' holds 0 in the row labelled"),
        ("gamma ~ x", {"family": "poisson"}, "whole number"),
        ("w ~ x", {"family": "negbin"}, "cannot be negative"),
        ("poisson ~ x", {"zi": "~ 1"}, "zi needs"),
        ("poisson ~ x", {"family": "poisson", "reml": True}, "gaussian family only"),
        ("poisson ~ x", {"family": "poisson", "link": "identity"}, "takes link='log'"),
        ("poisson ~ x", {"quadrature": 2}, "quadrature must be"),
        ("poisson ~ (1 | x)", {}, "a level for every row"),
        ("x ~ I(x^1)", {}, "reproduces the response exactly"),
    ],
)
def test_bad_input_is_named(formula, options, message):
    with pytest.raises(lk.LefkoError, match=message):
        lk.glmm.fit(formula, DATA, **options)


def test_a_typo_does_not_turn_numbers_into_a_factor():
    data = DATA.assign(x=DATA["x"].astype(object).mask(DATA.index == 4, "1,5"))
    with pytest.raises(lk.ColumnError, match="'1,5'"):
        lk.glmm.fit("gaussian ~ x", data)


def test_incomplete_rows_are_reported_and_the_input_is_untouched():
    data = DATA.assign(x=DATA["x"].mask(DATA.index < 3))
    before = data.copy()
    with pytest.warns(lk.DataWarning, match="3 of .* in x"):
        fit = lk.glmm.fit("gaussian ~ x", data)
    assert fit.llf == lk.glmm.fit("gaussian ~ x", DATA[3:]).llf
    pd.testing.assert_frame_equal(data, before)


def test_an_aliased_column_is_reported_and_not_counted():
    with pytest.warns(lk.ModelWarning, match="twice"):
        fit = lk.glmm.fit("gaussian ~ x + twice", DATA.assign(twice=2 * DATA["x"] + 1))
    assert (fit.df, fit.aliased) == (3, ("twice",))


def test_an_unseen_level_of_a_fixed_factor_is_an_error():
    with pytest.raises(lk.ModelError, match="'Z'"):
        lk.glmm.fit("gaussian ~ patch", DATA).predict({"patch": ["Z"]})
