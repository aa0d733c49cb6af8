"""First plans for one queue: in batches, and within the deadlines."""

from collections.abc import Generator

import numpy as np

from gpu_sched.search.budget import Prover
from gpu_sched.search.priority_lists import from_the_end
from gpu_sched.search.stages import Stages
from gpu_sched.shops.batched_orders import Batching
from gpu_sched.shops.improving import BACKWARD_REPAIR, BATCHING, Constructing
from gpu_sched.shops.permutation.problem import last_finishes
from gpu_sched.shops.permutation.settings import IMPROVEMENT
from gpu_sched.shops.solver import Improver
from gpu_sched_kernels.layout import NO_COST

_STEPS_PER_JOB, _STEPS_PER_ARC = 400, 50


class FirstOrders(Constructing):
    def stages(self) -> Stages:
        priority_list = self._best_order
        if BATCHING.is_on(self._problem):
            yield from self._offer_batched(priority_list)
        if self._best.awaits_repair:
            yield from self._offer_repaired(priority_list)

    def _offer_best(self, orders: np.ndarray) -> Prover:
        costs = self._chains.costs_of(orders)
        self._offer(orders[costs.argmin()], costs.min())
        yield from self._offer_repaired(orders[costs.argmin()])

    def _offer_repaired(
        self, priority_list: np.ndarray, batching: Batching | None = None
    ) -> Generator[int, None, int]:
        """Jobs go forward in the list as far as their deadlines need. Returns the least cost.

        That shifts the setups and the waits, so it is repeated, each time with more to spare.
        """
        problem, order, least = self._problem, priority_list, NO_COST
        if batching:
            order = yield from self._in_batches(priority_list, batching)
            least = self._offered(order)
        if problem.deadline is None or not BACKWARD_REPAIR.is_on(problem):
            return least
        deadline = problem.deadline.copy()
        for done in range(
            IMPROVEMENT.batched_repair_rounds if batching else IMPROVEMENT.repair_rounds
        ):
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
            order = from_the_end(priority_list, length, deadline, problem.precedence)
            if batching:
                order = yield from self._in_batches(order, batching)
            least = min(least, self._offered(order))
        return least


FIRST_PLANS = Improver(
    "first-plans", lambda problem: problem.has_batches or problem.penalties, FirstOrders
)
