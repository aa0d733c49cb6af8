"""A plan with its times and its cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpu_sched.errors import quoted
from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import NO_MACHINE, Operation, OperationTable, Steps
from gpu_sched.model.orders import placed, queues_of
from gpu_sched.model.rationals import denoised

_MOST_NAMED = 20


@dataclass(frozen=True, eq=False)
class Schedule:
    """Arrays are indexed by job, not by position. A setup lies before its job's start."""

    cost: int | float
    job_cost: np.ndarray
    """They add up to the cost. Each pays for its own setup; a greatest value falls to one job."""
    machine_start: np.ndarray
    """jobs × steps. A job has a step on each machine of a flow shop, and those of its route."""
    machine_finish: np.ndarray
    overrun: np.ndarray | None = None
    """How long after its deadline each job finishes, or after its fixed start it starts.

    None if the instance has neither.
    """
    assignment: np.ndarray | None = None
    """The machine that each job was given, on parallel machines."""
    queue_count: int = 1
    steps: Steps | None = None
    """None for a run that an earlier release stored."""

    @cached_property
    def operations(self) -> list[Operation]:
        """The plan in the form that all shops share, by start time."""
        return self.operation_table.records()

    @property
    def operation_table(self) -> OperationTable:
        """The same as arrays."""
        machine, setup_start, _, rank = self.all_steps
        job, step = np.nonzero(machine != NO_MACHINE)
        order = np.lexsort((rank[job, step], self._order_keys[job, step]))
        where = job[order], step[order]
        columns = machine, setup_start, self.machine_start, self.machine_finish
        return OperationTable(*where, *(column[where] for column in columns))

    @property
    def _order_keys(self) -> np.ndarray:
        """The starts, unless a plan in that order would have other times."""
        rank = self.all_steps.rank
        return rank if rank.size and rank.max() < 0 else self.machine_start

    @property
    def all_steps(self) -> Steps:
        """With each array as jobs × steps."""
        shape, steps = self.machine_start.shape, self.steps
        if steps is None:
            first = 0 if self.assignment is None else self.assignment[:, None]
            unknown, rank = np.array(np.nan), self.finish.argsort(kind="stable").argsort()
            steps = Steps(first + np.arange(shape[1]), unknown, unknown, rank[:, None])
        return Steps(*(np.broadcast_to(values, shape) for values in steps))

    @property
    def sequence(self) -> list[int]:
        """Every job once, by the start of its first step."""
        return list(np.lexsort((self.all_steps.rank[:, 0], self._order_keys[:, 0])).tolist())

    @property
    def machine(self) -> np.ndarray:
        """Where each job starts, counted from 0."""
        return self.all_steps.machine[:, 0].copy()

    @property
    def operation_machine(self) -> np.ndarray:
        """jobs × steps: where each runs."""
        return self.all_steps.machine.copy()

    @property
    def needs_operations(self) -> bool:
        """Whether its queues of jobs leave the plan open."""
        machine, _, _, rank = self.all_steps
        is_placed = self.assignment is not None or (machine == np.arange(machine.shape[1])).all()
        return not (is_placed and (rank == rank[:, :1]).all())

    def order_of(self, sequence: Sequence[int] | np.ndarray) -> np.ndarray:
        """These jobs with their machines, as `model/orders.py` has them."""
        jobs = np.asarray(sequence, np.int64)
        return placed(jobs, 0 if self.assignment is None else self.assignment[jobs])

    def queues(self, sequence: Sequence[int]) -> list[list[int]]:
        return queues_of(self.order_of(sequence), self.queue_count)

    @property
    def broken_deadlines(self) -> list[int]:
        """The jobs that finish after theirs."""
        return [] if self.overrun is None else np.flatnonzero(self.overrun).tolist()

    @property
    def keeps_deadlines(self) -> bool:
        return not self.broken_deadlines

    @property
    def start(self) -> np.ndarray:
        """Of each job's first step."""
        return self.machine_start[:, 0]

    @property
    def finish(self) -> np.ndarray:
        """Of each job's last step."""
        return self.machine_finish[:, -1]


def lateness(instance: Instance, schedule: Schedule) -> np.ndarray:
    """By job, how long after its due date it finishes; zeros without due dates."""
    if instance.due is None:
        return np.zeros_like(schedule.finish)
    finish, due = schedule.finish, denoised(instance.due)
    if instance.floor and instance.floor.closed:
        finish, due = instance.floor.counted(finish), instance.floor.counted(due)
    late = np.maximum(finish - due, 0) * instance.is_dated
    return np.where(late.round(9) > 0, late.round(9), late)


def overruns_in_words(instance: Instance, schedule: Schedule) -> str:
    """The worst first."""
    overrun, unit = schedule.overrun, instance.origin.unit if instance.origin else ""
    assert overrun is not None
    jobs = sorted(schedule.broken_deadlines, key=lambda job: -overrun[job])
    named = [
        f"{quoted(instance.names[job])} by {overrun[job]:,.6g} {unit}".strip()
        for job in jobs[:_MOST_NAMED]
    ]
    more = f", and {len(jobs) - len(named):,} more" * (len(jobs) > len(named))
    subject = "a job overruns its deadline" if len(jobs) == 1 else "jobs overrun their deadlines"
    if instance.floor and {one.job for one in instance.floor.fixed} & set(jobs):
        subject = "work misses its fixed start" + " or its deadline" * (
            instance.deadline is not None
        )
    return f"{subject}: {', '.join(named)}{more}"
