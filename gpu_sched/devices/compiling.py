"""Timing compilation, which is kept apart from the time limit, and announcing it."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gpu_sched.support.bulk import no_garbage_collection
from gpu_sched.support.interrupts import at_once

log = logging.getLogger("gpu_sched")
_lock = threading.RLock()
_clock = threading.local()
_announced = False


def compile_clock() -> float:
    """The seconds that this thread has spent compiling, loading, or waiting for either."""
    return getattr(_clock, "seconds", 0.0)


def compile_cpu_clock() -> float:
    """The processor seconds among those."""
    return getattr(_clock, "cpu_seconds", 0.0)


def work_clock() -> float:
    """A clock that stands still during compilation."""
    return time.perf_counter() - compile_clock()


@contextmanager
def off_the_clock() -> Iterator[None]:
    before, began = compile_clock(), time.perf_counter()
    cpu_before, cpu_began = compile_cpu_clock(), time.thread_time()
    try:
        with at_once():
            yield
    finally:
        _clock.seconds = before + time.perf_counter() - began
        _clock.cpu_seconds = cpu_before + time.thread_time() - cpu_began


@contextmanager
def numba_off_the_clock() -> Iterator[None]:
    """For users' own Numba functions, as far as this thread compiles them."""
    from numba.core import event

    thread, pauses = threading.current_thread(), list[Any]()

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            if threading.current_thread() is thread:
                pauses.append(off_the_clock())
                pauses[-1].__enter__()

        def on_end(self, _: object) -> None:
            if threading.current_thread() is thread and pauses:
                pauses.pop().__exit__(None, None, None)

    with event.install_listener("numba:compiler_lock", Listener()):
        yield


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
