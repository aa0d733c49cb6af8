"""Which search suits parallel machines, and how it is set."""

import json
import os

import numpy as np

from gpu_sched.encoding.problem import Problem
from gpu_sched.search.recipes import ITERATION_STEPS, NEVER, Recipe
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.meetings.regrouping import regroup
from gpu_sched_kernels.objectives import is_convex
from gpu_sched_kernels.queues.coupled import Coupled
from gpu_sched_kernels.queues.shifts import Queues
from gpu_sched_kernels.queues.slots import MOST_OFFERS
from gpu_sched_kernels.records import Settings
from gpu_sched_kernels.search.chain import advance


def usual_duration(problem: Problem) -> int:
    """The mean of the jobs' shortest."""
    duration = problem.duration[-1]
    return int(np.where(duration < 0, duration.max(), duration).min(axis=1).sum()) // problem.size


def queue_recipe(problem: Problem) -> Recipe:
    size, count = problem.size, problem.queues
    queue = -(-size // count)
    settings = Settings(
        movers=min(MOST_OFFERS, max(4, count), size),
        partners=count,
        longest_block=2,
        reach=0 if size <= 300 else 8,
        short_reach=0 if queue <= 16 and size <= 300 else 8,
        probe=usual_duration(problem) // 3 + 1,
        strain=8,
        focused=1,
        looks_again=size <= 300,
        kick_least=3,
        kick_most=8,
        kick_reach=4,
        reinserts=8 * (not len(problem.precedence)),
        temperature=16,
        return_after=NEVER,
        restart_after=NEVER,
        sweep_pairs=100,
        island=1,
        splits=min(count * (count - 1) // 2, 6)
        * (problem.are_alike and not problem.has_setups and not problem.has_releases),
        split_unit=problem.longest_duration // 112 + 1,
    )
    settings = settings.replace(**json.loads(os.environ.get("Q", "{}")))
    is_plain = len(problem.duration) == 1 and problem.idle == "none" and not problem.is_coupled
    steps = 400_000
    return Recipe(
        advance, Queues() if is_plain else Coupled(), settings, size, steps, steps * 0.3,
        useful_lanes=at.WARP_LANES * settings.movers, meeting=regroup, is_large=size > 300,
    )  # fmt: skip
