"""A problem's costs and setups as plain tables."""

import numpy as np

from gpu_sched.devices.cpu import call_on_host
from gpu_sched.encoding.problem import Problem
from gpu_sched_kernels.exact.costs import costs_at


def costs_by_row(problem: Problem, jobs: np.ndarray, finishes: np.ndarray) -> np.ndarray:
    """The integer cost of each finish. They have a row for each of the jobs, or one for all."""
    table = np.array(np.broadcast_to(finishes, (len(jobs), finishes.shape[1])), np.int64, order="C")
    rows, shapes = (jobs.astype(np.int64), table), problem.shape.words[None]
    call_on_host(costs_at, problem.terms.objective, problem.data, shapes, rows)
    return table


def costs_of(problem: Problem, finishes: np.ndarray) -> np.ndarray:
    """The same with a column for each job."""
    return np.ascontiguousarray(costs_by_row(problem, np.arange(problem.size), finishes.T).T)


def setup_matrix(problem: Problem) -> np.ndarray:
    """With a last row of initial setups."""
    if problem.setups is None:
        return np.zeros((problem.size + 1, problem.size), np.int64)
    return problem.setups.matrix()
