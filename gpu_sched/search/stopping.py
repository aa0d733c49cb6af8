"""When a search with no limit stops: once its recent work has closed little of the gap.

Work is counted in estimated nanoseconds and the side work's steps, so it ends alike on any
machine. The clock steps in only where that count falls far short of the real time.
"""

from typing import NamedTuple

from gpu_sched.search.config import SearchConfig
from gpu_sched.search.entry import Entry

_LONGEST_MEMORY = 2.5e9
_LEAST_ITERATIONS = 200
_SHARE_OF_GAP, _SHARE_OF_COST = 50, 2000
"""The gap must shrink by one part in so many of itself or of the cost. The first is for a bound
that says how little is left, and the second for one that says nothing."""
_WORK_PER_JOB, _LEAST_CAP, _GREATEST_CAP = 2.5e7, 2.5e9, 40e9
_WIDE_GAP, _WIDE_GAP_CAP = 50, 4.2e9
"""A gap above one part in so many earns a small instance more work, and the patience of one
twice its size."""
_LOOKS = 8
"""In each stretch that it looks back on."""
_WITH_A_TARGET = 10
"""It then goes on so many times as long."""
_CUTOFF = 2.7
"""Times the cap. Two chains on one thread take twice their work, and should not be cut off."""


def usual_patience(size: int, config: SearchConfig) -> int:
    """The iterations in which two chains can be expected to have tried the promising kicks."""
    return int(max(_LEAST_ITERATIONS, min(100 + 2 * size**2, _LONGEST_MEMORY / config.nanoseconds)))


def work_cap(size: int, is_wide: bool) -> float:
    return min(max(_WORK_PER_JOB * size, _WIDE_GAP_CAP if is_wide else _LEAST_CAP), _GREATEST_CAP)


class _Look(NamedTuple):
    iterations: int
    work: float
    cost: int
    gap: int


class Stall:
    def __init__(self, entry: Entry, notes: list[str], has_target: bool, turns: float) -> None:
        """The clock allows for so many `turns` of the chains on the threads."""
        self._notes, self._stretch = notes, _WITH_A_TARGET if has_target else 1
        self._seconds_per_work = _CUTOFF * self._stretch * turns / 1e9
        entry.clock.cutoff = self._seconds_per_work * work_cap(entry.problem.size, is_wide=True)
        self.next_pause = self._period = 0
        self._looks: list[_Look] = []

    def pause_after(self, iteration: int) -> int:
        return self._period and iteration - iteration % self._period + self._period

    def resume(self, entry: Entry, chains: object) -> None:
        best, size = entry.best, entry.problem.size
        if not self._period:  # only now is the number of chains known
            self._period = max(1, self._patience(entry, is_wide=False) // _LOOKS)
        self.next_pause = self.pause_after(entry.done)
        work, gap = entry.work + entry.clock.side_steps, best.cost - (best.bound or 0)
        is_wide = abs(gap) * _WIDE_GAP > abs(best.cost)
        since = entry.done - self._patience(entry, is_wide)
        # After a long time of gains it waits longer for the next.
        recent = work - min(work / 2, self._stretch * _LONGEST_MEMORY)
        earlier = [one for one in self._looks if one.iterations <= since and one.work <= recent]
        self._looks.append(_Look(entry.done, work, best.cost, gap))
        then = earlier[-1] if earlier else self._looks[0]
        enough = min(abs(gap) // _SHARE_OF_GAP, abs(best.cost) // _SHARE_OF_COST)
        has_stalled = earlier and then.gap - gap <= enough and not entry.awaits_proof
        cap = work_cap(size, is_wide)
        entry.clock.cutoff = self._seconds_per_work * cap
        if has_stalled or (entry.done and work >= self._stretch * cap):
            entry.last_iteration = lambda found_at: 0
            if best.cost < then.cost:
                self._notes.append("The search was still gaining: --time-limit would gain more.")

    def _patience(self, entry: Entry, is_wide: bool) -> int:
        size = entry.problem.size * (2 if is_wide else 1)
        return self._stretch * entry.effort.shortened(usual_patience(size, entry.config))


class GivingUp:
    """Once no order can keep the deadlines, the search looks only briefly for the nearest."""

    def __init__(self, size: int, config: SearchConfig) -> None:
        self.next_pause = self._period = usual_patience(size, config) // _LOOKS

    def pause_after(self, iteration: int) -> int:
        return iteration - iteration % self._period + self._period

    def resume(self, entry: Entry, chains: object) -> None:
        self.next_pause = self.pause_after(entry.done)
        if entry.best.is_hopeless:
            entry.last_iteration = lambda found_at: 0
