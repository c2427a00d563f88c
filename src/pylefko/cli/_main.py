"""The entry point, which turns every failure into one line and an exit status."""

from __future__ import annotations

import io
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import typer

from ._commands import app
from ._log import one_line, traceback_wanted

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status: 0, 1 after an error, or 2 after a misuse of the command."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # some consoles have no λ
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = app(arguments, prog_name="pylefko", standalone_mode=False) or 0
    except (KeyboardInterrupt, typer.Abort):
        status = _INTERRUPTED
    except Exception as error:
        return _report(error)
    if status == _INTERRUPTED:
        typer.echo("Interrupted. The same command resumes a run.", err=True)
    return status


def _report(error: Any) -> int:
    # Some versions of typer keep click's classes private, so its errors are known by their methods.
    if hasattr(error, "format_message"):
        is_help = type(error).__name__ == "NoArgsIsHelpError"
        typer.echo(error.format_message() if is_help else f"Error: {error.format_message()}", err=not is_help)
        return error.exit_code
    if traceback_wanted():
        raise error
    typer.echo(f"Error: {one_line(error)}", err=True)
    return 1


def _show_warning(message: Any, *_details: Any, **_named: Any) -> None:
    typer.echo(f"Warning: {' '.join(str(message).split())}", err=True)
