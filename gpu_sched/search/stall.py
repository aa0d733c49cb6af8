"""When to stop a large search that has no limit. It would find tiny gains for hours."""

from gpu_sched.search.entry import Entry
from gpu_sched_kernels.layout import NO_COST

_PERIOD_NANOSECONDS = 1e9
_SHARE_OF_GAP = 50
"""A period must close one part of the gap in so many."""


class Stall:
    """Side work, so that the iteration at which it stops depends on no clock."""

    def __init__(self) -> None:
        self.next_pause, self._period, self._cost = 0, NO_COST, NO_COST

    def pause_after(self, iteration: int) -> int:
        return self.next_pause and iteration - iteration % self._period + self._period

    def resume(self, entry: Entry, chains: object) -> None:
        if not entry.done:  # only now is the number of chains known
            period = int(_PERIOD_NANOSECONDS / entry.recipe.nanoseconds)
            self.next_pause = self._period = entry.effort.shortened(max(100, period))
            return
        before, best = self._cost, entry.best
        if (before - best.cost) * _SHARE_OF_GAP < abs(best.cost - (best.bound or 0)):
            entry.last_iteration = lambda found_at: 0
        self._cost, self.next_pause = best.cost, entry.done + self._period
