"""Timing and costing a plan that a user gives."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.model.goal import CostFunction, Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.orders import queues_of
from gpu_sched.model.schedule import Schedule
from gpu_sched.shops.registry import shop_for


def evaluate(
    instance: Instance,
    sequence: Iterable[Any],
    objective: str | CostFunction = "tardiness",
    idle: str = "none",
    due_cv: float | None = None,
    setup_weight: float = 0,
) -> Schedule:
    """Time a plan, and cost it.

    A job starts at max(previous finish + setup, release), or later where `idle` allows and it pays.
    No chosen wait takes a job past its deadline. The cost leaves broken deadlines out.
    A plan that holds up fixed work is refused.

    Args:
        instance: The jobs and machines.
        sequence: Job indices or names; on parallel machines, a list for each. It may also be a
            list of operations, of which only the order, `job`, `step` and `machine` are read.
            Routes and stages need that, or a list for each machine if no step has a choice.
        objective: As in `solve`, and so are `idle`, `due_cv` and `setup_weight`.

    Returns:
        The times, the operations and the cost.
    """
    goal = Goal(objective, idle, due_cv, setup_weight)
    goal.check(instance)
    shop = shop_for(instance)
    schedule = shop.unpack(instance, goal, shop.pack(instance, sequence))
    for job, step, machine, start in instance.floor.fixed if instance.floor else ():
        found = schedule.machine_start[job, step]
        if schedule.overrun is not None and schedule.overrun[job] and found > start + 1e-9:
            raise InputError(
                f"job {quoted(instance.names[job])} is fixed on "
                f"{quoted(instance.machine_names[machine])} at {start:g}, but in this plan "
                f"other work holds it up until {found:g}"
            )
    return schedule


def own_order(instance: Instance) -> tuple[list[Any], bool]:
    """The plan that takes the jobs as they are listed, and whether machines had to be chosen."""
    if not (instance.has_choice or instance.routing):
        return list(range(len(instance))), False
    plan = (shop := shop_for(instance)).in_turn(instance, np.arange(len(instance)))
    if instance.routing:
        return shop.unpack(instance, Goal("makespan"), plan).operations, True
    return queues_of(plan, instance.machines), True
