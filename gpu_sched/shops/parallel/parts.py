"""Taking the queues of parallel machines apart, each as an instance of one machine."""

from dataclasses import replace

import numpy as np

from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.scaling import encode
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.search.settings import THRESHOLDS
from gpu_sched.shops.parallel.problem import ParallelProblem
from gpu_sched.shops.permutation.problem import PermutationProblem

_BY_JOB = "due", "weight", "early_weight", "release", "deadline", "undated", "family"
DECOMPOSITION = "decomposition"


def is_split_up(problem: ParallelProblem) -> bool:
    """Whether it is just several instances of one machine."""
    if not _can_part(problem) or problem.grid.instance.has_choice:
        return False
    ends = problem.work.duration.argmin(axis=1)[problem.precedence]
    return bool((ends[:, 0] == ends[:, 1]).all())


def decomposition_pays(problem: ParallelProblem) -> bool:
    is_long = problem.size // problem.queues > THRESHOLDS.decomposition_jobs
    is_long &= not len(problem.precedence)
    is_involved = problem.has_setups or problem.has_releases or problem.idle != "none"
    return is_split_up(problem) or (_can_part(problem) and is_long and is_involved)


def _can_part(problem: ParallelProblem) -> bool:
    """Where a maximum is traded against setups, the best plan is not the best on each machine."""
    is_traded = problem.takes_greatest and problem.terms.setup_weight
    is_opaque = problem.is_drawn or callable(problem.grid.goal.objective)
    return DECOMPOSITION not in problem.without and not (is_opaque or is_traded)


def steps_of_waits(problem: Problem) -> int:
    """In a unit of time. Where a cost jumps, a finer step finds cheaper waits."""
    goal = problem.grid.goal
    return problem.grid.time_scale if goal.waits and goal.objective == "piecewise" else 1


def has_no_due_date(instance: Instance, goal: Goal, jobs: np.ndarray) -> bool:
    """Then these jobs cost only their setups, and have no lateness to count in a maximum."""
    return goal.uses_due_dates and not instance.is_dated[jobs].any()


def queue_instance(instance: Instance, goal: Goal, machine: int, jobs: np.ndarray) -> Instance:
    """With setups, the time before it comes free is a part of the first."""
    fields = {name: own[jobs] for name in _BY_JOB if (own := getattr(instance, name)) is not None}
    if not instance.is_dated[jobs].any():
        del fields["undated"]
    if has_no_due_date(instance, goal, jobs):
        fields["weight"] = fields["early_weight"] = np.zeros(len(jobs), int)
    for name, axes in ("initial_setup", 1), ("setup", 2), ("family_setup", 2):
        if (times := getattr(instance, name)) is not None:
            times = times[machine] if times.ndim > axes else times
            fields[name] = times if name == "family_setup" else times[np.ix_(*[jobs] * axes)]
    if instance.available is not None:
        name = "initial_setup" if instance.has_setups else "release"
        join = np.add if instance.has_setups else np.maximum
        fields[name] = join(fields.get(name, np.zeros(len(jobs), int)), instance.available[machine])
    if instance.cost_points:
        fields["cost_points"] = [instance.cost_points[job] for job in jobs]
    places = np.full(len(instance), -1)
    places[jobs] = np.arange(len(jobs))
    pairs = places[instance.precedence]
    duration = instance.times[jobs, machine % instance.times.shape[1]]
    return Instance(duration, precedence=pairs[pairs.min(axis=1) >= 0], **fields)


def queue_problem(problem: ParallelProblem, machine: int, jobs: np.ndarray) -> PermutationProblem:
    instance, goal = problem.grid.instance, problem.grid.goal
    part = queue_instance(instance, goal, machine, jobs)
    if goal.takes_greatest and has_no_due_date(instance, goal, jobs):
        goal = replace(goal, objective="tardiness")
    goal.check(part)
    return encode(PermutationProblem, part, goal, steps=steps_of_waits(problem))
