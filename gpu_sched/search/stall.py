"""When to stop a large search that has no limit. It would find tiny gains for hours."""

from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.layout import NO_COST

_SHARE_OF_GAP = 50
"""A period must close one part of the gap in so many."""


class Stall:
    """Side work, so that the iteration at which it stops depends on no clock."""

    def __init__(self, best: Incumbent, period: int) -> None:
        self._best, self._period, self._cost = best, period, NO_COST
        self.next_pause, self.last_iteration = period, NO_COST

    def resume(self, iteration: int, chains: object) -> None:
        before, cost = self._cost, self._best.cost
        if (before - cost) * _SHARE_OF_GAP < abs(cost - (self._best.bound or 0)):
            self.last_iteration = iteration
        self._cost, self.next_pause = cost, iteration + self._period
