"""Cutting time into buckets: only where the machine may be busy, and finest where prices move."""

import math
from typing import NamedTuple

import numpy as np

from gpu_sched.relaxation.one_machine import OneMachine
from gpu_sched.search.priority_lists import finishes


def interpolated(places: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Straight lines through (`known`, `values`) and on past both ends, rounded down.

    `values` may have a row for each of several lines.
    """
    left = np.clip(np.searchsorted(known, places, "right") - 1, 0, len(known) - 2)
    rise, run = np.diff(values)[..., left], np.maximum(np.diff(known), 1)[left]
    along = places - known[left]
    if int(np.abs(rise).max()) * int(np.abs(along).max()) >= 2**61:
        exact = values[..., left] + rise.astype(object) * along // run
        return np.asarray(np.clip(exact, -(2**62), 2**62), np.int64)
    return np.asarray(values[..., left] + rise * along // run)


def _packed(earliest: np.ndarray, length: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The starts and ends, first to last, if jobs run as they come."""
    order = np.argsort(earliest, kind="stable")
    ends = finishes(earliest[order], length[order])
    return ends - length[order], ends


class BusyTime(NamedTuple):
    """A clock that runs only while the machine may be busy: a far due date then costs no detail."""

    starts: np.ndarray
    """Of each stretch in which it runs."""
    readings: np.ndarray
    """At each start, and at the last end."""

    @classmethod
    def of(cls, machine: OneMachine) -> "BusyTime":
        first, last, preferred = int(machine.head.min()), machine.horizon, machine.target_starts
        if machine.free is not None:
            return cls._of_several(machine, machine.free)
        if preferred is None:
            return cls(np.array([first]), np.array([0, last + 1 - first]))
        # With time to spare around every stretch, its price falls to 0 at the edges.
        length = machine.length if machine.parts is None else machine.parts.max(axis=1)
        length = length + (length >> 2) + 1
        starts, ends = _packed(preferred, length)
        if (preferred > machine.head).any():
            early_ends, early_starts = _packed(-preferred - machine.length, length)
            starts, ends = np.append(starts, -early_starts), np.append(ends, -early_ends)
        return cls._covering(starts, ends, first, last)

    @classmethod
    def _of_several(cls, machine: OneMachine, free: np.ndarray) -> "BusyTime":
        """As if they were one, so many times as quick. The wait for each counts as work."""
        preferred, length = machine.target_starts, machine.length
        earliest = np.append(
            machine.head if preferred is None else preferred, [free.min()] * len(free)
        )
        count, work = len(free), np.append(length + (length >> 2) + 1, free - free.min())
        starts, ends = (times // count for times in _packed(earliest * count, work))
        ends += np.append(length, 0 * free)[np.argsort(earliest, kind="stable")] + 1
        if preferred is not None and (preferred > machine.head).any():
            early_ends, early_starts = _packed(-preferred * count, work[: len(length)])
            starts = np.append(starts, -early_starts // count)
            ends = np.append(ends, -early_ends // count + 1)
        return cls._covering(starts, ends, int(machine.head.min()), machine.horizon)

    @classmethod
    def _covering(cls, starts: np.ndarray, ends: np.ndarray, first: int, last: int) -> "BusyTime":
        starts, ends = (np.clip(np.sort(times), first, last + 1) for times in (starts, ends))
        opens = np.append(True, starts[1:] > ends[:-1])
        starts, ends = starts[opens], ends[np.append(opens[1:], True)]
        return cls(starts, np.append(0, np.cumsum(ends - starts)))

    @property
    def total(self) -> int:
        return int(self.readings[-1])

    def room(self, edges: np.ndarray, free: np.ndarray) -> np.ndarray:
        """The time between these readings on all machines, which come free at those times."""
        stretch = np.maximum(np.searchsorted(self.starts, free, "right") - 1, 0)
        opens = self.readings[stretch] + np.maximum(free - self.starts[stretch], 0)
        opens = np.minimum(opens, self.readings[stretch + 1])
        return np.asarray(np.diff(np.maximum(edges, opens[:, None])).sum(axis=0))

    def time_at(self, readings: np.ndarray) -> np.ndarray:
        stretch = np.searchsorted(self.readings[1:-1], readings, "right")
        return np.asarray(self.starts[stretch] + readings - self.readings[stretch])


def even_edges(total: int, count: int) -> np.ndarray:
    return interpolated(np.arange(count + 1), np.array([0, count]), np.array([0, total]))


def middles(edges: np.ndarray) -> np.ndarray:
    return np.asarray(edges[:-1] + np.diff(edges) // 2)


def fitted_edges(edges: np.ndarray, price: np.ndarray, count: int) -> np.ndarray:
    """A third of the buckets are spread evenly. The rest share the error of a constant price."""
    widths, steps = np.diff(edges), np.abs(np.diff(price))
    change = np.append(steps[0], steps) + np.append(steps, steps[-1])
    error = np.array([math.isqrt(area) for area in change.astype(object) * widths], object)
    need = (error << 21) // max(1, error.sum()) + (widths.astype(object) << 20) // edges[-1] + 1
    needed = np.append(0, np.cumsum(need.astype(np.int64)))
    found = interpolated(even_edges(int(needed[-1]), count), needed, edges)
    # No bucket may be empty, unless there are more buckets than moments.
    least = np.arange(count + 1) * (count <= edges[-1])
    return np.asarray(
        least + np.minimum(np.maximum.accumulate(found - least), edges[-1] - least[-1])
    )
