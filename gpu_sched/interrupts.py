"""Turning Ctrl-C into a request to stop at the next safe point."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_state = threading.local()


@contextmanager
def at_once() -> Iterator[None]:
    """Marks long work with no safe point and nothing to lose, where Ctrl-C raises as usual."""
    before, _state.at_once = getattr(_state, "at_once", False), True
    try:
        yield
    finally:
        _state.at_once = before


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """Ctrl-C sets the event, and a second one raises. A program's own handler is left alone."""
    if (outer := getattr(_state, "event", None)) is not None:
        yield outer
        return
    event = threading.Event()

    def on_signal(*_: object) -> None:
        again = event.is_set()
        event.set()
        if again or getattr(_state, "at_once", False):
            raise KeyboardInterrupt

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, on_signal)
    _state.event = event
    try:
        yield event
    finally:
        _state.event = None
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
