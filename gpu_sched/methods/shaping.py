"""Offering orders to the chains, shaped to the shop: in batches, and within the deadlines."""

from collections.abc import Generator

import numpy as np

from gpu_sched.methods.stages import Stages
from gpu_sched.proofs import Prover
from gpu_sched.search.batched_orders import Batching, batched
from gpu_sched.search.chains import OwnChains
from gpu_sched.search.components import Component
from gpu_sched.search.entry import Entry
from gpu_sched.search.plain_plans import plain_plans
from gpu_sched.search.starts import feasible, from_the_end, last_finishes
from gpu_sched_kernels.layout import NO_COST

_MENDING_ROUNDS, _BATCHED_ROUNDS = 6, 2
_STEPS_PER_JOB, _STEPS_PER_ARC, _STEPS_PER_BATCH = 400, 50, 12_000
_REFINEMENTS = {"thrift": 8}, {"thrift": 128}, {"taper": 8}, {"taper": 13}
BATCHING = Component("batching", lambda problem: problem.has_batches)
BACKWARD_REPAIR = Component("backward-repair", lambda problem: problem.deadline is not None)
PLAIN_PLANS = Component("plain-plans", lambda problem: problem.fines)


class Shaping:
    def __init__(self, entry: Entry, chains: OwnChains) -> None:
        self._problem, self._best = entry.problem.softened, entry.best
        self._chains, self._count = chains, entry.effort.chains
        self._batching = Batching(entry.problem.size, thrift=32, taper=0)

    def stages(self) -> Stages:
        line_up = self._best_order
        if BATCHING.is_on(self._problem):
            yield from self._offer_batched(line_up)
        if self._best.awaits_repair:
            yield from self._offer_mended(line_up)

    @property
    def _best_order(self) -> np.ndarray:
        assert self._best.order is not None
        return self._best.order

    def _offer(self, order: np.ndarray, cost: int) -> None:
        if cost < self._best.cost:
            self._best.offer(order, cost)
            self._chains.restart(order, self._count)

    def _offer_best(self, orders: np.ndarray) -> Prover:
        costs = self._chains.costs_of(orders)
        self._offer(orders[costs.argmin()], costs.min())
        yield from self._offer_mended(orders[costs.argmin()])

    def _offered(self, order: np.ndarray) -> int:
        """Returns its cost."""
        self._offer(order, cost := int(self._chains.costs_of(order[None])[0]))
        return cost

    def _offer_mended(
        self, line_up: np.ndarray, batching: Batching | None = None
    ) -> Generator[int, None, int]:
        """Jobs go forward in the line-up as far as their deadlines need. Returns the least cost.

        That shifts the setups and the waits, so it is repeated, each time with more to spare.
        """
        problem, order, least = self._problem, line_up, NO_COST
        if batching:
            order = yield from self._in_batches(line_up, batching)
            least = self._offered(order)
        if problem.deadline is None or not BACKWARD_REPAIR.is_on(problem):
            return least
        deadline = problem.deadline.copy()
        for done in range(_BATCHED_ROUNDS if batching else _MENDING_ROUNDS):
            finish = last_finishes(problem, order)
            if not (overrun := np.maximum(finish - problem.deadline[order], 0)).any():
                break
            yield _STEPS_PER_JOB * problem.size + _STEPS_PER_ARC * len(problem.precedence)
            length = np.diff(finish, prepend=0)[np.argsort(order)]
            if batching:  # a job may wait for its batch, and the setups fall to other jobs
                own = problem.duration[-1].sum(axis=1) // problem.machines
                length = own + -(-max(0, int(finish[-1] - own.sum())) // problem.size)
                spare = int(length.sum()) // problem.size * batching.window // 2
                deadline -= spare * (deadline < problem.grid.horizon)
            else:
                deadline[order] -= overrun * done // 2
            order = from_the_end(line_up, length, deadline, problem.precedence)
            if batching:
                order = yield from self._in_batches(order, batching)
            least = min(least, self._offered(order))
        return least

    def _in_batches(
        self, line_up: np.ndarray, batching: Batching
    ) -> Generator[int, None, np.ndarray]:
        problem, setups = self._problem, self._problem.setups
        assert setups is not None
        batches = min(problem.size // 2, setups.families * problem.size // batching.window)
        yield (_STEPS_PER_BATCH + 4 * setups.families) * batches + 200 * problem.size
        return np.asarray(feasible(problem.grid.instance, batched(line_up, setups, batching))[0])

    def _offer_batched(self, line_up: np.ndarray) -> Prover:
        """From one batch for each family, the window halves until that has failed twice."""
        costs = dict[Batching, int]()

        def try_out(**changes: int) -> Prover:
            batching = self._batching._replace(**changes)
            if batching not in costs and batching.window >= 2:
                costs[batching] = yield from self._offer_mended(line_up, batching)
                self._batching = min(costs, key=costs.__getitem__)

        window = min(self._problem.size, 2 * self._batching.window)
        while window >= 2 and (not costs or 4 * window >= self._batching.window):
            yield from try_out(window=window)
            window //= 2
        for changes in _REFINEMENTS:
            yield from try_out(**changes)
        for tenths in 7, 14:
            yield from try_out(window=self._batching.window * tenths // 10)


class PlainPlans(Shaping):
    """Where mending has failed, a plan that anyone would try may still keep the deadlines."""

    def stages(self) -> Stages:
        if self._best.awaits_repair:
            yield _STEPS_PER_JOB * self._problem.size
            for plan in plain_plans(self._problem.grid.instance):
                if (cost := int(self._chains.costs_of(plan[None])[0])) <= self._best.ceiling:
                    self._offer(plan, cost)
