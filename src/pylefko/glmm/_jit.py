"""How the inner loops are compiled and cached."""

from __future__ import annotations

import contextlib
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it gains little here, and the run that compiles would round differently from those that load the cache.
_OPTIONS = {"error_model": "numpy"}
_COMPILED_MODULES = ("_jit.py", "_layout.py", "_rows.py", "_hessian.py", "_laplace.py", "_newton.py", "_nodes.py")

SOURCE_DIGEST = hashlib.sha256(
    b"".join((Path(__file__).parent / name).read_bytes() for name in _COMPILED_MODULES)
).hexdigest()


def inner(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """Paste a function into its caller. Numba optimises all callees again at each level, so this saves compiling."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and its machine code is cached on disk."""
    try:
        compiled = numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the install folder nor the user's cache folder is writable
        return numba.njit(nogil=True, **_OPTIONS)(function)
    # Numba watches only the entry's own file, and would keep stale code after a change to a function that it calls.
    with contextlib.suppress(AttributeError):
        compiled._cache._cache_file._source_stamp = SOURCE_DIGEST
    return compiled


class _CompileNotice(event.Listener):
    """Explains the pause of a first run, once."""

    told = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.told and module.startswith(__package__) and sys.stderr is not None:
            self.told = True
            print("pylefko: compiling the fitting engine for this machine; later runs skip this.", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        """Nothing follows a compilation."""


event.register("numba:compile", _CompileNotice())
