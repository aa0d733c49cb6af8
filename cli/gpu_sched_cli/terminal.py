"""Printing: results to standard output, everything else to standard error."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from gpu_sched.report.text import printable

INTERRUPTED = 130


def say(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def show(text: str = "") -> None:
    print(text, flush=True)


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
    with progress.Progress(
        *columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda done, text: bar.update(task, completed=done, description=printable(text))
