"""The exact route for the weight of late jobs on a plain single machine."""

import heapq
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.methods.run import Run
from gpu_sched_kernels.late_jobs import CHOICES_PER_WORD, least_late_weight
from gpu_sched_kernels.layout import WARP_LANES
from gpu_sched_kernels.objectives import LateJobs

_MOST_CELLS = 2_000_000_000
"""A bit of memory each."""
_MOST_WEIGHT = 4_000_000
_LAUNCH_CELLS = 20_000_000


def applies_to(problem: Problem) -> bool:
    late_jobs = isinstance(problem.terms.objective, LateJobs)
    return late_jobs and problem.is_plain and not len(problem.precedence)


def fits(size: int, late_weight: int) -> bool:
    return late_weight <= _MOST_WEIGHT and size * late_weight <= _MOST_CELLS


def _on_time_first(by_due: np.ndarray, late: np.ndarray) -> np.ndarray:
    return by_due[np.argsort(late[by_due], kind="stable")]


def greedy_order(problem: Problem) -> tuple[np.ndarray, int]:
    """Go by due date; when a job would be late, give up those that weigh least for their time."""
    duration, due, weight = problem.duration[0, :, 0], problem.terms.due[0], problem.terms.weight
    by_due, late = np.argsort(due, kind="stable"), duration > due
    kept: list[tuple[float, int, int]] = []
    now = 0
    for job in by_due[~late[by_due]].tolist():
        length = int(duration[job])
        heapq.heappush(kept, (weight[job] / length if length else np.inf, job, length))
        now += length
        while now > due[job]:
            _, dropped, length = heapq.heappop(kept)
            late[dropped], now = True, now - length
    order = _on_time_first(by_due, late)
    return order, int(weight[order][np.cumsum(duration[order]) > due[order]].sum())


def programme_launches(
    device: Device,
    jobs: tuple[Any, Any, Any, Any],
    late_weight: Any,
    never: int,
    choices: Any = None,
) -> Iterator[None]:
    """Lower `late_weight` to the optimum of each row, yielding between launches.

    `jobs` is (duration, due, weight, by_due), on the device.
    """
    duration, _, weight, by_due = jobs
    (teams, size), cells = by_due.shape, int(late_weight.max()) + 1
    margin = min(int(weight.max()), cells)
    rows = device.xp.empty((teams, 2 * (margin + cells + WARP_LANES)), duration.dtype)
    choices = device.xp.zeros((0, 1), np.int32) if choices is None else choices
    shape, step = device.team_shape(cells), max(1, _LAUNCH_CELLS // cells)
    for start in range(0, size, step):
        if start:
            yield
        span = (start, min(size, start + step), margin, never)
        device.run(least_late_weight, teams, shape, *jobs, span, rows, choices, late_weight)


def solve_exactly(run: Run, device: Device) -> bool:
    """False, with a good order in the run, if the weights are too fine for the programme."""
    problem = run.problem
    size, duration, due, weight = (
        problem.size,
        problem.duration[..., 0],
        problem.terms.due,
        problem.terms.weight,
    )
    run.offer(*greedy_order(problem))
    if not fits(size, run.cost):
        return False
    by_due = np.argsort(due, kind="stable")
    arrays = [device.put(part.astype(np.int64)) for part in (duration, due, weight, by_due)]
    choices = device.xp.zeros((size // CHOICES_PER_WORD + 1, run.cost + 1 + WARP_LANES), np.int32)
    least = device.put(np.array([run.cost]))
    pauses = 0
    for _ in programme_launches(device, tuple(arrays), least, problem.grid.horizon + 1, choices):
        pauses += 1
        if run.must_stop or not run.iterations_left:
            return True
    run.iterations = min(pauses, 1)  # so that a run that was stopped in it can be told apart
    cell = optimum = int(least[0])
    bits, late = device.to_host(choices), np.zeros(size, bool)
    for position in reversed(range(size)):
        if not bits[position // CHOICES_PER_WORD, cell] >> position % CHOICES_PER_WORD & 1:
            late[by_due[0, position]] = True
            cell -= weight[by_due[0, position]]
    run.offer(_on_time_first(by_due[0], late), optimum)
    run.raise_bound(optimum)
    run.report()
    return True
