"""Lawler and Moore's programme for the weight of late jobs on a plain single machine."""

import heapq
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.tracking.clock import Clock
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.exact.late_jobs import (
    CHOICES_PER_WORD,
    DatedJobs,
    Programme,
    least_late_weight,
)
from gpu_sched_kernels.layout import WARP_LANES
from gpu_sched_kernels.objectives import WEIGHTED_LATE_JOBS

_MOST_CELLS = 2_000_000_000
"""A bit of memory each."""
_MOST_WEIGHT = 4_000_000
_LAUNCH_CELLS = 20_000_000


def applies_to(problem: Problem) -> bool:
    late_jobs = problem.terms.objective == WEIGHTED_LATE_JOBS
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
    jobs: DatedJobs,
    late_weight: Any,
    never: int,
    choices: Any = None,
) -> Iterator[None]:
    """Lower `late_weight` to the optimum of each row, yielding between launches."""
    duration, _, weight, by_due = jobs
    (blocks, size), cells = by_due.shape, int(late_weight.max()) + 1
    margin = min(int(weight.max()), cells)
    rows = device.xp.empty((blocks, 2 * (margin + cells + WARP_LANES)), duration.dtype)
    choices = device.xp.zeros((0, 1), np.int32) if choices is None else choices
    programme = Programme(rows, margin, never, choices, late_weight)
    block, step = device.block_shape(cells // 4), max(1, _LAUNCH_CELLS // cells)
    for start in range(0, size, step):
        if start:
            yield
        device.run(
            least_late_weight, blocks, block, jobs, programme, start, min(size, start + step)
        )


def prove(problem: Problem, clock: Clock, best: Incumbent, device: Device) -> bool:
    """False, with a good order offered, if the weights are too fine for the programme."""
    size = problem.size
    duration = problem.duration[..., 0]
    due = problem.terms.due
    weight = problem.terms.weight
    best.offer(*greedy_order(problem))
    if not fits(size, best.cost):
        return False
    by_due = np.argsort(due, kind="stable")
    jobs = DatedJobs(*(device.put(one.astype(np.int64)) for one in (duration, due, weight, by_due)))
    choices = device.xp.zeros((size // CHOICES_PER_WORD + 1, best.cost + 1 + WARP_LANES), np.int32)
    least = device.put(np.array([best.cost]))
    pauses = 0
    for _ in programme_launches(device, jobs, least, problem.grid.horizon + 1, choices):
        pauses += 1
        if clock.is_spent:
            return True
    clock.iterations = min(pauses, 1)  # so that a run that was stopped in it can be told apart
    cell = optimum = int(least[0])
    bits, late = device.to_host(choices), np.zeros(size, bool)
    for position in reversed(range(size)):
        if not bits[position // CHOICES_PER_WORD, cell] >> position % CHOICES_PER_WORD & 1:
            late[by_due[0, position]] = True
            cell -= weight[by_due[0, position]]
    best.offer(_on_time_first(by_due[0], late), optimum)
    best.raise_bound(optimum)
    clock.tick()
    return True
