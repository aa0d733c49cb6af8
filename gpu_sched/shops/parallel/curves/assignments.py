"""The fractional assignment of jobs to starts, at a price curve for each kind of machine."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.relaxation.buckets import interpolated
from gpu_sched.relaxation.demand import Demand, exact_sum
from gpu_sched.relaxation.launches import JobLaunches
from gpu_sched.shops.parallel.problem import problem_of
from gpu_sched.shops.parallel.relaxation import of_kind
from gpu_sched.shops.parallel.work import BARRED
from gpu_sched_kernels.layout import CPU_LANES
from gpu_sched_kernels.parallel import fractional_assignment
from gpu_sched_kernels.parallel.fractional_assignment import (
    LOAD_BITS,
    MARGIN,
    PART_BITS,
    Assigning,
    assign_starts,
)

_STEPS_PER_TILE, _STEPS_PER_KIND = 40, 12
_SCANNED_CELLS, _FEWEST_SCANNED = 1024, 32
"""By one job on all kinds together, and on each."""
_NO_WINDOW = np.array([0, -1])[:, None, None]
_SCAN_WARMTH = 3
"""Doublings of the temperature, since starts that are far apart may miss a job's best."""


class Curves(NamedTuple):
    price: np.ndarray
    """kinds × cells, for a moment. Time after the last cell is free."""
    cell_bits: int

    @property
    def edges(self) -> np.ndarray:
        return np.arange(self.price.shape[1] + 1) << self.cell_bits

    @property
    def dual_cost(self) -> np.ndarray:
        """Up to each edge."""
        return np.column_stack([0 * self.price[:, 0], self.price.cumsum(axis=1) << self.cell_bits])

    def recut(self, cell_bits: int, end: int) -> "Curves":
        """The same dual costs, as nearly as other cells can have them."""
        edges = np.minimum(np.arange((end >> cell_bits) + 2) << cell_bits, self.edges[-1])
        return Curves(
            np.diff(interpolated(edges, self.edges, self.dual_cost)) >> cell_bits, cell_bits
        )


class TargetStarts(NamedTuple):
    """jobs × kinds: the sum of the shares, their mean start, and their mean distance from it."""

    share: np.ndarray
    start: np.ndarray
    leeway: np.ndarray

    @property
    def likeliest_start(self) -> np.ndarray:
        return np.asarray(self.start[np.arange(len(self.start)), self.share.argmax(axis=1)])


class FractionalAssignment:
    """Its generators yield the steps that they are about to take, as provers do."""

    def __init__(self, demand: Demand, end: int) -> None:
        """Every job must be able to finish by the `end`."""
        problem, self.device = problem_of(demand.machine), demand.device
        work, self._on_device = problem.work, demand.on_device
        kinds = [of_kind(problem, kind) for kind in range(len(work.first_of_kind))]
        self.problem, self.end = problem, end
        self.head = np.column_stack([kind.head for kind in kinds])
        self.length = np.column_stack([kind.length for kind in kinds])
        last = np.where(work.length[:, work.first_of_kind] == BARRED, -1, end - self.length)
        self._whole = np.where(self.head <= last, [self.head, last], _NO_WINDOW)
        on_time = problem.terms.due[0]
        on_time = on_time if problem.deadline is None else np.minimum(on_time, problem.deadline)
        anchor = np.clip(on_time[:, None] - self.length, *self._whole)
        self._jobs = self.device.put(self.length), self.device.put(anchor)
        self._least = self.device.xp.zeros(problem.size, np.int64)
        self._answers = self.device.xp.zeros((3, *anchor.shape), np.int64)
        self._try(self._whole)

    @property
    def mean_window(self) -> int:
        """How much time a job tries, on all kinds together."""
        return self._tried_time // self.problem.size

    def _try(self, windows: np.ndarray) -> None:
        self._tried = self.device.put(windows)
        widths = np.maximum(windows[1] - windows[0] + 1, 0)
        self._tried_time, self._tried_count = exact_sum(widths), np.count_nonzero(widths)

    def look_around(self, curves: Curves, temperature_bits: int) -> Generator[int, None, None]:
        """From now on the jobs try only the starts that come close to their best."""
        scanned = max(_FEWEST_SCANNED, _SCANNED_CELLS // len(curves.price))
        bits = (self.end // scanned).bit_length()
        self._try(self._whole)
        if bits > curves.cell_bits:
            yield from self._narrow(curves.recut(bits, self.end), temperature_bits + _SCAN_WARMTH)
        yield from self._narrow(curves, temperature_bits)

    def _narrow(self, curves: Curves, temperature_bits: int) -> Generator[int, None, None]:
        yield from self._ask(fractional_assignment.WINDOWS, curves, temperature_bits)
        first, last, _ = self.device.to_host(self._answers)
        cell, (soonest, latest) = 1 << curves.cell_bits, self._whole
        padded = np.maximum(first - cell, soonest), np.minimum(last + cell, latest)
        self._try(np.where(first <= last, padded, _NO_WINDOW))

    def loads(
        self, curves: Curves, temperature_bits: int
    ) -> Generator[int, None, tuple[np.ndarray, int]]:
        """kinds × cells: how many jobs run, with LOAD_BITS. Also the least that all must pay."""
        tallies = self.device.to_host(
            (yield from self._ask(fractional_assignment.LOADS, curves, temperature_bits))
        )
        kinds, count = curves.price.shape
        steps, parts = tallies.sum(axis=0).reshape(kinds, 2, -1)[..., :count].transpose(1, 0, 2)
        paid = exact_sum(self.device.to_host(self._least))
        return steps.cumsum(axis=1) + (parts >> PART_BITS), paid

    def room(self, curves: Curves) -> np.ndarray:
        """kinds × cells: how many machines have come free, with LOAD_BITS."""
        work, bits, (kinds, count) = self.problem.work, curves.cell_bits, curves.price.shape
        steps, cell = np.zeros((kinds, count + 2), np.int64), work.available >> bits
        missed = work.available - (cell << bits) << PART_BITS >> bits << LOAD_BITS - PART_BITS
        np.add.at(steps, (work.kind, np.minimum(cell, count)), (1 << LOAD_BITS) - missed)
        np.add.at(steps, (work.kind, np.minimum(cell, count) + 1), missed)
        return np.asarray(steps.cumsum(axis=1)[:, :count])

    def targets(self, curves: Curves, temperature_bits: int) -> Generator[int, None, TargetStarts]:
        yield from self._ask(fractional_assignment.TARGETS, curves, temperature_bits)
        share, start, leeway = np.array(self.device.to_host(self._answers))
        return TargetStarts(share, start, leeway)

    def _ask(self, task: int, curves: Curves, temperature_bits: int) -> Generator[int, None, Any]:
        """Returns the tallies, still on the device."""
        device, problem, (kinds, count) = self.device, self.problem, curves.price.shape
        tiles = (self._tried_time >> curves.cell_bits) // CPU_LANES + self._tried_count
        job_steps = _STEPS_PER_TILE * problem.terms.steps * tiles // problem.size
        launches = JobLaunches(
            device, problem.size, job_steps + _STEPS_PER_KIND * kinds, warp_per_job=True
        )
        price, dual_cost = np.zeros((2, kinds, count + MARGIN), np.int64)
        price[:, :count], dual_cost[:, : count + 1] = curves.price, curves.dual_cost
        loads = device.xp.zeros((device.tally_copies(launches.blocks), 2 * price.size), np.int64)
        assigning = Assigning(
            *self._jobs, self._tried, device.put(price), device.put(dual_cost), curves.cell_bits,
            temperature_bits, task, loads, self._answers,
        )  # fmt: skip
        fixed = problem.terms.objective, self._on_device, assigning
        yield from launches.run(assign_starts, fixed, self._least)
        return loads
