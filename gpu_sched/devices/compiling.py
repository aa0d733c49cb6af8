"""Timing compilation, which is kept apart from the time limit, and announcing it."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from gpu_sched.support.bulk import no_garbage_collection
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
def loading() -> Iterator[None]:
    """Around the loading or compiling of a build, which one thread does at a time."""
    with off_the_clock(), _lock:
        yield


@contextmanager
def compiling() -> Iterator[None]:
    """Numba makes millions of objects that stay, and collecting among them only takes time."""
    global _announced
    if not _announced:
        _announced = True
        log.info("Compiling kernels. This takes some seconds, once; they are cached.")
    with loading(), no_garbage_collection():
        yield
