"""Working through very many values."""

import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PART_VALUES = 1 << 20
_state = threading.local()


class _Abandoned(BaseException):
    """Not an error, so that no handler of errors takes it."""


@contextmanager
def abandoned_when(must_stop: Callable[[], bool]) -> Iterator[None]:
    """Leave the block at the first `checkpoint` where `must_stop` holds."""
    before, _state.must_stop = getattr(_state, "must_stop", None), must_stop
    try:
        yield
    except _Abandoned:
        pass
    finally:
        _state.must_stop = before


def checkpoint(is_large: bool) -> None:
    """Small work is always finished, whatever the clock says."""
    if is_large and (must_stop := getattr(_state, "must_stop", None)) and must_stop():
        raise _Abandoned


def parts(rows: int, row_values: int = 1) -> Iterator[slice]:
    """Slices of some milliseconds of work each, with a checkpoint between two."""
    step = max(1, PART_VALUES // max(1, row_values))
    for first in range(0, rows, step):
        checkpoint(first > 0)
        yield slice(first, min(rows, first + step))


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """The collector would scan a growing table again and again, and its rows hold no cycles."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
