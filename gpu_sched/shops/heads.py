"""Heads and tails, as precedence passes them on."""

import numpy as np

from gpu_sched.devices.cpu import call_on_host
from gpu_sched.encoding.problem import Problem
from gpu_sched.model.precedence import adjacency
from gpu_sched.search.priority_lists import as_listed
from gpu_sched_kernels.precedence import pass_on

STEPS_PER_JOB, STEPS_PER_ARC = 1500, 60


def along_arcs(
    problem: Problem, times: np.ndarray, lengths: np.ndarray, backwards: bool = False
) -> np.ndarray:
    """Heads, or `backwards` tails, as precedence raises them."""
    turn, times = -1 if backwards else 1, np.array(times, np.int64)
    arcs = adjacency(problem.size, problem.precedence[:, ::turn])
    order = as_listed(problem.grid.instance)[::turn].copy()
    call_on_host(pass_on, arcs, order, lengths, times)
    return times
