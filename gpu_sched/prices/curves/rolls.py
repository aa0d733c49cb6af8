"""Rolling a window through some plans, with the curves to stand for the jobs after it."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gpu_sched.encoding.problem import Problem
from gpu_sched.model.orders import by_machine
from gpu_sched.prices.curves.cooling import Cooling
from gpu_sched_kernels.draws import draw
from gpu_sched_kernels.layout import WARP_LANES
from gpu_sched_kernels.queues import rolling
from gpu_sched_kernels.records import Roll

_LAUNCH_STEPS = 20_000_000
_STEPS_PER_JOB_TRIED, _STEPS_PER_TRY = 4, 60
_DEEPEST, _USUAL_THRIFT, _MOST_THRIFT = 18, 16, 256
_WIDEST = 4000
"""One thread fills the first window, within a launch."""
_STATE_WORDS = 32
"""Padded, so that two threads never write to one cache line."""


def applies_to(problem: Problem) -> bool:
    return problem.idle == "none" and not problem.is_coupled and problem.queues > 1


class Manner(NamedTuple):
    """How to roll. Which is best depends on the instance, so good ones are varied."""

    depth: int
    """Jobs of the window on each machine."""
    strain: int
    """The cost of a machine that runs a mean job ahead, in the unit of the rents."""
    thrift: int
    is_level: bool

    @classmethod
    def usual(cls, problem: Problem, gap: int) -> "Manner":
        """`gap` is in the unit of the rents."""
        has_kinds, depth = len(problem.work.first_of_kind) > 1, 4 + 24 // (problem.queues + 1)
        strain = gap // problem.size >> max(2 * has_kinds, 3 * problem.has_setups)
        return cls(min(depth << has_kinds, _DEEPEST), strain, _USUAL_THRIFT, has_kinds)

    def varied(self, problem: Problem, key: int) -> "Manner":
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


def _settings(problem: Problem, manners: list[Manner], effort: int, key: int) -> Roll:
    count, length = problem.queues, max(1, int(problem.work.shortest.sum()) // problem.size)
    tries, coarseness = (
        min(rolling.MOST_TRIES, -(-count // 16) * 16),
        max(0, length.bit_length() - 8),
    )
    shared = Roll(
        stride=count, tries=tries, stay=max(1, effort * count // tries), coarseness=coarseness
    )
    rolls = shared.repeated(len(manners))
    for number, (depth, strain, thrift, is_level) in enumerate(manners):
        own = rolls[number]
        own.random_key, own.width = key + number, min(depth * (count + 1), _WIDEST)
        own.thrift, own.is_level = thrift, is_level
        own.strain = min((strain << rolling.STRAIN_BITS) // (length >> coarseness) ** 2, 1 << 30)
    return rolls


def rolled(
    cooling: Cooling, plans: list[np.ndarray], manners: list[Manner], effort: int, key: int
) -> Generator[int, None, tuple[np.ndarray, int]]:
    """The plans come by start, and go by machine, with the steps taken.

    `effort` is in tries for each job.
    """
    problem, device, curves = cooling.bookings.problem, cooling.bookings.device, cooling.curves
    rolls = _settings(problem, manners, effort, key)
    count, first, machines = len(plans), rolls[0], problem.queues
    team = device.team_shape(max(WARP_LANES, first.tries))
    arrays = rolling.Rolls(
        data=device.put(problem.data),
        shapes=device.put(problem.shape.words[None]),
        kind=device.put(problem.work.kind),
        price=device.put(np.pad(curves.price, ((0, 0), (0, 1)))),
        rent=device.put(curves.rent),
        cell_bits=curves.cell_bits,
        cost_bits=cooling.cost_bits,
        states=device.put(np.pad(rolls.words, ((0, 0), (0, _STATE_WORDS - Roll.word_count)))),
        memory=device.xp.zeros((count, rolling.memory_words(machines)), np.int64),
        plans=device.put(np.array(plans)),
    )
    fixed = problem.terms.objective, arrays
    launch = device.prepare(rolling.roll, (*fixed, 0), team)
    jobs = int(rolls.width.max()) // machines * problem.terms.steps * (2 + problem.has_setups)
    round_steps = first.tries * (_STEPS_PER_TRY + _STEPS_PER_JOB_TRIED * jobs)
    round_steps += 8 * first.stride * machines // first.stay
    waves = -(-count // device.teams_to_fill(team))
    at_once = max(1, _LAUNCH_STEPS // (round_steps * waves))
    rounds = -(-problem.size // first.stride) * first.stay + 1
    for done in range(0, rounds, at_once):
        yield min(at_once, rounds - done) * round_steps
        launch(count, *fixed, min(rounds, done + at_once))
    found = [by_machine(plan) for plan in device.to_host(arrays.plans)]
    return np.array(found), rounds * round_steps
