"""Setups in integers, by family wherever jobs share their times, and what bounds them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpu_sched.encoding.grid import scaled
from gpu_sched.model.setups import Setups
from gpu_sched.support.bulk import parts

_FEWEST_JOBS_FOR_FAMILIES = 24
"""Among fewer, the usual block moves cover every batch."""
_LEAST_FAMILY = 3
"""Jobs, on average."""
_SAMPLE = 16
_NONE = 2**62


@dataclass(frozen=True, eq=False)
class WholeSetups(Setups):
    """Every family has a job."""

    @property
    def families(self) -> int:
        return 0 if self.family is None else int(self.table.shape[1])

    @property
    def size(self) -> int:
        return int(self.initial.shape[1])

    @cached_property
    def has_batches(self) -> bool:
        """Whether it pays to keep a family's jobs together."""
        if self.families < 2 or self.size < _LEAST_FAMILY * self.families:
            return False
        return 2 * int(self._within.sum()) < self.mean_change * self._within.size

    @cached_property
    def mean_change(self) -> float:
        """Over a sample of the table."""
        return float(self.table[:, :200, :200].mean())

    @cached_property
    def _within(self) -> np.ndarray:
        return self.table.diagonal(axis1=1, axis2=2)

    @cached_property
    def _entering(self) -> np.ndarray:
        """By machine and row of the table: the least setup from another row, if there is one."""
        layers, count, _ = self.table.shape
        least = np.full((layers, count), _NONE) if count > 1 else self._within
        for rows in parts(count, layers * count):
            times = self.table[:, rows].astype(np.int64)
            times[:, np.arange(times.shape[1]), np.arange(count)[rows]] = _NONE
            least = np.minimum(least, times.min(axis=1))
        return least

    @cached_property
    def _least_after_a_job(self) -> np.ndarray:
        least = self._entering
        if self.family is not None:
            has_mates = np.bincount(self.family) > 1
            least = np.where(has_mates, np.minimum(least, self._within), least)
        return least

    def _by_job(self, by_row: np.ndarray) -> np.ndarray:
        times = by_row[:, self.rows_of(np.arange(self.size))]
        return np.broadcast_to(times, (self.machines, self.size))

    @property
    def least_after_a_job(self) -> np.ndarray:
        return self._by_job(self._least_after_a_job)

    @property
    def within(self) -> np.ndarray:
        """Machines × jobs: after a job of its own row."""
        return self._by_job(self._within)

    @property
    def least_entering(self) -> np.ndarray:
        """Machines × jobs: after a job of another row, or as the first."""
        return np.minimum(self._by_job(self._entering), self.initial)

    @cached_property
    def least(self) -> np.ndarray:
        """Machines × jobs: before each."""
        return np.minimum(self.least_after_a_job, self.initial)

    @cached_property
    def longest_after_a_job(self) -> np.ndarray:
        """By job, on any machine."""
        layers, count, _ = self.table.shape
        some = [self.table[:, rows].max(axis=(0, 1)) for rows in parts(count, layers * count)]
        return np.asarray(np.max(some, axis=0)[self.rows_of(np.arange(self.size))])

    @cached_property
    def least_totals(self) -> np.ndarray:
        """By machine. Each family is entered from another, but for the first job's."""
        entering, later = self._entering, self._least_after_a_job
        totals = self._by_job(later).sum(axis=1) + (entering - later).sum(axis=1)
        return np.asarray(totals - (self._by_job(entering) - self.initial).max(axis=1))

    def matrix(self, machine: int = 0) -> np.ndarray:
        """By job, with a last row of initial setups."""
        layer, rows = machine // self.sharers, self.rows_of(np.arange(self.size))
        return np.vstack([self.table[layer][np.ix_(rows, rows)], self.initial[layer]])


def by_family(setups: Setups) -> Setups:
    """The same times in the smallest table that is known to hold them."""
    family = _families_in(setups.table) if setups.family is None else setups.family
    if family is None:
        return setups
    _, first, numbers = np.unique(family, return_index=True, return_inverse=True)
    rows = setups.rows_of(first)
    return Setups(setups.table[:, rows[:, None], rows], setups.initial, numbers, setups.machines)


def _families_in(table: np.ndarray) -> np.ndarray | None:
    """Jobs with equal rows and equal columns, as a changeover table gives. None if too few are."""
    size = table.shape[1]
    if size < _FEWEST_JOBS_FOR_FAMILIES:
        return None
    beginnings = np.ascontiguousarray(table[0, :, :_SAMPLE]).view(f"V{8 * _SAMPLE}")
    if len(set(beginnings.ravel().tolist())) * _LEAST_FAMILY > size:
        return None
    marks = np.zeros(size, np.int64)
    factors = np.random.default_rng(0).integers(1, _NONE, (len(table), 2, size)) | 1
    for layer, (of_columns, of_rows) in zip(table, factors, strict=True):
        for rows in parts(size, 2 * size):
            bits = layer[rows].view(np.int64)
            bits = bits ^ bits >> 32  # the low bits of a float are often 0
            marks[rows] += bits @ of_columns
            marks += (of_rows[rows, None] * bits).sum(axis=0)
    _, first, family = np.unique(marks, return_index=True, return_inverse=True)
    if len(first) * _LEAST_FAMILY > size:
        return None
    twins = first[family]
    for rows in parts(size, len(table) * size):
        if not np.array_equal(table[:, rows], table[:, twins[rows]].take(twins, axis=2)):
            return None
    return np.asarray(twins)


def whole_setups(setups: Setups, scale: int) -> WholeSetups:
    table = scaled(setups.table.reshape(-1, setups.table.shape[-1]), scale)
    initial = scaled(setups.initial, scale)
    return WholeSetups(table.reshape(setups.table.shape), initial, setups.family, setups.machines)
