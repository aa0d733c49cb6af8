"""The cost of one job by its finish. Each formula serves scalars and vectors alike.

An order costs the sum of those, plus the greatest `job_lateness` if it takes a maximum. What
`weight` and `extra` mean is up to the formula. To Numba, all objectives are values of one type, so
helpers are compiled once for them all. `tiers.py` makes the builds that have one as a constant.
"""

from typing import Any, NamedTuple

from gpu_sched_kernels.backend.registry import by_type, inlined
from gpu_sched_kernels.backend.vectors import Pointer, Vector, fetch, filled, larger, smaller, where

(
    TARDINESS,
    EARLINESS_TARDINESS,  # `extra` is the early weight
    MAX_LATENESS,  # with all due dates at 0 it is the makespan
    LATE_JOBS,
    SQUARED_TARDINESS,
    TABULATED,  # from `extra`, the table lists the job's cost at each time up to `weight`
    PIECEWISE,
    EXPECTED_LATE_JOBS,
    USERS_FUNCTION,
) = range(9)

# Traits. The first three let the searches prune.
RISING, CONVEX, GAINS_BY_WAITING, TAKES_GREATEST, SHOP_RULES, DEADLINES, FLOOR_RULES = (
    1 << bit for bit in range(7)
)

CHANCE_BITS = 36
FRACTION_BITS = 20
DEVIATIONS, DEVIATION_BITS = 7, 12
"""The table of the normal distribution reaches so far. A line between entries errs by 2e-9."""
_MIDDLE = DEVIATIONS << DEVIATION_BITS + FRACTION_BITS
PIECE_WORDS = 3


class Terms(NamedTuple):
    """One job's numbers, or a vector of jobs'."""

    due: Vector
    weight: Vector
    extra: Vector
    deadline: Vector
    table: Pointer


class NoFunction(NamedTuple):
    def is_given(self) -> bool:
        return False


class Objective(NamedTuple):
    formula: int
    traits: int
    reach: int = 0
    """PIECEWISE: the first stride of the binary search for a piece. EXPECTED_LATE_JOBS: in due
    dates, the lateness beyond which a job is surely late, so that no product overflows."""
    scale_bits: int = 0
    penalty_rate: int = 0
    """For each moment past a deadline. With penalties, a search may cross orders that break one."""
    penalty_jump: int = 0
    """For any overrun. It is not convex, but can only make a search pass over some moves."""
    function: Any = NoFunction()

    def with_traits(self, traits: int) -> "Objective":
        return self._replace(traits=self.traits | traits)

    def with_penalties(self, rate: int, jump: int) -> "Objective":
        return self.with_traits(SHOP_RULES | DEADLINES)._replace(
            penalty_rate=rate, penalty_jump=jump
        )


WEIGHTED_TARDINESS = Objective(TARDINESS, RISING | CONVEX)
EARLY_AND_LATE = Objective(EARLINESS_TARDINESS, CONVEX | GAINS_BY_WAITING)
GREATEST_LATENESS = Objective(MAX_LATENESS, RISING | CONVEX | TAKES_GREATEST | SHOP_RULES)
WEIGHTED_LATE_JOBS = Objective(LATE_JOBS, RISING)


@inlined
def is_rising(objective: Objective) -> bool:
    """Whether the cost is never negative and never falls as the finish gets later."""
    return objective.traits & RISING != 0


@inlined
def is_convex(objective: Objective) -> bool:
    return objective.traits & CONVEX != 0


@inlined
def gains_by_waiting(objective: Objective) -> bool:
    """Then the cost is made of straight pieces, and if it is convex, of two that meet at `due`."""
    return objective.traits & GAINS_BY_WAITING != 0


@inlined
def takes_greatest(objective: Objective) -> bool:
    return objective.traits & TAKES_GREATEST != 0


@inlined
def takes_shop_rules(objective: Objective) -> bool:
    """Whether to look for families, setups in a flow shop and a weight on setups."""
    return objective.traits & SHOP_RULES != 0


@inlined
def takes_floor_rules(objective: Objective) -> bool:
    return objective.traits & FLOOR_RULES != 0


@inlined
def has_deadlines(objective: Objective) -> bool:
    return objective.traits & DEADLINES != 0


@inlined
def least_penalty(objective: Objective) -> int:
    """For a broken deadline. It is above any difference of two orders' own costs."""
    return objective.penalty_rate + objective.penalty_jump


@by_type
def is_given(self: Any) -> bool:
    """Whether an objective's `function` is a user's."""
    return True


@by_type
def users_cost(self: Any, terms: Terms, finish: Vector) -> Vector:
    return filled(finish, 0)


@inlined
def job_cost(objective: Objective, terms: Terms, finish: Vector) -> Vector:
    cost = cost_without_penalty(objective, terms, finish)
    if has_deadlines(objective):
        overrun = finish - terms.deadline
        cost += where(overrun > 0, overrun * objective.penalty_rate + objective.penalty_jump, 0)
    return cost


@inlined
def cost_without_penalty(objective: Objective, terms: Terms, finish: Vector) -> Vector:
    formula, late = objective.formula, finish - terms.due
    if is_given(objective.function):
        return users_cost(objective.function, terms, finish)
    if formula == TARDINESS:
        return terms.weight * larger(late, 0)
    if formula == EARLINESS_TARDINESS:
        return late * where(late < 0, 0 - terms.extra, filled(late, 0) + terms.weight)
    if formula == MAX_LATENESS:
        return filled(late, 0)
    if formula == LATE_JOBS:
        return where(late > 0, terms.weight, filled(late, 0))
    if formula == SQUARED_TARDINESS:
        return terms.weight * larger(late, 0) * late
    return _from_the_table(objective, terms, filled(late, 0) + finish)


@inlined
def _from_the_table(objective: Objective, terms: Terms, finish: Vector) -> Vector:
    table = terms.table
    if objective.formula == TABULATED:
        return fetch(table, terms.extra + smaller(larger(finish, 0), terms.weight)) + 0
    if objective.formula == PIECEWISE:
        piece = _piece_at(objective, terms, finish)
        return fetch(table, piece + 1) + fetch(table, piece + 2) * (finish - fetch(table, piece))
    return _expected_weight(objective, terms, finish)


@inlined
def _expected_weight(objective: Objective, terms: Terms, finish: Vector) -> Vector:
    """The table holds the normal distribution function, and `extra` is 1 / deviation, scaled."""
    due, weight, inverse, _, table = terms
    late = finish - due
    score = smaller(late, due * objective.reach) * inverse >> objective.scale_bits
    certain = where(late > 0, filled(late, _MIDDLE), 0 - _MIDDLE)
    place = smaller(larger(_MIDDLE + where(due > 0, score, certain), 0), 2 * _MIDDLE)
    low = fetch(table, place >> FRACTION_BITS)
    rise = fetch(table, (place >> FRACTION_BITS) + 1) - low
    return weight * (low + (rise * (place & ((1 << FRACTION_BITS) - 1)) >> FRACTION_BITS))


@inlined
def _piece_at(objective: Objective, terms: Terms, finish: Vector) -> Vector:
    """From `extra` to `weight`, the table lists pieces as (first finish, its cost, slope)."""
    _, last, first, _, table = terms
    piece, stride = filled(finish, 0) + first, objective.reach
    while stride >= PIECE_WORDS:
        probe = smaller(piece + stride, last)
        piece, stride = where(fetch(table, probe) <= finish, probe, piece), stride >> 1
    return piece


@inlined
def job_slope(objective: Objective, terms: Terms, finish: Vector) -> Vector:
    """For a convex cost, a subgradient at `finish`, no lower than any before it."""
    slope = slope_without_penalty(objective, terms, finish)
    if has_deadlines(objective):
        slope += where(finish > terms.deadline, filled(slope, objective.penalty_rate), 0)
    return slope


@inlined
def slope_without_penalty(objective: Objective, terms: Terms, finish: Vector) -> Vector:
    formula, late = objective.formula, finish - terms.due
    if formula == TARDINESS:
        return where(late > 0, terms.weight, filled(late, 0))
    if formula == EARLINESS_TARDINESS:
        return where(late < 0, 0 - terms.extra, filled(late, 0) + terms.weight)
    if formula == SQUARED_TARDINESS:
        return 2 * terms.weight * larger(late, 0)
    return filled(late, 0)


@inlined
def piece_end(objective: Objective, terms: Terms, finish: int, horizon: int) -> int:
    """The last finish on the same straight piece."""
    end = terms.due + 0 if finish < terms.due else horizon + 0
    if objective.formula == TABULATED:
        end = finish + 0
    elif objective.formula == PIECEWISE:
        piece = _piece_at(objective, terms, finish)
        end = terms.table[piece + PIECE_WORDS] - 1 if piece < terms.weight else horizon + 0
    if has_deadlines(objective) and finish < terms.deadline:
        end = smaller(end, terms.deadline)
    return end


@inlined
def job_lateness(terms: Terms, finish: Vector) -> Vector:
    """The job's lateness, raised by `extra` so that the greatest is never negative."""
    return finish + lateness_lead(terms)


@inlined
def lateness_lead(terms: Terms) -> Vector:
    return terms.extra - terms.due


@inlined
def shift_floor(objective: Objective, shift: Vector, slope: Vector, most_saved: Vector) -> Vector:
    """A lower bound on the change in cost of some jobs that all finish `shift` later.

    `slope` is the sum of their slopes, and `most_saved` a lower bound that holds for any shift.
    """
    if is_convex(objective):
        return shift * slope
    if is_rising(objective):
        return where(shift < 0, most_saved, filled(shift, 0))
    return filled(shift, 0) + most_saved
