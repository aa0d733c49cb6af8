"""One machine's problem on a grid of times, as the Lagrangian prover sees it."""

import math
from functools import cached_property

import numpy as np

from gpu_sched.encoding.problem import Problem
from gpu_sched.exact.tables import costs_by_row, setup_matrix
from gpu_sched.relaxation import one_machine
from gpu_sched_kernels.exact import linking
from gpu_sched_kernels.exact.network import END, IDLE_JOBS, START, WAIT
from gpu_sched_kernels.layout import CPU_LANES
from gpu_sched_kernels.objectives import EARLY_AND_LATE, is_rising

NODE_COPIES = 4
"""The survey holds each node's value, its two labels and its verdict."""
_NO_FINISH = -100
_SHORT_SWEEPS = 6
_MOST_JOBS_FOR_SCANS = 500
"""Of all setups, for a common factor."""


def applies_to(problem: Problem) -> bool:
    """To a problem of one machine. A job of no duration is fine where it can simply go first."""
    may_go_first = problem.is_plain and is_rising(problem.terms.objective)
    may_go_first = may_go_first and bool(problem.duration.any()) and not len(problem.precedence)
    waits = problem.has_releases or problem.idle == "free"
    single = problem.scenarios == 1 and not (waits and problem.has_setups)
    is_timed = may_go_first or problem.duration.all()
    is_by_finish = problem.terms.never_negative and not problem.terms.setup_weight
    return bool(single and is_by_finish and is_timed and one_machine.applies_to(problem))


def _nodes(problem: Problem) -> int:
    return (problem.size + IDLE_JOBS) * (problem.grid.horizon // _time_step(problem) + 2)


def bytes_needed(problem: Problem) -> int:
    """Roughly. The prices commonly rule out some nodes; with setups, all the rest are linked."""
    nodes, size = _nodes(problem), problem.size
    return 3 * NODE_COPIES * nodes + 24 * size**2 + problem.has_setups * nodes * size // 4


def sweeps_for(is_short: np.ndarray) -> int:
    """Jobs that are shorter than a vector of times are swept until their labels settle."""
    return 1 + int(_SHORT_SWEEPS * is_short.mean() ** 2)


def steps_to_root(problem: Problem) -> int:
    """Roughly, until splitting begins."""
    nodes = _nodes(problem)
    is_short = problem.duration < CPU_LANES * _time_step(problem)
    pairs = nodes * problem.size // CPU_LANES * sweeps_for(is_short)
    return 50_000_000 + 30 * nodes + pairs * (200 if problem.has_setups else 4)


def _time_step(problem: Problem) -> int:
    """Some best plan has all its times at multiples of it."""
    if problem.has_setups and problem.size > _MOST_JOBS_FOR_SCANS:
        return 1
    times = [problem.duration, problem.release]
    times += [problem.setups.table, problem.setups.initial] if problem.setups else []
    if problem.idle != "none":
        if problem.penalties or problem.own_terms.objective != EARLY_AND_LATE:
            return 1
        times.append(problem.terms.due)
    return math.gcd(*(int(np.gcd.reduce(one.ravel())) for one in times))


class Timetable:
    """Its rows are the jobs that take time, and then the idle machine's."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.unit = problem, _time_step(problem)
        duration = problem.duration[0, :, 0] // self.unit
        self.jobs, self._instant = np.flatnonzero(duration), np.flatnonzero(duration == 0)
        self.duration = duration[self.jobs].astype(np.int64)
        self.release = problem.release[self.jobs] // self.unit
        self.size, self.rows = len(self.jobs), len(self.jobs) + IDLE_JOBS
        self.horizon = problem.grid.horizon // self.unit
        self.columns = (self.horizon + 1) // CPU_LANES + 1

    def _soonest_end(self) -> int:
        by_release = np.argsort(self.release)[::-1]
        end = (self.release[by_release] + np.cumsum(self.duration[by_release])).max()
        return int(max(end, self.held[: self.size].sum()))

    @cached_property
    def held(self) -> np.ndarray:
        """By row, how long it holds the machine at least."""
        setups = self.problem.least_setups[0, self.jobs] // self.unit
        return np.append(self.duration + setups, [1] * IDLE_JOBS)

    @cached_property
    def constant(self) -> int:
        """What the jobs of no duration cost."""
        return int(costs_by_row(self.problem, self._instant, np.zeros((1, 1), int)).sum())

    def costs(self, row: int, finishes: np.ndarray) -> np.ndarray:
        if row >= self.size:
            return np.zeros_like(finishes)
        return costs_by_row(self.problem, self.jobs[row, None], self.unit * finishes[None])[0]

    def whole_order(self, order: np.ndarray) -> np.ndarray:
        return np.concatenate([self._instant, self.jobs[order]])

    @cached_property
    def precedes(self) -> np.ndarray:
        """[a, b]: whether a must come before b, directly or through others."""
        closure = np.zeros((self.size, self.size), bool)
        closure[tuple(self.problem.precedence.T)] = True
        for job in np.flatnonzero(closure.any(axis=0) & closure.any(axis=1)):
            closure[closure[:, job]] |= closure[job]
        return closure

    @cached_property
    def windows(self) -> tuple[np.ndarray, np.ndarray]:
        """By row, the first and last finish. The path ends in END, one step past the horizon."""
        first, last = np.zeros(self.rows, int), np.full(self.rows, self.horizon)
        first[: self.size] = self.duration + np.maximum(self.release, self.duration @ self.precedes)
        last[: self.size] -= self.precedes @ self.duration
        if (deadline := self.problem.deadline) is not None:
            last[: self.size] = np.minimum(last[: self.size], deadline[self.jobs] // self.unit)
        first[self.size + END], last[self.size + END] = self._soonest_end() + 1, self.horizon + 1
        if self.problem.idle != "start":
            last[self.size + START] = 0
        if self.problem.idle != "free":
            last[self.size + WAIT] = self.release.max() or -1
        return first, last

    @property
    def has_a_finish_for_each(self) -> bool:
        """Only deadlines can leave a job none."""
        (first, last), deadline = self.windows, self.problem.deadline
        is_too_late = deadline is not None and deadline.min() < 0
        return not is_too_late and bool((first <= last)[: self.size].all())

    @cached_property
    def pairs(self) -> np.ndarray:
        """As `linking.Rules` has them."""
        pairs = np.empty((self.rows, self.rows, linking.PAIR_WORDS), np.int32)
        pairs[..., linking.TOOK] = took = self._times_between()
        rule, pinned = pairs[..., linking.RULE], pairs[..., linking.PINNED]
        rule[:], pinned[:] = linking.ALWAYS, _NO_FINISH
        if self.problem.has_setups:
            return pairs
        size, wait = self.size, self.size + WAIT
        rank = np.argsort(np.argsort(self.problem.grid.due[0, self.jobs], kind="stable"))
        ties = np.where(rank[:, None] < rank, linking.IF_BETTER, linking.IF_NO_WORSE)
        rule[:size, :size] = np.where(self.precedes.T, linking.ALWAYS, ties)
        if self.problem.idle == "free":
            rule[:size, wait], rule[wait, :size] = linking.IF_BETTER, linking.IF_NO_WORSE
            return pairs
        soonest = self.release + self.duration
        rule[:size, wait], pinned[:size, wait] = linking.NEVER, soonest
        if not is_rising(self.problem.terms.objective):
            pinned[:size, :size] = np.where(self.release, soonest + took[:size, :size], _NO_FINISH)
        return pairs

    def _times_between(self) -> np.ndarray:
        size, took = self.size, np.zeros((self.rows, self.rows), np.int64)
        start, wait, end = size + START, size + WAIT, size + END
        took[:size, :end] = self.duration[:, None]
        if self.problem.has_setups:
            took[:size, : start + 1] += setup_matrix(self.problem).T // self.unit
        took[:size, :size] *= ~(self.precedes | np.eye(size, dtype=bool))
        took[:size, start] *= ~self.precedes.any(axis=0)
        took[start, start] = took[wait, :end] = took[end, end] = 1
        took[end, :size] = ~self.precedes.any(axis=1)
        return took
