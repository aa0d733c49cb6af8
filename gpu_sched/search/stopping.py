"""When a search with no limit stops: once its recent work has closed little of the gap.

Work is counted in estimated nanoseconds and the side work's steps, so it ends alike on any
machine. The clock steps in only where that count falls far short of the real time.
"""

from typing import NamedTuple

from gpu_sched.search.config import SearchConfig
from gpu_sched.search.entry import Entry
from gpu_sched.search.settings import STOPPING


def usual_patience(size: int, config: SearchConfig) -> int:
    """The iterations in which two chains can be expected to have tried the promising kicks."""
    affordable = int(STOPPING.longest_memory / config.nanoseconds)
    return max(STOPPING.least_iterations, min(100 + 2 * size**2, affordable))


def work_cap(size: int, is_wide: bool) -> float:
    least = STOPPING.wide_gap_cap if is_wide else STOPPING.least_cap
    return min(max(STOPPING.work_per_job * size, least), STOPPING.greatest_cap)


class _Look(NamedTuple):
    iterations: int
    work: float
    cost: int
    gap: int


class Stall:
    def __init__(self, entry: Entry, notes: list[str], has_target: bool, turns: float) -> None:
        """The clock allows for so many `turns` of the chains on the threads."""
        self._notes, self._stretch = notes, STOPPING.with_a_target if has_target else 1
        self._seconds_per_work = STOPPING.cutoff * self._stretch * turns / 1e9
        entry.clock.cutoff = self._seconds_per_work * work_cap(entry.problem.size, is_wide=True)
        self.next_pause = self._period = 0
        self._looks: list[_Look] = []

    def pause_after(self, iteration: int) -> int:
        return self._period and iteration - iteration % self._period + self._period

    def resume(self, entry: Entry, chains: object) -> None:
        best, size = entry.best, entry.problem.size
        if not self._period:  # only now is the number of chains known
            self._period = max(1, self._patience(entry, is_wide=False) // STOPPING.looks)
        self.next_pause = self.pause_after(entry.done)
        work, gap = entry.work + entry.clock.side_steps, best.cost - (best.bound or 0)
        is_wide = abs(gap) * STOPPING.wide_gap > abs(best.cost)
        since = entry.done - self._patience(entry, is_wide)
        # After a long time of gains it waits longer for the next.
        recent = work - min(work / 2, self._stretch * STOPPING.longest_memory)
        earlier = [one for one in self._looks if one.iterations <= since and one.work <= recent]
        self._looks.append(_Look(entry.done, work, best.cost, gap))
        then = earlier[-1] if earlier else self._looks[0]
        enough = min(abs(gap) // STOPPING.share_of_gap, abs(best.cost) // STOPPING.share_of_cost)
        has_stalled = earlier and then.gap - gap <= enough and not entry.awaits_proof
        cap = work_cap(size, is_wide)
        entry.clock.cutoff = self._seconds_per_work * cap
        if has_stalled or (entry.done and work >= self._stretch * cap):
            entry.last_iteration = lambda found_at: 0
            if best.cost < then.cost:
                self._notes.append("The search was still gaining: --time-limit would gain more.")

    def _patience(self, entry: Entry, is_wide: bool) -> int:
        # A job's further operations count for a quarter each.
        size = (3 * entry.problem.size + entry.problem.entries) // 4 * (2 if is_wide else 1)
        return self._stretch * entry.effort.shortened(usual_patience(size, entry.config))


class GivingUp:
    """Once no order can keep the deadlines, the search looks only briefly for the nearest."""

    def __init__(self, size: int, config: SearchConfig) -> None:
        self.next_pause = self._period = usual_patience(size, config) // STOPPING.looks

    def pause_after(self, iteration: int) -> int:
        return iteration - iteration % self._period + self._period

    def resume(self, entry: Entry, chains: object) -> None:
        self.next_pause = self.pause_after(entry.done)
        if entry.best.is_hopeless:
            entry.last_iteration = lambda found_at: 0
