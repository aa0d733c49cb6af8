"""First plans for parallel machines: line-ups from rules and prices, dealt out in some ways."""

from collections.abc import Generator

import numpy as np

from gpu_sched.exact.tree_search import is_few
from gpu_sched.relaxation import one_machine
from gpu_sched.relaxation.bundles import BUNDLING, Bundler
from gpu_sched.relaxation.capacity_bound import PriceBounds
from gpu_sched.relaxation.dual_solver import FEWEST_BUCKETS, Market
from gpu_sched.search.budget import Prover
from gpu_sched.search.chains import OwnChains
from gpu_sched.search.components import Component
from gpu_sched.search.entry import Entry
from gpu_sched.search.priority_lists import dispatched, feasible, from_the_end
from gpu_sched.search.stages import Stages
from gpu_sched.shops.batched_orders import Batching
from gpu_sched.shops.improving import BACKWARD_REPAIR, BATCHING, Shaping
from gpu_sched.shops.parallel.list_scheduling import Dealer
from gpu_sched.shops.parallel.loads import passed_on
from gpu_sched.shops.parallel.work import WORTH_BITS
from gpu_sched.shops.priority_rules import first_order
from gpu_sched.shops.solver import Context, Improver
from gpu_sched_kernels.layout import NO_COST

_RATES = 0, 1 / 64, 1 / 16, 1 / 4, 1, 4
"""In jobs of a mean queue: how many are taken to wait for the time that a job wastes."""
_BUNDLING_BUCKETS = 32, 32, 64, 64
LIST_SCHEDULING = Component("list-scheduling", lambda problem: True)
LAGRANGIAN_LISTS = Component("lagrangian-orders", lambda problem: True)


class Dealing(Shaping):
    def __init__(self, context: Context, entry: Entry, chains: OwnChains) -> None:
        super().__init__(context, entry, chains)
        problem, self._instance = self._problem, self._problem.grid.instance
        self._dealer, self._rate = Dealer(self._instance), 0.0
        self._worth = problem.work.worth * (problem.size / problem.queues / (1 << WORTH_BITS))

    def stages(self) -> Stages:
        problem = self._problem
        yield 2000 * problem.size + 100 * len(problem.precedence)
        line_up = first_order(self._instance, problem.grid.goal)
        if LIST_SCHEDULING.is_on(problem):
            yield from self._offer_at_each_rate(line_up)
        if LIST_SCHEDULING.is_on(problem) and len(problem.precedence):
            tails = passed_on(problem, -problem.terms.due[-1], backwards=True)
            urgent = np.argsort(-tails - problem.work.shortest, kind="stable")
            yield from self._offer_at_each_rate(feasible(self._instance, urgent)[0])
        if self._context.is_guided:
            line_up = yield from self._priced(self._bounds, self._bounds.plain_market, line_up)
        if BATCHING.is_on(problem):
            yield from self._offer_batched(line_up)

    def _priced(
        self, bounds: PriceBounds, market: Market, line_up: np.ndarray
    ) -> Generator[int, None, np.ndarray]:
        """Returns the last line-up."""
        problem, most = self._problem, one_machine.buckets_for(self._problem.size)
        for buckets in sorted({FEWEST_BUCKETS, most}):
            starts = yield from bounds.refined(market, buckets)
            if LAGRANGIAN_LISTS.is_on(problem):
                line_up = yield from self._offer_by_start(market, *starts)
        if BUNDLING.is_on(problem):
            bundler = Bundler(market)
            for buckets in _BUNDLING_BUCKETS:
                order = yield from bundler.next_order(min(buckets, most), line_up)
                line_up = feasible(self._instance, order)[0]
                yield from self._offer_mended(line_up)
        return line_up

    def _offer_by_start(
        self, market: Market, spread: np.ndarray, best: np.ndarray
    ) -> Generator[int, None, np.ndarray]:
        """Returns the best of some line-ups."""
        problem, machine, costs = self._problem, market.demand.machine, []
        width = int(market.buckets.edges[-1]) // market.buckets.number
        near = np.where(np.abs(best - spread) <= 4 * width, best, spread)
        times = best, near + machine.length // 2, spread + machine.length // 2, spread
        ranks = [np.argsort(own, kind="stable") for own in times]
        if problem.has_releases and problem.idle != "free":
            yield 3000 * problem.size
            shares = machine.length / problem.queues
            ranks += [dispatched(ranked, machine.head, shares, machine.head) for ranked in ranks]
        for line_up in (line_ups := feasible(self._instance, *ranks)):
            costs.append((yield from self._offer_mended(line_up)))
        yield from self._offer_at_each_rate(line_ups[np.argmin(costs)])
        return np.asarray(line_ups[np.argmin(costs)])

    def _offer_at_each_rate(self, line_up: np.ndarray) -> Prover:
        problem, costs = self._problem, {}
        for self._rate in _RATES[: 1 if problem.are_alike and not problem.has_setups else None]:
            costs[self._rate] = yield from self._offer_mended(line_up)
        self._rate = min(costs, key=costs.__getitem__)

    def _offer_mended(
        self, line_up: np.ndarray, batching: Batching | None = None
    ) -> Generator[int, None, int]:
        """Where that is needed, jobs go forward as if all machines were one. Returns the cost."""
        problem, order, least = self._problem, line_up, NO_COST
        for quarters in (None, 0, 1, 4, 16, 64)[: None if BACKWARD_REPAIR.is_on(problem) else 1]:
            if quarters is not None:
                order = self._hurried(line_up, quarters * problem.work.mean_length // 4)
            if batching:
                order = yield from self._in_batches(order, batching)
            yield self._dealer.steps + 100 * problem.size
            least = min(least, self._offered(self._dealer.dealt(order, self._rate * self._worth)))
            if least <= self._best.ceiling or self._best.is_hopeless:
                break
        return least

    def _hurried(self, line_up: np.ndarray, spare: int) -> np.ndarray:
        """A job that is dealt out starts no later than the mean of the machines' clocks."""
        problem, count = self._problem, self._problem.queues
        assert problem.deadline is not None
        bits = max(0, (problem.grid.horizon * count).bit_length() - 60)
        length = problem.work.length.min(axis=1) >> bits
        latest_start = (problem.deadline - spare >> bits) - length
        limits = latest_start * count + length - int((problem.work.available >> bits).sum())
        return from_the_end(line_up, length, limits, problem.precedence)


def is_worth_improving(context: Context) -> bool:
    return context.insists or not is_few(context.problem)


FIRST_QUEUES = Improver("first-plans", lambda problem: True, Dealing, is_worth_improving)
