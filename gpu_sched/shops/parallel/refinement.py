"""Where pooled prices leave a gap on parallel machines: finer ones, and a rolling horizon."""

import math
from collections import deque
from collections.abc import Generator
from fractions import Fraction

import numpy as np

from gpu_sched.exact.tables import costs_by_row
from gpu_sched.model.orders import by_machine, jobs_in
from gpu_sched.relaxation.dual_bound import settle
from gpu_sched.search.budget import Prover
from gpu_sched.search.chains import OwnChains
from gpu_sched.search.components import Component
from gpu_sched.search.entry import Entry
from gpu_sched.search.priority_lists import feasible
from gpu_sched.search.stages import ChainsTurn, Stages
from gpu_sched.shops.improving import Improving
from gpu_sched.shops.parallel.curves import cooling, rolling_horizon
from gpu_sched.shops.parallel.curves.assignments import TargetStarts
from gpu_sched.shops.parallel.curves.cooling import Cooling
from gpu_sched.shops.parallel.curves.dispatching import dispatched_plan, dispatching_steps
from gpu_sched.shops.parallel.curves.rolling_horizon import PassParameters, RollingHorizon
from gpu_sched.shops.parallel.problem import queue_times
from gpu_sched.shops.parallel.relaxation import price_curves_by_kind
from gpu_sched.shops.parallel.settings import REFINING
from gpu_sched.shops.solver import Context, Improver, is_guided
from gpu_sched_kernels.draws import draw
from gpu_sched_kernels.layout import NO_COST

_MOST_PASSES, _MOST_JOBS_IN_PASSES = 64, 1_000_000
_FIRMNESS = 4, 2, 8
MACHINE_MULTIPLIERS = Component("machine-multipliers", cooling.applies_to)
ROLLING_HORIZON = Component("rolling-horizon", rolling_horizon.applies_to)


class Refining(Improving):
    def __init__(self, context: Context, entry: Entry, chains: OwnChains) -> None:
        super().__init__(context, entry, chains)
        self._dual = self._bounds.plain_dual
        self._targets = deque[TargetStarts](maxlen=REFINING.kept_targets)

    def stages(self) -> Stages:
        problem, best, size = self._problem, self._best, self._problem.size
        kinds = len(problem.work.first_of_kind)
        setup = problem.setups.mean_change if problem.setups else 0
        has_long_setups = setup * REFINING.long_setup * size > problem.work.shortest.sum()
        can_cool = kinds > 1 or not (has_long_setups or problem.is_coupled)
        can_cool = can_cool and MACHINE_MULTIPLIERS.is_on(problem)
        # A window holds too few jobs to gather batches.
        has_passes = ROLLING_HORIZON.is_on(problem) and not (
            has_long_setups and problem.has_batches
        )
        if not (can_cool or has_passes):
            return
        if not self._context.forces_multipliers:
            yield ChainsTurn(
                REFINING.first_turn * REFINING.few_jobs**2 // max(size, REFINING.few_jobs) ** 2
            )
        if self._gap(0) * REFINING.close_enough <= best.cost:
            return
        yield 200 * size * (kinds + 1)
        own = self._first_curves()
        if can_cool and self._gap(0) * REFINING.worth_cooling > best.cost:
            yield from self._cool(own)
        if has_passes:
            yield from self._passes_in_turns(own)

    def _gap(self, value: int) -> int:
        return self._best.to_beat - max(value, self._best.bound or 0)

    def _first_curves(self) -> Cooling:
        """Their temperature is a job's share of the gap; more, if few jobs bear the cost."""
        problem, plan = self._problem, self._best_order
        finish = queue_times(problem, plan)[1]
        costs = costs_by_row(problem, jobs_in(plan), finish[:, None])
        temperature = Fraction(
            self._gap(0), math.isqrt(problem.size * (1 + np.count_nonzero(costs)))
        )
        return Cooling(self._dual, int(finish.max()), temperature)

    def _cool(self, own: Cooling) -> Prover:
        for done in range(1, REFINING.most_halvings + 1):
            self._targets.appendleft((yield from own.cool()))
            self._offered(by_machine((yield from self._dispatched(own, self._targets[0], 0))))
            gap = 0 if self._best.awaits_repair else self._gap(own.value)
            enough = max(gap // REFINING.share_of_gap, own.value // REFINING.share_of_cost)
            is_cold = (
                own.blur <= enough or own.temperature_bits == 0 or done == REFINING.most_halvings
            )
            if self._bounds.are_wanted and (is_cold or done % REFINING.halvings_per_bound == 0):
                demand, curves = self._dual.demand, own.curves
                price_curves = price_curves_by_kind(
                    self._problem, demand, curves.edges, curves.price
                )
                bound, _ = yield from settle(demand, price_curves, self._targets[0].likeliest_start)
                self._bounds.raise_to(bound)
            if is_cold:
                return

    def _dispatched(
        self, own: Cooling, targets: TargetStarts, number: int
    ) -> Generator[int, None, np.ndarray]:
        yield dispatching_steps(own.assignment)
        plan = dispatched_plan(own.assignment, targets, number, _FIRMNESS[number % len(_FIRMNESS)])
        priority_list = feasible(self._problem.grid.instance, jobs_in(plan))[0]
        return np.asarray(plan[np.argsort(jobs_in(plan))][priority_list])

    def _best_by_start(self) -> np.ndarray:
        plan = self._best_order
        return np.asarray(plan[np.argsort(queue_times(self._problem, plan)[0], kind="stable")])

    def _passes_in_turns(self, own: Cooling) -> Stages:
        """Each turn tries twice as hard. The chains get more time whenever it gains nothing."""
        problem, best = self._problem, self._best
        count = max(1, min(self._count, _MOST_PASSES, _MOST_JOBS_IN_PASSES // problem.size))
        parameters = PassParameters.usual(problem, max(0, self._gap(0)) << own.cost_bits)
        rolling, effort, defeats, made = RollingHorizon(own), REFINING.first_effort, 0, 0
        while True:
            key, is_new = draw(self._seed, made) << 31, (made + np.arange(count)) % 2 > 0
            plans = yield from self._plans_for_passes(own, is_new, made)
            kept = 0 if defeats else 1 if made else 2
            parameter_sets = [
                parameters if n < kept else parameters.varied(problem, key + n)
                for n in range(count)
            ]
            found, steps = yield from rolling.improved(plans, parameter_sets, effort, key)
            costs = self._chains.costs_of(found)
            winner = int(costs.argmin())
            if is_new.any() and costs[is_new].min() - best.cost > best.cost // REFINING.hopeless:
                self._targets.clear()
            defeats = 0 if costs[winner] < best.cost else defeats + 1
            parameters = parameters if defeats else parameter_sets[winner]
            self._offer(found[winner], costs[winner])
            yield ChainsTurn(min(steps << 2 * defeats >> 2, NO_COST))
            made, effort = made + count, min(2 * effort, REFINING.most_effort)

    def _plans_for_passes(
        self, own: Cooling, is_new: np.ndarray, made: int
    ) -> Generator[int, None, list[np.ndarray]]:
        """The best plan, or else a new one. The coldest targets are seldom the best."""
        yield 200 * self._problem.size
        plans = [self._best_by_start()] * len(is_new)
        for row in np.flatnonzero(is_new).tolist() if self._targets else ():
            targets = self._targets[(2 + (made + row) // 2) % len(self._targets)]
            plans[row] = yield from self._dispatched(own, targets, made + row)
        return plans


REFINEMENT = Improver("refinement", cooling.applies_to, Refining, is_guided)
