"""One machine or a flow shop."""

from typing import TYPE_CHECKING

import numpy as np

from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.precedence import nearest_feasible
from gpu_sched.shops.protocol import Estimate, Shop, rules_of

if TYPE_CHECKING:
    from gpu_sched.shops.solver import Solver

_PROVED_SOON, _PROVED_WORK = 400, 30_000
"""Jobs, and the sum of their durations."""
_MOST_CROSSED_JOBS = 1000
"""With more, beam searches do most of the work where they apply, and each runs in one block."""


class PermutationShop(Shop):
    has_one_sequence = True

    def supports(self, instance: Instance) -> bool:
        return not instance.is_parallel

    def in_turn(self, instance: Instance, jobs: np.ndarray) -> np.ndarray:
        return nearest_feasible(jobs, instance.precedence)

    def first_plan(self, instance: Instance, goal: Goal) -> np.ndarray:
        from gpu_sched.shops.priority_rules import first_order

        return first_order(instance, goal)

    def estimate(self, instance: Instance, goal: Goal, scenarios: int = 1) -> Estimate:
        size, has_beams = len(instance), instance.machines > 1 or instance.has_setups
        rule = "setups" if instance.has_setups else "releases" if instance.has_releases else "plain"
        move = 8 if instance.has_releases or goal.waits else 1
        return Estimate(
            family=instance.shop or rule,
            kernels=(instance.shop, *rules_of(instance, goal)),
            move_steps=size * instance.machines * scenarios if has_beams or scenarios > 1 else move,
            fills_gpu=not (has_beams and size > _MOST_CROSSED_JOBS),
            is_soon_proved=not (has_beams or len(instance.precedence)) and _is_easy(instance, goal),
        )

    @property
    def solver(self) -> "Solver":
        from gpu_sched.shops.permutation.solver import SOLVER

        return SOLVER


def _is_easy(instance: Instance, goal: Goal) -> bool:
    """On one machine: whether a classic rule applies, or the time-indexed prover is quick."""
    is_smiths = goal.objective == "completion" and instance.deadline is None
    if not instance.has_releases and (is_smiths or goal.takes_greatest):
        return True
    duration, most_jobs = instance.duration, _PROVED_SOON // (1 + 3 * instance.has_releases)
    return (
        len(duration) <= most_jobs and duration.sum() <= _PROVED_WORK and not (duration % 1).any()
    )
