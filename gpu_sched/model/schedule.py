"""The times and the cost of a sequence, exact from the user's own numbers."""

import itertools
import math
import operator
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from gpu_sched.errors import InputError
from gpu_sched.model.formulas import costs_for
from gpu_sched.model.goal import CostFunction, Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.rationals import denoised, exact_sum, on_one_grid, plain
from gpu_sched.model.waiting import best_delays


@dataclass(frozen=True, eq=False)
class Schedule:
    """Arrays are indexed by job, not by position. A setup lies before its job's start."""

    cost: int | float
    job_cost: np.ndarray
    machine_start: np.ndarray
    """jobs × machines"""
    machine_finish: np.ndarray

    @property
    def start(self) -> np.ndarray:
        """On the first machine."""
        return self.machine_start[:, 0]

    @property
    def finish(self) -> np.ndarray:
        """On the last machine."""
        return self.machine_finish[:, -1]


def evaluate(
    instance: Instance,
    sequence: Iterable[int | str],
    objective: str | CostFunction = "tardiness",
    idle: str = "none",
    due_cv: float | None = None,
) -> Schedule:
    """Time a sequence of job indices or names, and cost it.

    A job starts at max(previous finish + setup, release), or later where `idle` allows and it pays.
    """
    goal = Goal(objective, idle, due_cv)
    goal.check(instance)
    return schedule_of(instance, goal, instance.checked_sequence(sequence))


def setups_along(instance: Instance, order: np.ndarray) -> list[int | float]:
    """The setup before each position."""
    first = 0 if instance.initial_setup is None else instance.initial_setup[order[0]].item()
    if instance.setup is None:
        return [first] + [0] * (len(order) - 1)
    return [first, *instance.setup[order[:-1], order[1:]].tolist()]


def schedule_of(instance: Instance, goal: Goal, sequence: np.ndarray) -> Schedule:
    size, machines, order = len(instance), instance.machines, sequence.tolist()
    curves = instance.curves if goal.objective == "piecewise" else None
    nothing = np.zeros(0, int)
    steps, (duration, release, setups, due, point_times, *_) = on_one_grid(
        instance.duration,
        np.zeros(size, int) if instance.release is None else instance.release,
        np.array(setups_along(instance, sequence)),
        nothing if instance.due is None else instance.due,
        curves.times if curves else nothing,
        *(_all_setups(instance) if curves and goal.waits else ()),
    )
    costs = costs_for(instance, goal, steps, due, point_times)

    ends, free = [0] * (size * machines), [0] * machines
    for job, setup in zip(order, setups, strict=True):
        now = max(release[job], free[0] + setup)
        own = slice(job * machines, (job + 1) * machines)
        for machine, length in enumerate(duration[own]):
            free[machine] = now = length + (now if now > free[machine] else free[machine])
        ends[own] = free
    if goal.waits:
        lengths = (setup + duration[job] for job, setup in zip(order, setups, strict=True))
        packed = list(itertools.accumulate(lengths))
        least = [ends[job] - finish for job, finish in zip(order, packed, strict=True)]
        v_shaped = goal.objective == "earliness-tardiness"
        delays = best_delays(costs, order, packed, least, goal.idle == "free", v_shaped)
        for job, finish, delay in zip(order, packed, delays, strict=True):
            ends[job] = finish + delay

    each = [costs.of(job, finish) for job, finish in enumerate(ends[machines - 1 :: machines])]
    kinds = set(map(type, each))
    total = sum(each) if kinds == {int} else math.fsum(each) if float in kinds else exact_sum(each)
    cost = plain(Fraction(total) * costs.unit, whole=costs.unit == 1 and float not in kinds)
    if max(ends) >= steps << 63 or (isinstance(cost, int) and abs(cost) >= 1 << 63):
        raise InputError(
            "the times or the cost go beyond 64-bit integers (int64): use larger units"
        )
    starts = list(map(operator.sub, ends, duration))
    return Schedule(
        cost,
        _in_units(each, costs.unit.denominator),
        _in_units(starts, steps).reshape(size, machines),
        _in_units(ends, steps).reshape(size, machines),
    )


def lateness(instance: Instance, schedule: Schedule) -> np.ndarray:
    """By job, how long after its due date it finishes; zeros without due dates."""
    if instance.due is None:
        return np.zeros_like(schedule.finish)
    late = np.maximum(schedule.finish - denoised(instance.due), 0)
    return np.where(late.round(9) > 0, late.round(9), late)


def _all_setups(instance: Instance) -> list[np.ndarray]:
    """Those that this order does not use still set the grid, so that all orders share one."""
    parts = (instance.setup, instance.initial_setup)
    return [np.unique(part) for part in parts if part is not None and part.dtype.kind == "f"]


def _in_units(values: list[Any], steps: int) -> np.ndarray:
    if steps == 1 and set(map(type, values)) == {int}:
        return np.array(values)
    return np.array(values if steps == 1 else [value / steps for value in values], dtype=float)
