"""The warnings and errors of the steps of a run."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..errors import LefkoError

ERROR = "Error"


class Message(NamedTuple):
    step: str
    kind: str  # ERROR, or the class of a warning
    message: str


def traceback_wanted() -> bool:
    return os.environ.get("PYLEFKO_TRACEBACK") == "1"


def one_line(error: BaseException) -> str:
    """An error's message, on one line."""
    if isinstance(error, LefkoError):
        text = str(error)
    elif isinstance(error, OSError) and error.filename:
        text = f"{error.filename}: {error.strerror}."
    elif isinstance(error, MemoryError):
        text = "There is not enough memory. Use fewer stages or fewer --jobs."
    else:
        text = f"Unexpected {type(error).__name__}: {error}. Set PYLEFKO_TRACEBACK=1 to see where it arose."
    return " ".join(text.split())


class Log:
    """Keeps what steps warn of, and the errors that end them."""

    def __init__(self) -> None:
        self.messages: list[Message] = []

    @property
    def failed(self) -> bool:
        return any(message.kind == ERROR for message in self.messages)

    def add(self, step: str, kind: str, text: str) -> None:
        """Keep a message, unless an earlier step gave the same."""
        text = " ".join(text.split())
        if not any((known.kind, known.message) == (kind, text) for known in self.messages):
            self.messages.append(Message(step, kind, text))

    @contextmanager
    def step(self, name: str, failure_kind: str = ERROR) -> Iterator[None]:
        """A block whose warnings are kept, and whose error is kept in place of being raised."""
        failure = None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")  # deprecations and the like say nothing of the results
            for category in (UserWarning, RuntimeWarning):
                warnings.simplefilter("always", category)
            try:
                yield
            except Exception as error:
                if traceback_wanted():
                    raise
                failure = one_line(error)
        # Sorted, because threads warn in any order.
        for kind, text in sorted((warning.category.__name__, str(warning.message)) for warning in caught):
            self.add(name, kind, text)
        if failure is not None:
            self.add(name, failure_kind, failure)
