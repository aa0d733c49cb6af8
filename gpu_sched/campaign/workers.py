"""Processes that call functions for this one, and end when it does."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from gpu_sched.support.interrupts import ENDING_SIGNALS


def _serve(pipe: Connection) -> None:
    for number in (signal.SIGINT, *ENDING_SIGNALS):
        signal.signal(number, signal.SIG_IGN)  # the parent decides what these do

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    try:
        while True:
            function, arguments = pipe.recv()
            pipe.send(function(*arguments))
    except (EOFError, OSError):
        return


class Worker:
    """A process of its own, so that a solver that crashes takes only its run with it."""

    def __init__(self, gpu: int | None = None) -> None:
        self.gpu = gpu
        context = multiprocessing.get_context("spawn")
        self.pipe, other_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(other_end,), daemon=True)
        self.process.start()
        other_end.close()

    def ask(self, function: Callable[..., Any], *arguments: Any) -> None:
        """The answer comes through the pipe, which also shows whether the process has died."""
        with suppress(OSError):
            self.pipe.send((function, arguments))

    def close(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()
