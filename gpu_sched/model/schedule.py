"""The times and the cost of a sequence, exact from the user's own numbers."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.model.formulas import Costs, costs_for
from gpu_sched.model.goal import CostFunction, Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.rationals import denoised, exact_sum, meant, on_one_grid, plain
from gpu_sched.model.waiting import Line, best_delays

_MOST_NAMED = 20


@dataclass(frozen=True, eq=False)
class Schedule:
    """Arrays are indexed by job, not by position. A setup lies before its job's start."""

    cost: int | float
    job_cost: np.ndarray
    """They add up to the cost. Each pays for its own setup; a greatest value falls to one job."""
    machine_start: np.ndarray
    """jobs × machines"""
    machine_finish: np.ndarray
    overrun: np.ndarray | None = None
    """How long after its deadline each job finishes. None if the instance has no deadlines."""

    @property
    def broken_deadlines(self) -> list[int]:
        """The jobs that finish after theirs."""
        return [] if self.overrun is None else np.flatnonzero(self.overrun).tolist()

    @property
    def keeps_deadlines(self) -> bool:
        return not self.broken_deadlines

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
    setup_weight: float = 0,
) -> Schedule:
    """Time a sequence of job indices or names, and cost it.

    A job starts at max(previous finish + setup, release), or later where `idle` allows and it pays.
    No chosen wait takes a job past its deadline. The cost leaves broken deadlines out.
    """
    goal = Goal(objective, idle, due_cv, setup_weight)
    goal.check(instance)
    return schedule_of(instance, goal, instance.checked_sequence(sequence))


def setups_along(instance: Instance, order: np.ndarray) -> np.ndarray:
    """Positions × machines: the setup before each."""
    if instance.setups is None:
        return np.broadcast_to(0, (len(order), instance.machines))
    return instance.setups.along(order)


class _Times(NamedTuple):
    """In steps of one grid."""

    steps: int
    lengths: np.ndarray
    """jobs × machines"""
    setups: np.ndarray
    """positions × machines, or one column that all share"""
    release: np.ndarray
    due: Sequence[int]
    deadlines: dict[int, int]
    point_times: Sequence[int]


def _on_one_grid(instance: Instance, goal: Goal, sequence: np.ndarray) -> _Times:
    size, nothing = len(instance), np.zeros(0, int)
    curves = instance.curves if goal.objective == "piecewise" else None
    deadline = nothing if instance.deadline is None else instance.deadline
    limited = np.flatnonzero(~np.isnan(deadline))
    setups = instance.setups.by_layer(sequence) if instance.setups else np.zeros(size, int)
    steps, (duration, release, spent, due, deadlines, point_times, *_) = on_one_grid(
        instance.duration,
        np.zeros(size, int) if instance.release is None else instance.release,
        setups,
        nothing if instance.due is None else instance.due,
        deadline[limited],
        curves.times if curves else nothing,
        *(_all_setups(instance) if curves and goal.waits else ()),
    )
    kind = _exact_type(instance, steps, max(release) + sum(spent))
    lengths: np.ndarray = np.asarray(duration, kind).reshape(size, -1)
    return _Times(
        steps,
        lengths,
        np.asarray(spent, kind).reshape(size, -1),
        np.asarray(release, kind),
        due,
        dict(zip(limited.tolist(), deadlines, strict=True)),
        point_times,
    )


def schedule_of(instance: Instance, goal: Goal, sequence: np.ndarray) -> Schedule:
    times = _on_one_grid(instance, goal, sequence)
    steps, costs = times.steps, costs_for(instance, goal, times.steps, times.due, times.point_times)
    ends = _earliest_ends(times, sequence)
    if goal.waits:
        ends = _best_ends(times, costs, goal, sequence.tolist(), ends[:, 0].tolist())
    finishes = ends[:, -1].tolist()
    each, unit = [costs.of(job, finish) for job, finish in enumerate(finishes)], costs.unit
    if goal.takes_greatest:
        each = _only_the_greatest(each, instance, goal, sequence)
    if goal.setup_weight and instance.has_setups:
        each, unit = _with_setups(each, unit, times, goal, sequence)
    kinds = set(map(type, each))
    total = sum(each) if kinds == {int} else math.fsum(each) if float in kinds else exact_sum(each)
    cost = plain(Fraction(total) * unit, whole=unit == 1 and float not in kinds)
    if max(finishes) >= steps << 63 or (isinstance(cost, int) and abs(cost) >= 1 << 63):
        raise InputError(
            "the times or the cost go beyond 64-bit integers (int64): use larger units"
        )
    overrun = None
    if times.deadlines:
        beyond = (finish - times.deadlines.get(job, finish) for job, finish in enumerate(finishes))
        overrun = _in_units([max(0, time) for time in beyond], steps)
    return Schedule(
        cost,
        _in_units(each, unit.denominator),
        _times_in_units(ends - times.lengths, steps),
        _times_in_units(ends, steps),
        overrun,
    )


def _best_ends(
    times: _Times, costs: Costs, goal: Goal, order: list[int], earliest: list[int]
) -> np.ndarray:
    """Jobs × one machine. A job that must break its deadline does so by no more than it must."""
    busy = times.setups[:, 0] + times.lengths[order, 0]
    packed = list(itertools.accumulate(busy.tolist()))
    least = [earliest[job] - finish for job, finish in zip(order, packed, strict=True)]
    most = [
        max(floor, times.deadlines.get(job, math.inf) - finish)
        for job, finish, floor in zip(order, packed, least, strict=True)
    ]
    line, v_shaped = Line(order, packed, least, most), goal.objective == "earliness-tardiness"
    ends = np.empty((len(order), 1), object)
    delays = best_delays(costs, line, goal.idle == "free", v_shaped)
    ends[order, 0] = [finish + delay for finish, delay in zip(packed, delays, strict=True)]
    return ends


def _only_the_greatest(
    each: list[Any], instance: Instance, goal: Goal, order: np.ndarray
) -> list[Any]:
    """Of several jobs that share it, the last."""
    if goal.uses_due_dates:
        order = order[instance.is_dated[order]]
    worst = max(order[::-1].tolist(), key=each.__getitem__)
    return [cost if job == worst else 0 for job, cost in enumerate(each)]


def _with_setups(
    each: list[Any], unit: Fraction, times: _Times, goal: Goal, order: np.ndarray
) -> tuple[list[Any], Fraction]:
    """The costs with the price of each job's setups, in a unit that holds both."""
    rate = Fraction(meant(goal.setup_weight)) / times.steps / unit
    sharers = times.lengths.shape[1] // times.setups.shape[1]
    spent = (times.setups.astype(object).sum(axis=1) * sharers)[np.argsort(order)].tolist()
    finer, price = rate.denominator, rate.numerator
    if float in set(map(type, each)):
        return [cost + float(rate * time) for cost, time in zip(each, spent, strict=True)], unit
    return [
        cost * finer + price * time for cost, time in zip(each, spent, strict=True)
    ], unit / finer


def lateness(instance: Instance, schedule: Schedule) -> np.ndarray:
    """By job, how long after its due date it finishes; zeros without due dates."""
    if instance.due is None:
        return np.zeros_like(schedule.finish)
    late = np.maximum(schedule.finish - denoised(instance.due), 0) * instance.is_dated
    return np.where(late.round(9) > 0, late.round(9), late)


def overruns_in_words(instance: Instance, schedule: Schedule) -> str:
    """The worst first."""
    overrun, unit = schedule.overrun, instance.origin.unit if instance.origin else ""
    assert overrun is not None
    jobs = sorted(schedule.broken_deadlines, key=lambda job: -overrun[job])
    named = [
        f"{quoted(instance.names[job])} by {overrun[job]:,.6g} {unit}".strip()
        for job in jobs[:_MOST_NAMED]
    ]
    more = f", and {len(jobs) - len(named):,} more" * (len(jobs) > len(named))
    subject = "a job overruns its deadline" if len(jobs) == 1 else "jobs overrun their deadlines"
    return f"{subject}: {', '.join(named)}{more}"


def _exact_type(instance: Instance, steps: int, waits: int) -> type:
    """Machine integers where every time also fits a float, which then divides as an int would."""
    longest = math.ceil(instance.duration.max()) + 1
    horizon = waits + steps * longest * (len(instance) + instance.machines)
    return np.int64 if horizon < 1 << 53 else object


def _earliest_ends(times: _Times, order: np.ndarray) -> np.ndarray:
    """Jobs × machines. A job ends after the work up to it and the longest wait forced so far."""
    ends, ready = np.empty_like(times.lengths), times.release[order]
    for machine in range(ends.shape[1]):
        own = times.lengths[order, machine]
        work = np.cumsum(own + times.setups[:, machine % times.setups.shape[1]])
        ends[order, machine] = ready = work + np.maximum.accumulate(ready + own - work).clip(0)
    return ends


def _all_setups(instance: Instance) -> list[np.ndarray]:
    """Those that this order does not use still set the grid, so that all orders share one."""
    parts = (instance.setup, instance.initial_setup, instance.family_setup)
    return [np.unique(part) for part in parts if part is not None and part.dtype.kind == "f"]


def _in_units(values: list[Any], steps: int) -> np.ndarray:
    if steps == 1 and set(map(type, values)) == {int}:
        return np.array(values)
    return np.array(values if steps == 1 else [value / steps for value in values], dtype=float)


def _times_in_units(times: np.ndarray, steps: int) -> np.ndarray:
    return np.asarray(times, np.int64) if steps == 1 else np.asarray(times / steps, float)
