"""What the prices leave of the nodes: a band of finishes for each job, and the nodes' values.

A value is a cost plus its dual cost, less the least that the job could pay. All paths
pay the same dual cost, so this only shifts them, and the values mostly fit 32 bits.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_sched.exact.time_indexed.timetable import Timetable
from gpu_sched_kernels.exact import linking
from gpu_sched_kernels.exact.network import LONG, SHORT
from gpu_sched_kernels.layout import CPU_LANES

NO_BAND = 1 << 40, -1 << 40
_FINEST_BITS, _COARSEST_NARROW_BITS = 12, 4
_NODES_PER_STEP, _NODE_STEPS, _ROW_STEPS = 1 << 21, 5, 40_000


class DualCost(NamedTuple):
    until: np.ndarray
    """For all time up to each of the timetable's. It never falls."""
    bits: int
    """It has so many more binary places than a cost."""


class Scale(NamedTuple):
    """An order's path has the value (cost << bits) + shift."""

    bits: int
    shift: int

    def value(self, cost: int) -> int:
        return (cost << self.bits) + self.shift

    def least_cost(self, value: int) -> int:
        return -((self.shift - value) >> self.bits)


@dataclass
class Bands:
    table: Timetable
    dual_cost: DualCost
    first: np.ndarray
    last: np.ndarray
    least: np.ndarray
    """By job, in the dual cost's places."""
    to_beat: int
    gap: int
    """From the prices' bound up to any better order, in the dual cost's places."""

    @property
    def bound(self) -> int:
        return self.to_beat - 1 - (self.gap >> self.dual_cost.bits)

    @property
    def longest_link(self) -> int:
        return int(self.table.pairs[..., linking.TOOK].max()) // CPU_LANES + 1

    def _slots(self) -> tuple[np.ndarray, np.ndarray]:
        """By row: the first column with places, and how many there are."""
        low, high = self.first // CPU_LANES, self.last // CPU_LANES + 1
        margin = self.longest_link + 1
        return low - margin, np.where(self.first <= self.last, high - low + 2 * margin, 0)

    @property
    def places(self) -> int:
        return CPU_LANES * (1 + int(self._slots()[1].sum()))

    def _start(self) -> np.ndarray:
        """No dual cost covers a setup, so with setups the rewards start from the payments."""
        return self.least * self.table.problem.has_setups

    def _precision(self) -> tuple[type[np.signedinteger], int]:
        """With room for the rewards to move."""
        size, bits = self.table.size, self.dual_cost.bits
        spread = self.to_beat if self.table.problem.has_setups else (self.gap >> bits) + 1
        room = (spread + 2) * (4 + size // 8) + 2 * (sum(self._start().tolist()) >> bits)
        if room.bit_length() + _COARSEST_NARROW_BITS <= 30:
            return np.int32, min(30 - room.bit_length(), _FINEST_BITS, bits)
        return np.int64, max(0, min(62 - room.bit_length(), _FINEST_BITS, bits))

    @property
    def node_bytes(self) -> int:
        return self.places * np.dtype(self._precision()[0]).itemsize

    def rules(self) -> Generator[int, None, tuple[linking.Rules, Scale, np.ndarray]]:
        """Also returns the first rewards."""
        table, (dtype, bits), (low, slots) = self.table, self._precision(), self._slots()
        lost, is_priced = self.dual_cost.bits - bits, not table.problem.has_setups
        dual_cost = DualCost((self.dual_cost.until >> lost) * is_priced, bits)
        base = ((self.least >> lost) - (lost > 0)) * is_priced
        scale = Scale(
            bits, int(dual_cost.until[-1]) - sum(base.tolist()) - (table.constant << bits)
        )
        far, limit = np.iinfo(dtype).max // 2, scale.value(self.to_beat - 1)
        origin = CPU_LANES * (1 + np.cumsum(slots) - slots - low)
        value = np.full(self.places, far, dtype)
        for steps, rows in _in_steps(self.last - self.first):
            yield steps
            for row in rows:
                paid = _paid(table, dual_cost, row, self.first[row], self.last[row])
                paid -= base[row] if row < table.size else 0
                own = value[origin[row] + self.first[row] :][: len(paid)]
                np.copyto(own, paid, "unsafe", where=paid <= limit)
        took = table.pairs[..., linking.TOOK]
        part = np.where(((took > 0) & (took < CPU_LANES)).any(axis=1), SHORT, LONG)
        ends = np.where(slots > 0, [self.first, self.last], np.transpose([NO_BAND]))
        bands = np.stack([origin, *ends, table.held, part], axis=1)
        rules = linking.Rules(bands, value, table.pairs, self.longest_link, far)
        return rules, scale, (self._start() >> lost).astype(dtype)


def _in_steps(nodes: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """The rows that have nodes, in groups of some milliseconds of work."""
    rows = np.flatnonzero(nodes >= 0)
    ends = np.flatnonzero(np.diff(np.cumsum(nodes[rows]) // _NODES_PER_STEP)) + 1
    return [
        (_NODE_STEPS * int(nodes[some].sum()) + _ROW_STEPS * len(some), some)
        for some in np.split(rows, ends)
    ]


def _paid(table: Timetable, dual_cost: DualCost, row: int, first: int, last: int) -> np.ndarray:
    """Cost and dual cost, at each of these finishes."""
    paid, held = table.costs(row, np.arange(first, last + 1)) << dual_cost.bits, table.held[row]
    paid += dual_cost.until[first : last + 1]
    early = max(0, held - first)
    paid[early:] -= dual_cost.until[first + early - held : max(0, last + 1 - held)]
    return paid


def narrowed(table: Timetable, dual_cost: DualCost, to_beat: int) -> Generator[int, None, Bands]:
    """No order that costs less has a finish outside them. The gap is negative if there is none."""
    first, last = (ends.copy() for ends in table.windows)
    least, steps = np.zeros(table.size, np.int64), _in_steps((last - first)[: table.size])
    for count, rows in steps:
        yield count
        least[rows] = [_paid(table, dual_cost, row, first[row], last[row]).min() for row in rows]
    gap = (
        (to_beat - table.constant - 1 << dual_cost.bits)
        + int(dual_cost.until[-1])
        - sum(least.tolist())
    )
    for count, rows in steps if gap >= 0 else ():
        yield count
        for row in rows:
            is_cheap = _paid(table, dual_cost, row, first[row], last[row]) - least[row] <= gap
            first[row] += is_cheap.argmax()
            last[row] -= is_cheap[::-1].argmax()
    return Bands(table, dual_cost, first, last, least, to_beat, gap)
