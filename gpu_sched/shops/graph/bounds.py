"""Bounds from the jobs' paths and the machines' loads, and branch and bound."""

import bisect
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpu_sched.exact.tables import costs_of
from gpu_sched.exact.tree_search import BRANCH_AND_BOUND, search_tree
from gpu_sched.search.budget import Prover
from gpu_sched.search.components import Component
from gpu_sched.shops.graph.problem import GraphProblem
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.exact.tree_records import Status
from gpu_sched_kernels.graph.tree import LEVEL_WORDS, Tree, explore_routes
from gpu_sched_kernels.objectives import EARLINESS_TARDINESS, is_rising

MOST_OPERATIONS, FEW_OPERATIONS, TRIED_OPERATIONS = 400, 20, 64
"""For branch and bound: at most, at once, and beside the search."""
_MOST_GROUPS, _THRESHOLDS = 256, 16
WORKLOAD = Component("workload", lambda problem: problem.scenarios == 1)


def prove_at_once(problem: GraphProblem, best: Incumbent) -> Prover:
    terms = problem.terms
    if not (WORKLOAD.is_on(problem) and terms.never_negative):
        return
    yield 200 * problem.entries
    finishes, is_closed = _earliest_finishes(problem), problem.floor and problem.floor.closed
    if problem.deadline is not None:
        for lateness in _least_lateness(problem, -problem.deadline):
            yield 20 * problem.entries // problem.machine_count
            if lateness > 0:
                return best.raise_bound(problem.ceiling + 1)
    if is_closed:  # the deadlines have been seen to, and count real time
        problem, finishes = replace(problem, penalties=None), problem.counted(finishes)
    if problem.takes_greatest and is_closed:
        best.raise_bound(
            max(0, int((finishes + terms.extra - terms.due[0]).max())) * terms.lateness_weight
        )
    elif problem.takes_greatest:
        for lateness in _least_lateness(problem, np.asarray(terms.extra) - terms.due[0]):
            best.raise_bound(max(0, lateness) * terms.lateness_weight)
            yield 20 * problem.entries // problem.machine_count
    elif is_rising(terms.objective):
        best.raise_bound(sum(costs_of(problem, finishes[None])[0].tolist()))
    elif terms.objective.formula == EARLINESS_TARDINESS:
        best.raise_bound(sum((terms.weight * (finishes - terms.due[0]).clip(0)).tolist()))


def _earliest_finishes(problem: GraphProblem) -> np.ndarray:
    """By job, if it had the shop to itself."""
    if not (floor := problem.floor) or not (any(floor.calendars) or floor.rules.fixed):
        return np.asarray(problem.job_heads + problem.work)
    routing, ready = problem.routing, np.array(problem.job_heads)
    modes = np.lexsort((routing.machine, steps := routing.step[routing.operation]))
    ends = np.full(problem.entries, problem.grid.horizon)
    for step in np.split(modes, np.flatnonzero(np.diff(steps[modes])) + 1):
        for own in np.split(step, np.flatnonzero(np.diff(routing.machine[step])) + 1):
            machine, operations = routing.machine[own[0]], routing.operation[own]
            start = np.maximum(ready[routing.job[operations]], floor.fixed[operations])
            start, stops = start.clip(problem.available[machine]), floor.stops[machine]
            finish = stops.all_endings(stops.all_work_before(start) + problem.duration[0, own, 0])
            np.minimum.at(ends, operations, np.maximum(start, finish))
        operations = routing.operation[step]
        ready[routing.job[operations]] = ends[operations] + floor.lag[operations]
    return ready


def _least_lateness(problem: GraphProblem, leads: np.ndarray) -> Iterator[int]:
    """Bounds on the greatest finish plus lead."""
    heads, tails, work = problem.heads, problem.tails(leads), problem.least
    routing, available = problem.routing, problem.available
    heads = np.maximum(heads, routing.least(available[routing.machine]))
    yield int((heads + work + tails).max())
    if problem.floor:
        yield int((_earliest_finishes(problem) + leads).max())
    for operations, machines in _groups(problem):
        own = heads[operations], work[operations], tails[operations]
        yield max(_by_ends(*own, np.sort(available[machines])), _by_thresholds(*own, len(machines)))
        if problem.floor and own[1].any():
            yield _by_calendars(problem, machines, int(own[0].min()), int(own[1].sum())) + int(
                own[2].min()
            )


def _by_calendars(problem: GraphProblem, machines: np.ndarray, head: int, work: int) -> int:
    """When these machines have had so much working time between them."""
    assert problem.floor
    open_from = [
        (problem.floor.stops[at], max(head, problem.available.item(at))) for at in machines
    ]

    def has_time(end: int) -> bool:
        spans = (max(0, one.work_before(end) - one.work_before(begin)) for one, begin in open_from)
        return bool(sum(spans) >= work)

    return bisect.bisect_left(range(problem.grid.horizon), True, key=has_time)


def _groups(problem: GraphProblem) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Sets of machines, each with the operations that need one of them. The busiest come first."""
    routing, count = problem.routing, problem.machine_count
    yield np.arange(problem.entries), np.unique(routing.machine)
    marks = np.random.default_rng(0).integers(1, 1 << 62, count)
    sets = np.add.reduceat(marks[routing.machine], routing.first_mode[:-1])
    _, first, group = np.unique(sets, return_index=True, return_inverse=True)
    load = np.bincount(group, problem.least) / np.diff(routing.first_mode)[first]
    busiest = np.argsort(-load, kind="stable")[:_MOST_GROUPS]
    members = np.zeros((len(busiest), count), bool)
    for own, operation in zip(members, first[busiest], strict=True):
        own[routing.machine[routing.first_mode[operation] : routing.first_mode[operation + 1]]] = (
            True
        )
    by_group = np.split(np.argsort(group, kind="stable"), np.bincount(group).cumsum())
    for own in members:
        within = busiest[~(members & ~own).any(axis=1)]
        yield np.concatenate([by_group[one] for one in within]), np.flatnonzero(own)


def _by_ends(heads: np.ndarray, work: np.ndarray, tails: np.ndarray, free: np.ndarray) -> int:
    """Each machine in use has a first and a last operation (Santos, Hunsucker and Deal, 1995)."""
    most = min(len(free), len(work))
    firsts = np.maximum(np.sort(heads)[:most], free[:most]).astype(object)
    totals = (firsts + np.sort(tails)[:most]).cumsum() + int(work.sum())
    return int((-(-totals // np.arange(1, most + 1))).min())


def _by_thresholds(heads: np.ndarray, work: np.ndarray, tails: np.ndarray, machines: int) -> int:
    """The work that has a head and a tail of at least some length lies between those (Carlier)."""
    order = np.argsort(-tails, kind="stable")
    heads, work, tails, levels = heads[order], work[order], tails[order], np.unique(heads)
    step, bounds = -(-len(levels) // _THRESHOLDS), []
    for level in levels[:_THRESHOLDS].tolist() + levels[_THRESHOLDS::step].tolist():
        taken = heads >= level
        bounds.append(level + int((tails[taken] - (-work[taken].cumsum() // machines)).max()))
    return max(bounds)


def tree_fits(problem: GraphProblem) -> bool:
    is_bounded = problem.terms.never_negative and problem.scenarios == 1
    return problem.entries <= MOST_OPERATIONS and is_bounded


TREE = Component(BRANCH_AND_BOUND.name, tree_fits)


def prove_by_tree(
    problem: GraphProblem, best: Incumbent, effort: Effort, most_calls: float = np.inf
) -> Prover:
    count, machines = problem.entries, problem.machine_count
    tree = Tree(
        status=Status().words[None],
        levels=np.full((count, LEVEL_WORDS), -1),
        best=np.empty(count, np.int64),
        clocks=np.empty(problem.shape.thread_words, np.int64),
        next_operation=problem.routing.first_operation[:-1].copy(),
        least=problem.least,
        loads=np.empty((machines, 3), np.int64),
        takes_time=bool(problem.least.all()),
    )
    return search_tree(problem, best, effort, tree, explore_routes, most_calls, problem.wide_data)
