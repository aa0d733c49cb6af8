"""Printing: results to standard output, everything else to standard error."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

import click

from gpu_sched.report.text import printable

BROKEN_DEADLINES, INTERRUPTED = 3, 130


def _print(text: str, stream: TextIO) -> None:
    """A stream that fails is sent nowhere from then on, or it would fail again at exit."""
    try:
        print(text, file=stream, flush=True)
    except OSError:
        with suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def say(message: str) -> None:
    """A closed terminal must not stop the work of saving."""
    with suppress(OSError):
        _print("\n".join(map(printable, message.split("\n"))), sys.stderr)


def show(text: str = "") -> None:
    _print(text, sys.stdout)


def show_json(value: Any) -> None:
    show(json.dumps(value, allow_nan=False))


def exit_if_interrupted(interrupted: bool) -> None:
    if interrupted:
        say("Interrupted: the best so far is reported.")
        click.get_current_context().exit(INTERRUPTED)


@contextmanager
def progress_bar(total: float | None) -> Iterator[Callable[[float, str], None]]:
    """Yields `update(done, text)`. There is a bar only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, text: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    console = Console(stderr=True, soft_wrap=True)
    bar = progress.Progress(
        *columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()
    )
    task = bar.add_task("", total=total)
    try:
        with suppress(OSError):
            bar.start()
        yield lambda done, text: bar.update(task, completed=done, description=printable(text))
    finally:
        with suppress(OSError):
            bar.stop()
