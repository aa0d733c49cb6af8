"""A bound on its own."""

from gpu_sched.encoding.fidelity import fidelity_of
from gpu_sched.encoding.scaling import encode
from gpu_sched.errors import InputError
from gpu_sched.model.goal import CostFunction, Goal
from gpu_sched.model.instance import Instance
from gpu_sched.proofs import assignment


def assignment_bound(
    instance: Instance,
    objective: str | CostFunction = "tardiness",
    due_cv: float | None = None,
    setup_weight: float = 0,
) -> int | float:
    """No order costs less, provided that no job's cost falls as it finishes later.

    In position i a job finishes no sooner than after itself and the i - 1 shortest other jobs.
    The bound is the cheapest assignment of jobs to positions at those times.
    """
    goal = Goal(objective, "none", due_cv, setup_weight)
    if goal.takes_greatest:
        raise InputError(f"the assignment bound is for sums, not {goal.name}: solve gives a bound")
    goal.check(instance)
    if instance.is_parallel:
        raise InputError("the assignment bound is not for parallel machines: solve gives a bound")
    if len(instance) > assignment.MOST_JOBS:
        raise InputError(
            f"{len(instance):,} jobs: the assignment bound takes {assignment.MOST_JOBS:,}"
        )
    problem = encode(instance, goal)
    if not assignment.applies_to(problem):
        raise InputError("the assignment bound needs costs that are known never to fall with time")
    fidelity = fidelity_of(problem)
    if (bound := fidelity.user_bound(assignment.assignment_bound(problem))) is None:
        advice = ": a bound needs numbers that fit 64 bits exactly, so round the decimals"
        raise InputError(fidelity.doubt + (advice if problem.rounded else ", so it has no bound"))
    return bound
