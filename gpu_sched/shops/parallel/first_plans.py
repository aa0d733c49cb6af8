"""First plans for parallel machines, by list scheduling from priority rules and multipliers."""

from collections.abc import Generator

import numpy as np

from gpu_sched.exact.tree_search import is_few
from gpu_sched.relaxation import one_machine
from gpu_sched.relaxation.bundles import BUNDLING, Bundler
from gpu_sched.relaxation.capacity_bound import CapacityBound
from gpu_sched.relaxation.dual_solver import FEWEST_BUCKETS, DualSolver
from gpu_sched.search.budget import Prover
from gpu_sched.search.chains import OwnChains
from gpu_sched.search.components import Component
from gpu_sched.search.entry import Entry
from gpu_sched.search.priority_lists import dispatched, feasible, from_the_end
from gpu_sched.search.stages import Stages
from gpu_sched.shops.batched_orders import Batching
from gpu_sched.shops.improving import BACKWARD_REPAIR, BATCHING, Constructing
from gpu_sched.shops.parallel.list_scheduling import ListScheduler
from gpu_sched.shops.parallel.loads import passed_on
from gpu_sched.shops.parallel.work import MACHINE_WEIGHT_BITS
from gpu_sched.shops.priority_rules import first_order
from gpu_sched.shops.solver import Context, Improver
from gpu_sched_kernels.layout import NO_COST

_RATES = 0, 1 / 64, 1 / 16, 1 / 4, 1, 4
"""In jobs of a mean queue: how many are taken to wait for the time that a job wastes."""
_BUNDLING_BUCKETS = 32, 32, 64, 64
LIST_SCHEDULING = Component("list-scheduling", lambda problem: True)
LAGRANGIAN_LISTS = Component("lagrangian-orders", lambda problem: True)


class FirstQueues(Constructing):
    def __init__(self, context: Context, entry: Entry, chains: OwnChains) -> None:
        super().__init__(context, entry, chains)
        problem, self._instance = self._problem, self._problem.grid.instance
        self._scheduler, self._rate = ListScheduler(self._instance), 0.0
        self._machine_weight = problem.work.machine_weight * (
            problem.size / problem.queues / (1 << MACHINE_WEIGHT_BITS)
        )

    def stages(self) -> Stages:
        problem = self._problem
        yield 2000 * problem.size + 100 * len(problem.precedence)
        priority_list = first_order(self._instance, problem.grid.goal)
        if LIST_SCHEDULING.is_on(problem):
            yield from self._offer_at_each_rate(priority_list)
        if LIST_SCHEDULING.is_on(problem) and len(problem.precedence):
            tails = passed_on(problem, -problem.terms.due[-1], backwards=True)
            urgent = np.argsort(-tails - problem.work.shortest, kind="stable")
            yield from self._offer_at_each_rate(feasible(self._instance, urgent)[0])
        if self._context.is_guided:
            priority_list = yield from self._priced(
                self._bounds, self._bounds.plain_dual, priority_list
            )
        if BATCHING.is_on(problem):
            yield from self._offer_batched(priority_list)

    def _priced(
        self, bounds: CapacityBound, dual: DualSolver, priority_list: np.ndarray
    ) -> Generator[int, None, np.ndarray]:
        """Returns the last priority list."""
        problem, most = self._problem, one_machine.buckets_for(self._problem.size)
        for buckets in sorted({FEWEST_BUCKETS, most}):
            starts = yield from bounds.refined(dual, buckets)
            if LAGRANGIAN_LISTS.is_on(problem):
                priority_list = yield from self._offer_by_start(dual, *starts)
        if BUNDLING.is_on(problem):
            bundler = Bundler(dual)
            for buckets in _BUNDLING_BUCKETS:
                order = yield from bundler.next_order(min(buckets, most), priority_list)
                priority_list = feasible(self._instance, order)[0]
                yield from self._offer_repaired(priority_list)
        return priority_list

    def _offer_by_start(
        self, dual: DualSolver, spread: np.ndarray, best: np.ndarray
    ) -> Generator[int, None, np.ndarray]:
        """Returns the best of some priority lists."""
        problem, machine, costs = self._problem, dual.demand.machine, []
        width = int(dual.buckets.edges[-1]) // dual.buckets.number
        near = np.where(np.abs(best - spread) <= 4 * width, best, spread)
        times = best, near + machine.length // 2, spread + machine.length // 2, spread
        ranks = [np.argsort(own, kind="stable") for own in times]
        if problem.has_releases and problem.idle != "free":
            yield 3000 * problem.size
            shares = machine.length / problem.queues
            ranks += [dispatched(ranked, machine.head, shares, machine.head) for ranked in ranks]
        for priority_list in (priority_lists := feasible(self._instance, *ranks)):
            costs.append((yield from self._offer_repaired(priority_list)))
        yield from self._offer_at_each_rate(priority_lists[np.argmin(costs)])
        return np.asarray(priority_lists[np.argmin(costs)])

    def _offer_at_each_rate(self, priority_list: np.ndarray) -> Prover:
        problem, costs = self._problem, {}
        for self._rate in _RATES[: 1 if problem.are_alike and not problem.has_setups else None]:
            costs[self._rate] = yield from self._offer_repaired(priority_list)
        self._rate = min(costs, key=costs.__getitem__)

    def _offer_repaired(
        self, priority_list: np.ndarray, batching: Batching | None = None
    ) -> Generator[int, None, int]:
        """Where that is needed, jobs go forward as if all machines were one. Returns the cost."""
        problem, order, least = self._problem, priority_list, NO_COST
        for quarters in (None, 0, 1, 4, 16, 64)[: None if BACKWARD_REPAIR.is_on(problem) else 1]:
            if quarters is not None:
                order = self._by_latest_start(
                    priority_list, quarters * problem.work.mean_length // 4
                )
            if batching:
                order = yield from self._in_batches(order, batching)
            yield self._scheduler.steps + 100 * problem.size
            least = min(
                least,
                self._offered(self._scheduler.scheduled(order, self._rate * self._machine_weight)),
            )
            if least <= self._best.ceiling or self._best.is_hopeless:
                break
        return least

    def _by_latest_start(self, priority_list: np.ndarray, spare: int) -> np.ndarray:
        """In list scheduling a job starts no later than the mean of the machines' clocks."""
        problem, count = self._problem, self._problem.queues
        assert problem.deadline is not None
        bits = max(0, (problem.grid.horizon * count).bit_length() - 60)
        length = problem.work.length.min(axis=1) >> bits
        latest_start = (problem.deadline - spare >> bits) - length
        limits = latest_start * count + length - int((problem.work.available >> bits).sum())
        return from_the_end(priority_list, length, limits, problem.precedence)


def is_worth_improving(context: Context) -> bool:
    return context.forces_multipliers or not is_few(context.problem)


FIRST_QUEUES = Improver("first-plans", lambda problem: True, FirstQueues, is_worth_improving)
