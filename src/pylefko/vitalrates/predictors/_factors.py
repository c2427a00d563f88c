"""Parts of design columns that other libraries' formulas have, as plain data that can be saved."""

from __future__ import annotations

import ast
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from ..._checks import as_label, name_some
from ...errors import ModelError
from ._interface import Covariates
from ._linear import Factor, by_label

_FUNCTION_NAMES = "log log1p log2 log10 exp expm1 sqrt cbrt square power absolute minimum maximum floor ceil tanh"
FUNCTIONS: dict[str, Callable[..., Any]] = {name: getattr(np, name) for name in _FUNCTION_NAMES.split()}
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


@dataclass(frozen=True)
class Contrast(Factor):
    """A number for each level of a factor. If there is a reference level, the label "" stands for unknown ones."""

    scores: dict[str, float] = field(default_factory=dict)

    @property
    def numbers(self) -> tuple[str, ...]:
        return ()

    def values(self, covariates: Covariates) -> np.ndarray:
        labels = covariates.get(self.covariate, np.array([[""]]))
        if "" not in self.scores and (unknown := set(map(as_label, labels.ravel().tolist())) - set(self.scores)):
            raise ModelError(
                f"A model was not fitted to the {self.covariate} {name_some(map(repr, sorted(unknown)))}, and its "
                f"contrasts have no reference level to use instead. It knows: {name_some(self.scores, 20)}."
            )
        return by_label(labels, self.scores)


@dataclass(frozen=True)
class Expression(Factor):
    """Arithmetic on covariates under their standard names. It is never run as Python, so it is safe to load."""

    covariate: str = ""
    code: str = "1"

    @property
    def numbers(self) -> tuple[str, ...]:
        names = (node.id for node in ast.walk(parsed(self.code)) if isinstance(node, ast.Name))
        return tuple(name for name in names if name not in FUNCTIONS)

    def values(self, covariates: Covariates) -> np.ndarray:
        with np.errstate(all="ignore"):  # the builders name the stages whose rates are undefined
            return np.asarray(_evaluate(parsed(self.code), covariates), dtype=float)


@dataclass(frozen=True)
class Spline(Expression):
    """A spline of an expression.

    Attributes:
        knots: All the knots.
        weights: The coefficients of the B-splines or, without a `degree`, the values at the knots.
        degree: That of the B-splines; None for a natural cubic spline, which is linear beyond its knots.
    """

    knots: tuple[float, ...] = ()
    weights: tuple[float, ...] = ()
    degree: int | None = None

    def values(self, covariates: Covariates) -> np.ndarray:
        from scipy.interpolate import BSpline, CubicSpline

        at = super().values(covariates)
        inside = np.clip(at, self.knots[0], self.knots[-1])
        if self.degree is None:
            spline = CubicSpline(self.knots, self.weights, bc_type="natural")
            return np.asarray(spline(inside) + spline(inside, 1) * (at - inside))
        if (beyond := at[np.abs(at - inside) > 0]).size:
            raise ModelError(
                f"A model's B-spline of {self.code} spans {self.knots[0]:g} to {self.knots[-1]:g}, but the matrices "
                f"need it at {beyond[0]:g}. Give bs() a wider lower_bound and upper_bound, or use cr()."
            )
        return np.asarray(BSpline(self.knots, self.weights, self.degree)(inside))


@lru_cache(maxsize=1024)
def parsed(code: str) -> ast.expr:
    """The syntax tree of an expression. It is shared, and must not be changed."""
    return ast.parse(code.strip(), mode="eval").body


def _evaluate(node: ast.expr, covariates: Covariates) -> Any:
    match node:
        case ast.Constant(int() | float() as value):
            return float(value)
        case ast.Name(name):
            return covariates[name]
        case ast.UnaryOp(operator, operand) if type(operator) in OPERATORS:
            return OPERATORS[type(operator)](_evaluate(operand, covariates))
        case ast.BinOp(left, operator, right) if type(operator) in OPERATORS:
            return OPERATORS[type(operator)](_evaluate(left, covariates), _evaluate(right, covariates))
        case ast.Compare(left, [comparison], [right]) if type(comparison) in OPERATORS:
            return OPERATORS[type(comparison)](_evaluate(left, covariates), _evaluate(right, covariates))
        case ast.Call(ast.Name(name), arguments, []) if name in FUNCTIONS:
            return FUNCTIONS[name](*(_evaluate(argument, covariates) for argument in arguments))
    raise ModelError(f"A model's term has {ast.unparse(node)}, which cannot be evaluated.")
