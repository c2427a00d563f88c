"""A slow, plain version of the Laplace likelihood: dense matrices, SciPy's densities and numerical derivatives."""

import numpy as np
from scipy import stats
from scipy.special import expit

from pylefko.glmm._layout import FIXED


def log_density(family, y, eta, phi):
    """Each row's log-likelihood. `eta` has a row for each part."""
    if family.name == "binomial":
        return stats.bernoulli.logpmf(y, expit(eta[0]))
    if family.name == "gaussian":
        return stats.norm.logpdf(y, eta[0], np.exp(phi))
    if family.name == "gamma":
        mean = np.exp(eta[0]) if family.link == "log" else 1 / eta[0]
        return stats.gamma.logpdf(y, np.exp(phi), scale=mean / np.exp(phi))
    mean = np.exp(eta[0])
    count = stats.nbinom(phi**-2, 1 / (1 + mean * phi**2)) if family.has_dispersion else stats.poisson(mean)
    if family.truncated:
        return count.logpmf(y) - count.logsf(0)
    if len(eta) == 2:
        return np.log(expit(eta[1]) * (y == 0) + expit(-eta[1]) * count.pmf(y))
    return count.logpmf(y)


def laplace_objective(candidate, theta):
    """The negative log-likelihood of the response as the engine scales it."""
    model, family = candidate.model, candidate.problem.family
    parts, n, count = len(model.parts), len(model.response), len(model.columns)
    fixed = np.array([(theta[:count] * (model.column_part == part)) @ model.columns for part in range(parts)])
    sd = np.where(model.sd_position == FIXED, 0, np.append(theta[count:], 0)[model.sd_position])
    indicators = sum(np.eye(len(model.factor_of))[level] for level in model.levels.T)
    loads = [indicators * sd[model.factor_of, part] for part in range(parts)]
    steps = 1e-3 * np.eye(parts)[:, :, None]

    def minus_log(eta):
        return -log_density(family, model.response, eta, theta[-1])

    modes = np.zeros((parts, len(model.factor_of)))
    for _ in range(25):
        eta = fixed + np.array([load @ u for load, u in zip(loads, modes, strict=True)])
        slopes = [(minus_log(eta + a / 100) - minus_log(eta - a / 100)) / 2e-5 for a in steps]
        gradient = np.concatenate([load.T @ slope for load, slope in zip(loads, slopes, strict=True)]) + modes.ravel()

        def bend(a, b, eta=eta):
            return (
                minus_log(eta + a + b) - minus_log(eta + a - b) - minus_log(eta - a + b) + minus_log(eta - a - b)
            ) / 4e-6

        blocks = [[(loads[a].T * bend(steps[a], steps[b])) @ loads[b] for b in range(parts)] for a in range(parts)]
        hessian = np.block(blocks) + np.eye(modes.size)
        step = np.linalg.solve(hessian, gradient)
        if np.abs(step).max() < 1e-8:
            value = minus_log(eta).sum() + 0.5 * (modes**2).sum() + 0.5 * np.linalg.slogdet(hessian)[1]
            return value + n * np.log(candidate.problem.scale)
        modes -= step.reshape(modes.shape)
    raise AssertionError("the reference did not find the modes")
