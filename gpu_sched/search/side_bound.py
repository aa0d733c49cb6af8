"""Sharing time between a search and a prover, by what each achieves and never by the clock."""

import bisect

from gpu_sched.search.budget import WorkBudget
from gpu_sched.search.entry import Entry
from gpu_sched.search.settings import SHARING
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.layout import NO_COST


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
        least = 0 if advance else int(SHARING.least_grant / (1 if trial else share) / nanoseconds)
        self.next_pause = max(SHARING.first_pause, least)

    def pause_after(self, iteration: int) -> int:
        pause = self.next_pause
        while pause <= iteration:
            pause = pause * 5 // 4
        return pause

    def resume(self, entry: Entry, chains: object) -> None:
        iterations, self._granted_to = entry.done - self._granted_to, entry.done
        earned, rate = self._earned_share(entry.best), self._share * entry.config.nanoseconds
        has_stalled = 3 * entry.found_at <= 2 * entry.done
        if has_stalled and entry.work * SHARING.head_start >= self._trial:
            rate = max(rate, earned * entry.iteration_work)
        self._budget.grant(iterations * rate + self._advance, ends_at_gain=True)
        self._advance, entry.awaits_proof = 0, earned >= 1 and not self._budget.is_finished
        self.next_pause = NO_COST if self._budget.is_finished else self.pause_after(entry.done)

    def _earned_share(self, best: Incumbent) -> float:
        spent, gap = self._budget.spent, best.cost - (best.bound or 0)
        self._gaps.append((spent, gap))
        if spent < self._trial or not self._trial:
            return SHARING.greatest_share * bool(self._trial)
        halfway = max(0, bisect.bisect(self._gaps, (spent // 2, NO_COST)) - 1)
        progress = 1 - gap / max(1, self._gaps[halfway][1])
        return min(SHARING.greatest_share, (progress / SHARING.even_progress) ** 2)
