"""Compiling a user's `f(job, finish)`."""

import itertools
import math
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np

from gpu_sched_kernels.backend.blocks import Array
from gpu_sched_kernels.backend.registry import inlined, users_own
from gpu_sched_kernels.backend.vectors import Vector, own_lanes, own_value, with_own_value
from gpu_sched_kernels.objectives import USERS_FUNCTION, Objective, Terms

_serial = itertools.count()


class UserFunction:
    """The function gets an int finish when times are `whole`, else a float."""

    def __init__(self, function: Any, whole: bool) -> None:
        self._source, self._whole = getattr(function, "py_func", function), whole
        if not isinstance(self._source, FunctionType):
            raise TypeError("it must be a plain function, written with def or lambda.")
        self.is_jitted = self._source is not function
        signature = numba.float64(numba.int64, numba.int64 if whole else numba.float64)
        afresh = numba.njit(signature, boundscheck=True, error_model="numpy")(self._source)
        self._afresh = _table_filler(afresh, whole)
        self._as_given = _table_filler(function, whole) if self.is_jitted else None
        self._type: Callable[..., Any] | None = None

    def tabulate(
        self, first_job: int, shortest: np.ndarray, times: np.ndarray, scale: int, afresh: bool
    ) -> np.ndarray:
        """jobs × times. A job is never asked about a finish before its `shortest`.

        A jitted function keeps the values that it first saw, unless it is compiled `afresh`.
        """
        values = np.empty((len(shortest), len(times)))
        arguments = first_job, shortest.copy(), times, scale, values
        self._afresh(*arguments)  # in any case, since only this one checks its indices
        if self._as_given and not afresh:
            self._as_given(*arguments)
        return values

    def objective(
        self, time_scale: float, cost_scale: float, limit: float, horizon: int
    ) -> Objective:
        """Its `weight` is the job's earliest finish, and its `extra` the job's index."""
        self._type = self._type or _objective_type(self._source, self._whole)
        function = self._type(float(time_scale), float(cost_scale), float(limit), horizon)
        return Objective(USERS_FUNCTION, 0, function=function)


def _table_filler(function: Any, whole: bool) -> Any:
    def fill(first_job: int, shortest: Array, times: Array, scale: int, values: Array) -> None:
        for row in range(len(shortest)):
            for column in range(len(times)):
                finish = max(times[column], shortest[row])
                values[row, column] = function(first_job + row, finish if whole else finish / scale)

    return numba.njit("void(i8, i8[:], i8[:], i8, f8[:, :])")(fill)


def _objective_type(source: Any, whole: bool) -> Any:
    twin = FunctionType(
        source.__code__, source.__globals__, None, source.__defaults__, source.__closure__
    )
    function = users_own(twin)
    in_units = inlined((lambda time, scale: time) if whole else (lambda time, scale: time / scale))

    class Function(NamedTuple):
        time_scale: float
        cost_scale: float
        limit: float
        horizon: int

        def users_cost(self, terms: Terms, finish: Vector) -> Vector:
            cost = finish + 0
            for lane in own_lanes():
                time = min(
                    max(own_value(finish, lane), own_value(terms.weight, lane)), self.horizon
                )
                value = function(own_value(terms.extra, lane), in_units(time, self.time_scale))
                value = value * self.cost_scale
                value = max(value, -self.limit) if value < self.limit else self.limit
                cost = with_own_value(cost, lane, math.floor(value))
            return cost

    Function.__name__ = Function.__qualname__ = f"Function{next(_serial)}"
    Function.own_builds = {}  # type: ignore[attr-defined]
    return Function
