"""Timing compilation, which is kept apart from the time limit, and announcing it."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from gpu_sched.support.interrupts import at_once

log = logging.getLogger("gpu_sched")
_lock = threading.RLock()
_clock = threading.local()
_announced = False


def compile_clock() -> float:
    """The seconds that this thread has spent compiling, loading, or waiting for either."""
    return getattr(_clock, "seconds", 0.0)


def work_clock() -> float:
    """A clock that stands still during compilation."""
    return time.perf_counter() - compile_clock()


@contextmanager
def off_the_clock() -> Iterator[None]:
    before, began = compile_clock(), time.perf_counter()
    try:
        with at_once():
            yield
    finally:
        _clock.seconds = before + time.perf_counter() - began


@contextmanager
def compiling(events: tuple[Any, str] | None = None) -> Iterator[None]:
    """`events` is the module and the name by which a compiler other than Numba's shows its work."""
    with off_the_clock(), _lock:
        event, name = events or (import_module("numba.core.event"), "numba:run_pass")

        class Notice(event.Listener):  # type: ignore[name-defined]
            def on_start(self, _: Any) -> None:
                global _announced
                if not _announced:
                    _announced = True
                    log.info("Compiling kernels. This takes some seconds, once; they are cached.")

            def on_end(self, _: Any) -> None:
                pass

        with event.install_listener(name, Notice()):
            yield
