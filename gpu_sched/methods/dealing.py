"""First plans for parallel machines: line-ups from rules and prices, dealt out in some ways."""

from collections.abc import Generator

import numpy as np

from gpu_sched.encoding.work import WORTH_BITS
from gpu_sched.methods.shaping import Shaping
from gpu_sched.methods.stages import Stages
from gpu_sched.prices import machines
from gpu_sched.prices.bundles import Bundler
from gpu_sched.prices.market import FEWEST_BUCKETS
from gpu_sched.proofs import Prover
from gpu_sched.proofs.parallel.loads import passed_on
from gpu_sched.proofs.price_bounds import PriceBounds
from gpu_sched.search.batched_orders import Batching
from gpu_sched.search.chains import OwnChains
from gpu_sched.search.dealing import Dealer
from gpu_sched.search.entry import Entry
from gpu_sched.search.starts import dispatched, feasible, first_order, from_the_end
from gpu_sched_kernels.layout import NO_COST

_RATES = 0, 1 / 64, 1 / 16, 1 / 4, 1, 4
"""In jobs of a mean queue: how many are taken to wait for the time that a job wastes."""
_BUNDLING_BUCKETS = 32, 32, 64, 64


class Dealing(Shaping):
    def __init__(self, entry: Entry, chains: OwnChains, bounds: PriceBounds | None) -> None:
        super().__init__(entry, chains)
        problem = self._problem
        self._bounds, self._instance = bounds, problem.grid.instance
        self._dealer, self._rate = Dealer(self._instance), 0.0
        self._worth = problem.work.worth * (problem.size / problem.queues / (1 << WORTH_BITS))

    def stages(self) -> Stages:
        problem = self._problem
        yield 2000 * problem.size + 100 * len(problem.precedence)
        line_up = first_order(self._instance, problem.grid.goal)
        yield from self._offer_at_each_rate(line_up)
        if len(problem.precedence):
            tails = passed_on(problem, -problem.terms.due[-1], backwards=True)
            urgent = np.argsort(-tails - problem.work.shortest, kind="stable")
            yield from self._offer_at_each_rate(feasible(self._instance, urgent)[0])
        if self._bounds:
            line_up = yield from self._priced(self._bounds, line_up)
        if problem.has_batches:
            yield from self._offer_batched(line_up)

    def _priced(self, bounds: PriceBounds, line_up: np.ndarray) -> Generator[int, None, np.ndarray]:
        """Returns the last line-up."""
        problem = self._problem
        market, most = (
            bounds.market_for(machines.plainly(problem)),
            machines.buckets_for(problem.size),
        )
        length = market.demand.machine.length
        for buckets in sorted({FEWEST_BUCKETS, most}):
            spread, best = yield from bounds.refined(market, buckets)
            ranks = [np.argsort(one, kind="stable") for one in (best, spread + length // 2, spread)]
            if problem.has_releases and problem.idle != "free":
                yield 3000 * problem.size
                shares, head = length / problem.queues, market.demand.machine.head
                ranks += [dispatched(ranked, head, shares, head) for ranked in ranks]
            costs = []
            for line_up in (line_ups := feasible(self._instance, *ranks)):
                costs.append((yield from self._offer_mended(line_up)))
            line_up = line_ups[np.argmin(costs)]
            yield from self._offer_at_each_rate(line_up)
        bundler = Bundler(market)
        for buckets in _BUNDLING_BUCKETS * bool(len(problem.precedence)):
            order = yield from bundler.next_order(min(buckets, most), line_up)
            line_up = feasible(self._instance, order)[0]
            yield from self._offer_mended(line_up)
        return line_up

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
        length = problem.work.length.min(axis=1)
        for spare in 0, 1, 4, 16:
            if spare and problem.deadline is not None:
                limits = problem.deadline - spare * int(length.sum()) // problem.size
                pooled = -(-length // problem.queues)
                order = from_the_end(line_up, pooled, limits, problem.precedence)
            if batching:
                order = yield from self._in_batches(order, batching)
            yield self._dealer.steps + 100 * problem.size
            least = min(least, self._offered(self._dealer.dealt(order, self._rate * self._worth)))
            if not self._best.awaits_repair:
                break
        return least
