"""Objects as a tree of JSON values beside the bytes of their arrays, and back."""

from __future__ import annotations

import dataclasses
import math
import re
from typing import Any

import numpy as np

from ..matrices._lefkomat import LefkoMat
from ._containers import CONTAINERS
from ._schema import CLASSES, Fields, migrated

_TAGS = {cls: tag for tag, cls in CLASSES.items()}
_DTYPE = re.compile(r"[<|]([biufcSU]\d+|[mM]8\[\w+\])")


class Unsupported(Exception):
    """A value that the format cannot hold. `place` leads to it from the object being saved."""

    def __init__(self, kind: str) -> None:
        self.kind, self.place = kind, ""


class UnknownTag(Exception):
    """A stored class that this release does not have."""


def field_names(cls: Any) -> list[str]:
    """The fields that are stored for one of `CLASSES`."""
    return ["items"] if issubclass(cls, list) else [field.name for field in dataclasses.fields(cls)]


class Encoder:
    """Turns objects into JSON values, and gathers their arrays in the order of their offsets."""

    def __init__(self) -> None:
        self.arrays: list[np.ndarray] = []
        self.size = 0
        self.left_out: set[str] = set()  # the kinds of value for which a recipe was dropped

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.bool_ | np.number | np.str_) and not isinstance(value, np.timedelta64):
            value = value.item()
        kind = type(value)
        if value is None or kind in (str, bool, int):
            return value
        if kind is float:
            return value if math.isfinite(value) else {"float": repr(value)}
        if kind is list:
            return self._items(value)
        if kind is tuple:
            return {"tuple": self._items(value)}
        if kind is dict:
            return {"dict": [[self.encode(key), self._at(f"[{key!r}]", item)] for key, item in value.items()]}
        if kind in _TAGS:
            return {_TAGS[kind]: self._record(value)}
        if isinstance(value, np.ma.MaskedArray):
            raise Unsupported("masked array")
        if isinstance(value, np.ndarray) and value.dtype != object:
            return {"array": self._array(np.asarray(value))}
        for tag, container in CONTAINERS.items():
            if isinstance(value, container.types):
                return {tag: {name: self._at(f".{name}", part) for name, part in container.parts(value).items()}}
        raise Unsupported(f"{kind.__module__}.{kind.__qualname__}".removeprefix("builtins."))

    def _at(self, place: str, value: Any) -> Any:
        try:
            return self.encode(value)
        except Unsupported as error:
            error.place = place + error.place
            raise

    def _items(self, items: Any) -> list[Any]:
        return [item if type(item) is str else self._at(f"[{k}]", item) for k, item in enumerate(items)]

    def _record(self, value: Any) -> Fields:
        if isinstance(value, list):
            return {"items": self._items(value)}
        return {
            name: self._recipe(value._recipe)
            if name == "_recipe" and isinstance(value, LefkoMat)
            else self._at(f".{name}", getattr(value, name))
            for name in sorted(field_names(type(value)))
        }

    def _recipe(self, recipe: Any) -> Any:
        count, size = len(self.arrays), self.size
        try:
            return self.encode(recipe)
        except Unsupported as error:
            self.arrays, self.size = self.arrays[:count], size
            self.left_out.add(error.kind)
            return None

    def _array(self, array: np.ndarray) -> Fields:
        dtype = array.dtype.newbyteorder("<").str if array.dtype.kind != "T" else ""
        if not _DTYPE.fullmatch(dtype):
            raise Unsupported(f"array of {array.dtype}")
        offset = self.size
        self.arrays.append(array.astype(dtype, copy=False))
        self.size += array.nbytes
        return {"dtype": dtype, "shape": list(array.shape), "offset": offset}


def array_bytes(array: np.ndarray) -> bytes:
    """An array's cells, row by row. NaN has many bit patterns, and is always given the same one."""
    if array.dtype.kind == "f" and (missing := np.isnan(array)).any():
        array = array.copy()
        array[missing] = np.nan
    return array.tobytes()


class Decoder:
    """Rebuilds objects. It calls only what `CONTAINERS` lists, and runs no code of the `CLASSES` that it fills."""

    def __init__(self, arrays: bytes, stored_format: int) -> None:
        self._arrays, self._unread, self._format = arrays, len(arrays), stored_format

    def decode(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self.decode(item) for item in node]
        if not isinstance(node, dict):
            return node
        [(tag, content)] = node.items()
        if tag == "float":
            return float(content)
        if tag == "tuple":
            return tuple(self.decode(content))
        if tag == "dict":
            return dict(self.decode(content))
        if tag == "array":
            return self._array(**content)
        fields = {name: self.decode(part) for name, part in content.items()}
        return CONTAINERS[tag].build(**fields) if tag in CONTAINERS else _record(*migrated(tag, fields, self._format))

    def _array(self, dtype: str, shape: list[int], offset: int) -> np.ndarray:
        if not _DTYPE.fullmatch(dtype) or any(type(length) is not int or length < 0 for length in shape):
            raise ValueError(f"an array has the type {dtype!r} and the shape {shape}")
        array = np.frombuffer(self._arrays, dtype, math.prod(shape), offset)
        self._unread -= array.nbytes
        if self._unread < 0:  # or a small file could fill the memory with copies
            raise ValueError("its arrays overlap")
        return array.reshape(shape).copy()


def _record(tag: str, fields: Fields) -> Any:
    if tag not in CLASSES:
        raise UnknownTag(tag)
    cls = CLASSES[tag]
    if differing := sorted(set(fields) ^ set(field_names(cls))):
        raise ValueError(f"a {tag} has the wrong fields: {', '.join(differing)}")
    if issubclass(cls, list):
        return cls(fields["items"])
    record: Any = object.__new__(cls)
    for name, value in fields.items():
        object.__setattr__(record, name, value)
    return record
