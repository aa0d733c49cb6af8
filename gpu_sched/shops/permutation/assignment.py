"""The assignment bound, for costs that never fall with time."""

import numpy as np

from gpu_sched.devices.compiling import off_the_clock
from gpu_sched.encoding.fidelity import fidelity_of
from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.scaling import encode
from gpu_sched.errors import InputError
from gpu_sched.exact.tables import costs_of
from gpu_sched.model.goal import CostFunction, Goal
from gpu_sched.model.instance import Instance
from gpu_sched.shops.permutation.problem import PermutationProblem
from gpu_sched_kernels.objectives import is_rising

MOST_JOBS = 5_000


def applies_to(problem: Problem) -> bool:
    return (
        is_rising(problem.terms.objective) and problem.scenarios == 1 and not problem.takes_greatest
    )


def least_assignment(problem: Problem) -> int:
    """In position i, job j finishes no sooner than after itself and the i shortest other jobs."""
    with off_the_clock():
        from scipy.optimize import linear_sum_assignment

    duration = problem.duration[0]
    heads = np.cumsum(duration, axis=1) - duration
    finish = problem.release + duration.sum(axis=1)
    for machine in range(problem.machines):
        length = duration[:, machine] + problem.least_setups[machine]
        shortest = np.sort(length)
        before = (np.cumsum(shortest) - shortest)[:, None]
        opening = 0 if problem.has_setups else (problem.release + heads[:, machine]).min()
        tail = duration[:, machine + 1 :].sum(axis=1)
        finish = np.maximum(finish, opening + before + np.maximum(length, shortest[:, None]) + tail)
    costs = costs_of(problem.softened, np.minimum(finish, problem.grid.horizon))
    # Floats add integers of this size without error, so the solver's answer is a true minimum.
    lost_bits = max(0, (int(costs.max()) * problem.size).bit_length() - 50)
    costs >>= lost_bits
    return (int(costs[linear_sum_assignment(costs)].sum()) << lost_bits) + problem.least_setup_cost


def assignment_bound(
    instance: Instance,
    objective: str | CostFunction = "tardiness",
    due_cv: float | None = None,
    setup_weight: float = 0,
) -> int | float:
    """No order costs less, provided that no job's cost falls as it finishes later.

    In position i a job finishes no sooner than after itself and the i - 1 shortest other jobs.
    The bound is the cheapest assignment of jobs to positions at those times.

    Args:
        instance: One machine or a flow shop, with at most 5,000 jobs.
        objective: A sum of costs, as in `solve`, and so are `due_cv` and `setup_weight`.
    """
    goal = Goal(objective, "none", due_cv, setup_weight)
    if goal.takes_greatest:
        raise InputError(f"the assignment bound is for sums, not {goal.name}: solve gives a bound")
    goal.check(instance)
    if instance.is_parallel or instance.routing:
        raise InputError(
            "the assignment bound is not for parallel machines, routes, stages or shop-floor "
            "rules: solve gives one"
        )
    if len(instance) > MOST_JOBS:
        raise InputError(f"{len(instance):,} jobs: the assignment bound takes {MOST_JOBS:,}")
    problem = encode(PermutationProblem, instance, goal)
    if not applies_to(problem):
        raise InputError("the assignment bound needs costs that are known never to fall with time")
    fidelity = fidelity_of(problem)
    if (bound := fidelity.user_bound(least_assignment(problem))) is None:
        advice = ": a bound needs numbers that fit 64 bits exactly, so round the decimals"
        raise InputError(fidelity.doubt + (advice if problem.rounded else ", so it has no bound"))
    return bound
