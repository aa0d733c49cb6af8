"""Quick first orders. They need no encoding, so a run has one however soon it must stop."""

import heapq

import numpy as np

from gpu_sched.devices.cpu import call_on_host
from gpu_sched.encoding.problem import Problem
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.orders import jobs_in, machines_in
from gpu_sched.model.precedence import adjacency
from gpu_sched.model.rationals import denoised
from gpu_sched_kernels.precedence import SCRATCH_ROWS, Limits, fill_from_the_end, repair

_NOISE = 16
_DISPATCH_FROM = 30
"""Below this size, the search overtakes the dispatching rule sooner than Python can run it."""


def feasible(instance: Instance, *orders: np.ndarray) -> np.ndarray:
    """A row for each order, changed as little as precedence needs."""
    rows = np.array(orders, np.int64)
    if len(instance.precedence):
        successors = adjacency(len(instance), instance.precedence)
        for row in rows:
            call_on_host(repair, successors, row, np.empty((SCRATCH_ROWS, len(row)), np.int64))
    return rows


def from_the_end(
    wished: np.ndarray, length: np.ndarray, deadline: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """As near to the `wished` order as Lawler's rule comes, for whole lengths and deadlines.

    On one machine with no waits or setups, it keeps the deadlines if any order does.
    """
    order, *limits = (np.array(one, np.int64) for one in (wished, length, deadline))
    predecessors, scratch = (
        adjacency(len(order), pairs[:, ::-1]),
        np.empty((SCRATCH_ROWS, len(order)), np.int64),
    )
    call_on_host(fill_from_the_end, predecessors, Limits(*limits), order, scratch)
    return order


def as_listed(instance: Instance) -> np.ndarray:
    return np.asarray(feasible(instance, np.arange(len(instance)))[0])


def by_due_date(instance: Instance) -> np.ndarray:
    if instance.due is None:
        return as_listed(instance)
    return np.asarray(feasible(instance, np.argsort(denoised(instance.due), kind="stable"))[0])


def total_durations(instance: Instance) -> np.ndarray:
    return denoised(instance.duration.reshape(len(instance), -1).sum(axis=1, dtype=float))


def finishes(ready: np.ndarray, length: np.ndarray) -> np.ndarray:
    """On one machine, along the last axis, if each job starts as soon as it can."""
    work = length.cumsum(axis=-1)
    return np.asarray(work + np.maximum.accumulate(ready + length - work, axis=-1))


def mean_lengths(instance: Instance) -> np.ndarray:
    """By job: for how long it would hold all the machines, were they one."""
    if instance.is_parallel:
        return (
            denoised(np.nanmin(instance.duration.reshape(len(instance), -1), axis=1) * 1.0)
            / instance.machines
        )
    return total_durations(instance) / instance.machines


def first_order(instance: Instance, goal: Goal) -> np.ndarray:
    """On parallel machines it is only a line-up, which has yet to be dealt out."""
    order = _for_a_peak(instance, goal) if goal.takes_greatest else _for_a_sum(instance, goal)
    if instance.deadline is None:
        return order
    length = mean_lengths(instance)
    if instance.setups:
        length[order] += instance.setups.along(order).mean(axis=1) / instance.queue_count
    release = _or_zeros(instance.release, length)
    end = release.max() + length.sum() or 1
    deadline = np.clip(np.nan_to_num(instance.deadline, nan=2 * end), -end, 2 * end)
    # Rounded outwards, so that the noise of floats breaks no deadline that is just kept.
    steps, limits = np.floor(length / end * 2**50), np.ceil(deadline / end * 2**50) + _NOISE
    by_deadline = feasible(instance, np.argsort(deadline, kind="stable"))[0]
    rows = np.array([order, from_the_end(order, steps, limits, instance.precedence), by_deadline])
    overruns = np.maximum(finishes(release[rows], length[rows]) - deadline[rows], 0).sum(axis=1)
    return np.asarray(rows[(overruns / end).round(12).argmin()])


def _or_zeros(values: np.ndarray | None, like: np.ndarray) -> np.ndarray:
    return np.zeros(len(like)) if values is None else denoised(values).astype(float)


def _for_a_peak(instance: Instance, goal: Goal) -> np.ndarray:
    """Schrage's rule. Ties go by Johnson's, as if the machines were an early and a late one.

    On parallel machines they go to the longest job.
    """
    duration, length = instance.times, mean_lengths(instance)
    lateness = np.arange(duration.shape[1]) / max(1, instance.machines - 1)
    ranked = johnsons_order((duration * (1 - lateness)).sum(1), (duration * lateness).sum(1))
    ranked = np.argsort(-length, kind="stable") if instance.is_parallel else ranked
    if goal.uses_due_dates:
        ranked = ranked[np.argsort(_or_zeros(instance.due, length)[ranked], kind="stable")]
    if instance.has_releases:
        release = _or_zeros(instance.release, length)
        ranked = dispatched(ranked, release, length, release)
    return np.asarray(feasible(instance, ranked)[0])


def johnsons_order(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """It has the least makespan on two machines with these times."""
    return np.lexsort((np.where(first < second, first, -second), first >= second))


def _for_a_sum(instance: Instance, goal: Goal) -> np.ndarray:
    """The best of a few rules, judged as if on one machine by weighted tardiness."""
    size = len(instance)
    if instance.due is None and not goal.counts_from_zero:
        return as_listed(instance)
    length = mean_lengths(instance) + 1e-9
    dates = None if goal.counts_from_zero else instance.due
    due, weight, early, release = (
        _or_zeros(values, length) for values in (dates, *goal.weights(instance), instance.release)
    )
    early *= goal.name == "earliness-tardiness"
    orders = [
        np.argsort(due, kind="stable"),
        np.argsort(-weight / length, kind="stable"),
        np.arange(size),
    ]
    if size >= _DISPATCH_FROM:
        orders.append(_dispatch(length, due, weight, release))
    rows = feasible(instance, *orders)
    late = finishes(release[rows], length[rows]) - due[rows]
    return np.asarray(
        rows[np.maximum(weight[rows] * late, -early[rows] * late).sum(axis=1).argmin()]
    )


def _dispatch(
    length: np.ndarray, due: np.ndarray, weight: np.ndarray, release: np.ndarray
) -> np.ndarray:
    """Of the jobs that are nearly due, take the densest; with none, take the next to become so."""
    urgent_at = np.maximum(due - length - 3 * length.mean(), release)
    return dispatched(np.argsort(-weight / length, kind="stable"), urgent_at, length, release)


def dispatched(
    ranked: np.ndarray, ready_at: np.ndarray, length: np.ndarray, release: np.ndarray
) -> np.ndarray:
    """Of the jobs that are ready, take the first in `ranked`; with none, the next to be ready."""
    times, lengths, releases = (part[ranked].tolist() for part in (ready_at, length, release))
    arrivals = np.argsort(ready_at[ranked], kind="stable").tolist()[::-1]
    now, ranks, ready = 0, list[int](), list[int]()
    while arrivals or ready:
        while arrivals and (not ready or times[arrivals[-1]] <= now):
            heapq.heappush(ready, arrivals.pop())
        rank = heapq.heappop(ready)
        now = (now if now > releases[rank] else releases[rank]) + lengths[rank]
        ranks.append(rank)
    return np.asarray(ranked[ranks])


def queue_times(problem: Problem, plan: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The starts and finishes on parallel machines, if no job waits by choice or for another.

    The plan has one queue after another.
    """
    work, jobs, machines = problem.work, jobs_in(plan), machines_in(plan)
    duration = work.duration[jobs, machines % work.duration.shape[1]]
    setup = problem.setups.in_queues(plan) if problem.setups else 0
    ready = np.maximum(problem.release[jobs] - setup, work.available[machines])
    borders = np.flatnonzero(np.diff(machines)) + 1
    queues = zip(np.split(ready, borders), np.split(duration + setup, borders), strict=True)
    ends = np.concatenate([finishes(*queue) for queue in queues])
    return ends - duration, ends


def last_finishes(problem: Problem, order: np.ndarray) -> np.ndarray:
    """By position, at the given times and with no chosen waits."""
    duration, finish = problem.duration[-1, order], problem.release[order]
    setups = problem.setups.along(order) if problem.setups else np.broadcast_to(0, duration.shape)
    for length, setup in zip(duration.T, setups.T, strict=True):
        finish = finishes(np.maximum(finish - setup, 0), length + setup)
    return finish
