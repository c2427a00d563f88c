"""Checks that a function has no argument without an effect."""

import inspect
import warnings


def names_of(function):
    return set(inspect.signature(function).parameters)


def outcome(function, arguments, describe):
    """What a call gives, as text, with its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return describe(function(**arguments)), [str(warning.message) for warning in caught]


def changes_result(function, base, name, change, describe=lambda frame: frame.to_csv()):
    """Whether the argument `name` matters. `change` is its new value, or a dict of it and the arguments it needs."""
    change = change if isinstance(change, dict) else {name: change}
    context = base | {other: value for other, value in change.items() if other != name}
    before, after = outcome(function, context, describe), outcome(function, base | change, describe)
    return before[1] != after[1] if name == "quiet" else before[0] != after[0]
