"""First orders by priority rules. They need no encoding, so a run has one however soon it stops."""

import numpy as np

from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.rationals import denoised
from gpu_sched.search.priority_lists import (
    as_listed,
    dispatched,
    feasible,
    finishes,
    from_the_end,
    johnsons_order,
    total_durations,
)

_NOISE = 16
_DISPATCH_FROM = 30
"""Below this size, the search overtakes the dispatching rule sooner than Python can run it."""


def mean_lengths(instance: Instance) -> np.ndarray:
    """By job: for how long it would hold all the machines, were they one."""
    if instance.is_parallel:
        return (
            denoised(np.nanmin(instance.duration.reshape(len(instance), -1), axis=1) * 1.0)
            / instance.machines
        )
    return total_durations(instance) / instance.machines


def first_order(instance: Instance, goal: Goal) -> np.ndarray:
    """On parallel machines it is only a priority list, with no machines yet."""
    order = _for_max_lateness(instance, goal) if goal.takes_greatest else _for_a_sum(instance, goal)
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


def _for_max_lateness(instance: Instance, goal: Goal) -> np.ndarray:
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
