"""One machine that stands for a problem: no order costs more on it than in the problem."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.work import BARRED
from gpu_sched_kernels.objectives import EARLY_AND_LATE, is_rising
from gpu_sched_kernels.prices.machine import MIX_BITS, Machine

MOST_KINDS = 64
"""Of parallel machines, for each to have prices of its own."""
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
    """If its jobs are bundles of the problem's, as `spreading.Market` has them."""
    whole: "OneMachine | None" = None
    """If it has only a sample of the jobs."""

    @property
    def capacity(self) -> int:
        """So many jobs can hold it at once, if it stands for parallel machines."""
        return max(1, self.problem.queues)

    @cached_property
    def cost_bits(self) -> int:
        return max(0, _COST_BITS - int(self.problem.terms.most.sum()).bit_length())

    @cached_property
    def horizon(self) -> int:
        """Some best schedule has left the machine by then."""
        if self.whole:
            return self.whole.horizon
        limit = (self.problem.grid.horizon << self.time_bits) - int(self.tail.min())
        if self.problem.queues or not is_rising(self.problem.terms.objective):
            return limit
        work = self.length.sum() if self.parts is None else self.parts.sum(axis=0).max() * 9 // 8
        return min(limit, int(self.head.max() + work))

    @property
    def highest_price(self) -> int:
        """So that the price of all time fits 64 bits beside any cost."""
        return 2**60 // (self.horizon + 1) // self.capacity

    @property
    def wished_starts(self) -> np.ndarray | None:
        """When each job would start if it were alone, if that is known."""
        objective = self.problem.own_terms.objective
        if self.parts is not None and not self.problem.has_releases:
            return None
        if is_rising(objective):
            return self.head
        if objective == EARLY_AND_LATE and self.problem.idle != "none":
            on_time = (self.problem.terms.due[0] << self.time_bits) - self.tail - self.length
            return None if self.problem.fines else np.asarray(np.maximum(self.head, on_time))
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
        return OneMachine(self.problem, *times, self.time_bits, parts, members, whole=self)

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
    fits = (
        problem.grid.horizon * max(1, problem.queues)
    ).bit_length() + MIX_BITS <= _MOST_TIME_BITS
    takes_time = (problem.work.shortest if problem.queues else problem.duration).any()
    return fits and problem.scenarios == 1 and not problem.has_peak and bool(takes_time)


def buckets_for(size: int) -> int:
    """A few jobs to each."""
    return min(256, max(32, 1 << (size // 5).bit_length()))


def plainly(problem: Problem, shares: np.ndarray | None = None) -> OneMachine:
    """For a flow shop, `shares` say how much each machine counts."""
    if problem.queues:
        return _pooled(problem)
    if problem.machines == 1:
        # A setup may run before its job's release.
        setups = problem.least_setups[0]
        length, head = problem.duration[0, :, 0] + setups, np.maximum(problem.release - setups, 0)
        return OneMachine(problem, length, head, np.zeros_like(length))
    if not is_rising(problem.terms.objective):
        return one_of(problem, problem.machines - 1)
    shares = np.ones(problem.machines, np.int64) if shares is None else shares + 1
    through = np.append(0, np.cumsum(shares.astype(object)))
    weights = np.diff(((through << MIX_BITS) + through[-1] // 2) // through[-1])
    return _mix_of(problem, weights.astype(np.int64))


def relative_worth(problem: Problem) -> np.ndarray:
    """By parallel machine, in 256ths of their mean. Too many kinds all count the same."""
    work = problem.work
    worth = work.worth if len(work.first_of_kind) <= MOST_KINDS else np.ones(problem.queues, int)
    return np.asarray(np.maximum(1, worth * (problem.queues << 8) // worth.sum()))


def at_their_worth(problem: Problem, price: np.ndarray) -> np.ndarray:
    """A row of these prices for each kind of parallel machine."""
    worth = relative_worth(problem)[problem.work.first_of_kind, None]
    return np.asarray((price >> 8) * worth + ((price & 255) * worth >> 8))


def _pooled(problem: Problem) -> OneMachine:
    """Parallel machines as one with room for all. A job takes what is worth least."""
    work = problem.work
    worth = relative_worth(problem)[: work.duration.shape[1]]
    is_barred = work.length == BARRED
    # Rounding up is safe: where worths differ, the bound takes each machine's own lengths.
    priced = np.where(is_barred, 0, work.length) * worth + 128 >> 8
    length = np.where(is_barred, BARRED, priced).min(axis=1)
    head = np.maximum(work.soonest_ends(problem.release).min(axis=1) - length, work.available.min())
    return OneMachine(problem, length, head, np.zeros_like(length))


def of_kind(problem: Problem, kind: int) -> OneMachine:
    """For the parallel machines of one kind. A job that they cannot run has its head too late."""
    work, machine = problem.work, problem.work.first_of_kind[kind]
    is_barred, setup = work.length[:, machine] == BARRED, work.setup[:, machine]
    head = np.maximum(problem.release - setup, work.available[work.kind == kind].min())
    length = np.where(is_barred, 0, work.length[:, machine])
    head = np.where(is_barred, problem.grid.horizon + 1, head)
    return OneMachine(problem, length, head, np.zeros_like(length))


def one_of(problem: Problem, machine: int) -> OneMachine:
    """Of a flow shop. If a cost can fall with time, only the last machine gives a bound."""
    duration = problem.duration[0]
    head, tail = duration[:, :machine].sum(axis=1), duration[:, machine + 1 :].sum(axis=1)
    return OneMachine(problem, duration[:, machine].copy(), problem.release + head, tail)


def _mix_of(problem: Problem, weights: np.ndarray) -> OneMachine:
    """A weighted mean of a flow shop's machines.

    On every machine, a job finishes no sooner than the head of an earlier one, the lengths from
    there on, and its own tail. What holds for each machine holds for their mean.
    """
    duration, after = problem.duration[0], np.cumsum(weights[::-1])[::-1] - weights
    head = (problem.release << MIX_BITS) + duration @ after
    tail = duration @ (np.cumsum(weights) - weights)
    return OneMachine(problem, duration @ weights, head, tail, MIX_BITS)
