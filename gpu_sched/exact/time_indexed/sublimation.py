"""Closing the gap on a network: climbing, thinning and splitting in turn."""

import copy
from collections.abc import Generator
from typing import Self

import numpy as np

from gpu_sched.exact.r_algorithm import Plateau, new_climb
from gpu_sched.exact.settings import PROVING
from gpu_sched.exact.time_indexed.bands import Scale
from gpu_sched.exact.time_indexed.network import Network
from gpu_sched.exact.time_indexed.timetable import Timetable
from gpu_sched.search.budget import Prover
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.exact.network import IDLE_JOBS
from gpu_sched_kernels.exact.r_algorithm import Climb, Progress

_SPLIT_COPIES = 4
"""The memory that a split may take, in networks."""


class Attempt:
    """A network that holds a best order if that is within the limit, and rewards for it."""

    def __init__(
        self,
        table: Timetable,
        scale: Scale,
        best: Incumbent,
        network: Network,
        reward: np.ndarray,
        most_rewards: int,
    ) -> None:
        self._table, self._scale, self._best, self.network = table, scale, best, network
        self._reward, self._most_rewards = np.pad(reward, (0, IDLE_JOBS)), most_rewards
        self._ceiling, self._bound = scale.value(best.to_beat - 1), scale.value(best.bound or 0)

    def copy(self) -> Self:
        return copy.copy(self)

    @property
    def _limit(self) -> int:
        return min(self._ceiling, self._scale.value(self._best.to_beat - 1))

    @property
    def _is_over(self) -> bool:
        return self._bound > self._limit or self._best.is_proved

    def _new_climb(self) -> Climb:
        stride = PROVING.first_stride * (self._limit + 1 - self._bound)
        return new_climb(self._reward[: self._table.size], IDLE_JOBS, stride, self._most_rewards)

    def _evaluate(self, climb: Climb, most: int) -> Generator[int, None, np.ndarray]:
        """Returns the jobs whose rules the last path broke."""
        network, size = self.network, self._table.size
        count = network.evaluations_per_call(most)
        yield count * (network.pass_steps + size * size // 2) + 50_000
        bound = self._limit + 1
        if not network.is_empty:
            network.climb(climb, self._limit, count)
            bound = Progress(climb.progress[0]).best
        self._reward, is_wrong = climb.best_reward, climb.uses[:size] != 1
        if bound <= self._limit and not is_wrong.any():
            finish = network.finishes(climb.places[:size])
            is_wrong = (self._table.precedes & (finish[:, None] > finish)).any(axis=1)
            if not is_wrong.any():
                order = self._table.whole_order(np.argsort(finish))
                self._best.offer(order, self._scale.least_cost(bound))
        self._bound = max(self._bound, bound)
        self._best.raise_bound(self._scale.least_cost(min(self._bound, self._limit + 1)))
        return np.flatnonzero(is_wrong)

    def _thin(self) -> Prover:
        if not self.network.is_empty:
            yield self.network.rebuilding_steps
            self.network = self.network.thinned(self._reward, self._limit)

    def climb(self, patience: int) -> Prover:
        climb, plateau, thinned_at = self._new_climb(), Plateau(patience), None
        while not plateau.is_reached:
            yield from self._evaluate(climb, 10 if thinned_at else 1)
            if self._is_over or (climb.uses[: self._table.size] == 1).all():
                return
            gap = plateau.note(climb, self._limit + 1)
            if thinned_at is None or gap < PROVING.thinning_gap * thinned_at:
                thinned_at = gap
                yield from self._thin()
        yield from self._thin()

    def sublimate(self, cap: int, memory: int) -> Generator[int, None, bool]:
        """Split until the best path is an order, or none is left. Returns whether memory sufficed.

        A network above the cap is thinned to a lower limit. An order within that is still the best
        of all, and if there is none the limit is a bound.
        """
        climbed_at, has_memory = self.network.work, True
        while True:
            while not self._is_over:
                fits = _SPLIT_COPIES * self.network.bytes <= memory
                if fits and self.network.work <= cap:
                    break
                has_memory &= fits
                self._ceiling = (
                    self._bound + int(PROVING.lowered_gap * (self._limit - self._bound)) - 1
                )
                yield from self._thin()
            wrong = yield from self._evaluate(self._new_climb(), 1)
            if self._is_over:
                return has_memory
            yield self.network.rebuilding_steps
            self.network = self.network.split(self.network.stretches(wrong), self._table.precedes)
            yield from self._thin()
            if self.network.work > PROVING.climbing_growth * climbed_at:
                yield from self.climb(PROVING.later_patience)
                climbed_at = self.network.work
