"""Offering plans to the chains. Those made from a priority list are batched and repaired."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from functools import cached_property

import numpy as np

from gpu_sched.search.budget import Prover
from gpu_sched.search.chains import OwnChains
from gpu_sched.search.components import Component
from gpu_sched.search.entry import Entry
from gpu_sched.search.priority_lists import feasible
from gpu_sched.search.stages import Stages
from gpu_sched.shops.batched_orders import Batching, batched
from gpu_sched.shops.solver import Context, Improver

_STEPS_PER_JOB, _STEPS_PER_BATCH = 400, 12_000
_REFINEMENTS = {"thrift": 8}, {"thrift": 128}, {"taper": 8}, {"taper": 13}
BATCHING = Component("batching", lambda problem: problem.has_batches)
BACKWARD_REPAIR = Component("backward-repair", lambda problem: problem.deadline is not None)


class Improving:
    """What the improvers of all shops share."""

    def __init__(self, context: Context, entry: Entry, chains: OwnChains) -> None:
        self._context, self._entry, self._seed = context, entry, entry.seed
        self._problem, self._best = context.problem.softened, entry.best
        self._bounds, self._device = context.multipliers, context.device
        self._chains, self._count = chains, entry.effort.chains

    @property
    def _best_order(self) -> np.ndarray:
        assert self._best.order is not None
        return self._best.order

    def _offer(self, order: np.ndarray, cost: int) -> None:
        if cost < self._best.cost:
            self._best.offer(order, cost)
            self._chains.restart(order, self._count)

    def _offered(self, order: np.ndarray) -> int:
        """Returns its cost."""
        self._offer(order, cost := int(self._chains.costs_of(order[None])[0]))
        return cost


class Constructing(Improving, ABC):
    """An improver that makes plans of priority lists."""

    @cached_property
    def _batching(self) -> Batching:
        """The best so far."""
        return Batching(self._problem.size, thrift=32, taper=0)

    @abstractmethod
    def _offer_repaired(
        self, priority_list: np.ndarray, batching: Batching | None = None
    ) -> Generator[int, None, int]:
        """Make plans of a priority list that keep the deadlines. Returns their least cost."""

    def _in_batches(
        self, priority_list: np.ndarray, batching: Batching
    ) -> Generator[int, None, np.ndarray]:
        problem, setups = self._problem, self._problem.setups
        assert setups is not None
        batches = min(problem.size // 2, setups.families * problem.size // batching.window)
        yield (_STEPS_PER_BATCH + 4 * setups.families) * batches + 200 * problem.size
        return np.asarray(
            feasible(problem.grid.instance, batched(priority_list, setups, batching))[0]
        )

    def _offer_batched(self, priority_list: np.ndarray) -> Prover:
        """From one batch for each family, the window halves until that has failed twice."""
        costs = dict[Batching, int]()

        def try_out(**changes: int) -> Prover:
            batching = self._batching._replace(**changes)
            if batching not in costs and batching.window >= 2:
                costs[batching] = yield from self._offer_repaired(priority_list, batching)
                self._batching = min(costs, key=costs.__getitem__)

        window = min(self._problem.size, 2 * self._batching.window)
        while window >= 2 and (not costs or 4 * window >= self._batching.window):
            yield from try_out(window=window)
            window //= 2
        for changes in _REFINEMENTS:
            yield from try_out(**changes)
        for tenths in 7, 14:
            yield from try_out(window=self._batching.window * tenths // 10)


class PlainPlans(Improving):
    """Where repair has failed, a plan that anyone would try may still keep the deadlines."""

    def stages(self) -> Stages:
        if self._best.awaits_repair:
            yield _STEPS_PER_JOB * self._problem.size
            for plan in self._context.plain_plans():
                if (cost := int(self._chains.costs_of(plan[None])[0])) <= self._best.ceiling:
                    self._offer(plan, cost)


PLAIN_PLANS = Improver("plain-plans", lambda problem: problem.penalties, PlainPlans)
