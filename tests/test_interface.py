"""The public interface: all of lefko3's, and all that a release has promised.

`python -m tests.test_interface` rewrites released_interface.txt. Do that at each release, once these tests pass.
"""

import inspect
import keyword
import subprocess
import sys
from pathlib import Path

import pytest

import pylefko as lk

RELEASED = Path(__file__).with_name("released_interface.txt")


def read_listing(path):
    rows = [line.split() for line in path.read_text("utf-8").splitlines() if not line.startswith("#")]
    return {name: arguments for name, *arguments in rows}


def python_name(name):
    return name.replace(".", "_") + "_" * keyword.iskeyword(name)


def parameters(function):
    return list(inspect.signature(function).parameters)


LEFKO3 = read_listing(Path(__file__).with_name("lefko3_arguments.txt"))


def test_all_58_functions_of_lefko3_are_exported():
    functions = {name for name in LEFKO3 if "." not in name}
    assert len(functions) == 58
    assert functions <= set(lk.__all__)


@pytest.mark.parametrize("name", LEFKO3)
def test_lefko3s_arguments_are_all_there(name):
    wanted = [python_name(argument) for argument in LEFKO3[name]]
    generic, _, kind = name.partition(".")
    if generic in ("summary", "plot"):
        method = getattr(getattr(lk, "L" + kind[1:]), generic)
        assert parameters(method)[1 : len(wanted)] == wanted[1:]
    elif kind in ("", "lefkoMat"):
        assert parameters(getattr(lk, generic))[: len(wanted)] == wanted
    else:  # R's methods for other kinds of input order the same arguments differently
        assert set(wanted) <= set(parameters(getattr(lk, generic)))


def interface(module=lk, prefix=""):
    """Each public name with its arguments; those after "*" are given by keyword only."""
    found = {}
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            found |= interface(value, f"{name}.")
        elif prefix and name in lk.__all__ and value is getattr(lk, name):
            found[prefix + name] = []
        else:
            found[prefix + name] = arguments_of(value)
            if inspect.isclass(value):
                own = {key for base in value.__mro__ if base.__module__.startswith("pylefko") for key in vars(base)}
                own |= set(getattr(value, "__dataclass_fields__", ()))
                members = sorted(key for key in own if not key.startswith("_"))
                found |= {f"{prefix}{name}.{key}": arguments_of(getattr(value, key, None)) for key in members}
    return found


def arguments_of(value):
    if inspect.isclass(value) and not hasattr(value, "__dataclass_fields__"):
        value = value.__init__
    if not (inspect.isfunction(value) or inspect.ismethod(value)):
        return []
    given = [p for p in inspect.signature(value).parameters.values() if p.name != "self"]
    by_keyword = [p.name for p in given if p.kind == p.KEYWORD_ONLY]
    by_position = [p.name for p in given if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    return by_position + (["*", *by_keyword] if by_keyword else [])


def test_every_released_call_still_works():
    today = interface()
    for name, released in read_listing(RELEASED).items():
        assert name in today
        by_position = released[: released.index("*")] if "*" in released else released
        assert today[name][: len(by_position)] == by_position, name
        assert set(released) - {"*"} <= set(today[name]), name


def test_importing_loads_no_heavy_library():
    code = "import sys, pylefko; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "matplotlib", "sklearn", "statsmodels", "joblib", "dask", "rdata", "typer"} & set(loaded)


if __name__ == "__main__":
    RELEASED.write_text("".join(" ".join([name, *given]) + "\n" for name, given in interface().items()), "utf-8")
