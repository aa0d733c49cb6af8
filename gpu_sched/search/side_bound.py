"""Sharing time between a search and a prover, by what each achieves and never by the clock."""

import bisect

from gpu_sched.search.budget import WorkBudget
from gpu_sched.search.entry import Entry
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.layout import NO_COST

USUAL_SHARE, _GREATEST_SHARE = 0.1, 8
"""Of the work of one chain."""
_EVEN_PROGRESS = 1 / 6
"""A prover that closes this much of the gap as its work doubles gets as much time as the search."""
_HEAD_START = 16
"""The search has the threads for one part in so many of the prover's trial."""
FIRST_PAUSE = 100
_LEAST_GRANT = 1_000_000
"""Fewer steps are not worth a pause."""


class SideBound:
    """Side work for a search: it gives a prover its share at fixed iterations.

    Chains run on for the rounds that are planned. In a long turn, the prover has their threads.
    """

    def __init__(
        self, budget: WorkBudget, nanoseconds: float, share: float, trial: int = 0, advance: int = 0
    ) -> None:
        """With a `trial`, the share follows progress, and so many steps are given on trust.

        An `advance` is added to the first grant.
        """
        self._budget, self._share, self._trial, self._advance = budget, share, trial, advance
        self._granted_to, self._gaps = 0, list[tuple[int, int]]()
        least = 0 if advance else int(_LEAST_GRANT / (1 if trial else share) / nanoseconds)
        self.next_pause = max(FIRST_PAUSE, least)

    def pause_after(self, iteration: int) -> int:
        pause = self.next_pause
        while pause <= iteration:
            pause = pause * 5 // 4
        return pause

    def resume(self, entry: Entry, chains: object) -> None:
        iterations, self._granted_to = entry.done - self._granted_to, entry.done
        earned, rate = self._earned_share(entry.best), self._share * entry.config.nanoseconds
        has_stalled = 3 * entry.found_at <= 2 * entry.done
        if has_stalled and entry.work * _HEAD_START >= self._trial:
            rate = max(rate, earned * entry.iteration_work)
        self._budget.grant(iterations * rate + self._advance, ends_at_gain=True)
        self._advance, entry.awaits_proof = 0, earned >= 1 and not self._budget.is_finished
        self.next_pause = NO_COST if self._budget.is_finished else self.pause_after(entry.done)

    def _earned_share(self, best: Incumbent) -> float:
        spent, gap = self._budget.spent, best.cost - (best.bound or 0)
        self._gaps.append((spent, gap))
        if spent < self._trial or not self._trial:
            return _GREATEST_SHARE * bool(self._trial)
        halfway = max(0, bisect.bisect(self._gaps, (spent // 2, NO_COST)) - 1)
        progress = 1 - gap / max(1, self._gaps[halfway][1])
        return min(_GREATEST_SHARE, (progress / _EVEN_PROGRESS) ** 2)
