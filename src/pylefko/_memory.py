"""The refusal of results that would not fit in memory."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

from .errors import LimitError

_ASSUMED_BYTES = 8_000_000_000  # where the system does not tell
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def require_memory(numbers: float, what: str, remedy: str) -> None:
    """Refuse to allocate floats that would fill more than half of the machine's memory."""
    needed, limit = 8 * numbers, memory_bytes() / 2
    if needed > limit:
        raise LimitError(
            f"{what} would take {needed / 1e9:,.1f} GB, and the limit is half of this machine's memory "
            f"({limit / 1e9:,.1f} GB). {remedy}"
        )


def memory_bytes() -> int:
    """The memory of the machine, or of the container if that is less."""
    try:
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):  # Windows
        memory = _ASSUMED_BYTES
    with contextlib.suppress(OSError, ValueError):
        memory = min(memory, int(_CONTAINER_LIMIT.read_text()))
    return memory
