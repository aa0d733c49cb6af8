"""Handing results over, so that one place that fails costs none of the others."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

from gpu_sched.errors import InputError
from gpu_sched.support.interrupts import shielded
from gpu_sched_cli.terminal import BROKEN_DEADLINES, exit_if_interrupted, say


class Delivery:
    def __init__(self) -> None:
        self.has_reader = True
        self._has_failed = False

    @contextmanager
    def writing(self, place: object) -> Iterator[None]:
        try:
            with shielded():
                yield
        except (InputError, OSError) as error:
            self._fail(str(error))
        except Exception as error:  # whatever it is, the other places still get the result
            self._fail(f"cannot write {place}: {error!r}")

    @contextmanager
    def printing(self) -> Iterator[None]:
        """A reader that has seen enough, as `head` has, is no failure."""
        try:
            yield
        except OSError as error:
            self.has_reader = False
            if not isinstance(error, BrokenPipeError):
                self._fail(f"cannot print: {error.strerror}")

    def _fail(self, cause: str) -> None:
        self._has_failed = True
        say(f"Error: {cause}")

    def exit(self, interrupted: bool = False, breaks_deadlines: bool = False) -> None:
        if self._has_failed:
            click.get_current_context().exit(1)
        exit_if_interrupted(interrupted)
        if breaks_deadlines:
            click.get_current_context().exit(BROKEN_DEADLINES)
