"""The times and the cost of an order, exact from the user's own numbers."""

import math
import numbers
from collections.abc import Sized
from fractions import Fraction
from typing import Any

import numpy as np

from gpu_sched.errors import InputError
from gpu_sched.model.formulas import Costs
from gpu_sched.model.given_plans import is_nested
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import Steps, is_operation
from gpu_sched.model.orders import by_machine, jobs_in, machines_in, placed, workable
from gpu_sched.model.rationals import exact_sum, meant, plain
from gpu_sched.model.schedule import Schedule
from gpu_sched.model.timing import Times, best_ends, costs_on_grid, earliest_ends, times_of


def is_one_plan(instance: Instance, listed: list[Any]) -> bool:
    """Whether a list is a plan itself, and not a list of plans."""
    if isinstance(listed[0], str | numbers.Integral) or is_operation(listed[0]):
        return True
    if instance.routing and not instance.is_parallel:  # it may have a list of jobs for each machine
        entries = [
            own[0] for own in listed if isinstance(own, list | tuple | np.ndarray) and len(own)
        ]
        return bool(entries) and isinstance(entries[0], str | numbers.Integral)
    if not (instance.is_parallel and all(isinstance(own, Sized) for own in listed)):
        return False
    is_deeper = any(map(is_nested, listed))
    return not is_deeper and any(len(own) < len(instance) for own in listed)


def schedule_of(instance: Instance, goal: Goal, order: np.ndarray) -> Schedule:
    order = by_machine(order) if instance.is_parallel else order
    times, sequence = times_of(instance, goal, order), jobs_in(order)
    steps, costs = times.steps, costs_on_grid(instance, goal, times)
    ends = earliest_ends(times, order, instance)
    if goal.waits:
        ends = best_ends(times, costs, goal, order, ends[:, 0].tolist())
    sharers = times.lengths.shape[1] // times.setups.shape[1]
    position = np.argsort(sequence)
    spent = times.setups.sum(axis=1)[position] * sharers
    cost, job_cost, overrun = priced(
        instance, goal, times, costs, ends[:, -1].tolist(), sequence, spent
    )
    starts = ends - times.lengths
    start, setups = times_in_units(starts, steps), times.setups[position]
    setup_start = times_in_units(starts - setups, steps) if instance.has_setups else start
    assignment = machines_in(order)[position] if instance.is_parallel else None
    machine = np.arange(ends.shape[1]) if assignment is None else assignment[:, None]
    before, after = starts[:, 0][instance.precedence].T
    if (before == after).any():  # a job that takes no time must still come before its successor
        position = np.argsort(jobs_in(workable(order, instance.precedence)))
    return Schedule(
        cost,
        job_cost,
        start,
        times_in_units(ends, steps),
        overrun,
        assignment,
        instance.queue_count,
        Steps(machine, setup_start, times_in_units(setups, steps), position[:, None]),
    )


def priced(
    instance: Instance, goal: Goal, times: Times, costs: Costs, finishes: list[int],
    sequence: np.ndarray, setup_time: np.ndarray, counted: list[int] | None = None,
    delays: list[int] | None = None, changes: np.ndarray | None = None,
) -> tuple[int | float, np.ndarray, np.ndarray | None]:  # fmt: skip
    """The cost, each job's share of it, and each job's overrun. `setup_time` is by job.

    The cost takes the `counted` finishes, if any. `delays` of fixed work are overruns too, and
    `changes` counts each job's operations that have a change cost.
    """
    steps, unit = times.steps, costs.unit
    each = [costs.of(job, finish) for job, finish in enumerate(counted or finishes)]
    if goal.takes_greatest:
        each = _only_the_greatest(each, instance, goal, sequence)
    if goal.setup_weight and instance.has_setups:
        each, unit = _charged(each, unit, Fraction(meant(goal.setup_weight)) / steps, setup_time)
    if instance.change_cost and changes is not None:
        each, unit = _charged(each, unit, Fraction(meant(instance.change_cost.cost)), changes)
    kinds = set(map(type, each))
    total = sum(each) if kinds == {int} else math.fsum(each) if float in kinds else exact_sum(each)
    cost = plain(Fraction(total) * unit, whole=unit == 1 and float not in kinds)
    if max(finishes) >= steps << 63 or (isinstance(cost, int) and abs(cost) >= 1 << 63):
        raise InputError(
            "the times or the cost go beyond 64-bit integers (int64): use larger units"
        )
    overrun = None
    if times.deadlines or delays:
        beyond = (finish - times.deadlines.get(job, finish) for job, finish in enumerate(finishes))
        overrun = _in_units(list(map(max, delays or [0] * len(finishes), beyond)), steps)
    return cost, _in_units(each, unit.denominator), overrun


def _only_the_greatest(
    each: list[Any], instance: Instance, goal: Goal, order: np.ndarray
) -> list[Any]:
    """Of several jobs that share it, the last."""
    if goal.uses_due_dates:
        order = order[instance.is_dated[order]]
    worst = max(order[::-1].tolist(), key=each.__getitem__)
    return [cost if job == worst else 0 for job, cost in enumerate(each)]


def _charged(
    each: list[Any], unit: Fraction, rate: Fraction, amounts: np.ndarray
) -> tuple[list[Any], Fraction]:
    """The costs with each job's amount at that rate, in a unit that holds both."""
    rate, spent = rate / unit, amounts.tolist()
    finer, price = rate.denominator, rate.numerator
    if float in set(map(type, each)):
        return [cost + float(rate * time) for cost, time in zip(each, spent, strict=True)], unit
    costs = [cost * finer + price * time for cost, time in zip(each, spent, strict=True)]
    return costs, unit / finer


def _in_units(values: list[Any], steps: int) -> np.ndarray:
    if steps == 1 and set(map(type, values)) == {int}:
        return np.array(values)
    return np.array(values if steps == 1 else [value / steps for value in values], dtype=float)


def times_in_units(times: np.ndarray, steps: int) -> np.ndarray:
    return np.asarray(times, np.int64) if steps == 1 else np.asarray(times / steps, float)


def simply_placed(instance: Instance, jobs: np.ndarray) -> np.ndarray:
    """An order in which each job has its quickest machine, and identical machines take turns."""
    if routing := instance.routing:
        by_time = np.lexsort((routing.time, routing.operation))[routing.first_mode[:-1]]
        return np.asarray(by_time[np.argsort(np.argsort(jobs)[routing.job], kind="stable")])
    if not instance.is_parallel:
        return jobs
    in_turn = np.arange(len(jobs)) % instance.machines
    return placed(
        jobs, instance.times.argmin(axis=1)[jobs] if instance.duration.ndim > 1 else in_turn
    )
