"""Orders: every job once, each with its machine.

An entry is `machine << JOB_BITS | job`, so that on one machine and in a flow shop it is just the
job. A machine works through its own entries in turn, wherever they stand among the others.
"""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.limits import JOB_BITS
from gpu_sched.model.checks import as_list
from gpu_sched.model.machines import split_labels
from gpu_sched.model.precedence import a_cycle, nearest_feasible

if TYPE_CHECKING:
    from gpu_sched.model.instance import Instance


def placed(jobs: np.ndarray, machines: np.ndarray | int) -> np.ndarray:
    return np.asarray(jobs | np.asarray(machines, np.int64) << JOB_BITS)


def jobs_in(order: np.ndarray) -> np.ndarray:
    return order & (1 << JOB_BITS) - 1


def machines_in(order: np.ndarray) -> np.ndarray:
    return order >> JOB_BITS


def by_machine(order: np.ndarray) -> np.ndarray:
    """The same plan, one queue after another."""
    return np.asarray(order[np.argsort(machines_in(order), kind="stable")])


def queues_of(order: np.ndarray, count: int) -> list[list[int]]:
    grouped = by_machine(order)
    borders = np.searchsorted(machines_in(grouped), np.arange(1, count))
    return [jobs.tolist() for jobs in np.split(jobs_in(grouped), borders)]


def is_nested(sequence: Any) -> bool:
    """Whether it has a list for each machine."""
    if isinstance(sequence, Mapping):
        return True
    return bool(len(sequence)) and all(
        isinstance(own, Iterable) and not isinstance(own, str | bytes) for own in sequence
    )


def _turns(order: np.ndarray, precedence: np.ndarray) -> np.ndarray:
    """Precedence, and each job with the next on its machine."""
    grouped = by_machine(order)
    jobs, follows = jobs_in(grouped), np.diff(machines_in(grouped)) == 0
    return np.concatenate([precedence, np.column_stack([jobs[:-1], jobs[1:]])[follows]])


def workable(order: np.ndarray, precedence: np.ndarray) -> np.ndarray:
    """The same plan, with each job after all that it waits for. A deadlock cuts it short."""
    if not len(precedence):
        return order
    jobs = nearest_feasible(jobs_in(order), _turns(order, precedence))
    return np.asarray(order[np.argsort(jobs_in(order))][jobs])


def checked_order(instance: "Instance", sequence: Any, where: str) -> np.ndarray:
    queues = _queues(instance, sequence, where)
    jobs = np.array([instance.job_index(job, where) for own in queues for job in own], np.int64)
    _check_each_once(instance, jobs, where)
    if not instance.is_parallel:
        places = np.argsort(jobs)[instance.precedence]
        for before, after in instance.precedence[places[:, 0] > places[:, 1]][:1]:
            raise InputError(
                f"{where} breaks precedence: job {quoted(instance.names[before])} "
                f"must come before job {quoted(instance.names[after])}"
            )
        return jobs
    machines = np.arange(len(queues)).repeat(list(map(len, queues)))
    if len(queues) < instance.machines:
        machines = instance.can_run[jobs].argmax(axis=1)
    for place in np.flatnonzero(~instance.can_run[jobs, machines])[:1]:
        job, machine = instance.names[jobs[place]], instance.machine_names[machines[place]]
        raise InputError(
            f"{where} puts job {quoted(job)} on machine {quoted(machine)}, which cannot run it"
        )
    order = by_machine(placed(jobs, machines))
    pairs = instance.precedence
    if len(pairs) and (cycle := a_cycle(_turns(order, pairs), instance.names)):
        raise InputError(
            f"{where} breaks precedence: with it, each of these jobs waits for the one before, "
            f"so none can start: {cycle}"
        )
    return order


def _queues(instance: "Instance", sequence: Any, where: str) -> list[list[Any]]:
    """One list may stand for all, if no job has a choice of machines."""
    count = instance.queue_count
    if isinstance(sequence, Mapping) and instance.shop != "flow":
        sequence = instance.all_machines.in_order(where, *split_labels(sequence), absent=[])
    listed = as_list(where, sequence)
    if is_nested(listed) and (instance.is_parallel or len(listed) == 1):
        if len(listed) != count:
            raise InputError(
                f"{where} has {len(listed)} lists of jobs, but there are {count} machines: "
                "give an empty list for one that stays idle"
            )
        return [as_list(where, own) for own in listed]
    if instance.has_choice:
        raise InputError(
            f"{where} does not say which of the {count} machines runs each job: "
            "give a list of jobs for each machine, as in result.sequences"
        )
    return [listed]


def _check_each_once(instance: "Instance", jobs: np.ndarray, where: str) -> None:
    counts = np.bincount(jobs, minlength=len(instance))
    if (counts != 1).any():
        job = int(np.argmax(counts > 1) if counts.max() > 1 else np.argmin(counts))
        fault = "is missing" if counts[job] == 0 else f"appears {counts[job]} times"
        raise InputError(
            f"{where} is not a permutation of the {len(instance)} jobs: "
            f"job {quoted(instance.names[job])} {fault}"
        )
