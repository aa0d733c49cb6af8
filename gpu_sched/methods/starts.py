"""Quick first orders."""

import heapq

import numpy as np

from gpu_sched.encoding.problem import Problem
from gpu_sched.model.precedence import nearest_feasible

_DISPATCH_FROM = 250
"""Below this size, the search overtakes the dispatching rule sooner than Python can run it."""


def first_order(problem: Problem) -> np.ndarray:
    """The best of a few rules, judged as if on one machine by weighted tardiness."""
    instance, size = problem.grid.instance, problem.size
    if problem.grid.goal.name in ("piecewise", "function") and instance.due is None:
        return nearest_feasible(np.arange(size), problem.precedence)
    length = problem.duration[0].mean(axis=1) + 1e-9
    due, weight = problem.grid.due[0].astype(float), instance.weight.astype(float)
    early = instance.early_weight * (problem.grid.goal.name == "earliness-tardiness")
    orders = [
        np.argsort(due, kind="stable"),
        np.argsort(-weight / length, kind="stable"),
        np.arange(size),
    ]
    if size >= _DISPATCH_FROM:
        orders.append(_dispatch(length, due, weight, problem.release))
    orders = [nearest_feasible(order, problem.precedence) for order in orders]

    def estimate(order: np.ndarray) -> float:
        packed = np.cumsum(length[order])
        waits = np.maximum.accumulate(problem.release[order] + length[order] - packed)
        late = packed + waits - due[order]
        return float(np.maximum(weight[order] * late, -early[order] * late).sum())

    return min(orders, key=estimate)


def _dispatch(
    length: np.ndarray, due: np.ndarray, weight: np.ndarray, release: np.ndarray
) -> np.ndarray:
    """Of the jobs that are nearly due, take the densest; with none, take the next to become so."""
    urgent_at = np.maximum(due - length - 3 * length.mean(), release)
    arrivals = np.argsort(urgent_at, kind="stable").tolist()[::-1]
    times, lengths, density = urgent_at.tolist(), length.tolist(), (-weight / length).tolist()
    releases, now, order = release.tolist(), 0.0, []
    urgent: list[tuple[float, int]] = []
    while arrivals or urgent:
        while arrivals and (not urgent or times[arrivals[-1]] <= now):
            job = arrivals.pop()
            heapq.heappush(urgent, (density[job], job))
        job = heapq.heappop(urgent)[1]
        now = max(now, releases[job]) + lengths[job]
        order.append(job)
    return np.array(order)
