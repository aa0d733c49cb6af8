"""The times and the cost of a sequence, exact from the user's own numbers."""

import itertools
import math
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

    kind = _exact_type(instance, steps, max(release) + sum(setups))
    lengths: np.ndarray = np.asarray(duration, kind).reshape(size, machines)
    ends = _earliest_ends(lengths, np.asarray(release, kind), np.asarray(setups, kind), sequence)
    finishes = ends[:, -1].tolist()
    if goal.waits:
        busy = (setup + duration[job] for job, setup in zip(order, setups, strict=True))
        packed = list(itertools.accumulate(busy))
        least = [finishes[job] - finish for job, finish in zip(order, packed, strict=True)]
        v_shaped = goal.objective == "earliness-tardiness"
        delays = best_delays(costs, order, packed, least, goal.idle == "free", v_shaped)
        for job, finish, delay in zip(order, packed, delays, strict=True):
            finishes[job] = finish + delay
        ends = np.array(finishes, object)[:, None]

    each = [costs.of(job, finish) for job, finish in enumerate(finishes)]
    kinds = set(map(type, each))
    total = sum(each) if kinds == {int} else math.fsum(each) if float in kinds else exact_sum(each)
    cost = plain(Fraction(total) * costs.unit, whole=costs.unit == 1 and float not in kinds)
    if max(finishes) >= steps << 63 or (isinstance(cost, int) and abs(cost) >= 1 << 63):
        raise InputError(
            "the times or the cost go beyond 64-bit integers (int64): use larger units"
        )
    return Schedule(
        cost,
        _in_units(each, costs.unit.denominator),
        _times_in_units(ends - lengths, steps),
        _times_in_units(ends, steps),
    )


def lateness(instance: Instance, schedule: Schedule) -> np.ndarray:
    """By job, how long after its due date it finishes; zeros without due dates."""
    if instance.due is None:
        return np.zeros_like(schedule.finish)
    late = np.maximum(schedule.finish - denoised(instance.due), 0)
    return np.where(late.round(9) > 0, late.round(9), late)


def _exact_type(instance: Instance, steps: int, waits: int) -> type:
    """Machine integers where every time also fits a float, which then divides as an int would."""
    longest = math.ceil(instance.duration.max()) + 1
    horizon = waits + steps * longest * (len(instance) + instance.machines)
    return np.int64 if horizon < 1 << 53 else object


def _earliest_ends(
    lengths: np.ndarray, release: np.ndarray, setups: np.ndarray, order: np.ndarray
) -> np.ndarray:
    """Jobs × machines. A job ends after the work up to it and the longest wait forced so far."""
    ends = np.empty_like(lengths)
    ready = release[order]
    for machine in range(lengths.shape[1]):
        own = lengths[order, machine]
        work = np.cumsum(own if machine else own + setups)
        ends[order, machine] = ready = work + np.maximum.accumulate(ready + own - work).clip(0)
    return ends


def _all_setups(instance: Instance) -> list[np.ndarray]:
    """Those that this order does not use still set the grid, so that all orders share one."""
    parts = (instance.setup, instance.initial_setup)
    return [np.unique(part) for part in parts if part is not None and part.dtype.kind == "f"]


def _in_units(values: list[Any], steps: int) -> np.ndarray:
    if steps == 1 and set(map(type, values)) == {int}:
        return np.array(values)
    return np.array(values if steps == 1 else [value / steps for value in values], dtype=float)


def _times_in_units(times: np.ndarray, steps: int) -> np.ndarray:
    return np.asarray(times, np.int64) if steps == 1 else np.asarray(times / steps, float)
