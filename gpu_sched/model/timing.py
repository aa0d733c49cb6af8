"""When the jobs of an order end, in steps of a grid that holds all of the user's times."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpu_sched.model.formulas import Costs, costs_for
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.orders import jobs_in, machines_in, workable
from gpu_sched.model.precedence import neighbours
from gpu_sched.model.rationals import on_one_grid
from gpu_sched.model.waiting import Line, best_delays


class Times(NamedTuple):
    steps: int
    lengths: np.ndarray
    """jobs × operations"""
    setups: np.ndarray
    """positions × operations, or one column that all share"""
    release: np.ndarray
    available: Sequence[int]
    due: Sequence[int]
    deadlines: dict[int, int]
    point_times: Sequence[int]
    floor: list[Sequence[int]]
    """The `times` of the shop-floor rules."""


def times_of(instance: Instance, goal: Goal, order: np.ndarray) -> Times:
    """Here and below, an order has one queue after another."""
    size, lengths, setups = len(instance), instance.times, np.zeros(len(instance), int)
    if instance.setups:
        along = instance.setups.in_queues if instance.is_parallel else instance.setups.by_layer
        setups = along(order)
    if instance.is_parallel and lengths.shape[1] > 1:
        lengths = lengths[np.arange(size), machines_in(order)[np.argsort(jobs_in(order))]]
    return whole_times(instance, goal, lengths, setups)


def whole_times(instance: Instance, goal: Goal, lengths: np.ndarray, setups: np.ndarray) -> Times:
    """`lengths` and `setups` are those that a plan uses, and keep their rows."""
    size, nothing = len(instance), np.zeros(0, int)
    curves = instance.curves if goal.objective == "piecewise" else None
    deadline = nothing if instance.deadline is None else instance.deadline
    limited = np.flatnonzero(~np.isnan(deadline))
    steps, (duration, release, available, spent, due, deadlines, point_times, *more) = on_one_grid(
        lengths,
        np.zeros(size, int) if instance.release is None else instance.release,
        np.zeros(instance.machines, int) if instance.available is None else instance.available,
        setups,
        nothing if instance.due is None else instance.due,
        deadline[limited],
        curves.times if curves else nothing,
        *(floor := instance.floor.times if instance.floor else []),
        *(_unused_times(instance) if curves and goal.waits else ()),
    )
    waits = max(release) + max(available) + sum(spent)
    waits += sum(more[0]) + sum(max(own, default=0) for own in more[1:]) if floor else 0
    kind = _exact_type(instance, steps, waits)
    return Times(
        steps,
        np.asarray(duration, kind).reshape(len(lengths), -1),
        np.asarray(spent, kind).reshape(len(lengths), -1),
        np.asarray(release, kind),
        available,
        due,
        dict(zip(limited.tolist(), deadlines, strict=True)),
        point_times,
        more[: len(floor)],
    )


def costs_on_grid(instance: Instance, goal: Goal, times: Times) -> Costs:
    return costs_for(instance, goal, times.steps, times.due, times.point_times)


def _unused_times(instance: Instance) -> list[np.ndarray]:
    """Those that this order does not use still set the grid, so that all orders share one."""
    parts = (instance.times, instance.setup, instance.initial_setup, instance.family_setup)
    return [np.unique(part) for part in parts if part is not None and part.dtype.kind == "f"]


def _exact_type(instance: Instance, steps: int, waits: int) -> type:
    """Machine integers where every time also fits a float, which then divides as an int would."""
    longest = math.ceil(instance.times.max()) + 1
    horizon = waits + steps * longest * (len(instance.times) + instance.machines)
    return np.int64 if horizon < 1 << 53 else object


def _queues(times: Times, order: np.ndarray) -> Iterator[tuple[slice, int]]:
    """The positions of each that has jobs, and when its machine comes free."""
    borders = np.searchsorted(machines_in(order), np.arange(len(times.available) + 1)).tolist()
    for (start, stop), free in zip(itertools.pairwise(borders), times.available, strict=True):
        if start < stop:
            yield slice(start, stop), free


def earliest_ends(times: Times, order: np.ndarray, instance: Instance) -> np.ndarray:
    """Jobs × operations. A job ends after the work up to it and the longest wait forced so far."""
    if instance.queue_count > 1 and len(instance.precedence):
        return _ends_across_queues(times, order, instance.precedence)
    ends = np.empty_like(times.lengths)
    for positions, free in _queues(times, order):
        jobs, setups = jobs_in(order[positions]), times.setups[positions]
        ready = times.release[jobs]
        for step in range(ends.shape[1]):
            own = times.lengths[jobs, step]
            work = free + np.cumsum(own + setups[:, step % setups.shape[1]])
            ends[jobs, step] = ready = work + np.maximum.accumulate(ready + own - work).clip(0)
    return ends


def _ends_across_queues(times: Times, order: np.ndarray, precedence: np.ndarray) -> np.ndarray:
    successors, turns = neighbours(len(order), precedence), workable(order, precedence)
    setups = times.setups[np.argsort(jobs_in(order)), 0].tolist()
    lengths, ready = times.lengths[:, 0].tolist(), times.release.tolist()
    clocks, ends = list(times.available), [0] * len(order)
    for job, machine in zip(jobs_in(turns).tolist(), machines_in(turns).tolist(), strict=True):
        ends[job] = clocks[machine] = max(clocks[machine] + setups[job], ready[job]) + lengths[job]
        for later in successors[job]:
            ready[later] = max(ready[later], ends[job])
    return np.array(ends, times.lengths.dtype)[:, None]


def best_ends(
    times: Times, costs: Costs, goal: Goal, order: np.ndarray, earliest: list[int]
) -> np.ndarray:
    """Jobs × one operation. A job that must break its deadline does so by no more than it must."""
    ends, v_shaped = np.empty((len(order), 1), object), goal.objective == "earliness-tardiness"
    for positions, free in _queues(times, order):
        jobs = jobs_in(order[positions]).tolist()
        busy = times.setups[positions, 0] + times.lengths[jobs, 0]
        packed = list(itertools.accumulate(busy.tolist(), initial=free))[1:]
        least = [earliest[job] - finish for job, finish in zip(jobs, packed, strict=True)]
        most = [
            max(floor, times.deadlines.get(job, math.inf) - finish)
            for job, finish, floor in zip(jobs, packed, least, strict=True)
        ]
        delays = best_delays(costs, Line(jobs, packed, least, most), goal.idle == "free", v_shaped)
        ends[jobs, 0] = [finish + delay for finish, delay in zip(packed, delays, strict=True)]
    return ends
