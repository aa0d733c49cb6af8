"""The engine for one machine, within each queue of the best plan.

Where no job has a choice of machines, that is the whole problem, and their bounds add up.
"""

import math
from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from gpu_sched.errors import InputError
from gpu_sched.model.orders import jobs_in, machines_in, placed
from gpu_sched.model.rationals import meant
from gpu_sched.search.chains import OwnChains
from gpu_sched.search.entry import Entry
from gpu_sched.search.stages import ChainsTurn, Stages
from gpu_sched.shops.improving import Improving
from gpu_sched.shops.parallel.first_plans import is_worth_improving
from gpu_sched.shops.parallel.parts import (
    DECOMPOSITION,
    decomposition_pays,
    is_split_up,
    queue_problem,
    steps_of_waits,
)
from gpu_sched.shops.parallel.settings import DECOMPOSING
from gpu_sched.shops.solver import Context, Improver, Part


class QueueByQueue(Improving):
    def __init__(self, context: Context, entry: Entry, chains: OwnChains) -> None:
        super().__init__(context, entry, chains)
        self._is_split_up = is_split_up(context.problem)
        self._queue_bounds: dict[int, Fraction] = {}
        self._proved: set[bytes] = set()

    def stages(self) -> Stages:
        steps = DECOMPOSING.first_steps
        yield ChainsTurn(0)
        while not self._is_split_up:
            cost = self._best.cost
            yield ChainsTurn(steps * self._problem.queues)
            if (cost - self._best.cost) * DECOMPOSING.still_gaining <= abs(cost):
                break
        while True:
            cost, spent = self._best.cost, 0
            for machine in np.unique(machines_in(self._best_order)).tolist():
                spent += yield from self._improve(machine, steps)
            self._entry.awaits_proof = (
                self._is_split_up and spent > 0 and steps <= DECOMPOSING.awaited_steps
            )
            if self._is_split_up and self._are_all_proved():
                self._entry.last_iteration = lambda found_at: 0  # rounding leaves the rest open
                return
            if self._is_split_up:
                yield ChainsTurn(max(spent, DECOMPOSING.first_steps) // 16)
                steps = min(4 * steps, DECOMPOSING.most_steps)
            else:
                yield ChainsTurn(max(spent, steps) * (4 if self._best.cost < cost else 16))
                steps = min(steps * 3 // 2, DECOMPOSING.awaited_steps)

    def _are_all_proved(self) -> bool:
        order, machines = self._best_order, machines_in(self._best_order)
        return all(order[machines == one].tobytes() in self._proved for one in np.unique(machines))

    def _improve(self, machine: int, steps: int) -> Generator[int, None, int]:
        """Returns the steps that it took."""
        order, clock = self._best_order.copy(), self._context.clock
        is_own = machines_in(order) == machine
        if order[is_own].tobytes() in self._proved:
            return 0
        jobs = jobs_in(order[is_own])
        yield 1_000_000 + 100 * len(order)
        try:
            part = self._searched(machine, jobs, steps)
        except InputError:  # its own numbers may not fit 64 bits
            return 0
        if part.clock.must_stop:
            # What a search found before the clock cut it short cannot be repeated.
            clock.refused_a_step = not clock.stop.is_set()
            return 0
        share = part.clock.iterations / (part.clock.iteration_limit or 1)
        spent = part.clock.side_steps + int(steps * share)
        clock.side_steps += spent
        if part.best.order is not None:
            order[is_own] = placed(jobs[part.best.order], machine)
            self._offered(order)
        if part.best.is_proved:
            self._proved.add(order[is_own].tobytes())
        if self._is_split_up:
            self._add_bound(machine, part)
        return spent

    def _searched(self, machine: int, jobs: np.ndarray, steps: int) -> Part:
        context, left = self._context, self._context.clock.seconds_left
        problem = queue_problem(context.problem, machine, jobs)
        options = replace(
            context.options, objective=problem.grid.goal.objective, start_from=range(len(jobs)),
            target=None, on_progress=None, time_limit=max(0, left) if left < math.inf else None,
            chains=self._count, seed=(self._seed + steps) % 2**62,
            params={} if self._is_split_up and context.wants_bound else {"bound_share": 0},
        )  # fmt: skip
        return context.solve_part(problem, options, steps)

    def _add_bound(self, machine: int, part: Part) -> None:
        problem, own, goal = self._context.problem, part.problem, self._context.options.goal
        if part.best.is_hopeless and not own.has_rounded_times and not problem.has_rounded_times:
            self._best.raise_bound(self._best.ceiling + 1)
        if part.best.bound is None or part.best.is_hopeless or own.rounded or own.terms.doubt:
            return
        has_same_waits = steps_of_waits(own) == steps_of_waits(problem)
        if own.takes_greatest != problem.takes_greatest or not has_same_waits:
            return  # it is another problem
        bound = (part.best.bound - Fraction(own.terms.error)) / own.cost_scale + own.terms.offset
        if (free := problem.grid.instance.available) is not None and problem.has_setups:
            bound -= meant(free[machine].item()) * Fraction(meant(goal.setup_weight))
        self._queue_bounds[machine] = max(bound, self._queue_bounds.get(machine, bound))
        bounds = self._queue_bounds.values()
        is_whole = len(self._queue_bounds) == len(set(machines_in(self._best_order)))
        if goal.takes_greatest or goal.is_never_negative or is_whole:
            total = max(bounds) if goal.takes_greatest else sum(bounds)
            scaled = (total - problem.terms.offset) * problem.cost_scale
            self._best.raise_bound(math.ceil(scaled - Fraction(problem.terms.error)))


QUEUE_BY_QUEUE = Improver(DECOMPOSITION, decomposition_pays, QueueByQueue, is_worth_improving)
