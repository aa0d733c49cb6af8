"""How much of its time and iterations a run has used."""

import math
import threading
from collections.abc import Callable

from gpu_sched.devices.compiling import compile_clock, work_clock
from gpu_sched_kernels.layout import NO_COST

GRACE_SECONDS = 0.05
"""By which a step is allowed to overrun the limit."""


class Clock:
    """It may end work, but never choose it: else the iterations would not repeat a run."""

    def __init__(
        self,
        stop: threading.Event,
        time_limit: float | None = None,
        iteration_limit: int | None = None,
    ) -> None:
        self.stop, self.time_limit, self.iteration_limit = stop, time_limit, iteration_limit
        self.iterations = 0
        self.cutoff = math.inf
        """Seconds after which a search with no limit is stopped, if its own rule has not."""
        self.side_steps = 0
        """Of prices, beams and provers: about a nanosecond each."""
        self.reserved = 0.0
        """Seconds of the limit that are kept for work after the search."""
        self.was_interrupted = self.refused_a_step = False
        self.on_tick: Callable[[bool], None] | None = None
        self._ended: float | None = None
        self.start()

    def start(self) -> None:
        """In the thread that will do the work."""
        self._began, self._compiled_before = work_clock(), compile_clock()

    def skip(self, seconds: float) -> None:
        """Leave out time spent waiting for other instances."""
        self._began += seconds

    def tick(self, is_frequent: bool = False) -> None:
        """A moment at which progress can be shown. Frequent ones may be passed over."""
        if self.on_tick:
            self.on_tick(is_frequent)

    def end(self) -> None:
        if self._ended is None:
            self._ended, self.was_interrupted = self.seconds, self.stop.is_set()

    @property
    def has_ended(self) -> bool:
        return self._ended is not None

    @property
    def seconds(self) -> float:
        return work_clock() - self._began if self._ended is None else self._ended

    @property
    def compile_seconds(self) -> float:
        return compile_clock() - self._compiled_before

    @property
    def has_limit(self) -> bool:
        return self.time_limit is not None or self.iteration_limit is not None

    @property
    def seconds_left(self) -> float:
        limit = self.cutoff if self.time_limit is None else self.time_limit
        return limit - self.seconds - self.reserved

    @property
    def was_cut_off(self) -> bool:
        return self.time_limit is None and (self.refused_a_step or self.seconds_left <= 0)

    @property
    def iterations_left(self) -> int:
        return NO_COST if self.iteration_limit is None else self.iteration_limit - self.iterations

    @property
    def must_stop(self) -> bool:
        """Even within an iteration."""
        return self.stop.is_set() or self.refused_a_step or self.seconds_left <= 0

    @property
    def is_spent(self) -> bool:
        return self.must_stop or self.iterations_left <= 0

    def affords(self, seconds: float) -> bool:
        """If not, the run must stop."""
        if seconds > self.seconds_left + GRACE_SECONDS and not self.must_stop:
            self.refused_a_step = True
        return not self.must_stop
