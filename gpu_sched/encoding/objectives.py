"""Each objective as integer terms for its kernel formula."""

import functools
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from gpu_sched.encoding.grid import TooLarge, scaled
from gpu_sched.encoding.terms import Grid, Terms
from gpu_sched.limits import LARGEST_COST
from gpu_sched.model.goal import Goal
from gpu_sched_kernels import objectives as kernel


def _tardiness(grid: Grid) -> Terms:
    weight, due = grid.weight, np.minimum(grid.due, grid.horizon)
    scale = grid.weight_scale * grid.time_scale
    return Terms(
        kernel.WEIGHTED_TARDINESS, due, weight, weight * grid.most_late, scale, weight * 1.0
    )


def _squared_tardiness(grid: Grid) -> Terms:
    weight, due, late = grid.weight, np.minimum(grid.due, grid.horizon), grid.most_late
    scale = grid.weight_scale * grid.time_scale**2
    objective = kernel.Objective(kernel.SQUARED_TARDINESS, kernel.RISING | kernel.CONVEX)
    return Terms(objective, due, weight, weight * late**2, scale, 2 * late * weight)


def _late_jobs(grid: Grid) -> Terms:
    common = int(np.gcd.reduce(grid.weight)) or 1
    finer = (grid.common_rate * grid.weight_scale / common).denominator
    weight, due = scaled(grid.weight // common, finer), np.clip(grid.due, -1, grid.horizon)
    scale = Fraction(grid.weight_scale * finer, common)
    return Terms(kernel.WEIGHTED_LATE_JOBS, due, weight, weight * 1.0, scale)


def _max_lateness(grid: Grid) -> Terms:
    """Latenesses count in moments, unless the price of a setup or a change needs finer costs."""
    size, is_dated = len(grid.instance), grid.instance.is_dated | grid.goal.counts_from_zero
    rise, soonest = int(grid.due[:, is_dated].min(axis=1).max()), int(grid.due.min())
    extra = np.where(is_dated, rise, min(soonest, 0) - grid.horizon)
    due = np.minimum(grid.due, rise + grid.horizon)
    finer = (grid.common_rate * grid.time_scale).denominator
    most = np.full(size, finer * (grid.horizon + float(rise - soonest)) / size)
    return Terms(
        kernel.GREATEST_LATENESS, due, np.zeros(size, np.int64), most, grid.time_scale * finer,
        extra=extra, offset=Fraction(-rise, grid.time_scale), lateness_weight=finer,
    )  # fmt: skip


def _earliness_tardiness(grid: Grid) -> Terms:
    weight, early = grid.weight, scaled(grid.goal.weights(grid.instance)[1], grid.weight_scale)
    most = np.maximum(weight * grid.most_late, early * grid.due.max(axis=0).astype(float))
    scale, steepest = grid.weight_scale * grid.time_scale, weight + early.astype(float)
    objective, pieces = kernel.EARLY_AND_LATE, 2 * len(weight)
    return Terms(objective, grid.due, weight, most, scale, steepest, early, pieces=pieces)


_LEAST_SPREAD = 1e-8
"""Keeps the index into the table in range."""


@functools.cache
def _normal_chances() -> np.ndarray:
    reach = kernel.DEVIATIONS << kernel.DEVIATION_BITS
    scores = np.arange(-reach, reach + 2) / (math.sqrt(2) * (1 << kernel.DEVIATION_BITS))
    return np.array([math.erfc(-score) / 2 for score in scores.tolist()])


def _expected_late_jobs(grid: Grid) -> Terms:
    spread, weight = grid.goal.due_cv or 0, grid.weight
    if not spread:
        return _late_jobs(grid)
    doubt = f"The search took due_cv as {_LEAST_SPREAD}" if spread < _LEAST_SPREAD else ""
    spread = max(spread, _LEAST_SPREAD)
    most_lateness = math.ceil(kernel.DEVIATIONS * spread)
    index_unit = 1 << (kernel.DEVIATION_BITS + kernel.FRACTION_BITS)
    scale_bits = 61 - math.ceil(math.log2(most_lateness / spread * index_unit))
    if float(grid.due.max()) * most_lateness > LARGEST_COST:
        raise TooLarge
    inverse = np.rint(2.0**scale_bits * index_unit / (spread * np.maximum(grid.due[0], 1)))
    most = weight.sum(dtype=float) + grid.most_placing_cost * grid.weight_scale + 1
    room = math.floor(math.log2(grid.budget / most))
    if room < 20 and grid.weight_scale > 1:
        raise TooLarge
    certain = 1 << max(1, min(kernel.CHANCE_BITS, room))
    return Terms(
        kernel.Objective(kernel.EXPECTED_LATE_JOBS, kernel.RISING, most_lateness, scale_bits),
        grid.due,
        weight,
        weight * float(certain),
        grid.weight_scale * certain,
        extra=inverse.astype(np.int64),
        table=np.rint(_normal_chances() * certain).astype(np.int64),
        error=weight.sum(dtype=float) * (2 + certain * (2e-9 + 4 / max(inverse.min(), 1))),
        needs_64_bits=True,
        doubt=doubt,
    )


def encoder_for(goal: Goal) -> Callable[[Grid], Terms]:
    if callable(goal.objective):
        from gpu_sched.encoding.function import function_terms

        return function_terms
    if goal.objective == "piecewise":
        from gpu_sched.encoding.piecewise import piecewise_terms

        return piecewise_terms
    return {
        "tardiness": _tardiness,
        "squared-tardiness": _squared_tardiness,
        "completion": _tardiness,
        "makespan": _max_lateness,
        "max-lateness": _max_lateness,
        "late-jobs": _late_jobs,
        "earliness-tardiness": _earliness_tardiness,
        "expected-late-jobs": _expected_late_jobs,
    }[goal.objective]
