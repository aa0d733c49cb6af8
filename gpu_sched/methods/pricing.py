"""What the prices do for the engine: first orders, suggestions for kicks, and beam searches."""

from collections.abc import Iterator

import numpy as np

from gpu_sched.methods.shaping import Shaping
from gpu_sched.methods.stages import ChainsTurn
from gpu_sched.prices import machines
from gpu_sched.prices.breeding import Breeder
from gpu_sched.prices.bundles import Bundler
from gpu_sched.prices.guides import guided, losses_of
from gpu_sched.prices.market import FEWEST_BUCKETS, Market
from gpu_sched.prices.orders import line_up, repairs
from gpu_sched.proofs import Prover
from gpu_sched.proofs.price_bounds import PriceBounds
from gpu_sched.search.chains import OwnChains
from gpu_sched.search.components import Component
from gpu_sched.search.entry import Entry
from gpu_sched_kernels.layout import NO_COST, SUGGESTIONS

_SLOW_DESCENT_FROM = 600
"""Jobs. Below it, the chains get a turn before the prices are refined."""
_FIRST_TURN_STEPS = 20_000_000
_BUNDLING_BUCKETS = 32, 32, 32, 64, 64, 64, 128, 256
LAGRANGIAN_ORDERS = Component("lagrangian-orders", machines.applies_to)
LAGRANGIAN_BATCHES = Component(
    "lagrangian-batches", lambda problem: problem.has_batches and problem.machines == 1
)
BEAM_SEARCH = Component("beam-search", lambda problem: problem.machines > 1 or problem.has_setups)
GUIDED_KICKS = Component("guided-kicks", lambda problem: not len(problem.precedence))
BUNDLING = Component("bundling", lambda problem: len(problem.precedence))


class PricedOrders(Shaping):
    def __init__(self, entry: Entry, chains: OwnChains, bounds: PriceBounds) -> None:
        super().__init__(entry, chains)
        self._bounds, self._seed = bounds, entry.seed
        self._suggests = bool(entry.recipe.settings.far_kicks)

    def stages(self) -> Iterator[int | ChainsTurn]:
        problem = self._problem
        if LAGRANGIAN_BATCHES.is_on(problem):
            yield from self._batched_line_ups()
        # On one machine, a beam sees too few jobs at once to gather batches.
        if BEAM_SEARCH.is_on(problem) and not (problem.has_batches and problem.machines == 1):
            yield from self._beams()
        elif LAGRANGIAN_ORDERS.is_on(problem) and not BEAM_SEARCH.supports(problem):
            yield from self._first_orders()
        elif self._bounds.are_wanted:
            yield from self._bounds.first()

    def _batched_line_ups(self) -> Prover:
        """The prices allow for the setups of the best order, so a better one changes them."""
        problem, device = self._problem, self._bounds.device
        for buckets in FEWEST_BUCKETS, machines.buckets_for(problem.size):
            losses = losses_of(problem, self._best_order, expected=256)
            found = yield from guided(problem, losses, buckets, True, device)
            yield from self._offer_batched(found.lineups[0])

    def _first_orders(self) -> Iterator[int | ChainsTurn]:
        problem, market = self._problem, self._bounds.market_for(machines.plainly(self._problem))
        for buckets in sorted({FEWEST_BUCKETS, machines.buckets_for(problem.size)}):
            if buckets > FEWEST_BUCKETS and problem.size < _SLOW_DESCENT_FROM:
                yield ChainsTurn(_FIRST_TURN_STEPS)
            spread, best = yield from self._bounds.refined(market, buckets)
            yield from self._offer_best(repairs(market, line_up(market, spread, best)))
            if len(problem.precedence):
                yield from self._bundled_orders(market) if BUNDLING.is_on(problem) else ()
                return
        if self._suggests and GUIDED_KICKS.is_on(problem):
            starts = [best]
            for row in range(1, SUGGESTIONS):
                starts.append((yield from market.starts(warmth=2 * row - 1)))
            machine = market.demand.machine
            self._chains.suggest(np.minimum(np.array(starts) + machine.length, machine.horizon))

    def _bundled_orders(self, market: Market) -> Prover:
        bundler, most = Bundler(market), machines.buckets_for(self._problem.size)
        for buckets in _BUNDLING_BUCKETS:
            order = yield from bundler.next_order(min(buckets, most), self._best_order)
            yield from self._offer_best(repairs(market, order))

    def _beams(self) -> Iterator[int | ChainsTurn]:
        best, defeats = self._best, 0
        breeder = Breeder(self._problem, self._bounds.device, self._seed, self._count)
        while True:
            record, spent = breeder.cost, 0
            for steps in self._beam_round(breeder):
                spent += steps
                yield steps
            defeats = 0 if breeder.cost < best.cost else defeats + 1
            if best.cost <= breeder.cost < record:
                self._chains.restart(breeder.order, self._count // 2)
            self._offer(breeder.order, breeder.cost)
            yield from self._offer_mended(breeder.order)
            # The more machines, the less the chains achieve. Each defeat of the beams doubles it.
            turn = (2 * spent << defeats) // min(8, self._problem.machines)
            if breeder.rounds > 1 or self._problem.size < _SLOW_DESCENT_FROM:
                yield ChainsTurn(min(turn, NO_COST))

    def _beam_round(self, breeder: Breeder) -> Prover:
        """The first bound is rough. The next has the machines' shares of the price."""
        yield from breeder.next_round(self._chains.costs_of, self._best_order)
        if self._bounds.are_wanted and breeder.rounds <= 2:
            market = self._bounds.market_for(machines.plainly(self._problem, breeder.shares))
            yield from self._bounds.refined(market, breeder.buckets)
