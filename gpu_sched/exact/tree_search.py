"""Running the branch and bound of any shop, a few milliseconds at a time."""

import math
from typing import Any

from gpu_sched.devices.base import Kernel
from gpu_sched.devices.cpu import call_on_host
from gpu_sched.encoding.problem import Problem
from gpu_sched.search.budget import Prover
from gpu_sched.search.components import Component
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.exact.tree_records import Status

MOST_JOBS, FEW_JOBS = 62, 12
TREE_TRIAL = 200_000_000
"""The steps after which a tree has shown whether a proof is in reach."""
_STEPS_PER_CALL = 2_000_000
_STEP_COST = 2
"""Nanoseconds, roughly, for one of the kernel's steps."""
BRANCH_AND_BOUND = Component("branch-and-bound", lambda problem: problem.size <= MOST_JOBS)
FIRST_TRY_MEMORY = 8 << 20


def is_few(problem: Problem) -> bool:
    """Then branch and bound is the quickest prover."""
    return problem.size <= FEW_JOBS


def search_tree(
    problem: Problem,
    best: Incumbent,
    effort: Effort,
    tree: Any,
    explore: Kernel,
    most_calls: float = math.inf,
    data: Any = None,
) -> Prover:
    """`tree` is what `explore` takes, and `data` the problem's in another width."""
    data = problem.data if data is None else data
    status, shapes = Status(tree.status)[0], problem.shape.words[None]
    while status.depth >= 0 and most_calls > 0 and not best.is_proved:
        yield _STEPS_PER_CALL * _STEP_COST
        status.to_beat, status.steps = best.to_beat, _STEPS_PER_CALL
        call_on_host(explore, problem.terms.objective, data, shapes, tree)
        if status.to_beat < best.to_beat:
            best.offer(tree.best, status.to_beat)
        effort.details["nodes"], most_calls = status.nodes, most_calls - 1
    if status.depth < 0:
        best.raise_bound(best.to_beat)
