"""Parallel machines, and one machine that comes free later."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_sched.model.given_plans import is_nested, is_separator
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import is_operation
from gpu_sched.model.orders import SEPARATOR, by_machine, placed, queues_of
from gpu_sched.model.precedence import nearest_feasible
from gpu_sched.shops.protocol import Estimate, Shop, rules_of

if TYPE_CHECKING:
    from gpu_sched.shops.solver import Solver


class ParallelShop(Shop):
    def supports(self, instance: Instance) -> bool:
        return instance.is_parallel

    def as_rows(self, instance: Instance, given: list[Any]) -> list[Any]:
        """Giant tours."""
        if given and is_operation(given[0]):
            given = queues_of(self.pack(instance, given), instance.machines)
        if not is_nested(given):
            where = "the sequence"
            return [job if is_separator(job) else instance.job_index(job, where) for job in given]
        rows = [self.as_rows(instance, list(one)) for one in given]
        if any(is_nested(one) or SEPARATOR in own for one, own in zip(given, rows, strict=True)):
            return rows
        return [job for queue in rows for job in (SEPARATOR, *queue)][1:]

    def separators(self, instance: Instance) -> int:
        return instance.machines - 1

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
