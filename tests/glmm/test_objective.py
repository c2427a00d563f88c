"""The compiled objective against a plain one, and its gradient against finite differences."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pylefko as lk
from pylefko.glmm._candidate import Candidate
from pylefko.glmm._estimate import _fresh_starts
from pylefko.glmm._problem import Problem
from pylefko.glmm._quadrature import quadrature_objective
from tests.glmm.reference import laplace_objective, log_density
from tests.glmm.simulate import CROSSED, MODELS, simulate

DATA = simulate(plants=14, years=4)
RANDOM_PARTS = {"none": "1", "one": "(1 | plant)", "crossed": CROSSED}


def candidate_and_point(name, random, data=DATA, **options):
    options = MODELS[name] | options
    if "zi" in options:
        options["zi"] += f" + {random}"
    problem = Problem.from_formula(f"{name} ~ x + w + {random}", data, **options)
    candidate = Candidate(problem, problem.terms, problem.zi_terms)
    theta = _fresh_starts(candidate)[0]
    theta[candidate.coefficient_count :][: problem.sd_count] *= 0.6
    return candidate, theta + np.random.default_rng(1).normal(0, 0.02, len(theta))


def central_differences(candidate, theta):
    steps = 1e-5 * np.eye(len(theta))
    return [(candidate.evaluate(theta + step)[0] - candidate.evaluate(theta - step)[0]) / 2e-5 for step in steps]


@pytest.mark.parametrize("random", RANDOM_PARTS)
@pytest.mark.parametrize("name", MODELS)
def test_objective_matches_the_dense_reference(name, random):
    candidate, theta = candidate_and_point(name, RANDOM_PARTS[random])
    assert candidate.evaluate(theta)[0] == pytest.approx(laplace_objective(candidate, theta), abs=1e-4)


@pytest.mark.parametrize("random", RANDOM_PARTS)
@pytest.mark.parametrize(("name", "options"), [*((name, {}) for name in MODELS), ("gaussian", {"reml": True})])
def test_gradient_matches_finite_differences(name, options, random):
    candidate, theta = candidate_and_point(name, RANDOM_PARTS[random], **options)
    np.testing.assert_allclose(candidate.evaluate(theta)[1], central_differences(candidate, theta), atol=1e-4)


@pytest.mark.parametrize("phi", [3.0, 0.3, 1e-2, 1e-3])
def test_negative_binomial_is_right_for_large_counts(phi):
    data = DATA.assign(negbin=DATA["negbin"] * 137 + DATA["poisson"])
    candidate, theta = candidate_and_point("negbin", "1", data)
    theta[-1] = phi
    value, gradient = candidate.evaluate(theta)
    assert value == pytest.approx(laplace_objective(candidate, theta), rel=1e-9)
    step = np.eye(len(theta))[-1] * phi * 1e-4
    slope = (candidate.evaluate(theta + step)[0] - candidate.evaluate(theta - step)[0]) / (2e-4 * phi)
    assert gradient[-1] == pytest.approx(slope, rel=1e-6)


def test_negative_binomial_is_smooth_into_its_poisson_limit():
    candidate, theta = candidate_and_point("negbin", "1")
    y, mean = candidate.model.response, np.exp(theta[:-1] @ candidate.model.columns)
    poisson, score = -stats.poisson.logpmf(y, mean).sum(), ((y - mean) ** 2 - y).sum() / 2
    for phi in (0.0, 1e-8, 1e-6, 1e-4):
        theta[-1] = phi
        value, gradient = candidate.evaluate(theta)
        assert value == pytest.approx(poisson - score * phi**2, abs=1e-11)
        assert gradient[-1] == pytest.approx(-2 * score * phi, rel=1e-5)


@pytest.mark.parametrize("name", ["binomial", "truncated_negbin", "gamma_log", "zip"])
def test_quadrature_matches_integration_on_a_fine_grid(name):
    candidate, theta = candidate_and_point(name, "(1 | plant)", quadrature=25)
    model, count = candidate.model, candidate.coefficient_count
    axis = np.linspace(-6, 6, 61)
    grid = np.array(np.meshgrid(*[axis] * len(model.parts))).reshape(len(model.parts), -1)
    fixed = np.array([(theta[:count] * (model.column_part == part)) @ model.columns for part in model.parts])
    eta = fixed[:, None, :] + (theta[count:][: len(grid), None] * grid)[:, :, None]
    by_row = log_density(candidate.problem.family, model.response, eta, theta[-1])
    weights = (stats.norm.pdf(grid) * (axis[1] - axis[0])).prod(axis=0)
    exact = -np.log(weights @ np.exp(np.add.reduceat(by_row, model.block_rows[:-1], axis=1))).sum()
    assert quadrature_objective(candidate, theta) == pytest.approx(exact, abs=1e-5)


def test_quadrature_beside_a_crossed_factor_matches_integration_on_a_grid():
    data = simulate(plants=150, years=2, plant_sd=2)
    candidate, theta = candidate_and_point("binomial", "(1 | plant) + (1 | year)", data, quadrature=25)
    theta[-2:] = 2.0, 0.4
    model, axis = candidate.model, np.linspace(-5, 5, 31)
    weights = stats.norm.pdf(axis) * (axis[1] - axis[0])
    year = model.levels[:, 1] - model.levels[:, 1].min()
    year_effects = 0.4 * np.array(np.meshgrid(axis, axis)).reshape(2, -1).T[:, year]
    eta = theta[:3] @ model.columns + year_effects[:, None, :] + 2.0 * axis[:, None]
    by_plant = np.add.reduceat(-np.logaddexp(0, (1 - 2 * model.response) * eta), model.block_rows[:-1], axis=2)
    exact = -np.log(np.outer(weights, weights).ravel() @ np.exp(np.log(weights @ np.exp(by_plant)).sum(axis=1)))
    assert abs(candidate.evaluate(theta)[0] - exact) > 1
    assert quadrature_objective(candidate, theta) == pytest.approx(exact, abs=0.005)


def test_year_effects_under_quadrature_let_the_average_individual_match_each_year():
    """Joint modes would not: they leave the year effects to explain what the individuals' spread does."""
    generator = np.random.default_rng(1)
    plant, year = np.repeat(np.arange(500), 3), np.tile(np.arange(3), 500)
    eta = 4 + generator.normal(0, 3, 500)[plant] + np.array([1.0, 0, -1.0])[year]
    data = pd.DataFrame({"seen": 1 * (generator.logistic(size=1500) < eta), "plant": plant, "year": year})
    fit = lk.glmm.fit("seen ~ (1 | plant) + (1 | year)", data, "binomial", quadrature=25)
    individuals = fit.random_sd["plant"] * stats.norm.ppf(np.arange(0.0005, 1, 0.001))
    eta = fit.params["Intercept"] + fit.random_effects["year"].to_numpy()[:, None] + individuals
    np.testing.assert_allclose(stats.logistic.cdf(eta).mean(axis=1), data.groupby("year")["seen"].mean(), atol=0.005)
