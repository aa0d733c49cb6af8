"""Quick first orders."""

import heapq

import numpy as np

from gpu_sched.encoding.problem import Problem
from gpu_sched.model.precedence import nearest_feasible

_DISPATCH_FROM = 30
"""Below this size, the search overtakes the dispatching rule sooner than Python can run it."""


def first_order(problem: Problem) -> np.ndarray:
    """The best of a few rules, judged as if on one machine by weighted tardiness."""
    instance, size = problem.grid.instance, problem.size
    if problem.grid.goal.name in ("piecewise", "function") and instance.due is None:
        return nearest_feasible(np.arange(size), problem.precedence)
    length = problem.duration[0].sum(axis=1) / problem.machines + 1e-9
    due, weight = problem.grid.due[0].astype(float), instance.weight.astype(float)
    early = instance.early_weight * (problem.grid.goal.name == "earliness-tardiness")
    orders = [
        np.argsort(due, kind="stable"),
        np.argsort(-weight / length, kind="stable"),
        np.arange(size),
    ]
    if size >= _DISPATCH_FROM:
        orders.append(_dispatch(length, due, weight, problem.release))
    rows = np.array([nearest_feasible(order, problem.precedence) for order in orders])
    finish = length[rows].cumsum(axis=1)
    if problem.has_releases:
        finish += np.maximum.accumulate((problem.release + length)[rows] - finish, axis=1)
    late = finish - due[rows]
    return np.asarray(
        rows[np.maximum(weight[rows] * late, -early[rows] * late).sum(axis=1).argmin()]
    )


def _dispatch(
    length: np.ndarray, due: np.ndarray, weight: np.ndarray, release: np.ndarray
) -> np.ndarray:
    """Of the jobs that are nearly due, take the densest; with none, take the next to become so."""
    urgent_at = np.maximum(due - length - 3 * length.mean(), release)
    by_density = np.argsort(-weight / length, kind="stable")
    times, lengths, releases = (part[by_density].tolist() for part in (urgent_at, length, release))
    arrivals = np.argsort(urgent_at[by_density], kind="stable").tolist()[::-1]
    now, ranks, urgent = 0.0, list[int](), list[int]()
    while arrivals or urgent:
        while arrivals and (not urgent or times[arrivals[-1]] <= now):
            heapq.heappush(urgent, arrivals.pop())
        rank = heapq.heappop(urgent)
        now = (now if now > releases[rank] else releases[rank]) + lengths[rank]
        ranks.append(rank)
    return by_density[ranks]
