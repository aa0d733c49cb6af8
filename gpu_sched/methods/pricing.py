"""What the prices do for the engine: first orders, suggestions for kicks, and beam searches."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpu_sched.prices import machines
from gpu_sched.prices.breeding import Breeder
from gpu_sched.prices.bundles import Bundler
from gpu_sched.prices.market import FEWEST_BUCKETS, Market
from gpu_sched.prices.orders import line_up, repairs
from gpu_sched.proofs import Prover
from gpu_sched.proofs.price_bounds import PriceBounds
from gpu_sched.proofs.ration import Ration
from gpu_sched.search.chains import OwnChains
from gpu_sched.search.entry import Entry
from gpu_sched_kernels.layout import NO_COST, SUGGESTIONS

_SLOW_DESCENT_FROM = 600
"""Jobs. Below it, the chains get a turn before the prices are refined."""
_FIRST_TURN_STEPS = 20_000_000
_BUNDLING_BUCKETS = 32, 32, 32, 64, 64, 64, 128, 256


class _ChainsTurn(NamedTuple):
    steps: int


class Guidance:
    """Side work in stages, the first of them before the chains' first iteration."""

    def __init__(self, bounds: PriceBounds) -> None:
        self._bounds = bounds
        self._stages: Iterator[int | _ChainsTurn] | None = None
        self.next_pause = 0

    def pause_after(self, iteration: int) -> int:
        """It changes the chains, so they must wait for it."""
        return self.next_pause

    def resume(self, entry: Entry, chains: OwnChains) -> None:
        self.next_pause = NO_COST
        self._stages = self._stages or _Orders(entry, self._bounds, chains).stages()
        Ration(self._stage(self._stages, entry), entry.clock, entry.best).grant(NO_COST)

    def _stage(self, stages: Iterator[int | _ChainsTurn], entry: Entry) -> Prover:
        for step in stages:
            if isinstance(step, _ChainsTurn):
                self.next_pause = entry.done + 1 + int(step.steps / entry.recipe.nanoseconds)
                return
            yield step


class _Orders:
    """Its generators yield the steps that they are about to take, as provers do."""

    def __init__(self, entry: Entry, bounds: PriceBounds, chains: OwnChains) -> None:
        self._problem, self._best, self._seed = entry.problem, entry.best, entry.seed
        self._bounds, self._chains, self._count = bounds, chains, entry.effort.chains
        self._suggests = bool(entry.recipe.settings.far_kicks)

    def stages(self) -> Iterator[int | _ChainsTurn]:
        if self._problem.machines > 1 or self._problem.has_setups:
            return self._beams()
        return self._first_orders()

    @property
    def _best_order(self) -> np.ndarray:
        assert self._best.order is not None
        return self._best.order

    def _offer(self, order: np.ndarray, cost: int) -> None:
        if cost < self._best.cost:
            self._best.offer(order, cost)
            self._chains.restart(order, self._count)

    def _first_orders(self) -> Iterator[int | _ChainsTurn]:
        problem, market = self._problem, self._bounds.market_for(machines.plainly(self._problem))
        for buckets in sorted({FEWEST_BUCKETS, machines.buckets_for(problem.size)}):
            if buckets > FEWEST_BUCKETS and problem.size < _SLOW_DESCENT_FROM:
                yield _ChainsTurn(_FIRST_TURN_STEPS)
            spread, best = yield from self._bounds.refined(market, buckets)
            self._offer_best(repairs(market, line_up(market, spread, best)))
            if len(problem.precedence):
                yield from self._bundled_orders(market)
                return
        if self._suggests:
            starts = [best]
            for row in range(1, SUGGESTIONS):
                starts.append((yield from market.starts(warmth=2 * row - 1)))
            machine = market.demand.machine
            self._chains.suggest(np.minimum(np.array(starts) + machine.length, machine.horizon))

    def _bundled_orders(self, market: Market) -> Prover:
        bundler, most = Bundler(market), machines.buckets_for(self._problem.size)
        for buckets in _BUNDLING_BUCKETS:
            order = yield from bundler.next_order(min(buckets, most), self._best_order)
            self._offer_best(repairs(market, order))

    def _offer_best(self, orders: np.ndarray) -> None:
        costs = self._chains.costs_of(orders)
        self._offer(orders[costs.argmin()], costs.min())

    def _beams(self) -> Iterator[int | _ChainsTurn]:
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
            # The more machines, the less the chains achieve. Each defeat of the beams doubles it.
            turn = (2 * spent << defeats) // min(8, self._problem.machines)
            if breeder.rounds > 1 or self._problem.size < _SLOW_DESCENT_FROM:
                yield _ChainsTurn(min(turn, NO_COST))

    def _beam_round(self, breeder: Breeder) -> Prover:
        """The first bound is rough. The next has the machines' shares of the price."""
        yield from breeder.next_round(self._chains.costs_of, self._best_order)
        if self._bounds.are_wanted and breeder.rounds <= 2:
            market = self._bounds.market_for(machines.plainly(self._problem, breeder.shares))
            yield from self._bounds.refined(market, breeder.buckets)
