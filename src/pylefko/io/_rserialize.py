"""R's binary serialization format, version 2. The rdata package cannot write S4 objects, such as sparse matrices."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

INTEGER_NA = -(2**31)

_SYMBOL, _PAIR, _CHARS, _LOGICAL, _INTEGER, _REAL, _TEXT, _LIST, _S4, _NULL = 1, 2, 9, 10, 13, 14, 16, 19, 25, 254
_HAS_CLASS, _HAS_ATTRIBUTES, _HAS_TAG, _IS_UTF8, _IS_S4, _IS_ASCII = (1 << bit for bit in (8, 9, 10, 15, 16, 18))
_REAL_NA = 0x7FF00000000007A2
_R_2_3_0 = 0x020300  # the oldest R that reads the format


@dataclass(frozen=True)
class RObject:
    """A value with attributes. With `s4`, there is no value and the attributes are the slots."""

    value: Any
    attributes: dict[str, Any] = field(default_factory=dict)
    s4: bool = False


def text(*items: str | None) -> np.ndarray:
    """A character vector, in which None is NA."""
    return np.array(items, dtype=object)


def serialized(value: Any) -> Iterator[bytes]:
    """The content of an rds file, in pieces.

    A value is None, a list of values, an RObject, or a vector: an array of bools, of 32-bit integers (NA is
    `INTEGER_NA`), of floats (NA is NaN) or from `text`.
    """
    yield b"X\n" + _integers(2, _R_2_3_0, _R_2_3_0)
    yield from _item(value)


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)


def _chars(string: str | None) -> bytes:
    if string is None:
        return _integers(_CHARS, -1)
    encoded = string.encode()
    return _integers(_CHARS | (_IS_ASCII if string.isascii() else _IS_UTF8), len(encoded)) + encoded


def _item(item: Any) -> Iterator[bytes]:
    item = item if isinstance(item, RObject) else RObject(item)
    flags = _HAS_ATTRIBUTES * bool(item.attributes) | _HAS_CLASS * ("class" in item.attributes)
    if item.s4:
        yield _integers(_S4 | _IS_S4 | flags)
    elif item.value is None:
        yield _integers(_NULL)
    elif isinstance(item.value, list):
        yield _integers(_LIST | flags, len(item.value))
        for element in item.value:
            yield from _item(element)
    else:
        kind, content = _vector(item.value)
        yield _integers(kind | flags, len(item.value)) + content
    for name, value in item.attributes.items():
        yield _integers(_PAIR | _HAS_TAG, _SYMBOL) + _chars(name)
        yield from _item(value)
    if item.attributes:
        yield _integers(_NULL)


def _vector(values: np.ndarray) -> tuple[int, bytes]:
    if values.dtype == object:
        return _TEXT, b"".join(map(_chars, values))
    if values.dtype.kind == "f":
        reals = values.astype(">f8")
        reals.view(">u8")[np.isnan(values)] = _REAL_NA
        return _REAL, reals.tobytes()
    return _LOGICAL if values.dtype == bool else _INTEGER, values.astype(">i4").tobytes()
