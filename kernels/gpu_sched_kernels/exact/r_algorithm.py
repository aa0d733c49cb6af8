"""Raising a Lagrangian bound by Shor's r-algorithm.

It climbs along the slope until that turns, and then shrinks space across the ridge that it met.
Floats only choose the rewards. Those are rounded before use, and any rewards give a valid bound.
"""

import math
from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Fitted1D, Float2D, Long1D, Long2D
from gpu_sched_kernels.backend.blocks import Array, pointer_to, row
from gpu_sched_kernels.backend.named_words import Record, Word, row_reader
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span

POINT, DIRECTION, SLOPE, BENT_SLOPE, NEW_BENT_SLOPE, STRIDE, VECTORS = range(7)
"""A slope is bent by the metric. STRIDE holds one number."""
_SHRINKING = 1 - 1 / 2.5**2
_SHORTER, _LONGER = 0.95, 1.2


class Progress(Record):
    best: Word  # the highest bound, rewards included
    evaluations: Word
    strides: Word  # along the present direction
    most_rewards: Word  # the sum of their sizes


progress_in = row_reader(Progress)


class Climb(NamedTuple):
    metric: Float2D
    vectors: Float2D
    reward: Fitted1D
    """The next to try."""
    best_reward: Fitted1D
    uses: Long1D
    """How often the last best path took each job."""
    places: Long1D
    """Where it last took each."""
    progress: Long2D


@inlined
def _dot(climb: Climb, one: int, other: int) -> float:
    left, right, total = row(climb.vectors, one), row(climb.vectors, other), 0.0
    for job in span(0, len(climb.metric), 1):
        total += left[job] * right[job]
    return total


@inlined
def _add(target: Array, times: float, source: Array, size: int) -> None:
    for job in range(size):
        target[job] += times * source[job]


@routine
def _turn(climb: Climb) -> None:
    size, slope = len(climb.metric), row(climb.vectors, SLOPE)
    ridge, bent = row(climb.vectors, BENT_SLOPE), row(climb.vectors, NEW_BENT_SLOPE)
    for job in span(0, size, 1):
        bent[job] = 0.0
    for job in span(0, size, 1):
        if climb.uses[job] != 1:
            _add(bent, 1.0 - climb.uses[job], row(climb.metric, job), size)
    across = along = 0.0
    for job in span(0, size, 1):
        ridge[job], new = bent[job] - ridge[job], 1.0 - climb.uses[job]
        across, along = across + ridge[job] * (new - slope[job]), along + ridge[job] * new
        slope[job] = new
    if across > 0 and progress_in(climb.progress, 0).evaluations > 1:
        for job in span(0, size, 1):
            _add(row(climb.metric, job), -_SHRINKING / across * ridge[job], ridge, size)
        _add(bent, -_SHRINKING / across * along, ridge, size)
    length = _dot(climb, SLOPE, NEW_BENT_SLOPE)
    for job in span(0, size, 1):
        ridge[job] = bent[job]
        row(climb.vectors, DIRECTION)[job] = bent[job] / math.sqrt(length) if length > 0 else 0.0


@routine
def take_step(climb: Climb, path_value: int) -> bool:
    """Learn from the best path at the present rewards. Returns whether it takes each job once."""
    progress, size, reward = progress_in(climb.progress, 0), len(climb.metric), climb.reward
    point, direction = row(climb.vectors, POINT), row(climb.vectors, DIRECTION)
    stride, uses = row(climb.vectors, STRIDE), pointer_to(climb.uses)
    bound, rise, is_order = path_value, 0.0, True
    for job in span(0, size, 1):
        bound, rise = bound + reward[job], rise + direction[job] * (1 - uses[job])
        is_order &= uses[job] == 1
    if bound > progress.best or is_order:
        progress.best = bound
        for job in span(0, size, 1):
            climb.best_reward[job] = reward[job]
    progress.evaluations += 1
    if rise <= 0:
        stride[0] *= _SHORTER if progress.strides == 1 else 1.0
        progress.strides = 0
        _turn(climb)
    progress.strides += 1
    stride[0] *= _LONGER if progress.strides % 3 == 0 else 1.0
    _add(point, stride[0], direction, size)
    total = 0.0
    for job in span(0, size, 1):
        total += abs(point[job])
    fitting = progress.most_rewards / total if total > progress.most_rewards else 1.0
    for job in span(0, size, 1):
        point[job] *= fitting
        reward[job] = int(point[job])
    return is_order
