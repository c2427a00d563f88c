"""The terms of another library's formula, rewritten in the builders' covariates."""

from __future__ import annotations

import ast
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from ...errors import ModelError
from ._context import Context, level_label
from ._factors import FUNCTIONS, OPERATORS, Contrast, Expression, parsed
from ._linear import Factor

Column = tuple[Factor, ...]


@dataclass(frozen=True)
class Design:
    """The columns of a design matrix with their names, and the levels of its factors by standard name."""

    names: tuple[str, ...]
    columns: tuple[Column, ...]
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Translator:
    """Rewrites one variable of a formula.

    Attributes:
        label: The variable as the user wrote it, for messages.
        lookup: The object that a function's name stands for: one of `FUNCTIONS`, "I", "Q", "C", or else unknown.
        rescalings: By the name of a centring or scaling function, the intercept and slope that its call amounts to.
    """

    label: str
    context: Context
    lookup: Callable[[str], Any]
    rescalings: Mapping[str, Callable[[ast.Call], tuple[float, float]]] = field(default_factory=dict)

    def tree(self, code: str) -> ast.expr:
        try:
            return parsed(code)
        except SyntaxError:
            raise self.refusal() from None

    def refusal(self) -> ModelError:
        return self.context.refusal(
            f"its term {self.label} cannot be evaluated at the stages' sizes",
            f"Write it with arithmetic, comparisons, numbers and the functions {', '.join(FUNCTIONS)}.",
        )

    def column(self, node: ast.expr) -> str | None:
        """The data column that `node` is, or None if it is anything more."""
        match node:
            case ast.Name(name):
                return name
            case ast.Call(function, [ast.Constant(str() as name)], []) if self._calls(function, "Q"):
                return name
            case ast.Call(function, [argument], []) if self._calls(function, "I"):
                return self.column(argument)
        return None

    def _calls(self, function: ast.expr, marker: str) -> bool:
        found = self.lookup(ast.unparse(function))
        return isinstance(found, str) and found == marker

    def number(self, node: ast.expr) -> Factor:
        column = self.column(node)
        return Expression(code=self.code(node)) if column is None else Factor(self.context.covariate(column))

    def categories(
        self, node: ast.expr, categories: Sequence[Any], contrasts: np.ndarray
    ) -> tuple[list[Factor], dict[str, tuple[str, ...]]]:
        """A factor for each column of `contrasts`, which has a row for each category; and the levels by covariate."""
        if isinstance(node, ast.Call) and self._calls(node.func, "C") and node.args:
            node = node.args[0]
        labels = tuple(map(level_label, categories))
        if (column := self.column(node)) is not None:
            covariate = self.context.covariate(column)
            unknown = {} if contrasts.any(axis=1).all() else {"": 0.0}
            scores = (dict(zip(labels, scores, strict=True)) | unknown for scores in contrasts.T.tolist())
            return [Contrast(covariate, scores=each) for each in scores], {covariate: labels}
        if labels != ("0", "1") or not isinstance(parsed(test := self.code(node)), ast.Compare):
            raise self.refusal()
        return [Expression(code=f"{no!r} + {yes - no!r} * ({test})") for no, yes in contrasts.T.tolist()], {}

    def code(self, node: ast.expr) -> str:
        """The code of an `Expression`."""
        return ast.unparse(self._rewritten(node))

    def _rewritten(self, node: ast.expr) -> ast.expr:
        if (column := self.column(node)) is not None:
            return ast.Name(self.context.covariate(column))
        match node:
            case ast.Constant(int() | float()):
                return node
            case ast.UnaryOp(operator, operand) if type(operator) in OPERATORS:
                return ast.UnaryOp(operator, self._rewritten(operand))
            case ast.BinOp(left, operator, right) if type(operator) in OPERATORS:
                return ast.BinOp(self._rewritten(left), operator, self._rewritten(right))
            case ast.Compare(left, [comparison], [right]) if type(comparison) in OPERATORS:
                return ast.Compare(self._rewritten(left), [comparison], [self._rewritten(right)])
            case ast.Call(function, [argument], []) if self._calls(function, "I"):
                return self._rewritten(argument)
            case ast.Call(function, [argument, *_]) if ast.unparse(function) in self.rescalings:
                intercept, slope = self.rescalings[ast.unparse(function)](node)
                return parsed(f"{intercept!r} + {slope!r} * ({self.code(argument)})")
            case ast.Call(function, arguments, []):
                found = self.lookup(ast.unparse(function))
                for name, known in FUNCTIONS.items():
                    if found is known and len(arguments) == getattr(known, "nin", 1):
                        return ast.Call(ast.Name(name), [self._rewritten(argument) for argument in arguments], [])
        raise self.refusal()


def interaction(parts: Sequence[Sequence[Factor]]) -> list[Column]:
    """The columns of an interaction. The first variable changes fastest, in R and patsy alike."""
    return [column[::-1] for column in product(*parts[::-1])]
