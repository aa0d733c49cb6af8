"""Each objective's cost of one job, in exact arithmetic.

Times are whole numbers of grid steps. Costs come in units that `Costs.unit` turns into the user's.
"""

import bisect
import math
import numbers
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from gpu_sched.errors import InputError, quoted
from gpu_sched.model.curves import Curves
from gpu_sched.model.goal import CostFunction, Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.rationals import Exact, grid_steps, on_one_grid, quotient


class Costs(NamedTuple):
    of: Callable[[int, int], Any]
    """(job, finish) -> cost"""
    unit: Fraction = Fraction(1)
    corners: Callable[[int], Sequence[int]] = lambda job: ()
    """The finishes, rising, after which a job's cost leaves one straight line for another."""


def costs_for(
    instance: Instance, goal: Goal, steps: int, due: Sequence[int], point_times: Sequence[int]
) -> Costs:
    if callable(goal.objective):
        return Costs(_checked_function(goal.objective, instance, steps))
    if goal.objective == "piecewise" and instance.curves:
        return _piecewise(instance.curves, point_times)
    if goal.objective == "makespan":
        return Costs(lambda job, finish: finish, Fraction(1, steps))
    if goal.objective == "max-lateness":
        return Costs(lambda job, finish: finish - due[job], Fraction(1, steps))
    parts, (weight, early) = on_one_grid(*goal.weights(instance))

    def tardiness(job: int, finish: int) -> int:
        return weight[job] * max(0, finish - due[job])

    def earliness_tardiness(job: int, finish: int) -> int:
        return tardiness(job, finish) + early[job] * max(0, due[job] - finish)

    def squared_tardiness(job: int, finish: int) -> int:
        return tardiness(job, finish) * (finish - due[job])

    def late_jobs(job: int, finish: int) -> int:
        return weight[job] if finish > due[job] else 0

    def expected_late_jobs(job: int, finish: int) -> float:
        if due[job] <= 0 or not goal.due_cv:
            return float(late_jobs(job, finish))
        score = (finish - due[job]) / due[job] / goal.due_cv
        return weight[job] * math.erfc(-score / math.sqrt(2)) / 2

    formula, time_power = {
        "tardiness": (tardiness, 1),
        "earliness-tardiness": (earliness_tardiness, 1),
        "squared-tardiness": (squared_tardiness, 2),
        "completion": (lambda job, finish: weight[job] * finish, 1),
        "late-jobs": (late_jobs, 0),
        "expected-late-jobs": (expected_late_jobs, 0),
    }[goal.objective]
    return Costs(formula, Fraction(1, parts * steps**time_power), lambda job: (due[job],))


def _piecewise(curves: Curves, times: Sequence[int]) -> Costs:
    parts, (costs,) = on_one_grid(curves.costs)
    starts, last_slope = curves.starts.tolist(), curves.last_slope.tolist()

    def cost(job: int, finish: int) -> Exact:
        first, stop = starts[job], starts[job + 1]
        after = bisect.bisect_left(times, finish, first, stop)
        point, sloped = (after, after - 1) if after < stop else (stop - 1, last_slope[job])
        if sloped < first:
            return quotient(costs[point], parts)
        run, rise = times[sloped + 1] - times[sloped], costs[sloped + 1] - costs[sloped]
        return quotient(costs[point] * run + rise * (finish - times[point]), parts * run)

    return Costs(cost, corners=lambda job: times[starts[job] : starts[job + 1]])


def _checked_function(
    function: CostFunction, instance: Instance, steps: int
) -> Callable[[int, int], Any]:
    times = [instance.times, instance.setup, instance.initial_setup, instance.family_setup]
    whole = steps == 1 and grid_steps(times, 1)

    def where(job: int, time: float) -> str:
        return f"for job {quoted(instance.names[job])} finishing at {time}"

    def cost(job: int, finish: int) -> int | float:
        time = finish if whole else finish / steps
        try:
            value = function(job, time)
        except Exception as error:
            raise InputError(f"the cost function failed {where(job, time)}: {error!r}") from error
        value = value.item() if hasattr(value, "item") else value
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise InputError(f"the cost function returned {quoted(value)} {where(job, time)}")
        return int(value) if isinstance(value, numbers.Integral) else float(value)

    return cost
