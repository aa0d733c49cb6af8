"""Rolling a window through some plans, with the curves to stand for the jobs after it."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gpu_sched.model.orders import by_machine
from gpu_sched.relaxation.launches import RoundLaunches
from gpu_sched.shops.parallel.curves.cooling import Cooling
from gpu_sched.shops.parallel.problem import ParallelProblem
from gpu_sched_kernels.draws import draw
from gpu_sched_kernels.layout import WARP_LANES
from gpu_sched_kernels.parallel import rolling_horizon
from gpu_sched_kernels.records import RollingPass

_STEPS_PER_JOB_TRIED, _STEPS_PER_TRY = 4, 60
_DEEPEST, _USUAL_THRIFT, _MOST_THRIFT = 18, 16, 256
_WIDEST = 4000
"""The first window is filled job by job, within one launch."""


def applies_to(problem: ParallelProblem) -> bool:
    return problem.idle == "none" and not problem.is_coupled and problem.queues > 1


class PassParameters(NamedTuple):
    """The parameters of a pass. Which are best depends on the instance, so good ones are varied."""

    depth: int
    """Jobs of the window on each machine."""
    strain: int
    """The cost of a machine that runs a mean job ahead, in the unit of the dual costs."""
    thrift: int
    is_level: bool

    @classmethod
    def usual(cls, problem: ParallelProblem, gap: int) -> "PassParameters":
        """`gap` is in the unit of the dual costs."""
        has_kinds, depth = len(problem.work.first_of_kind) > 1, 4 + 24 // (problem.queues + 1)
        strain = gap // problem.size >> max(2 * has_kinds, 3 * problem.has_setups)
        return cls(min(depth << has_kinds, _DEEPEST), strain, _USUAL_THRIFT, has_kinds)

    def varied(self, problem: ParallelProblem, key: int) -> "PassParameters":
        others = [
            self._replace(depth=max(2, self.depth * 2 // 3)),
            self._replace(depth=min(self.depth * 3 // 2, _DEEPEST)),
            self._replace(strain=self.strain // 3),
            self._replace(strain=self.strain * 3 + 1),
        ]
        if len(problem.work.first_of_kind) > 1:
            others.append(self._replace(is_level=not self.is_level))
        if problem.has_setups:
            others.append(self._replace(thrift=max(1, self.thrift // 4)))
            others.append(self._replace(thrift=min(self.thrift * 4, _MOST_THRIFT)))
        return others[draw(key, 0) % len(others)]


def _settings(
    problem: ParallelProblem, parameter_sets: list[PassParameters], effort: int, key: int
) -> RollingPass:
    count, length = problem.queues, max(1, problem.work.mean_duration)
    tries = min(rolling_horizon.MOST_TRIES, -(-count // 16) * 16)
    coarseness = max(0, length.bit_length() - 8)
    shared = RollingPass(
        stride=count, tries=tries, stay=max(1, effort * count // tries), coarseness=coarseness
    )
    passes = shared.repeated(len(parameter_sets))
    for number, (depth, strain, thrift, is_level) in enumerate(parameter_sets):
        own = passes[number]
        own.random_key, own.width = key + number, min(depth * (count + 1), _WIDEST)
        own.thrift, own.is_level = thrift, is_level
        own.strain = min(
            (strain << rolling_horizon.STRAIN_BITS) // (length >> coarseness) ** 2, 1 << 30
        )
    return passes


class RollingHorizon:
    def __init__(self, cooling: Cooling) -> None:
        """It keeps the curves as they are now."""
        self._problem, self._device = cooling.assignment.problem, cooling.assignment.device
        problem, curves = self._problem, cooling.curves
        price = np.pad(curves.price, ((0, 0), (0, 1)))
        shop = problem.data, problem.shape.words[None], problem.work.kind, price, curves.dual_cost
        self._shop = *map(self._device.put, shop), curves.cell_bits, cooling.cost_bits

    def improved(
        self, plans: list[np.ndarray], parameter_sets: list[PassParameters], effort: int, key: int
    ) -> Generator[int, None, tuple[np.ndarray, int]]:
        """The plans come by start, and go by machine, with the steps taken.

        `effort` is in tries for each job.
        """
        problem, device, machines = self._problem, self._device, self._problem.queues
        passes = _settings(problem, parameter_sets, effort, key)
        first = passes[0]
        launches = RoundLaunches(device, passes, max(WARP_LANES, first.tries))
        memory = device.xp.zeros((len(plans), rolling_horizon.memory_words(machines)), np.int64)
        own = launches.states, memory, device.put(np.array(plans))
        arrays = rolling_horizon.RollingPasses._make((*self._shop, *own))
        jobs = int(passes.width.max()) // machines * problem.terms.steps * (2 + problem.has_setups)
        round_steps = first.tries * (_STEPS_PER_TRY + _STEPS_PER_JOB_TRIED * jobs)
        round_steps += 8 * first.stride * machines // first.stay
        rounds = -(-problem.size // first.stride) * first.stay + 1
        fixed = problem.terms.objective, arrays
        yield from launches.run(rolling_horizon.rolling_pass, fixed, rounds, round_steps)
        found = [by_machine(plan) for plan in device.to_host(arrays.plans)]
        return np.array(found), rounds * round_steps
