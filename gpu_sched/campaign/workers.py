"""Processes that call functions for this one, and end when it does."""

import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from multiprocessing.connection import Connection
from types import ModuleType
from typing import Any, TypeVar

from gpu_sched.support.interrupts import ENDING_SIGNALS

Item = TypeVar("Item")
DEATHS = EOFError, OSError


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
        self._pipe, other_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(other_end,), daemon=True)
        # Else it would run the user's script again, which may well have no guard against that.
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            self.process.start()
        finally:
            sys.modules["__main__"] = script
        other_end.close()
        self._listener = ThreadPoolExecutor(1)

    def ask(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """The answer raises one of DEATHS if the process has died.

        A thread waits for it, since on Windows one call can wait for only 63 pipes.
        """
        return self._listener.submit(self._call, function, arguments)

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        self._pipe.send((function, arguments))
        return self._pipe.recv()

    def close(self) -> None:
        self.process.kill()
        self.process.join()
        self._listener.shutdown()
        self._pipe.close()


def on_workers(
    function: Callable[[Item], Any], items: Iterable[Item], count: int, deadline: float = math.inf
) -> Iterator[tuple[Item, Future[Any]]]:
    """Each item with its answer, as it ends. At the deadline, by `time.monotonic`, all stop."""
    waiting, idle = deque(items), list[Worker]()
    busy: dict[Future[Any], tuple[Worker, Item]] = {}
    try:
        while (waiting or busy) and time.monotonic() < deadline:
            while waiting and len(busy) < count:
                worker, item = idle.pop() if idle else Worker(), waiting.popleft()
                busy[worker.ask(function, item)] = worker, item
            for answer in wait(busy, 1, FIRST_COMPLETED).done:
                worker, item = busy.pop(answer)
                worker.close() if answer.exception() else idle.append(worker)
                yield item, answer
    finally:
        for worker in (*idle, *(worker for worker, _ in busy.values())):
            worker.close()
