"""When a search with no limit stops: once its recent work has closed little of the gap.

Work is counted in the recipe's nanoseconds and the side work's steps, so no clock has a say.
"""

from collections import deque
from typing import NamedTuple

from gpu_sched.search.entry import Entry
from gpu_sched.search.recipes import Recipe

_LONGEST_MEMORY = 2.5e9
_LEAST_ITERATIONS = 200
_SHARE_OF_GAP, _SHARE_OF_COST = 50, 2000
"""The gap must shrink by one part in so many of itself or of the cost. The first is for a bound
that says how little is left, and the second for one that says nothing."""
_WORK_PER_JOB, _LEAST_CAP, _GREATEST_CAP = 3e7, 3e9, 40e9
_WIDE_GAP, _WIDE_GAP_CAP = 50, 5.5e9
"""A gap above one part in so many earns a small instance more work."""
_LOOKS = 8
"""In each stretch that it looks back on."""
_WITH_A_TARGET = 10
"""It then goes on so many times as long."""


def usual_patience(size: int, recipe: Recipe) -> int:
    """The iterations in which two chains can be expected to have tried the promising kicks."""
    return int(max(_LEAST_ITERATIONS, min(100 + 2 * size**2, _LONGEST_MEMORY / recipe.nanoseconds)))


class _Look(NamedTuple):
    work: float
    cost: int
    gap: int


class Stall:
    def __init__(self, notes: list[str], has_target: bool) -> None:
        self._notes, self._stretch = notes, _WITH_A_TARGET if has_target else 1
        self.next_pause = self._period = 0
        self._looks = deque[_Look]()

    def pause_after(self, iteration: int) -> int:
        return self._period and iteration - iteration % self._period + self._period

    def resume(self, entry: Entry, chains: object) -> None:
        size, best = entry.problem.size, entry.best
        patience = self._stretch * entry.effort.shortened(usual_patience(size, entry.recipe))
        self._period = max(1, patience // _LOOKS)
        self.next_pause = self.pause_after(entry.done)
        now = _Look(entry.work + entry.clock.side_steps, best.cost, best.cost - (best.bound or 0))
        # After a long time of gains it waits longer for the next.
        recent = min(now.work / 2, self._stretch * _LONGEST_MEMORY)
        since = now.work - max(recent, patience * entry.iteration_work)
        self._looks.append(now)
        while len(self._looks) > 1 and self._looks[1].work <= since:
            self._looks.popleft()
        then, gap = self._looks[0], abs(now.gap)
        enough = min(gap // _SHARE_OF_GAP, abs(now.cost) // _SHARE_OF_COST)
        has_stalled = then.work <= since and then.gap - now.gap <= enough and not entry.awaits_proof
        least_cap = _WIDE_GAP_CAP if gap * _WIDE_GAP > abs(now.cost) else _LEAST_CAP
        cap = min(max(_WORK_PER_JOB * size, least_cap), _GREATEST_CAP)
        if has_stalled or (entry.done and now.work >= self._stretch * cap):
            entry.last_iteration = lambda found_at: 0
            if now.cost < then.cost:
                self._notes.append("The search was still gaining: --time-limit would gain more.")
