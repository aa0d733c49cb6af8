"""The assignment bound, for costs that never fall with time."""

import numpy as np

from gpu_sched.devices.compiling import off_the_clock
from gpu_sched.encoding.problem import Problem
from gpu_sched.proofs.tables import costs_of
from gpu_sched_kernels.objectives import is_rising

MOST_JOBS = 5_000


def applies_to(problem: Problem) -> bool:
    return is_rising(problem.terms.objective) and problem.scenarios == 1 and not problem.has_peak


def assignment_bound(problem: Problem) -> int:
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
