"""The times and the cost of a sequence, exact from the user's own numbers."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.model.formulas import costs_for
from gpu_sched.model.goal import CostFunction, Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.orders import by_machine, jobs_in, machines_in, placed, queues_of, workable
from gpu_sched.model.rationals import denoised, exact_sum, meant, plain
from gpu_sched.model.timing import Times, best_ends, earliest_ends, times_of

_MOST_NAMED = 20


@dataclass(frozen=True, eq=False)
class Schedule:
    """Arrays are indexed by job, not by position. A setup lies before its job's start."""

    cost: int | float
    job_cost: np.ndarray
    """They add up to the cost. Each pays for its own setup; a greatest value falls to one job."""
    machine_start: np.ndarray
    """jobs × operations. A job has one on each machine of a flow shop, and else only one."""
    machine_finish: np.ndarray
    overrun: np.ndarray | None = None
    """How long after its deadline each job finishes. None if the instance has no deadlines."""
    assignment: np.ndarray | None = None
    """The machine that each job was given, if there was a choice."""
    queue_count: int = 1

    @property
    def machine(self) -> np.ndarray:
        """Where each job starts, counted from 0."""
        return (
            np.zeros(len(self.job_cost), np.int64) if self.assignment is None else self.assignment
        )

    @property
    def operation_machine(self) -> np.ndarray:
        """jobs × operations: where each runs."""
        return np.asarray(self.machine[:, None] + np.arange(self.machine_start.shape[1]))

    def order_of(self, sequence: Sequence[int] | np.ndarray) -> np.ndarray:
        """These jobs with their machines, as `model/orders.py` has them."""
        jobs = np.asarray(sequence, np.int64)
        return placed(jobs, self.machine[jobs])

    def queues(self, sequence: Sequence[int]) -> list[list[int]]:
        return queues_of(self.order_of(sequence), self.queue_count)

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
    sequence: Iterable[Any],
    objective: str | CostFunction = "tardiness",
    idle: str = "none",
    due_cv: float | None = None,
    setup_weight: float = 0,
) -> Schedule:
    """Time a sequence of job indices or names, and cost it. Parallel machines have one each.

    A job starts at max(previous finish + setup, release), or later where `idle` allows and it pays.
    No chosen wait takes a job past its deadline. The cost leaves broken deadlines out.
    """
    goal = Goal(objective, idle, due_cv, setup_weight)
    goal.check(instance)
    return schedule_of(instance, goal, instance.checked_sequence(sequence))


def setups_along(instance: Instance, order: np.ndarray) -> np.ndarray:
    """Positions × operations: the setup before each."""
    if instance.setups is None:
        return np.broadcast_to(0, (len(order), 1 if instance.is_parallel else instance.machines))
    if instance.is_parallel:
        return instance.setups.in_queues(order)[:, None]
    return instance.setups.along(order)


def by_start(instance: Instance, order: np.ndarray, schedule: Schedule) -> list[int]:
    """Its jobs. Those that start together keep their turns."""
    jobs = jobs_in(order)
    if instance.is_parallel:
        before, after = schedule.start[instance.precedence].T
        jobs = jobs_in(workable(order, instance.precedence)) if (before == after).any() else jobs
        jobs = jobs[np.argsort(schedule.start[jobs], kind="stable")]
    return list(jobs.tolist())


def schedule_of(instance: Instance, goal: Goal, order: np.ndarray) -> Schedule:
    order = by_machine(order) if instance.is_parallel else order
    times, sequence = times_of(instance, goal, order), jobs_in(order)
    steps, costs = times.steps, costs_for(instance, goal, times.steps, times.due, times.point_times)
    ends = earliest_ends(times, order, instance)
    if goal.waits:
        ends = best_ends(times, costs, goal, order, ends[:, 0].tolist())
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
        machines_in(order)[np.argsort(sequence)] if instance.is_parallel else None,
        instance.queue_count,
    )


def _only_the_greatest(
    each: list[Any], instance: Instance, goal: Goal, order: np.ndarray
) -> list[Any]:
    """Of several jobs that share it, the last."""
    if goal.uses_due_dates:
        order = order[instance.is_dated[order]]
    worst = max(order[::-1].tolist(), key=each.__getitem__)
    return [cost if job == worst else 0 for job, cost in enumerate(each)]


def _with_setups(
    each: list[Any], unit: Fraction, times: Times, goal: Goal, order: np.ndarray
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


def _in_units(values: list[Any], steps: int) -> np.ndarray:
    if steps == 1 and set(map(type, values)) == {int}:
        return np.array(values)
    return np.array(values if steps == 1 else [value / steps for value in values], dtype=float)


def _times_in_units(times: np.ndarray, steps: int) -> np.ndarray:
    return np.asarray(times, np.int64) if steps == 1 else np.asarray(times / steps, float)
