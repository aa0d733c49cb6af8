"""A user's cost function: tabulated when the table is small, else called inside the kernel."""

import math
import re
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from gpu_sched.devices.compiling import compiling
from gpu_sched.encoding.grid import TooLarge
from gpu_sched.encoding.terms import FLOAT_ERROR, Grid, Terms, sum_of_floats
from gpu_sched.errors import InputError, quoted
from gpu_sched.support.bulk import parts
from gpu_sched_kernels.objectives import RISING, TABULATED, Objective
from gpu_sched_kernels.user_function import UserFunction

MOST_TABLE_WORDS = 1 << 23
_SAMPLES = 64
_HEADROOM = 1 << 20
"""For values between the samples. Beyond it the kernel clips."""
_WORK_PER_CALL = 16
_CHECKED_AT_ONCE = 2_000
_STEPS_PER_CALL = 8
"""In a kernel, since the lanes of a CPU call it one by one."""


def _compiled(grid: Grid) -> UserFunction:
    """Kept on the goal, so that one call compiles once and the next sees changed globals."""
    known = vars(grid.goal).setdefault("_compiled", {})
    whole = grid.time_scale == 1
    if whole not in known:
        try:
            with compiling():
                known[whole] = UserFunction(grid.goal.objective, whole)
        except (NumbaError, UnsupportedBytecodeError, TypeError) as error:
            lines = re.sub(r"\x1b\[[0-9;]*m", "", str(error)).splitlines()
            cause = next((line for line in lines if line and not line.startswith("Failed in")), "")
            raise InputError(
                f"Numba cannot compile the cost function f(job, finish): {cause.strip()} "
                "(it may use numbers, math, NumPy arrays and functions marked with numba.njit)"
            ) from None
    compiled: UserFunction = known[whole]
    return compiled


def _values(grid: Grid, jobs: slice, times: np.ndarray, afresh: bool = False) -> np.ndarray:
    function = _compiled(grid)
    try:
        values = function.tabulate(jobs.start, grid.shortest[jobs], times, grid.time_scale, afresh)
    except Exception as error:
        raise InputError(f"the cost function failed: {error!r}") from error
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        finish = max(times[column], grid.shortest[jobs][row]) / grid.time_scale
        raise InputError(
            f"the cost function returned {values[row, column]} "
            f"for job {quoted(grid.instance.names[jobs][row])} finishing at {finish:g}"
        )
    return values


def function_terms(grid: Grid) -> Terms:
    fits = len(grid.instance) * (grid.horizon + 1) <= MOST_TABLE_WORDS
    return _tabulated(grid) if fits else _called_in_the_kernel(grid)


def _tabulated(grid: Grid) -> Terms:
    size, times = len(grid.instance), np.arange(grid.horizon + 1)
    values, whole = np.empty((size, len(times))), True
    lowest, highest = np.empty((2, size))
    for jobs in parts(size, _WORK_PER_CALL * len(times)):
        values[jobs] = rows = _values(grid, jobs, times)
        lowest[jobs], highest[jobs] = rows.min(axis=1), rows.max(axis=1)
        whole = whole and bool((rows == np.rint(rows)).all())
    most = np.maximum(highest, -lowest)
    if (total := most.sum() + grid.most_placing_cost) > grid.budget / 2:
        raise TooLarge
    scale: float = grid.common_rate.denominator
    error = 0.0
    if not whole or most.max() >= 2**53 or total * scale > grid.budget / 2:
        scale = 2.0 ** math.floor(math.log2(grid.budget / 4 / max(total, 1e-200)))
        lowest -= np.abs(lowest) * FLOAT_ERROR
        error = size + 2 * FLOAT_ERROR * most.sum() * scale
    table, rising = np.empty(values.shape, np.int64), True
    for jobs in parts(size, len(times)):
        if error:
            table[jobs] = np.rint((values[jobs] - lowest[jobs, None]) * scale)
        else:
            table[jobs] = values[jobs].astype(np.int64) - lowest[jobs, None].astype(np.int64)
            table[jobs] *= int(scale)
        rising = rising and bool((table[jobs, 1:] >= table[jobs, :-1]).all())
    return Terms(
        Objective(TABULATED, RISING * rising),
        grid.due,
        np.full(size, grid.horizon),
        (highest - lowest) * scale + 1,
        Fraction(scale),
        extra=np.arange(size) * len(times),
        table=table.ravel(),
        offset=sum_of_floats(lowest),
        job_offsets=lowest,
        error=error,
    )


def _called_in_the_kernel(grid: Grid) -> Terms:
    function, size = _compiled(grid), len(grid.instance)
    times, most = np.linspace(0, grid.horizon, _SAMPLES).astype(int), np.empty(size)
    doubt = "The cost function was only sampled, as its table would be too large"
    for jobs in parts(size, _WORK_PER_CALL * _SAMPLES):
        values = _values(grid, jobs, times, afresh=True)
        most[jobs] = np.abs(values).max(axis=1)
        if function.is_jitted and not np.allclose(values, _values(grid, jobs, times), 1e-9, 0):
            doubt = (
                "The cost function was jitted before the values that it reads changed. The cost "
                "has the old values and the search had the new"
            )
    if most.sum() > grid.budget / 2:
        raise TooLarge
    limit = (most.max() or 1) * _HEADROOM
    scale = 2.0 ** math.floor(
        math.log2(grid.budget / max(size * limit + grid.most_placing_cost, 1e-200))
    )
    objective = function.objective(grid.time_scale, scale, limit * scale, grid.horizon)
    return Terms(
        objective, grid.due, grid.shortest, np.full(size, limit * scale), Fraction(scale),
        extra=np.arange(size), error=size, never_negative=False, needs_64_bits=True, doubt=doubt,
        steps=_STEPS_PER_CALL,
    )  # fmt: skip


def agreement(grid: Grid, exactly: bool) -> Iterator[bool]:
    """A stretch at a time, whether the table holds what Python gets from the function.

    Compiled code can differ: its integers wrap, and it keeps the values of the arrays it reads.
    """
    if _compiled(grid).is_jitted:
        return
    function: Callable[[int, float], float] = grid.goal.objective  # type: ignore[assignment]
    for job, shortest in enumerate(grid.shortest.tolist()):
        for first in range(shortest, grid.horizon + 1, _CHECKED_AT_ONCE):
            times = np.arange(first, min(grid.horizon + 1, first + _CHECKED_AT_ONCE))
            (compiled,) = _values(grid, slice(job, job + 1), times)
            finishes = (times if grid.time_scale == 1 else times / grid.time_scale).tolist()
            try:
                called = np.array([function(job, finish) for finish in finishes], float)
            except Exception:
                yield False
                return
            allowed = 0 if exactly else np.abs(compiled) * (FLOAT_ERROR / 2)
            yield bool((np.abs(called - compiled) <= allowed).all())
