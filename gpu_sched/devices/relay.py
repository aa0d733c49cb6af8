"""Taking blocks through launches, one after another, with no more waiting than they need."""

import heapq
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

_HANDOVER_SECONDS = 0.0005
"""For the caller to plan on, so that there is a block to trade."""


@dataclass(eq=False)
class Leg:
    """One launch for every block."""

    run: Callable[[range], None]
    after: "Leg | None" = None
    """An earlier leg that all blocks must have ended before any starts this one."""
    blocks_left: int = 0
    seconds: float = 0.0
    """What it would have taken with the device to itself."""
    thread_seconds: float = 0.0


class Lockstep:
    """All blocks take a leg together, at once."""

    runs_ahead = False

    def __init__(self, blocks: int) -> None:
        self._blocks = blocks

    def add(self, leg: Leg) -> None:
        began = time.perf_counter()
        leg.run(range(self._blocks))
        leg.seconds = time.perf_counter() - began

    def finish(self, leg: Leg) -> None:
        """Return when every block has ended it."""

    def close(self) -> None:
        """Drop the legs that have not begun, and wait for the others."""


class Relay(Lockstep):
    """On a CPU each block goes at its own pace. A free thread takes the one furthest behind.

    The caller's thread joins in while it waits, so what it does meanwhile runs beside the blocks.
    Threads trade blocks when they can, or a block on a slow core would hold back the rest for ever.
    """

    runs_ahead = True

    def __init__(self, blocks: int, helpers: Executor, threads: int) -> None:
        super().__init__(blocks)
        self._helpers, self._threads = helpers, threads
        self._legs: dict[int, Leg] = {}
        self._added = self._helping = 0
        self._free = [(0, block) for block in range(blocks)]
        """A heap of the blocks that no thread has, with the number of their next leg."""
        self._last_block: dict[int, int] = {}
        self._changed, self._is_waiting = threading.Condition(), False
        self._error: BaseException | None = None

    def add(self, leg: Leg) -> None:
        with self._changed:
            leg.blocks_left, self._legs[self._added] = self._blocks, leg
            self._added += 1
            self._call_helpers()
            self._changed.notify_all()

    def finish(self, leg: Leg) -> None:
        with self._changed:
            while leg.blocks_left and not self._error:
                if self._has_work():
                    self._take_one()
                else:
                    self._is_waiting = True
                    self._changed.wait()
                    self._is_waiting = False
        if self._error:
            raise self._error

    def close(self) -> None:
        with self._changed:
            self._legs.clear()
            self._changed.wait_for(lambda: not self._helping)

    def _has_work(self) -> bool:
        leg = self._legs.get(self._free[0][0]) if self._free else None
        return leg is not None and not (leg.after and leg.after.blocks_left)

    def _call_helpers(self) -> None:
        while self._helping < min(self._threads - 1, len(self._free)) and self._has_work():
            self._helping += 1
            self._helpers.submit(self._help)

    def _help(self) -> None:
        with self._changed:
            try:
                while self._has_work():
                    self._take_one()
                    if self._is_waiting and len(self._free) == 2 and self._has_work():
                        self._changed.wait(_HANDOVER_SECONDS)
            except BaseException as error:
                self._error = error
            self._helping -= 1
            self._changed.notify_all()

    def _take_one(self) -> None:
        """Called with the lock, which it lets go while the block runs."""
        number, block = heapq.heappop(self._free)
        if block == self._last_block.get(threading.get_ident()) and self._has_work():
            number, block = heapq.heapreplace(self._free, (number, block))
        self._last_block[threading.get_ident()] = block
        leg, began = self._legs[number], time.perf_counter()
        self._call_helpers()
        self._changed.release()
        try:
            leg.run(range(block, block + 1))
        finally:
            self._changed.acquire()
        took = time.perf_counter() - began
        leg.blocks_left, leg.thread_seconds = leg.blocks_left - 1, leg.thread_seconds + took
        leg.seconds = max(leg.seconds, took, leg.thread_seconds / self._threads)
        if not leg.blocks_left:
            leg.after = None
            self._legs.pop(number, None)
        heapq.heappush(self._free, (number + 1, block))
        self._changed.notify_all()
