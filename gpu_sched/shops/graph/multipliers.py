"""Lagrangian relaxation of the machines' capacity (Hoitomt, Luh and Pattipati, 1993).

Machine time has a price, and each job takes its cheapest path. A stochastic subgradient method
moves the prices with the overload, a batch of jobs at a time. The paths' costs less the worth of
all machine time are a bound, and their mean times are targets for the dispatcher.
"""

from collections.abc import Generator
from dataclasses import replace
from functools import cached_property

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.devices.cpu import call_on_host
from gpu_sched.exact.tables import costs_of
from gpu_sched.relaxation.capacity_bound import CAPACITY
from gpu_sched.search.budget import Prover
from gpu_sched.search.stages import Stages
from gpu_sched.shops.graph.calendars import on_ticks, setup_shares
from gpu_sched.shops.graph.dispatching import dispatch_steps, dispatched, thrifts
from gpu_sched.shops.graph.problem import GraphProblem
from gpu_sched.shops.graph.settings import PRICING
from gpu_sched.shops.improving import Improving
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.graph.dispatching import MOST_CANDIDATES, Rule
from gpu_sched_kernels.graph.paths import ROW_PADDING, Calendars, Prices, Ticks, choose_paths
from gpu_sched_kernels.objectives import EARLINESS_TARDINESS, WEIGHTED_TARDINESS

_TIME_BITS, _UNIT_BITS, _ONE = 24, 22, 1 << 12
"""Of the span and of a usual price, and 1 in the fixed point of overloads and step sizes."""
_HIGHEST_PRICE = 64 << _UNIT_BITS
_SMOOTH, _FINE = (1230, 8, 5), (60, 2, 25)
"""For smooth prices and then those by tick: the first step size, its halvings, and how many steps
ahead the jobs see the prices. Without that lead they would swing."""
_SHIFTS = 7, 8, 9, 6, 5, 4, 3, 2
"""Of the dispatcher's rule."""


class Multipliers:
    """For costs that never fall. Of earliness and tardiness, it leaves the earliness out."""

    def __init__(self, problem: GraphProblem, best: Incumbent, _: Device, wanted: bool) -> None:
        softened = problem.softened
        assert isinstance(softened, GraphProblem)
        if (terms := softened.own_terms).objective.formula == EARLINESS_TARDINESS:
            softened = replace(softened, own_terms=replace(terms, objective=WEIGHTED_TARDINESS))
        self._problem, self._best = softened, best
        self.are_wanted = wanted and CAPACITY.is_on(problem)
        self._visits, self._taken = np.zeros(problem.size, np.int64), 0
        self.targets = np.zeros(problem.entries, np.int64)
        self._smooth: np.ndarray | None = None
        self._calendars: dict[tuple[Ticks, bool], Calendars] = {}

    @cached_property
    def _shares(self) -> tuple[np.ndarray, np.ndarray]:
        return setup_shares(self._problem)

    @cached_property
    def _scales(self) -> tuple[Ticks, int]:
        """The ticks span the best plan so far. Also returns a usual price."""
        problem, plan = self._problem, self._best.order
        assert plan is not None
        routing, times = problem.routing, problem.duration[0, plan, 0]
        loads = np.bincount(routing.machine[plan], times, problem.machine_count) + problem.available
        if problem.floor:
            pairs = zip(problem.floor.stops, loads.astype(int).tolist(), strict=True)
            loads = np.array([stops.moment(load, ending=True) for stops, load in pairs])
        span = max(int(loads.max()), int(problem.job_heads.max())) * 9 // 8 + int(
            problem.work.max()
        )
        bits = max(0, span.bit_length() - _TIME_BITS)
        length = (span >> bits) // PRICING.ticks + 1
        finer = min(length, PRICING.finer)
        ends = np.full((1, problem.size), min(span, problem.grid.horizon))
        own = replace(problem, penalties=None)
        costs = max(
            sum(costs_of(own, ends)[0].tolist()), sum(costs_of(problem, ends)[0].tolist()) // 4, 1
        )
        unit = (costs << 64 + bits) // max(1, int(problem.work.sum()))
        shift = min(_UNIT_BITS + 64 - unit.bit_length(), 40)
        ticks = Ticks(
            PRICING.ticks, -(-length // finer) * finer, bits, max(0, shift), max(0, -shift)
        )
        return ticks, max(1, unit >> 64 - shift)

    def _prices(self, knots: np.ndarray, ticks: Ticks) -> Prices:
        """On straight lines between the knots."""
        problem, between = self._problem, ticks.number // (knots.shape[1] - 1)
        shares = 2 * np.arange(between) + 1
        lines = knots[:, :-1, None] * (2 * between - shares) + knots[:, 1:, None] * shares
        price, paid, used = np.zeros((3, len(knots), ticks.number + ROW_PADDING), np.int64)
        price[:, : ticks.number] = lines.reshape(len(knots), -1) // (2 * between)
        np.cumsum(price[:, :-1] * ticks.length, axis=1, out=paid[:, 1:])
        rest = np.empty((problem.routing.longest_route + 1, price.shape[1]), np.int64)
        return Prices(
            price, paid, used, self._heads, self._values, self.targets, self._visits, rest
        )

    @cached_property
    def _heads(self) -> np.ndarray:
        return np.array(self._problem.job_heads)

    @cached_property
    def _values(self) -> np.ndarray:
        return np.zeros(self._problem.size, np.int64)

    def _choose(self, ticks: Ticks, prices: Prices, jobs: np.ndarray, traces: bool) -> None:
        problem = self._problem
        fixed = problem.terms.objective, problem.wide_data, problem.shape.words[None]
        if (ticks, traces) not in self._calendars:
            self._calendars[ticks, traces] = on_ticks(problem, self._shares, ticks, not traces)
        call_on_host(
            choose_paths, *fixed, ticks, prices, self._calendars[ticks, traces], jobs, traces
        )

    def _steps(self, jobs: int, ticks: Ticks) -> int:
        problem = self._problem
        each = 2 * problem.entries + len(problem.routing.machine)
        return (
            jobs * each // problem.size // 4 + 4 * problem.machine_count
        ) * ticks.number + 60_000

    def _open_ticks(self, ticks: Ticks) -> np.ndarray:
        """By machine and tick: whether it may be used."""
        first = (self._problem.work_before_free >> ticks.time_bits) // ticks.length
        return np.asarray(np.arange(ticks.number + 1) >= first[:, None])

    def _settle(self, knots: np.ndarray, pace: tuple[int, int, int]) -> Prover:
        """The knots end as their mean over the last steps."""
        (ticks, unit), problem, (first_step, halvings, lead) = self._scales, self._problem, pace
        size, between = problem.size, ticks.number // (knots.shape[1] - 1)
        is_slowed = problem.has_downtime and problem.routing.longest_route > 1
        least = PRICING.least_visits // (PRICING.slowing_by_calendars if is_slowed else 1)
        visits = min(least, PRICING.most_visits_per_job * size)
        visits = max(visits, PRICING.least_visits_per_job * size)
        batch = min(size, max(PRICING.batch, 2 * problem.machine_count, visits // 2000))
        turns, shuffled = visits // batch, np.random.default_rng(0).permutation(size)
        level, seen, overload = knots.copy(), knots, np.zeros_like(knots)
        capacity, shares = self._open_ticks(ticks)[:, :-1] * _ONE, 2 * np.arange(between) + 1
        for turn in range(turns):
            yield self._steps(batch, ticks)
            jobs, self._taken = (
                shuffled[(self._taken + np.arange(batch)) % size],
                self._taken + batch,
            )
            self._choose(ticks, prices := self._prices(seen, ticks), jobs, traces=True)
            used = prices.used[:, : ticks.number] * _ONE // ticks.length * size // batch
            excess = (used - capacity).reshape(len(knots), -1, between)
            at_knots = np.zeros_like(knots)
            at_knots[:, :-1] = excess @ shares[::-1]
            at_knots[:, 1:] += excess @ shares
            overload += (at_knots // (2 * between**2) - overload) // 3
            cooled = 256 * halvings * turn // turns
            step = first_step * (512 - cooled % 256) >> cooled // 256
            # A low price moves in small steps, so that noise does not lift those that should be 0.
            change = (overload * np.minimum(level + unit // 10, unit) // _ONE * step) // (
                512 * _ONE
            )
            level = (level + change).clip(0, _HIGHEST_PRICE)
            seen = (level + lead * change).clip(0, _HIGHEST_PRICE)
            knots += (level - knots) // (1 + turns // 10)

    def settle_smoothly(self) -> Prover:
        if self._smooth is None:
            knots = np.zeros((self._problem.machine_count, PRICING.knots + 1), np.int64)
            yield from self._settle(knots, _SMOOTH)
            self._smooth = knots

    def settle_by_tick(self) -> Prover:
        assert self._smooth is not None
        price = self._prices(self._smooth, self._scales[0]).price
        return self._settle(price[:, : PRICING.ticks + 1].copy(), _FINE)

    def prove(self) -> Prover:
        """An operation that starts within a tick also uses the next one's time, so each tick's
        time is worth the higher of its own price and that of the tick before."""
        yield from self.settle_smoothly()
        assert self._smooth is not None
        coarse, size = self._scales[0], self._problem.size
        finer = min(coarse.length, PRICING.finer)
        ticks = coarse._replace(number=coarse.number * finer, length=coarse.length // finer)
        prices = self._prices(self._smooth, ticks)
        for first in range(0, size, PRICING.batch):
            jobs = np.arange(first, min(size, first + PRICING.batch))
            yield self._steps(len(jobs), ticks)
            self._choose(ticks, prices, jobs, traces=False)
        price = prices.price[:, : ticks.number + 1] * self._open_ticks(ticks)
        worth = np.maximum(price, np.roll(price, 1, axis=1)).sum(axis=1)
        total = sum(prices.value.tolist()) - sum(worth.tolist()) * ticks.length
        self._best.raise_bound(max(0, -(-total >> ticks.cost_up) << ticks.cost_down))


class PricedDispatch(Improving):
    def stages(self) -> Stages:
        multipliers, problem = self._bounds, self._context.problem
        yield from multipliers.settle_smoothly()
        rules = [Rule(_SHIFTS[0], thrift, MOST_CANDIDATES) for thrift in thrifts(problem)]
        costs = yield from self._dispatch(rules)
        if multipliers.are_wanted:
            yield from multipliers.prove()
        yield from multipliers.settle_by_tick()
        costs = yield from self._dispatch([min(costs, key=costs.__getitem__)])
        for shift in _SHIFTS[1:]:
            best = min(costs, key=costs.__getitem__)
            if abs(shift - best.shift) <= 2:
                costs |= yield from self._dispatch([best._replace(shift=shift)])

    def _dispatch(self, rules: list[Rule]) -> Generator[int, None, dict[Rule, int]]:
        """Offer each rule's plan, and return their costs."""
        problem, targets, costs = self._context.problem, self._bounds.targets, {}
        if len(problem.precedence):  # the paths know nothing of a job's successors
            last = problem.routing.first_operation[1:] - 1
            targets = np.minimum(
                targets, problem.latest_starts(targets[last] + problem.least[last])
            )
        for rule in rules:
            yield dispatch_steps(problem, rule)
            plan, costs[rule] = dispatched(problem, targets, rule)
            self._offer(plan, costs[rule])
        return costs
