"""Each objective's cost of one job, in exact arithmetic.

Times are whole numbers of grid steps. Costs come in units that `Costs.unit` turns into the user's.
"""

import bisect
import itertools
import math
import numbers
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from gpu_sched.errors import InputError, quoted
from gpu_sched.model.exact import Exact, on_one_grid, quotient, ratio
from gpu_sched.model.goal import CostFunction, Goal
from gpu_sched.model.instance import Instance


class Costs(NamedTuple):
    of: Callable[[int, int], Any]
    """(job, finish) -> cost"""
    unit: Fraction = Fraction(1)
    corners: Sequence[Sequence[int]] = ()
    """By job, the finishes that can be better than both neighbours."""


def costs_for(
    instance: Instance, goal: Goal, steps: int, due: list[int], point_times: list[list[int]]
) -> Costs:
    if callable(goal.objective):
        return Costs(_checked_function(goal.objective, instance, steps))
    if goal.objective == "piecewise":
        return _piecewise(instance, point_times)
    parts, (weight, early) = on_one_grid(instance.weight.tolist(), instance.early_weight.tolist())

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
        "late-jobs": (late_jobs, 0),
        "expected-late-jobs": (expected_late_jobs, 0),
    }[goal.objective]
    return Costs(formula, Fraction(1, parts * steps**time_power), [(date,) for date in due])


def _piecewise(instance: Instance, times: list[list[int]]) -> Costs:
    costs = [
        [quotient(*ratio(cost)) for cost in points[:, 1].tolist()]
        for points in instance.cost_points or ()
    ]

    def slope(job: int, end: int) -> Exact:
        """Of the last piece of some length that ends at or before point `end`."""
        for point in range(end, 0, -1):
            if length := times[job][point] - times[job][point - 1]:
                return quotient(costs[job][point] - costs[job][point - 1], length)
        return 0

    def cost(job: int, finish: int) -> Exact:
        point = min(bisect.bisect_left(times[job], finish), len(times[job]) - 1)
        return costs[job][point] + slope(job, point) * (finish - times[job][point])

    # Past a downward jump, the best finish is one step after it.
    corners = [
        own
        + [late for early, late in itertools.pairwise(time + 1 for time in own) if early == late]
        for own in times
    ]
    return Costs(cost, corners=corners)


def _checked_function(
    function: CostFunction, instance: Instance, steps: int
) -> Callable[[int, int], Any]:
    def cost(job: int, finish: int) -> int | float:
        time = finish if steps == 1 else finish / steps
        where = f"for job {quoted(instance.names[job])} finishing at {time}"
        try:
            value = function(job, time)
        except Exception as error:
            raise InputError(f"the cost function failed {where}: {error!r}") from error
        value = value.item() if hasattr(value, "item") else value
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise InputError(f"the cost function returned {quoted(value)} {where}")
        return int(value) if isinstance(value, numbers.Integral) else float(value)

    return cost
