"""Offering orders to the chains, shaped to the shop: in batches, and within the deadlines."""

from collections.abc import Generator

import numpy as np

from gpu_sched.methods.stages import Stages
from gpu_sched.proofs import Prover
from gpu_sched.search.backwards import from_the_end
from gpu_sched.search.batched_orders import Batching, batched
from gpu_sched.search.chains import OwnChains
from gpu_sched.search.entry import Entry
from gpu_sched.search.starts import feasible, last_finishes
from gpu_sched_kernels.layout import NO_COST

_MENDING_ROUNDS = 6
_STEPS_PER_JOB, _STEPS_PER_ARC, _STEPS_PER_BATCH = 1500, 400, 12_000
_REFINEMENTS = (
    ("thrift", (8, 128)),
    ("taper", (8, 13)),
)


class Shaping:
    def __init__(self, entry: Entry, chains: OwnChains) -> None:
        self._problem, self._best = entry.problem.softened, entry.best
        self._chains, self._count = chains, entry.effort.chains
        self._batching = Batching(entry.problem.size, thrift=32, taper=0)

    def stages(self) -> Stages:
        line_up = self._best_order
        yield from self._offer_mended(line_up)
        if self._problem.has_batches:
            yield from self._offer_batched(line_up)

    @property
    def _best_order(self) -> np.ndarray:
        assert self._best.order is not None
        return self._best.order

    def _offer(self, order: np.ndarray, cost: int) -> None:
        if cost < self._best.cost:
            self._best.offer(order, cost)
            self._chains.restart(order, self._count)

    def _offer_best(self, orders: np.ndarray) -> Generator[int, None, int]:
        """Returns the least cost."""
        costs = self._chains.costs_of(orders)
        self._offer(orders[costs.argmin()], costs.min())
        mended = yield from self._offer_mended(orders[costs.argmin()])
        return min(int(costs.min()), mended)

    def _offer_mended(self, wished: np.ndarray) -> Generator[int, None, int]:
        """Jobs go forward as far as their deadlines need. That shifts setups, so it is repeated."""
        problem, order, least = self._problem, wished, NO_COST
        if problem.deadline is None:
            return least
        length, deadline = np.empty(problem.size, np.int64), problem.deadline.copy()
        for done in range(_MENDING_ROUNDS):
            finish = last_finishes(problem, order)
            overrun = np.maximum(finish - problem.deadline[order], 0)
            if not overrun.any():
                break
            yield _STEPS_PER_JOB * problem.size + _STEPS_PER_ARC * len(problem.precedence)
            length[order] = np.diff(finish, prepend=0)
            deadline[order] -= overrun * done // 2
            order = from_the_end(wished, length, deadline, problem.precedence)
            self._offer(order, cost := int(self._chains.costs_of(order[None])[0]))
            least = min(least, cost)
        return least

    def _offer_batched(self, line_up: np.ndarray) -> Prover:
        """From one batch for each family, the window halves until that has failed twice."""
        problem, costs = self._problem, dict[Batching, int]()
        setups = problem.setups
        assert setups is not None

        def try_out(batching: Batching) -> Prover:
            if batching not in costs and batching.window >= 2:
                batches = min(problem.size, 2 * setups.families * problem.size // batching.window)
                yield (_STEPS_PER_BATCH + 4 * setups.families) * batches + 100 * problem.size
                order = feasible(problem.grid.instance, batched(line_up, setups, batching))
                costs[batching] = yield from self._offer_best(order)
                self._batching = min(costs, key=costs.__getitem__)

        window = min(problem.size, 2 * self._batching.window)
        while window >= 2 and (not costs or 4 * window >= self._batching.window):
            yield from try_out(self._batching._replace(window=window))
            window //= 2
        for field, values in _REFINEMENTS:
            for value in values:
                yield from try_out(self._batching._replace(**{field: value}))
        for tenths in 7, 14:
            yield from try_out(self._batching._replace(window=self._batching.window * tenths // 10))
