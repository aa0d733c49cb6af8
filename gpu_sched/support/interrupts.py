"""Turning Ctrl-C and other signals into a request to stop at the next safe point."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class _State(threading.local):
    event: threading.Event | None = None
    at_once = False
    shielded = False
    was_pressed = False
    was_ended = False


_state = _State()


@contextmanager
def at_once() -> Iterator[None]:
    """Marks long work with no safe point and nothing to lose, where Ctrl-C raises as usual."""
    before, _state.at_once = _state.at_once, not _state.shielded
    try:
        yield
    finally:
        _state.at_once = before


@contextmanager
def shielded() -> Iterator[threading.Event]:
    """Marks work that saves a result. Only two more presses of Ctrl-C break into it."""
    before = _state.shielded, _state.at_once
    _state.shielded, _state.at_once, _state.was_pressed = True, False, False
    try:
        with stop_requests() as event:
            yield event
    finally:
        _state.shielded, _state.at_once = before


def _on_ctrl_c(*_: object) -> None:
    again, _state.was_pressed = _state.was_pressed, True
    _request_stop(insist=again)


def _on_ending_signal(*_: object) -> None:
    """One signal often comes twice: to the process, and to its group."""
    again, _state.was_ended = _state.was_ended, True
    if not again:
        _request_stop(insist=False)


def _request_stop(insist: bool) -> None:
    if _state.event is not None:
        _state.event.set()
    if insist or _state.at_once or _state.event is None:
        raise KeyboardInterrupt


@contextmanager
def _handled(number: int, usual: object, handler: object) -> Iterator[None]:
    """A signal that is ignored, or has a program's own handler, is left alone."""
    is_main = threading.current_thread() is threading.main_thread()
    ours = is_main and signal.getsignal(number) is usual
    if ours:
        signal.signal(number, handler)  # type: ignore[arg-type]
    try:
        yield
    finally:
        if ours:
            signal.signal(number, usual)  # type: ignore[arg-type]


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """Ctrl-C sets the event, and a second one raises."""
    if _state.event is not None:
        yield _state.event
        return
    event = _state.event = threading.Event()
    _state.was_pressed = False
    if _state.was_ended:
        event.set()
    try:
        with _handled(signal.SIGINT, signal.default_int_handler, _on_ctrl_c):
            yield event
    finally:
        _state.event = None


@contextmanager
def ending_signals_as_ctrl_c() -> Iterator[None]:
    """For a command. A library leaves these signals to the program that calls it."""
    try:
        with ExitStack() as handlers:
            for number in ENDING_SIGNALS:
                handlers.enter_context(_handled(number, signal.SIG_DFL, _on_ending_signal))
            yield
    finally:
        _state.was_ended = False
