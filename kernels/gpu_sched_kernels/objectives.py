"""The cost of one job by its finish. Each formula serves scalars and packs alike.

An objective is a NamedTuple with a `job_cost` method. The other methods are optional, and let
the searches prune. What `weight` and `extra` mean is up to the objective.
"""

from typing import Any, NamedTuple, TypeAlias

from gpu_sched_kernels.backend.packs import Pack, Pointer, fetch, filled, larger, smaller, where
from gpu_sched_kernels.backend.registry import by_type, inlined

Objective: TypeAlias = Any
Terms: TypeAlias = tuple[Pack, Pack, Pack, Pointer]
"""due, weight, extra, table"""

CHANCE_BITS = 36
FRACTION_BITS = 20


@by_type
def job_cost(self: Objective, terms: Terms, finish: Pack) -> Pack:
    raise NotImplementedError


@by_type
def is_rising(self: Objective) -> bool:
    """Whether the cost is never negative and never falls as the finish gets later."""
    return True


@by_type
def is_convex(self: Objective) -> bool:
    return False


@by_type
def job_slope(self: Objective, terms: Terms, finish: Pack) -> Pack:
    """For a convex cost, a subgradient at `finish`, no lower than any before it."""
    return filled(finish, 0)


@by_type
def corner_count(self: Objective) -> int:
    """How many finishes can be better than both neighbours; 0 if waiting never pays."""
    return 0


@by_type
def corner(self: Objective, terms: Terms, index: int) -> int:
    return terms[0] + 0


@inlined
def shift_floor(objective: Objective, shift: Pack, slope: Pack, most_saved: Pack) -> Pack:
    """A lower bound on the change in cost of some jobs that all finish `shift` later.

    `slope` is the sum of their slopes, and `most_saved` a lower bound that holds for any shift.
    """
    if is_convex(objective):
        return shift * slope
    if is_rising(objective):
        return where(shift < 0, most_saved, filled(shift, 0))
    return filled(shift, 0) + most_saved


class Tardiness(NamedTuple):
    def is_light(self) -> bool:
        return True

    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        return terms[1] * larger(finish - terms[0], 0)

    def is_convex(self) -> bool:
        return True

    def job_slope(self, terms: Terms, finish: Pack) -> Pack:
        return where(finish > terms[0], terms[1], filled(finish, 0))


class SquaredTardiness(NamedTuple):
    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        late = larger(finish - terms[0], 0)
        return terms[1] * late * late

    def is_convex(self) -> bool:
        return True

    def job_slope(self, terms: Terms, finish: Pack) -> Pack:
        return 2 * terms[1] * larger(finish - terms[0], 0)


class LateJobs(NamedTuple):
    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        return where(finish > terms[0], terms[1], filled(finish, 0))


class EarlinessTardiness(NamedTuple):
    """`extra` is the early weight."""

    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        late = finish - terms[0]
        return late * where(late < 0, 0 - terms[2], filled(late, 0) + terms[1])

    def is_rising(self) -> bool:
        return False

    def is_convex(self) -> bool:
        return True

    def job_slope(self, terms: Terms, finish: Pack) -> Pack:
        return where(finish < terms[0], 0 - terms[2], filled(finish, 0) + terms[1])

    def corner_count(self) -> int:
        return 1


class ExpectedLateJobs(NamedTuple):
    """The table holds the normal distribution function, and `extra` is 1 / deviation, scaled."""

    most_lateness: int
    """In due dates: beyond it a job is surely late. It keeps the product below from overflowing."""
    scale_bits: int
    middle: int
    """The table's entry for lateness 0, as a fixed-point index."""

    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        due, weight, inverse, table = terms
        late = finish - due
        score = smaller(late, due * self.most_lateness) * inverse >> self.scale_bits
        certain = where(late > 0, filled(late, self.middle), 0 - self.middle)
        place = self.middle + where(due > 0, score, certain)
        place = smaller(larger(place, 0), 2 * self.middle)
        low = fetch(table, place >> FRACTION_BITS)
        rise = fetch(table, (place >> FRACTION_BITS) + 1) - low
        return weight * (low + (rise * (place & ((1 << FRACTION_BITS) - 1)) >> FRACTION_BITS))


class Piecewise(NamedTuple):
    """`weight` is the cost at time 0. From `extra`, the table lists (time, bend, jump)."""

    points: int
    rising: bool

    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        _, base, first, table = terms
        cost = filled(finish, 0) + base
        for point in range(self.points):
            entry = first + 3 * point
            past = finish - fetch(table, entry)
            cost += where(past > 0, past * fetch(table, entry + 1) + fetch(table, entry + 2), 0)
        return cost

    def is_rising(self) -> bool:
        return self.rising

    def corner_count(self) -> int:
        return self.points

    def corner(self, terms: Terms, index: int) -> int:
        return terms[3][terms[2] + 3 * index] + 0


class Tabulated(NamedTuple):
    """From `extra`, the table lists the job's cost at each time up to `weight`."""

    rising: bool

    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        return fetch(terms[3], terms[2] + smaller(larger(finish, 0), terms[1]))

    def is_rising(self) -> bool:
        return self.rising
