"""Response distributions against SciPy's, and their averages against adaptive quadrature."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from pylefko.vitalrates.predictors._response import Bins, Response

BINS = Bins(np.array([-np.inf, -0.5, 0.5, 1.5, 6.5, 39.5]), np.array([-0.5, 0.5, 1.5, 6.5, 39.5, np.inf]))
LAWS = {
    ("poisson", "log", None): lambda eta: stats.poisson(np.exp(eta)),
    ("negbin", "log", 2.5): lambda eta: stats.nbinom(2.5, 2.5 / (2.5 + np.exp(eta))),
    ("gaussian", "identity", 0.7): lambda eta: stats.norm(eta, 0.7),
    ("gamma", "log", 0.04): lambda eta: stats.gamma(25, scale=np.exp(eta) / 25),
    ("gamma", "inverse", 0.25): lambda eta: stats.gamma(4, scale=0.25 / eta),
}


@pytest.mark.parametrize(("family", "link", "dispersion"), LAWS)
def test_averages_over_a_normal_effect(family, link, dispersion):
    sd = 0.1 if link == "inverse" else 0.9
    nodes, weights = np.polynomial.legendre.leggauss(400)
    weights = weights * stats.norm.pdf(9 * nodes) * 9
    law = LAWS[family, link, dispersion]((1.2 + sd * 9 * nodes)[:, None])
    response = Response(family, link, np.array([[1.2]]), dispersion, sd=sd)
    np.testing.assert_allclose(response.mean()[0], weights @ law.mean(), rtol=1e-6)
    expected = weights @ (law.cdf(BINS.upper) - law.cdf(BINS.lower))
    np.testing.assert_allclose(response.probabilities(BINS)[0, 0], expected, atol=1e-6)


@pytest.mark.parametrize("sd", [0.2, 3.2, 14.6])
def test_the_zero_part_is_averaged_too(sd):
    zero = integrate.quad(lambda z: special.expit(2 + sd * z) * stats.norm.pdf(z), -9, 9, points=[-2 / sd] * (sd > 1))[
        0
    ]
    response = Response("poisson", "log", np.zeros((1, 1)), zero_eta=np.full((1, 1), 2.0), zero_sd=sd)
    assert response.mean().item() == pytest.approx(1 - zero)
    assert response.probabilities(BINS)[0, 0, 1] == pytest.approx(zero + (1 - zero) / np.e)


@pytest.mark.parametrize("eta", [-800.0, -40.0, 0.0, 800.0])
@pytest.mark.parametrize(("family", "theta"), [("truncated_poisson", None), ("truncated_negbin", 0.3), ("negbin", 1e8)])
def test_extreme_predictors_still_give_a_distribution(family, theta, eta):
    response = Response(family, "log", np.array([[eta]]), theta)
    assert response.probabilities(BINS).sum() == pytest.approx(1)
    assert response.mean().item() >= family.startswith("truncated")


def test_a_bin_without_width_holds_its_count():
    points = np.array([0.0, 2.0, 2.5])
    found = Response("poisson", "log", np.zeros((1, 1))).probabilities(Bins(points, points))
    np.testing.assert_allclose(found[0, 0], stats.poisson(1).pmf(points))
