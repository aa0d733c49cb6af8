"""The copy of an instance that a replan searches: with its frozen work and its change cost.

Frozen work becomes rules that the searches already know: precedence where there is one queue, and
else fixed starts.
"""

import dataclasses
import itertools
from typing import NamedTuple

import numpy as np

from gpu_sched.errors import InputError, errors_of
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import Operation, OperationTable
from gpu_sched.model.rationals import grid_steps
from gpu_sched.model.route_plans import routing_in
from gpu_sched.model.routes import ChangeCost
from gpu_sched.model.schedule import Schedule

_FINEST_EXACT_GRID = 3_600_000
_SLACK = 1e-3
"""In mean operations."""


class Committed(NamedTuple):
    instance: Instance
    is_exact: bool = True
    """Whether a plan has the same times there."""


def has_one_queue(instance: Instance) -> bool:
    return instance.routing is None and instance.queue_count == 1


def as_plan(instance: Instance, order: np.ndarray, machine: np.ndarray) -> list[Operation]:
    """For `evaluate`, from the numbers of the operations in turn and the machine of each."""
    routing = routing_in(instance.with_routing())
    if has_one_queue(instance):  # all machines follow the first
        firsts = order[routing.step[order] == 0]
        order = (firsts[:, None] + np.arange(instance.machines)).ravel()
    unknown = np.zeros(len(order), int)
    placing = routing.job[order], routing.step[order], machine[order]
    return OperationTable(*placing, unknown, unknown, unknown).records()


def committed(
    instance: Instance, goal: Goal, schedule: Schedule, frozen: np.ndarray, earlier: np.ndarray,
    change_cost: float,
) -> Committed:  # fmt: skip
    """`frozen` and the `earlier` machines are by operation. The schedule has that work first."""
    routing, table = routing_in(instance.with_routing()), schedule.operation_table
    is_frozen = frozen[routing.first_operation[table.job] + table.step]
    table, is_exact = OperationTable(*(column[is_frozen] for column in table)), True
    if has_one_queue(instance):
        return Committed(_with_first_jobs(instance, table.job[table.step == 0].tolist()))
    if not (frozen.any() or ChangeCost.of(change_cost, routing, earlier)):
        return Committed(instance)
    if goal.idle != "none":
        raise InputError(
            f"on several machines, idle={goal.idle} cannot be combined with a freeze or a change "
            "cost: use idle=none"
        )
    if frozen.any():
        times = instance.times, instance.due, schedule.machine_start, schedule.machine_finish
        is_exact = grid_steps(times, _FINEST_EXACT_GRID) is not None
        with errors_of("the frozen work cannot stay as it is: "):
            instance = _with_fixed(instance, table, 0 if is_exact else _SLACK * routing.time.mean())
    instance = instance.with_routing()
    instance.change_cost = ChangeCost.of(change_cost, routing_in(instance), earlier)
    instance.frozen = frozen if frozen.any() else None
    return Committed(instance, is_exact)


def _with_first_jobs(instance: Instance, jobs: list[int]) -> Instance:
    if not jobs:
        return instance
    rest = set(range(len(instance))) - set(jobs)
    pairs = [*itertools.pairwise(jobs), *((jobs[-1], job) for job in rest)]
    return instance.replace(precedence=[*instance.precedence.tolist(), *pairs])


def _with_fixed(instance: Instance, work: OperationTable, slack: float) -> Instance:
    """Where the search must round the times, the work is a little shorter, or it could seem to
    hold itself up."""
    names, routing = instance.machine_names, instance.with_routing().given_routing
    assert routing
    fixed = {(job, step): rest for job, step, *rest in instance.fixed or ()}
    for job, step, machine, _, start, _ in work.records():
        fixed.setdefault((job, step), [names[machine], start])
    if slack:
        modes = routing.modes_of(routing.first_operation[work.job] + work.step, work.machine)
        time = routing.time.astype(float)
        time[modes] = np.maximum(time[modes] - slack, time[modes] / 2)
        routing = dataclasses.replace(routing, time=time)
    as_routes = {"duration": None, "shop": None, "stages": None, "routes": routing}
    entries = [(*operation, *rest) for operation, rest in fixed.items()]
    return instance.replace(**as_routes, machines=names, fixed=entries)
