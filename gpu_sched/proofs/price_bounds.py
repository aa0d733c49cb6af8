"""Lower bounds from prices on machine time."""

import copy
from collections.abc import Generator

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.prices import machines
from gpu_sched.prices.arcs import Arcs
from gpu_sched.prices.curves.bookings import Curves
from gpu_sched.prices.demand import Demand
from gpu_sched.prices.machines import OneMachine
from gpu_sched.prices.market import FEWEST_BUCKETS, Market
from gpu_sched.prices.tariff import settle, settle_kinds
from gpu_sched.proofs import Prover
from gpu_sched.search.components import Component
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.objectives import is_rising

_MOST_BUCKETS = 1024
_ARC_ROUNDS = 4
_CLOSE_ENOUGH = 1000
"""A gap of one part in so many is not worth finer prices."""
CAPACITY = Component("capacity", lambda problem: problem.terms.never_negative)
EACH_MACHINE = Component(
    "each-machine",
    lambda problem: (
        problem.machines > 1 and not problem.queues and is_rising(problem.terms.objective)
    ),
)
PRECEDENCE_MULTIPLIERS = Component(
    "precedence-multipliers", lambda problem: len(problem.precedence)
)
FINER_BUCKETS = Component("finer-buckets", lambda problem: True)


class PriceBounds:
    def __init__(self, problem: Problem, best: Incumbent, device: Device, wanted: bool) -> None:
        self._problem, self._best, self.device = problem.softened, best, device
        self.are_wanted = wanted and CAPACITY.is_on(problem)
        self._strongest: tuple[int, Market] | None = None

    def market_for(self, machine: OneMachine) -> Market:
        return Market(Demand(machine, self.device))

    def refined(
        self, market: Market, buckets: int
    ) -> Generator[int, None, tuple[np.ndarray, np.ndarray]]:
        """Raise the bound. Returns the starts as the market spreads them, and each job's best."""
        yield from market.refine(buckets)
        spread = yield from market.starts()
        if not self._problem.terms.never_negative:
            return spread, spread
        bound, starts = yield from settle(market, spread)
        self._raise_to(bound)
        if self._strongest is None or bound > self._strongest[0]:
            self._strongest = bound, market
        return spread, starts

    def by_curves(self, demand: Demand, curves: Curves, guess: np.ndarray) -> Prover:
        if self.are_wanted:
            bound, _ = yield from settle_kinds(demand, curves.edges, curves.price, guess)
            self._raise_to(bound)

    def _raise_to(self, bound: int) -> None:
        if self.are_wanted:
            self._best.raise_bound(bound + self._problem.least_setup_cost)

    def first(self) -> Prover:
        market = self.market_for(machines.plainly(self._problem))
        yield from self.refined(market, machines.buckets_for(self._problem.size))

    def further(self) -> Prover:
        """Each machine of a flow shop alone, the busiest first, and then finer prices."""
        problem, best = self._problem, self._best
        if EACH_MACHINE.is_on(problem):
            for machine in np.argsort(-problem.duration[0].sum(axis=0), kind="stable").tolist():
                if problem.duration[0, :, machine].any():
                    yield 20 * problem.size * problem.machines
                    market = self.market_for(machines.one_of(problem, machine))
                    yield from self.refined(market, FEWEST_BUCKETS)
        if self._strongest:
            market = copy.copy(self._strongest[1])  # the first orders may still be using it
            # A parallel machine may be set up for a job while the one before it still runs.
            has_true_lengths = not problem.queues or (problem.are_alike and not problem.has_setups)
            if PRECEDENCE_MULTIPLIERS.is_on(problem) and has_true_lengths:
                market = self.market_for(market.demand.machine)
                arcs = Arcs(market)
                for _ in range(_ARC_ROUNDS):
                    yield from market.refine(min(64, machines.buckets_for(problem.size)))
                    yield from arcs.reprice()
                    yield from self.refined(market, market.buckets.number)
            most = min(_MOST_BUCKETS, problem.size) * FINER_BUCKETS.is_on(problem)
            while market.buckets.number < most:
                if (best.cost - (best.bound or 0)) * _CLOSE_ENOUGH <= best.cost:
                    return
                yield from self.refined(market, 2 * market.buckets.number)
