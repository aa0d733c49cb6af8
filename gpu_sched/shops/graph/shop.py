"""Job shops, flexible job shops and hybrid flow shops, and any shop with shop-floor rules."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_sched.errors import InputError
from gpu_sched.model.checks import is_whole_number
from gpu_sched.model.given_plans import is_nested
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import is_operation
from gpu_sched.model.route_plans import RoutePlanChecker, routing_in
from gpu_sched.model.route_timing import route_schedule
from gpu_sched.model.schedule import Schedule
from gpu_sched.shops.protocol import Estimate, Shop, rules_of

if TYPE_CHECKING:
    from gpu_sched.shops.solver import Solver

_FILLS_GPU = 2000
"""Operations. Chains that search a larger shop gain little from one another."""


class GraphShop(Shop):
    scores_parts = False

    def supports(self, instance: Instance) -> bool:
        return instance.routing is not None

    def pack(self, instance: Instance, plan: Any, where: str = "the sequence") -> np.ndarray:
        return RoutePlanChecker(instance, where).packed(plan)

    def as_rows(self, instance: Instance, given: list[Any]) -> list[Any]:
        """A row is a packed plan."""
        if all(map(is_whole_number, given)):
            return given
        if not is_operation(given[0]) and is_nested(given):
            return [self.as_rows(instance, list(one)) for one in given]
        return list(self.pack(instance, given).tolist())

    def row_length(self, instance: Instance) -> int:
        return routing_in(instance).operations

    def pack_row(self, instance: Instance, row: list[int], where: str) -> np.ndarray:
        routing, modes = routing_in(instance), np.array(row, np.int64)
        if len(row) != routing.operations or not 0 <= min(row) <= max(row) < len(routing.machine):
            raise InputError(
                f"{where} must be a list of operations, or the number of a mode, from 0 to "
                f"{len(routing.machine) - 1:,}, for each of the {routing.operations:,} operations"
            )
        if not np.array_equal(RoutePlanChecker(instance, where).workable(modes), modes):
            raise InputError(f"{where} has an operation before one that it must wait for")
        return modes

    def as_given(self, schedule: Schedule, sequences: list[list[int]]) -> list[Any]:
        return schedule.operations

    def as_durations(self, instance: Instance, drawn: np.ndarray) -> np.ndarray:
        if instance.is_parallel and instance.duration.ndim > 1:
            routing = routing_in(instance)
            times = np.zeros((len(drawn), *instance.duration.shape), drawn.dtype)
            times[:, routing.operation, routing.machine] = drawn
            return times
        if instance.shop == "job":
            return drawn
        return super().as_durations(instance, drawn[:, routing_in(instance).first_mode[:-1]])

    def unpack(self, instance: Instance, goal: Goal, plan: np.ndarray) -> Schedule:
        return route_schedule(instance, goal, plan)

    def in_turn(self, instance: Instance, jobs: np.ndarray) -> np.ndarray:
        """No machine waits while it has work, and it takes the job that is first in this order."""
        from gpu_sched.shops.graph.dispatching import by_rank

        return by_rank(instance, jobs)

    def first_plan(self, instance: Instance, goal: Goal) -> np.ndarray:
        from gpu_sched.shops.graph.dispatching import first_plan

        return first_plan(instance, goal)

    def estimate(self, instance: Instance, goal: Goal, scenarios: int = 1) -> Estimate:
        operations, has_precedence = routing_in(instance).operations, len(instance.precedence) > 0
        return Estimate(
            family="job shop",
            kernels=(
                "routes",
                instance.shop,
                bool(instance.floor),
                has_precedence,
                *rules_of(instance, goal),
            ),
            move_steps=1 + 1000 * scenarios * operations // len(instance) ** 2,
            fills_gpu=operations <= _FILLS_GPU,
        )

    @property
    def solver(self) -> "Solver":
        from gpu_sched.shops.graph.solver import SOLVER

        return SOLVER
