"""Results of statsmodels behind the vital-rate interface."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._checks import warn
from ...errors import ConvergenceWarning, ModelWarning
from ._context import Adapter, Context, comes_from
from ._interface import Covariates, Tuning
from ._linear import LinearRate, Predictor
from ._mixedlm import with_random_effects
from ._patsy import read_design
from ._response import MEAN_ONLY, Link, Response

# The family and link of each class of model. A GLM has its own.
_KINDS = {
    "GLM": ("", ""),
    **dict.fromkeys(("OLS", "WLS", "MixedLM"), ("gaussian", "identity")),
    "Logit": ("binomial", "logit"),
    "Probit": ("binomial", "probit"),
    **dict.fromkeys(("Poisson", "ZeroInflatedPoisson"), ("poisson", "log")),
    **dict.fromkeys(("NegativeBinomial", "NegativeBinomialP", "ZeroInflatedNegativeBinomialP"), ("negbin", "log")),
    "TruncatedLFPoisson": ("truncated_poisson", "log"),
    "TruncatedLFNegativeBinomialP": ("truncated_negbin", "log"),
}
_GLM_FAMILIES = {
    "Binomial": "binomial",
    "Gaussian": "gaussian",
    "Gamma": "gamma",
    "InverseGaussian": "inverse_gaussian",
    "Poisson": "poisson",
    "NegativeBinomial": "negbin",
}
# By the lower-case name of the class without underscores, which covers statsmodels' older spellings.
_LINKS = {name: name for name in ("identity", "log", "logit", "probit", "cloglog", "loglog", "logc", "sqrt")}
_LINKS |= {"inversepower": "inverse", "inversesquared": "inverse_squared", "cauchy": "cauchit"}


@dataclass(frozen=True, eq=False)
class ProbitInflatedRate(LinearRate):
    """A zero-inflated model whose zero part has a probit link."""

    def predict(self, covariates: Covariates, tuning: Tuning) -> Response:
        from scipy.special import log_ndtr

        response = super().predict(covariates, tuning)
        probit = np.asarray(response.zero_eta)
        return replace(response, zero_eta=log_ndtr(probit) - log_ndtr(-probit))


def _read(result: Any, context: Context) -> LinearRate:
    model = _checked_model(result, context)
    _check_response(model, context)
    params = np.array(result.params, dtype=float)
    design = read_design(model.data, context)
    # statsmodels orders its parameters as zero part, mean, and then dispersion or variances.
    start = getattr(model, "k_inflate", 0)
    stop = start + len(design.names)
    if len(params) < stop or not np.isfinite(params).all():
        raise context.refusal("some of its estimates are missing", "Fit it again, or fit a simpler one.")
    main = Predictor(design.names, design.columns, params[start:stop])
    zero, levels = None, design.levels
    if start:
        inflation = read_design(model.model_infl.data, context, "exog_infl")
        zero, levels = Predictor(inflation.names, inflation.columns, params[:start]), inflation.levels | levels
    mixed = _name(model) == "MixedLM"
    if mixed:
        main = with_random_effects(main, result, context)
    family, link = _glm_family(model) if _name(model) == "GLM" else _KINDS[_name(model)]
    context.check_family(family)
    family, dispersion = _distribution(result, family, params[stop:], context)
    if family in ("gaussian", "gamma", "negbin", "truncated_negbin"):
        dispersion = context.dispersion(family, dispersion, not (mixed or start), lambda: _working_residuals(result))
    _warn_of_doubts(result, context)
    kind = ProbitInflatedRate if getattr(model, "inflation", None) == "probit" else LinearRate
    return kind(family, link, main, zero, dispersion, levels, _covariance(result, np.r_[start:stop, :start]))


def _warn_of_doubts(result: Any, context: Context) -> None:
    if not getattr(result, "converged", True):
        warn(f"statsmodels reports that the {context.rate.label} model did not converge.", ConvergenceWarning)
    exog = np.asarray(result.model.exog, dtype=float)
    if np.linalg.matrix_rank(exog / np.maximum(np.abs(exog).max(axis=0), 1e-300)) < exog.shape[1]:
        warn(
            f"The {context.rate.label} model has redundant columns, as when a category has no rows or a term is "
            "constant. Its predictions for what the data lack are arbitrary. Drop those categories or terms.",
            ModelWarning,
        )


def _name(instance: Any) -> str:
    """The name of a class of statsmodels' own. A subclass may predict in any way, so it is not one."""
    kind = type(instance)
    return kind.__name__ if kind.__module__.startswith("statsmodels.") else f"{kind.__module__}.{kind.__name__}"


def _checked_model(result: Any, context: Context) -> Any:
    if not (hasattr(result, "model") and hasattr(result, "params")):
        raise context.refusal(f"this {type(result).__name__} is not a fitted result", "Pass what its fit() returns.")
    model = result.model
    if _name(model) not in _KINDS:
        raise context.refusal(f"it is a {_name(model)}", f"From statsmodels, use one of: {', '.join(_KINDS)}.")
    if model.endog is None:
        raise context.refusal("its data have been removed, and its design with them", "Do not call remove_data().")
    for name in ("offset", "exposure"):  # an exposure is kept as its logarithm
        if getattr(model, name, None) is not None and np.any(getattr(model, name)):
            raise context.refusal(
                f"it has an {name}, which has no value for the stages",
                "Fit that variable as a term, such as np.log(sizea2).",
            )
    if getattr(model, "truncation", 0) != 0:
        raise context.refusal(f"it is truncated at {model.truncation}", "Only truncation at 0 is supported.")
    return model


def _check_response(model: Any, context: Context) -> None:
    names = model.endog_names
    if isinstance(names, list) and str(names[0]).endswith("]"):
        raise context.refusal(
            f"its response is not numeric, so statsmodels has modelled the probability of {names[0]}",
            "Convert the response to 0 and 1, and fit it again.",
        )
    context.check_response(_unquoted(str(names)))


def _unquoted(name: str) -> str:
    quoted = re.fullmatch(r"""Q\((['"])([^'"]*)\1\)""", name)
    return quoted[2] if quoted else name


def _response(result: Any) -> str | None:
    name = getattr(getattr(result, "model", None), "endog_names", None)
    return _unquoted(name) if isinstance(name, str) else None


def _glm_family(model: Any) -> tuple[str, Link]:
    link = model.family.link
    named = _LINKS.get(_name(link).casefold().replace("_", ""))
    return _GLM_FAMILIES.get(_name(model.family), MEAN_ONLY), named or link.inverse


def _distribution(result: Any, family: str, extra: np.ndarray, context: Context) -> tuple[str, float | None]:
    """The family and dispersion as `Response` has them. `extra` holds the parameters after the coefficients."""
    model = result.model

    def mean_only(cause: str, remedy: str) -> tuple[str, None]:
        if context.rate.is_size:
            raise context.refusal(f"{cause}, so it gives no distribution of sizes", remedy)
        return MEAN_ONLY, None

    if family in ("binomial", MEAN_ONLY):
        return family, None
    if family in ("gaussian", "gamma", "inverse_gaussian"):
        weights = np.ravel(getattr(model, "var_weights" if _name(model) == "GLM" else "weights", 1.0))
        if np.ptp(weights) > 0:
            return mean_only("its weights give each row its own variance", "Fit it without weights.")
        scale = float(getattr(result, "scale", np.nan) / weights[0])
        if not scale > 0:
            return mean_only("it has no residual variance", "Fit it with fit(), on more rows than it has terms.")
        return family, scale**0.5 if family == "gaussian" else scale
    if _name(model) == "GLM" and getattr(result, "scale", 1) != 1:
        return mean_only("it is a quasi-likelihood fit", "Fit a negative binomial model.")
    if family.endswith("poisson"):
        return family, None
    if _name(model) == "GLM":
        return family, 1 / float(model.family.alpha)
    alpha = float(extra[0]) if len(extra) else 1.0  # the geometric distribution has no parameter
    counts = getattr(model, "model_main", model)
    power = getattr(counts, "parameterization", 1 if getattr(counts, "loglike_method", "") == "nb1" else 2)
    if power not in (1, 2):
        raise context.refusal(f"its variance has the power p={power}", "Fit it with p=1 or p=2.")
    if alpha <= 0:
        raise context.refusal(f"its alpha is {alpha:.3g}, which is not positive", "Fit a Poisson model.")
    return (family, 1 / alpha) if power == 2 else (family.replace("negbin", "nb1"), alpha)


def _working_residuals(result: Any) -> np.ndarray:
    if _name(result.model) == "GLM":
        return np.asarray(result.resid_working)
    mean = np.asarray(result.predict())
    return np.asarray((result.model.endog - mean) / (1 if _name(result.model) in ("OLS", "WLS") else mean))


def _covariance(result: Any, order: np.ndarray) -> np.ndarray | None:
    try:
        return np.array(result.cov_params(), dtype=float)[np.ix_(order, order)]
    except (AttributeError, ValueError):  # a penalised fit, or a Hessian that could not be inverted
        return None


STATSMODELS = Adapter("a statsmodels result", comes_from("statsmodels"), _read, _response)
