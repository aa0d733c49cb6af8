"""Checking a plan that a user gives: a sequence, a list for each machine, or operations."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.model.checks import as_list, is_whole_number
from gpu_sched.model.jobs import Jobs
from gpu_sched.model.machines import Machines, split_labels
from gpu_sched.model.operations import is_operation, placing_of
from gpu_sched.model.orders import SEPARATOR, by_machine, placed, waits_along
from gpu_sched.model.precedence import a_cycle


def is_nested(sequence: Any) -> bool:
    """Whether it has a list for each machine."""
    if isinstance(sequence, Mapping):
        return True
    return bool(len(sequence)) and all(
        isinstance(own, Iterable) and not isinstance(own, str | bytes) for own in sequence
    )


def is_separator(entry: Any) -> bool:
    return is_whole_number(entry) and bool(entry == SEPARATOR)


@dataclass(frozen=True)
class PlanChecker:
    jobs: Jobs
    machines: Machines
    can_run: np.ndarray
    precedence: np.ndarray
    is_parallel: bool
    where: str
    """What errors call the plan."""

    def order_of(self, plan: Any) -> np.ndarray:
        queues = self._queues(plan)
        jobs = np.array(
            [self.jobs.index(job, self.where) for own in queues for job in own], np.int64
        )
        self._check_each_once(jobs)
        return self._on_machines(jobs, queues) if self.is_parallel else self._in_one_queue(jobs)

    def _job(self, job: int) -> str:
        return f"job {quoted(self.jobs.names[job])}"

    def _machine(self, machine: int) -> str:
        return f"machine {quoted(self.machines.names[machine])}"

    def _queues(self, plan: Any) -> list[list[Any]]:
        """One list may stand for all, if no job has a choice of machines."""
        count, where = len(self.machines.names) if self.is_parallel else 1, self.where
        if isinstance(plan, Mapping) and self.machines.shop != "flow":
            plan = self.machines.in_order(where, *split_labels(plan), absent=[])
        listed = as_list(where, plan)
        if listed and is_operation(listed[0]):
            return self._queues_of_operations(listed)[:count]
        if self.is_parallel and any(map(is_separator, listed)):
            cuts = [place for place, job in enumerate(listed) if is_separator(job)]
            ends = itertools.pairwise([-1, *cuts, len(listed)])
            listed = [listed[before + 1 : after] for before, after in ends]
        if is_nested(listed) and (self.is_parallel or len(listed) == 1):
            if len(listed) != count:
                raise InputError(
                    f"{where} has {len(listed)} lists of jobs, but there are {count} machines: "
                    "give an empty list for one that stays idle"
                )
            return [as_list(where, own) for own in listed]
        if self.is_parallel and (self.can_run.sum(axis=1) > 1).any():
            raise InputError(
                f"{where} does not say which of the {count} machines runs each job: "
                "give a list of jobs for each machine, as in result.sequences"
            )
        return [listed]

    def _queues_of_operations(self, operations: list[Any]) -> list[list[Any]]:
        """The jobs of each machine. In a flow shop, all must have the same."""
        queues: list[list[Any]] = [[] for _ in self.machines.names]
        for operation in operations:
            if not is_operation(operation):
                raise InputError(
                    f"{self.where} holds {quoted(operation)}, which has no job, step and machine"
                )
            job, step, machine = placing_of(operation).values()
            job = self.jobs.index(job, self.where)
            machine = self.machines.place_of(machine, self.where)
            if not is_whole_number(step) or step != (0 if self.is_parallel else machine):
                raise InputError(
                    f"{self.where} puts step {quoted(step)} of {self._job(job)} on "
                    f"{self._machine(machine)}, which has no such step; steps count from 0"
                )
            queues[machine].append(job)
        for machine, queue in enumerate([] if self.is_parallel else queues):
            self._check_each_once(np.array(queue, np.int64), f" on {self._machine(machine)}")
            if queue != queues[0]:
                raise InputError(
                    f"{self.where} has another order on {self._machine(machine)} than on the "
                    "first: in a flow shop, all machines take the jobs in one order"
                )
        return queues

    def _check_each_once(self, jobs: np.ndarray, place: str = "") -> None:
        counts = np.bincount(jobs, minlength=len(self.jobs))
        if (counts != 1).any():
            job = int(np.argmax(counts > 1) if counts.max() > 1 else np.argmin(counts))
            fault = "is missing" if counts[job] == 0 else f"appears {counts[job]} times"
            raise InputError(
                f"{self.where} is not a permutation of the {len(self.jobs)} jobs: "
                f"{self._job(job)} {fault}{place}"
            )

    def _in_one_queue(self, jobs: np.ndarray) -> np.ndarray:
        places = np.argsort(jobs)[self.precedence]
        for before, after in self.precedence[places[:, 0] > places[:, 1]][:1]:
            raise InputError(
                f"{self.where} breaks precedence: {self._job(before)} must come before "
                f"{self._job(after)}"
            )
        return jobs

    def _on_machines(self, jobs: np.ndarray, queues: list[list[Any]]) -> np.ndarray:
        machines = np.arange(len(queues)).repeat(list(map(len, queues)))
        if len(queues) < len(self.machines.names):
            machines = self.can_run[jobs].argmax(axis=1)
        for place in np.flatnonzero(~self.can_run[jobs, machines])[:1]:
            raise InputError(
                f"{self.where} puts {self._job(jobs[place])} on {self._machine(machines[place])}, "
                "which cannot run it"
            )
        order, pairs = by_machine(placed(jobs, machines)), self.precedence
        if len(pairs) and (cycle := a_cycle(waits_along(order, pairs), self.jobs.quoted)):
            raise InputError(
                f"{self.where} breaks precedence: with it, each of these jobs waits for the one "
                f"before, so none can start: {cycle}"
            )
        return order
