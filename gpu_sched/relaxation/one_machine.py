"""One machine that stands for a problem: no order costs more on it than in the problem."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched_kernels.objectives import EARLY_AND_LATE, is_rising
from gpu_sched_kernels.relaxation.machine import MIX_BITS, Machine

_COST_BITS = 54
"""Leaves room for prices that add up to far more than the costs."""
_MOST_TIME_BITS = 56
"""Leaves room for a guide, whose jobs take longer."""


@dataclass(frozen=True, eq=False)
class OneMachine:
    """A job holds it for `length`, from its `head` on, and finishes `tail` after leaving it."""

    problem: Problem
    length: np.ndarray
    head: np.ndarray
    tail: np.ndarray
    time_bits: int = 0
    """Its times have so many more binary places than the problem's."""
    parts: np.ndarray | None = None
    """jobs × machines, if it stands for several that each get a price. `length` is their mean."""
    members: np.ndarray | None = None
    """If its jobs are bundles of the problem's, as `spreading.DualSolver` has them."""
    whole: "OneMachine | None" = None
    """If it has only a sample of the jobs."""
    free: np.ndarray | None = None
    """If it stands for machines side by side: when each comes free."""

    @property
    def capacity(self) -> int:
        """So many jobs can hold it at once."""
        return self.problem.capacity

    @cached_property
    def cost_bits(self) -> int:
        return max(0, _COST_BITS - int(self.problem.terms.most.sum()).bit_length())

    @cached_property
    def horizon(self) -> int:
        """Some best schedule has left the machine by then."""
        if self.whole:
            return self.whole.horizon
        limit = (self.problem.grid.horizon << self.time_bits) - int(self.tail.min())
        if self.free is not None or not is_rising(self.problem.terms.objective):
            return limit
        work = self.length.sum() if self.parts is None else self.parts.sum(axis=0).max() * 9 // 8
        return min(limit, int(self.head.max() + work))

    @property
    def highest_price(self) -> int:
        """So that the price of all time fits 64 bits beside any cost."""
        return 2**60 // (self.horizon + 1) // self.capacity

    @property
    def target_starts(self) -> np.ndarray | None:
        """When each job would start if it were alone, if that is known."""
        objective = self.problem.own_terms.objective
        if self.parts is not None and not self.problem.has_releases:
            return None
        if is_rising(objective):
            return self.head
        if objective == EARLY_AND_LATE and self.problem.idle != "none":
            on_time = (self.problem.terms.due[0] << self.time_bits) - self.tail - self.length
            return None if self.problem.penalties else np.asarray(np.maximum(self.head, on_time))
        return None

    def sample(self, count: int) -> "OneMachine":
        """About so many jobs. Multiples of the golden ratio follow no pattern of the list."""
        size = len(self.length)
        jobs = np.flatnonzero((np.arange(size) * 2_654_435_769 & 0xFFFF_FFFF) * size >> 32 < count)
        members = np.array(
            [np.arange(len(jobs) + 1), np.append(jobs, 0), np.zeros(len(jobs) + 1, int)]
        )
        times = self.length[jobs], self.head[jobs], self.tail[jobs]
        parts = None if self.parts is None else self.parts[jobs]
        return OneMachine(self.problem, *times, self.time_bits, parts, members, self, self.free)

    def on(self, device: Device, twin: Machine | None = None) -> Machine:
        """A `twin` of the same problem lends the arrays that they have in common."""
        problem = self.problem
        if twin:
            data, shapes = twin[:2]
        else:
            words = problem.data[: problem.shape.sections.successors]
            data = device.put(words.astype(np.int64, copy=False))
            shapes = device.put(problem.shape.words[None])
        latest = np.minimum(self.horizon, (problem.grid.horizon << self.time_bits) - self.tail)
        by_job = map(device.put, (self.length, self.head, self.tail, latest, 0 * latest))
        return Machine(data, shapes, *by_job, self.time_bits, self.cost_bits)  # type: ignore[call-arg]


def applies_to(problem: Problem) -> bool:
    fits = (problem.grid.horizon * problem.capacity).bit_length() + MIX_BITS <= _MOST_TIME_BITS
    return fits and problem.scenarios == 1 and not problem.takes_greatest and problem.takes_time


def buckets_for(size: int) -> int:
    """A few jobs to each."""
    return min(256, max(32, 1 << (size // 5).bit_length()))


def single_machine(problem: Problem) -> OneMachine:
    """For a problem that has only one. A setup may run before its job's release."""
    setups = problem.least_setups[0]
    length, head = problem.duration[0, :, 0] + setups, np.maximum(problem.release - setups, 0)
    return OneMachine(problem, length, head, np.zeros_like(length))
