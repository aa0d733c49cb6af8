"""The cost of one job by its finish. Each formula serves scalars and packs alike.

An objective is a NamedTuple with a `job_cost` method. The other methods are optional, and let
the searches prune. An order costs the sum of those, plus the greatest `job_peak` if it has one.
What `weight` and `extra` mean is up to the objective.
"""

from typing import Any, NamedTuple, TypeAlias

from gpu_sched_kernels.backend.packs import Pack, Pointer, fetch, filled, larger, smaller, where
from gpu_sched_kernels.backend.registry import by_type, inlined

Objective: TypeAlias = Any

CHANCE_BITS = 36
FRACTION_BITS = 20
PIECE_WORDS = 3


class Terms(NamedTuple):
    """One job's numbers, or a pack of jobs'."""

    due: Pack
    weight: Pack
    extra: Pack
    deadline: Pack
    table: Pointer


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
def gains_by_waiting(self: Objective) -> bool:
    """Then the cost is made of straight pieces, and if it is convex, of two that meet at `due`."""
    return False


@by_type
def piece_end(self: Objective, terms: Terms, finish: int, horizon: int) -> int:
    """The last finish on the same straight piece."""
    return terms.due + 0 if finish < terms.due else horizon


@by_type
def has_peak(self: Objective) -> bool:
    return False


@inlined
def job_peak(terms: Terms, finish: Pack) -> Pack:
    """The job's lateness, raised by `extra` so that the greatest is never negative."""
    return finish + peak_lead(terms)


@inlined
def peak_lead(terms: Terms) -> Pack:
    return terms.extra - terms.due


@by_type
def takes_shop_rules(self: Objective) -> bool:
    """Whether a build looks for families, setups in a flow shop and a weight on setups."""
    return False


@by_type
def has_deadlines(self: Objective) -> bool:
    return False


@by_type
def least_fine(self: Objective) -> int:
    """For a broken deadline. It is above any difference of two orders' own costs."""
    return 0


@by_type
def without_deadlines(self: Objective) -> Objective:
    return self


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
    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        return terms.weight * larger(finish - terms.due, 0)

    def is_convex(self) -> bool:
        return True

    def job_slope(self, terms: Terms, finish: Pack) -> Pack:
        return where(finish > terms.due, terms.weight, filled(finish, 0))


class SquaredTardiness(NamedTuple):
    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        late = larger(finish - terms.due, 0)
        return terms.weight * late * late

    def is_convex(self) -> bool:
        return True

    def job_slope(self, terms: Terms, finish: Pack) -> Pack:
        return 2 * terms.weight * larger(finish - terms.due, 0)


class LateJobs(NamedTuple):
    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        return where(finish > terms.due, terms.weight, filled(finish, 0))


class MaxLateness(NamedTuple):
    """With all due dates at 0 it is the makespan."""

    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        return filled(finish, 0)

    def is_convex(self) -> bool:
        return True

    def has_peak(self) -> bool:
        return True

    def takes_shop_rules(self) -> bool:
        return True


class EarlinessTardiness(NamedTuple):
    """`extra` is the early weight."""

    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        late = finish - terms.due
        return late * where(late < 0, 0 - terms.extra, filled(late, 0) + terms.weight)

    def is_rising(self) -> bool:
        return False

    def is_convex(self) -> bool:
        return True

    def job_slope(self, terms: Terms, finish: Pack) -> Pack:
        return where(finish < terms.due, 0 - terms.extra, filled(finish, 0) + terms.weight)

    def gains_by_waiting(self) -> bool:
        return True


class ExpectedLateJobs(NamedTuple):
    """The table holds the normal distribution function, and `extra` is 1 / deviation, scaled."""

    most_lateness: int
    """In due dates: beyond it a job is surely late. It keeps the product below from overflowing."""
    scale_bits: int
    middle: int
    """The table's entry for lateness 0, as a fixed-point index."""

    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        due, weight, inverse, _, table = terms
        late = finish - due
        score = smaller(late, due * self.most_lateness) * inverse >> self.scale_bits
        certain = where(late > 0, filled(late, self.middle), 0 - self.middle)
        place = self.middle + where(due > 0, score, certain)
        place = smaller(larger(place, 0), 2 * self.middle)
        low = fetch(table, place >> FRACTION_BITS)
        rise = fetch(table, (place >> FRACTION_BITS) + 1) - low
        return weight * (low + (rise * (place & ((1 << FRACTION_BITS) - 1)) >> FRACTION_BITS))


class Piecewise(NamedTuple):
    """From `extra` to `weight`, the table lists pieces as (first finish, its cost, slope)."""

    first_stride: int
    """Of the binary search for a piece."""
    rising: bool

    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        table, piece = terms.table, _piece_at(self, terms, finish)
        return fetch(table, piece + 1) + fetch(table, piece + 2) * (finish - fetch(table, piece))

    def is_rising(self) -> bool:
        return self.rising

    def gains_by_waiting(self) -> bool:
        return True

    def piece_end(self, terms: Terms, finish: int, horizon: int) -> int:
        piece = _piece_at(self, terms, finish)
        return terms.table[piece + PIECE_WORDS] - 1 if piece < terms.weight else horizon


@inlined
def _piece_at(objective: Piecewise, terms: Terms, finish: Pack) -> Pack:
    _, last, first, _, table = terms
    piece, stride = filled(finish, 0) + first, objective.first_stride
    while stride >= PIECE_WORDS:
        probe = smaller(piece + stride, last)
        piece, stride = where(fetch(table, probe) <= finish, probe, piece), stride >> 1
    return piece


class Tabulated(NamedTuple):
    """From `extra`, the table lists the job's cost at each time up to `weight`."""

    rising: bool

    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        return fetch(terms.table, terms.extra + smaller(larger(finish, 0), terms.weight))

    def is_rising(self) -> bool:
        return self.rising

    def piece_end(self, terms: Terms, finish: int, horizon: int) -> int:
        return finish
