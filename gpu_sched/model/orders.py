"""Orders: every job once, each with its machine.

An entry is `machine << JOB_BITS | job`, so that on one machine and in a flow shop it is just the
job. A machine works through its own entries in turn, wherever they stand among the others.
"""

import numpy as np

from gpu_sched.limits import JOB_BITS
from gpu_sched.model.precedence import nearest_feasible

SEPARATOR = -1
"""Between two queues of a giant tour, which has all queues in one sequence."""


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


def waits_along(order: np.ndarray, precedence: np.ndarray) -> np.ndarray:
    """The pairs of precedence, and each job with the next on its machine."""
    grouped = by_machine(order)
    jobs, follows = jobs_in(grouped), np.diff(machines_in(grouped)) == 0
    return np.concatenate([precedence, np.column_stack([jobs[:-1], jobs[1:]])[follows]])


def workable(order: np.ndarray, precedence: np.ndarray) -> np.ndarray:
    """The same plan, with each job after all that it waits for. A deadlock cuts it short."""
    if not len(precedence):
        return order
    jobs = nearest_feasible(jobs_in(order), waits_along(order, precedence))
    return np.asarray(order[np.argsort(jobs_in(order))][jobs])
