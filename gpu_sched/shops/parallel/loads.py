"""Bounds from single jobs and from the total work: on a cost, and on a deadline's overrun."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from gpu_sched.exact.tables import costs_of
from gpu_sched.search.budget import Prover
from gpu_sched.search.components import Component
from gpu_sched.shops.heads import STEPS_PER_ARC, STEPS_PER_JOB, along_arcs
from gpu_sched.shops.parallel import energy
from gpu_sched.shops.parallel.problem import ParallelProblem
from gpu_sched.shops.parallel.work import BARRED
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.objectives import is_convex, is_rising

WORKLOAD = Component("workload", lambda problem: True)
ENERGETIC = Component("energetic", lambda problem: True)


def passed_on(problem: ParallelProblem, times: np.ndarray, backwards: bool = False) -> np.ndarray:
    """Along the arcs, if any, with each job at its shortest."""
    if not len(problem.precedence):
        return times
    return along_arcs(problem, times, problem.work.shortest, backwards)


def heads(problem: ParallelProblem) -> np.ndarray:
    return passed_on(problem, np.maximum(problem.release, problem.work.available.min()))


def lateness_leads(problem: ParallelProblem) -> np.ndarray:
    """By job: from its finish to its lateness."""
    terms = problem.terms
    return (
        terms.extra - terms.due[-1] if problem.takes_greatest else np.zeros(problem.size, np.int64)
    )


def least_costs(problem: ParallelProblem, first: np.ndarray, last: np.ndarray | int) -> np.ndarray:
    """Of finishing between these times, which have a column for each job."""
    objective, horizon = problem.terms.objective, problem.grid.horizon
    if is_rising(objective):
        return costs_of(problem, np.minimum(first, horizon))
    if not is_convex(objective):
        return np.zeros_like(first)
    best = problem.terms.due[0]
    best = best if problem.deadline is None else np.minimum(best, problem.deadline)
    return costs_of(problem, np.minimum(np.maximum(np.minimum(best, last), first), horizon))


def _levels(work: np.ndarray, machine_weight: np.ndarray, free: np.ndarray) -> np.ndarray:
    """By when machines that come free at these times can have done each amount of work."""
    by_time = np.argsort(free, kind="stable")
    free, machine_weight = free[by_time].astype(object), machine_weight[by_time].astype(object)
    rate, head_start = np.cumsum(machine_weight), np.cumsum(machine_weight * free)
    busy = np.searchsorted(rate * free - head_start, work, "right") - 1
    return np.asarray(-(-(work + head_start[busy]) // rate[busy]))


def _by_work(
    problem: ParallelProblem, head: np.ndarray, tail: np.ndarray, machine_weight: np.ndarray
) -> int:
    """For the jobs with the longest tails, and for those with the latest heads."""
    work, own_weight = problem.work, machine_weight[: problem.work.duration.shape[1]]
    can_run = work.duration < BARRED

    def priced(length: np.ndarray) -> np.ndarray:
        fits = problem.grid.horizon < 2**48
        product = np.where(can_run, length, 0).astype(np.int64 if fits else object) * own_weight
        return np.asarray(np.where(can_run, product, product.max()).min(axis=1).astype(object))

    # The first job of a queue may need less setup than after any other.
    free = work.available - ((work.later_setup - work.setup) * can_run).max(axis=0)
    by_tail, by_head = (np.argsort(-times, kind="stable") for times in (tail, head))
    amounts = np.cumsum(priced(work.duration + work.later_setup)[by_tail])
    first = (_levels(amounts, machine_weight, free) + tail[by_tail]).max()
    spans = -(-np.cumsum(priced(work.duration)[by_head]) // int(machine_weight.sum()))
    return int(max(first, (head[by_head] + spans + np.minimum.accumulate(tail[by_head])).max()))


def greatest_value(problem: ParallelProblem, leads: np.ndarray) -> int:
    """No plan has a lower greatest finish plus lead."""
    work, head, tail = problem.work, heads(problem), passed_on(problem, leads, backwards=True)
    bound = int((work.soonest_ends(head).min(axis=1) + tail).max())
    machine_weights = [work.machine_weight]
    if not work.are_alike:  # the dearest machines alone, for the jobs that only they can run
        machine_weights += [(work.machine_weight >= work.machine_weight.max() * 7 // 8) + 0]
    for machine_weight in machine_weights * WORKLOAD.is_on(problem):
        if (used := machine_weight > 0).all():
            bound = max(bound, _by_work(problem, head, tail, machine_weight))
        elif (bound_to_them := (work.duration[:, ~used] == BARRED).all(axis=1)).any():
            total = sum(work.length[bound_to_them].min(axis=1).tolist())
            level = _levels(np.array([total], object), machine_weight[used], work.available[used])
            bound = max(bound, int(level[0] + tail[bound_to_them].min()))
    return bound


def _by_energy(
    problem: ParallelProblem, leads: np.ndarray, known: int
) -> Iterator[tuple[int, int]]:
    if not ENERGETIC.is_on(problem):
        return iter(())
    tail = passed_on(problem, leads, backwards=True)
    return energy.raised(known, heads(problem), problem.work.shortest, tail, problem.queues)


def prove(problem: ParallelProblem, best: Incumbent) -> Prover:
    steps = STEPS_PER_JOB * problem.size + STEPS_PER_ARC * len(problem.precedence)
    steps += 100 * problem.duration[0].size
    if problem.deadline is not None:
        yield steps
        known = greatest_value(problem, -problem.deadline)
        for overrun, more in chain([(known, 0)], _by_energy(problem, -problem.deadline, known)):
            if overrun > 0:
                best.raise_bound(best.ceiling + 1)
                return
            yield more
    if len(problem.duration) > 1 or not problem.terms.never_negative:
        return
    yield steps
    if not problem.takes_greatest:
        ends = problem.work.soonest_ends(heads(problem)).min(axis=1)
        alone = least_costs(problem, ends[None], problem.grid.horizon)[0]
        best.raise_bound(sum(alone.tolist()) + problem.least_setup_cost)
        return
    known = greatest_value(problem, lateness_leads(problem))
    for max_lateness, more in chain(
        [(known, 0)], _by_energy(problem, lateness_leads(problem), known)
    ):
        best.raise_bound(
            max(0, max_lateness) * problem.terms.lateness_weight + problem.least_setup_cost
        )
        yield more
