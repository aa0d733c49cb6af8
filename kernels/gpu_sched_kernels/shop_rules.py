"""Wrappers that add a shop's rules to any objective. Other builds then pay nothing for those."""

from typing import NamedTuple

from gpu_sched_kernels.backend.packs import Pack, filled, where
from gpu_sched_kernels.objectives import (
    Objective,
    Terms,
    gains_by_waiting,
    has_peak,
    is_convex,
    is_rising,
    job_cost,
    job_slope,
    piece_end,
)


class _Wrapper:
    inner: Objective

    def takes_shop_rules(self) -> bool:
        return True

    def is_rising(self) -> bool:
        return is_rising(self.inner)

    def is_convex(self) -> bool:
        return is_convex(self.inner)

    def gains_by_waiting(self) -> bool:
        return gains_by_waiting(self.inner)

    def has_peak(self) -> bool:
        return has_peak(self.inner)


class _Inner(NamedTuple):
    inner: Objective


class _Fined(NamedTuple):
    inner: Objective
    rate: int
    jump: int


class ShopSetups(_Inner, _Wrapper):
    """The same costs, with any kind of setups."""

    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        return job_cost(self.inner, terms, finish)

    def job_slope(self, terms: Terms, finish: Pack) -> Pack:
        return job_slope(self.inner, terms, finish)

    def piece_end(self, terms: Terms, finish: int, horizon: int) -> int:
        return piece_end(self.inner, terms, finish, horizon)


class Deadlines(_Fined, _Wrapper):
    """Those, and a fine for each broken deadline. A search may then cross such orders.

    A `jump` is not convex. It can only make a search pass over some moves of a job that is fined.
    """

    def job_cost(self, terms: Terms, finish: Pack) -> Pack:
        overrun = finish - terms.deadline
        fine = where(overrun > 0, overrun * self.rate + self.jump, 0)
        return job_cost(self.inner, terms, finish) + fine

    def job_slope(self, terms: Terms, finish: Pack) -> Pack:
        fine = where(finish > terms.deadline, filled(finish, self.rate), 0)
        return job_slope(self.inner, terms, finish) + fine

    def piece_end(self, terms: Terms, finish: int, horizon: int) -> int:
        end = piece_end(self.inner, terms, finish, horizon)
        return min(end, terms.deadline) if finish < terms.deadline else end

    def has_deadlines(self) -> bool:
        return True

    def least_fine(self) -> int:
        return self.rate + self.jump

    def without_deadlines(self) -> Objective:
        return self.inner
