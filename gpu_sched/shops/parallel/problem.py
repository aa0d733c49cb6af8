"""Parallel machines, in integers."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gpu_sched.choices import IDLE
from gpu_sched.encoding.problem import LONGEST_MOVED_BLOCK, Extent, Layout, Problem
from gpu_sched.encoding.scaling import extremes, whole_free_times
from gpu_sched.encoding.terms import Terms
from gpu_sched.limits import LARGEST_COST
from gpu_sched.model.instance import Instance
from gpu_sched.model.orders import jobs_in, machines_in
from gpu_sched.relaxation.one_machine import OneMachine
from gpu_sched.search.priority_lists import finishes
from gpu_sched.shops.parallel.work import BARRED, Work
from gpu_sched_kernels.parallel.costing import plan_words

MOST_STRAIN = 16


class ParallelProblem(Problem):
    @classmethod
    def extent(cls, instance: Instance, duration: np.ndarray, setups: Any, scale: int) -> Extent:
        by_job, _, least = extremes(
            duration, lambda times: np.where(times < 0, LARGEST_COST, times).min(axis=1)
        )
        # Precedence can lead through the first job of every queue.
        firsts = min(len(instance), instance.machines) if len(instance.precedence) else 1
        parts = [setups.longest_after_a_job, setups.initial.max().repeat(firsts)] if setups else []
        latest_free = int(whole_free_times(instance, scale).max())
        return Extent([by_job, *parts], least, int(by_job.max()), latest_free, 1)

    @classmethod
    def fitted(cls, terms: Terms, size: int) -> Terms:
        """For a maximum lateness, the search adds up what all jobs overshoot, many times over."""
        if not terms.lateness_weight:
            return terms
        steepest = np.full(size, MOST_STRAIN * float(terms.lateness_weight))
        return replace(terms, most=terms.most * (MOST_STRAIN + 1) * size, steepest=steepest)

    @property
    def layout(self) -> Layout:
        size, count = self.size, self.queues
        words = plan_words(size, count, IDLE.index(self.idle), self.curve_pieces)
        own = {"queues": count, "are_alike": self.are_alike, "is_coupled": self.is_coupled}
        # Each queue has a slot for its end, and the jobs that a kick takes out have a queue too.
        slots = size + count + 1
        return Layout(slots + LONGEST_MOVED_BLOCK, words, np.append(self.available, 0), own)

    @cached_property
    def available(self) -> np.ndarray:
        return whole_free_times(self.grid.instance, self.grid.time_scale)

    @property
    def queues(self) -> int:
        return self.grid.instance.machines

    @property
    def capacity(self) -> int:
        return self.queues

    @property
    def takes_time(self) -> bool:
        return bool(self.work.shortest.any())

    @property
    def least_setup_time(self) -> int:
        return int(self.least_setups.min(axis=0).sum())

    @property
    def are_alike(self) -> bool:
        """Whether parallel machines differ at most in when they come free."""
        return self.machines == 1 and (self.setups is None or len(self.setups.table) == 1)

    @property
    def is_coupled(self) -> bool:
        """Whether a move changes what other queues cost, or there are several maxima to aim at."""
        return len(self.precedence) > 0 or (self.takes_greatest and len(self.duration) > 1)

    @cached_property
    def work(self) -> Work:
        """At the given times."""
        shape = self.size, 1 if self.are_alike else self.queues
        duration = np.where(self.duration[-1] < 0, BARRED, self.duration[-1])
        later = self.setups.least_after_a_job if self.setups else self.least_setups
        setups = (times.T[:, : shape[1]] for times in (self.least_setups, later))
        return Work(np.broadcast_to(duration, shape), *setups, self.available)  # type: ignore[call-arg]


def queue_times(problem: ParallelProblem, plan: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The starts and finishes on parallel machines, if no job waits by choice or for another.

    The plan has one queue after another.
    """
    work, jobs, machines = problem.work, jobs_in(plan), machines_in(plan)
    duration = work.duration[jobs, machines % work.duration.shape[1]]
    setup = problem.setups.in_queues(plan) if problem.setups else 0
    ready = np.maximum(problem.release[jobs] - setup, work.available[machines])
    borders = np.flatnonzero(np.diff(machines)) + 1
    queues = zip(np.split(ready, borders), np.split(duration + setup, borders), strict=True)
    ends = np.concatenate([finishes(*queue) for queue in queues])
    return ends - duration, ends


def problem_of(machine: OneMachine) -> ParallelProblem:
    """For a machine that stands for parallel ones."""
    assert isinstance(machine.problem, ParallelProblem)
    return machine.problem
