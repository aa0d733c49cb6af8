"""Parallel machines, and one machine that comes free later."""

from typing import TYPE_CHECKING

import numpy as np

from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.orders import by_machine, placed
from gpu_sched.model.precedence import nearest_feasible
from gpu_sched.shops.protocol import Estimate, Shop, rules_of

if TYPE_CHECKING:
    from gpu_sched.shops.solver import Solver


class ParallelShop(Shop):
    def supports(self, instance: Instance) -> bool:
        return instance.is_parallel

    def in_turn(self, instance: Instance, jobs: np.ndarray) -> np.ndarray:
        """Each goes to the machine that finishes it first."""
        jobs = nearest_feasible(jobs, instance.precedence)
        if not instance.has_choice:
            return by_machine(placed(jobs, instance.can_run[jobs].argmax(axis=1)))
        from gpu_sched.shops.parallel.list_scheduling import ListScheduler

        return ListScheduler(instance).scheduled(jobs)

    def first_plan(self, instance: Instance, goal: Goal) -> np.ndarray:
        from gpu_sched.shops.parallel.list_scheduling import first_plan

        return first_plan(instance, goal)

    def estimate(self, instance: Instance, goal: Goal, scenarios: int = 1) -> Estimate:
        has_precedence = len(instance.precedence) > 0
        is_costed_in_full = scenarios > 1 or goal.waits or has_precedence
        return Estimate(
            family="parallel",
            kernels=("parallel", has_precedence, *rules_of(instance, goal)),
            move_steps=40 * (len(instance) * scenarios // 4 + 1 if is_costed_in_full else 1),
        )

    @property
    def solver(self) -> "Solver":
        from gpu_sched.shops.parallel.solver import SOLVER

        return SOLVER
