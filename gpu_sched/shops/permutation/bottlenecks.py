"""Bounds from one or two machines alone, on the maximum lateness and on the greatest overrun.

A job reaches a machine after its head, and a tail leads from there to the value that counts.
"""

import heapq
import itertools
from collections.abc import Generator

import numpy as np

from gpu_sched.devices.compiling import off_the_clock
from gpu_sched.encoding.problem import Problem
from gpu_sched.exact.tables import setup_matrix
from gpu_sched.search.budget import Prover
from gpu_sched.search.components import Component
from gpu_sched.search.priority_lists import finishes, johnsons_order
from gpu_sched.shops.heads import STEPS_PER_ARC, STEPS_PER_JOB, along_arcs
from gpu_sched.tracking.incumbent import Incumbent

_MOST_PAIRED_MACHINES = 20
_MOST_ASSIGNED = 1500
_NO_TAIL = -(2**61)
PREEMPTIVE = Component("preemptive", lambda problem: True)
TWO_MACHINES = Component("two-machines", lambda problem: problem.machines > 1)
SETUP_ASSIGNMENT = Component(
    "setup-assignment", lambda problem: problem.has_setups and problem.machines == 1
)


def _later_work(problem: Problem) -> np.ndarray:
    """Machines × jobs, at the given times."""
    through = problem.duration[-1].cumsum(axis=1)
    return np.asarray((through[:, -1:] - through).T)


def lateness_tails(problem: Problem) -> np.ndarray:
    """Machines × jobs."""
    terms = problem.terms
    return _later_work(problem) + (terms.extra - terms.due[-1] if problem.takes_greatest else 0)


def tightened(problem: Problem, leads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The releases, and the tails from the last machine, as precedence passes them on."""
    if not len(problem.precedence):
        return problem.release, leads
    first, last = problem.duration[-1, :, 0].copy(), problem.duration[-1, :, -1].copy()
    return along_arcs(problem, problem.release, first), along_arcs(
        problem, leads, last, backwards=True
    )


def _if_interruptible(head: np.ndarray, length: np.ndarray, tail: np.ndarray) -> int:
    """Jackson's rule is then exact: always work on the job with the longest tail."""
    by_head, waiting = np.argsort(head, kind="stable"), list[list[int]]()
    heads = head[by_head].tolist()
    arrivals = zip(
        heads,
        [*heads[1:], -_NO_TAIL],
        length[by_head].tolist(),
        tail[by_head].tolist(),
        strict=True,
    )
    max_lateness = _NO_TAIL
    for now, next_arrival, own_length, own_tail in arrivals:
        heapq.heappush(waiting, [-own_tail, own_length])
        while waiting and now + waiting[0][1] <= next_arrival:
            shortfall, left = heapq.heappop(waiting)
            now += left
            max_lateness = max(max_lateness, now - shortfall)
        if waiting:
            waiting[0][1] -= next_arrival - now
    return max_lateness


def _greatest_values(problem: Problem, leads: np.ndarray) -> Generator[tuple[int, int], None, None]:
    """Bounds on the greatest finish plus lead, each with the steps that the next will take."""
    size, duration, setups = problem.size, problem.duration[-1].T, problem.least_setups
    yield _NO_TAIL, STEPS_PER_ARC * len(problem.precedence) + 30 * duration.size
    release, leads = tightened(problem, leads)
    heads, tails = release + duration.cumsum(axis=0) - duration, leads + _later_work(problem)
    loads = duration.sum(axis=1) + (problem.setups.least_totals if problem.setups else 0)
    loads = np.maximum(loads, heads.min(axis=1) + duration.sum(axis=1))
    bound = max(int((loads + tails.min(axis=1)).max()), int((heads + duration + tails).max()))
    busiest = np.argsort(-loads, kind="stable").tolist()
    for machine in busiest * PREEMPTIVE.is_on(problem):
        yield bound, STEPS_PER_JOB * size
        # A setup may run before its job arrives.
        head = np.maximum(heads[machine] - setups[machine], 0)
        bound = _if_interruptible(head, duration[machine] + setups[machine], tails[machine])
    paired = busiest[: _MOST_PAIRED_MACHINES * TWO_MACHINES.is_on(problem)]
    for one, other in itertools.combinations(sorted(paired), 2):
        yield bound, 200 * size + 40_000
        lag = heads[other] - heads[one] - duration[one]
        order = johnsons_order(duration[one] + lag, duration[other] + lag)
        end = finishes(duration[one, order].cumsum() + lag[order], duration[other, order])[-1]
        bound = int(heads[one].min() + end + tails[other].min())
    yield bound, 0


def _least_setups_by_assignment(problem: Problem) -> int:
    """On one machine, if each job need only have another before it and another after it."""
    with off_the_clock():
        from scipy.optimize import linear_sum_assignment

    # The last row is the start, and the last column the end.
    times = np.pad(setup_matrix(problem), ((0, 0), (0, 1))).astype(float)
    np.fill_diagonal(times, np.inf)
    return int(times[linear_sum_assignment(times)].sum())


def _by_all_setups(problem: Problem, best: Incumbent) -> Prover:
    size, terms = problem.size, problem.terms
    is_exact_in_floats = problem.grid.horizon < 2**50
    if SETUP_ASSIGNMENT.is_on(problem) and size <= _MOST_ASSIGNED and is_exact_in_floats:
        yield 100 * size**2
        time = _least_setups_by_assignment(problem)
        max_lateness = int(problem.duration.sum() + time + lateness_tails(problem).min())
        best.raise_bound(max(0, max_lateness) * terms.lateness_weight + time * terms.setup_weight)


def prove(problem: Problem, best: Incumbent) -> Prover:
    if problem.deadline is not None:
        for overrun, steps in _greatest_values(problem, -problem.deadline):
            if overrun > 0:
                best.raise_bound(best.ceiling + 1)
                return
            yield steps
    if problem.scenarios > 1:
        return
    if problem.least_setup_cost and problem.terms.never_negative:
        best.raise_bound(problem.least_setup_cost)
    if problem.takes_greatest:
        for max_lateness, steps in _greatest_values(problem, lateness_tails(problem)[-1]):
            best.raise_bound(
                max(0, max_lateness) * problem.terms.lateness_weight + problem.least_setup_cost
            )
            yield steps
        yield from _by_all_setups(problem, best)
