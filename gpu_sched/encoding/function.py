"""A user's cost function: tabulated when the table is small, else called inside the kernel."""

import math
import re
from fractions import Fraction

import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from gpu_sched.devices.compiling import compiling
from gpu_sched.encoding.grid import TooLarge
from gpu_sched.encoding.terms import Grid, Terms
from gpu_sched.errors import InputError, quoted
from gpu_sched_kernels.objectives import Tabulated
from gpu_sched_kernels.user_function import UserFunction

MOST_TABLE_WORDS = 1 << 23
_SAMPLES = 64
_HEADROOM = 1 << 10
"""For values between the samples. Beyond it the kernel clips."""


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


def function_terms(grid: Grid) -> Terms:
    function, size, horizon = _compiled(grid), len(grid.instance), grid.horizon
    tabulated = size * (horizon + 1) <= MOST_TABLE_WORDS
    times = np.arange(horizon + 1) if tabulated else np.linspace(0, horizon, _SAMPLES).astype(int)
    try:
        values = function.tabulate(times, grid.shortest, grid.time_scale)
    except Exception as error:
        raise InputError(f"the cost function failed: {error!r}") from error
    for job, column in np.argwhere(~np.isfinite(values))[:1]:
        finish = max(times[column], grid.shortest[job]) / grid.time_scale
        raise InputError(
            f"the cost function returned {values[job, column]} "
            f"for job {quoted(grid.instance.names[job])} finishing at {finish:g}"
        )
    most, due = np.abs(values).max(axis=1), grid.due
    if most.sum() > grid.budget / 2:
        raise TooLarge
    if not tabulated:
        limit = max(most.max(), 1e-9) * _HEADROOM
        scale = 2.0 ** math.floor(math.log2(grid.budget / (size * limit)))
        objective = function.objective(grid.time_scale, scale, limit * scale, horizon)
        return Terms(
            objective, due, grid.shortest, np.full(size, limit * scale), Fraction(scale),
            extra=np.arange(size), error=size, never_negative=False, needs_64_bits=True,
        )  # fmt: skip
    exact = bool((values == np.rint(values)).all()) and most.max() < 2**53
    scale = 1 if exact else 2.0 ** math.floor(math.log2(grid.budget / 4 / max(most.sum(), 1e-9)))
    table = np.rint(values * scale).astype(np.int64)
    lowest = table.min(axis=1)
    table -= lowest[:, None]
    return Terms(
        Tabulated(bool((table[:, 1:] >= table[:, :-1]).all())),
        due,
        np.full(size, horizon),
        table.max(axis=1).astype(float),
        Fraction(scale),
        extra=np.arange(size) * (horizon + 1),
        table=table.ravel(),
        offset=int(lowest.sum()) / Fraction(scale),
        error=0 if exact else size,
    )
