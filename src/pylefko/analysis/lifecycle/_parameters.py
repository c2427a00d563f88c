"""The chain rule from the cells of U and F to a user's own parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from ..._checks import name_some
from ...errors import ArgumentError
from ...matrices._storage import Matrix
from ._directions import Directions
from ._gradient import Gradient
from ._states import finite_vector

Jacobian: TypeAlias = Matrix | Sequence[Matrix] | Mapping[str, Matrix] | None
SecondDerivatives: TypeAlias = Mapping[tuple[Any, Any], Matrix] | np.ndarray | None


@dataclass(frozen=True, eq=False)
class Parameters:
    """How U and F change with each parameter. `names` is None if the parameters are known by position."""

    moves: dict[str, Directions]
    names: list[Any] | None

    @classmethod
    def read(cls, size: int, dU: Jacobian, dF: Jacobian) -> Parameters:
        given = {name: jacobian for name, jacobian in (("U", dU), ("F", dF)) if jacobian is not None}
        named = [isinstance(jacobian, Mapping) for jacobian in given.values()]
        if any(named) and not all(named):
            raise ArgumentError("dU and dF must both be dicts, or neither, so that their parameters can be matched.")
        names = list(dict.fromkeys(key for jacobian in given.values() for key in jacobian)) if any(named) else None
        if names is not None:
            given = {name: [dict(jacobian).get(key) for key in names] for name, jacobian in given.items()}
        if not given or any(isinstance(jacobian, list | tuple) and not jacobian for jacobian in given.values()):
            raise ArgumentError("Give dU, dF or both: the derivatives of the matrices for at least one parameter.")
        moves = {name: _directions(size, jacobian, f"d{name}") for name, jacobian in given.items()}
        counts = [directions.count for directions in moves.values()]
        if len(set(counts)) > 1:
            raise ArgumentError(f"dU has {counts[0]} parameters but dF has {counts[1]}. They must be the same ones.")
        return cls(moves, names)

    @classmethod
    def total(cls, gradients: Sequence[Gradient], dU: Any, dF: Any) -> Any:
        """The sensitivity to parameters that act in several groups, each with its gradient and its Jacobians."""
        count = len(gradients)
        lists = [[None] * count if jacobians is None else jacobians for jacobians in (dU, dF)]
        if any(isinstance(jacobians, Mapping) or len(jacobians) != count for jacobians in lists):
            raise ArgumentError(f"dU and dF must be lists with a Jacobian (or None) for each of the {count} groups.")
        groups = zip(gradients, *lists, strict=True)
        given = [group for group in groups if group[1] is not None or group[2] is not None]
        each = [(cls.read(len(gradient.U.left), dU, dF), gradient) for gradient, dU, dF in given]
        slopes = [parameters.labelled(parameters.slopes(gradient)) for parameters, gradient in each]
        if slopes and all(isinstance(part, pd.Series) for part in slopes):
            return pd.concat(slopes, axis=1).sum(axis=1, min_count=1)
        if any(isinstance(part, pd.Series) for part in slopes) or len({len(part) for part in slopes}) != 1:
            raise ArgumentError("dU and dF must have the same parameters in every group: all in dicts, or none.")
        return sum(slopes)

    @property
    def count(self) -> int:
        return next(iter(self.moves.values())).count

    def slopes(self, gradient: Gradient) -> np.ndarray:
        return sum((_slopes(gradient, name, E) for name, E in self.moves.items()), np.zeros(self.count))

    def bending(self, gradient: Gradient, name: str, second: SecondDerivatives) -> np.ndarray:
        """The part of the Hessian that comes from the second derivatives of the matrix `name`."""
        size, count, argument = len(gradient.U.left), self.count, f"d2{name}"
        if second is None:
            return np.zeros((count, count))
        if not isinstance(second, Mapping):
            if np.shape(second) not in ((size**2, count, count), (size**2 * count, count)):
                raise ArgumentError(f"{argument} must be a dict, or an array of shape {(size**2, count, count)}.")
            directions = Directions.of_jacobian(size, second.reshape((size**2, count**2)), argument)
            return _slopes(gradient, name, directions).reshape(count, count)
        keys, result = self.names or list(range(count)), np.zeros((count, count))
        for pair, matrix in second.items():
            if not isinstance(pair, tuple) or len(pair) != 2 or not set(pair) <= set(keys):
                raise ArgumentError(f"The keys of {argument} must be pairs from {name_some(keys)}, not {pair!r}.")
            a, b = map(keys.index, pair)
            result[a, b] = _slopes(gradient, name, Directions.of_matrices(size, [matrix], argument))[0]
            if pair[::-1] not in second:
                result[b, a] = result[a, b]
        return result

    def labelled(self, result: np.ndarray) -> Any:
        """A vector or square result, with the parameters' names if they have any."""
        if self.names is None:
            return result
        return pd.Series(result, self.names) if result.ndim == 1 else pd.DataFrame(result, self.names, self.names)


def parameter_values(values: Any, names: list[Any] | None, count: int) -> np.ndarray:
    """The parameters' values in order, from a sequence or by name."""
    if names is not None:
        if not isinstance(values, Mapping | pd.Series) or set(values.keys()) != set(names):
            raise ArgumentError(f"values must be a dict with a number for each of {name_some(names)}.")
        values = [values[name] for name in names]
    return finite_vector(values, count, "values")


def _directions(size: int, jacobian: Any, argument: str) -> Directions:
    if isinstance(jacobian, list | tuple) and all(M is None or sparse.issparse(M) or np.ndim(M) == 2 for M in jacobian):
        return Directions.of_matrices(size, list(jacobian), argument)
    return Directions.of_jacobian(size, jacobian, argument)


def _slopes(gradient: Gradient, name: str, directions: Directions) -> np.ndarray:
    if np.isnan(gradient.value):
        return np.full(directions.count, np.nan)
    return directions.slopes(getattr(gradient, name).at(directions.rows, directions.columns))
