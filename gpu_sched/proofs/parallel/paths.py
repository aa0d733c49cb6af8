"""A Lagrangian bound: jobs pay rewards, and each machine earns what it can in the time it has.

Long times are cut into coarser cells, rounding so that every plan still fits.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gpu_sched.devices.cpu import call_on_host
from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.work import BARRED
from gpu_sched.proofs.ascent import Ascent
from gpu_sched.proofs.parallel.loads import heads, least_costs
from gpu_sched.proofs.tables import costs_of
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.objectives import is_convex, is_rising
from gpu_sched_kernels.proofs.queue_paths import Paths, cheapest_paths

_MOST_STEPS, _MOST_CELLS = 4_000_000, 1 << 14
_LEAST_CELLS_PER_JOB = 8
_PATIENCE = 40


class Relaxed(NamedTuple):
    ascent: Ascent
    reward: np.ndarray
    """No higher than what a job can cost outside all paths."""
    paths: Paths
    cell: int


def _has_any_shape(problem: Problem) -> bool:
    objective = problem.terms.objective
    return not (is_rising(objective) or is_convex(objective))


def _extent(problem: Problem) -> tuple[int, int]:
    """How long a cell is, and how many there are. Any number gives a bound."""
    work, horizon = problem.work, problem.grid.horizon
    length = work.length.min(axis=1)
    wait = max(int(heads(problem).max()), int(work.available.max()))
    if not is_rising(problem.terms.objective):
        wait = max(wait, int(problem.terms.due.max()))
    end = wait + int(length.sum()) * 3 // (2 * problem.queues) + 2 * int(length.max())
    end = horizon if _has_any_shape(problem) else min(horizon, end if work.are_alike else 2 * end)
    cell = end // max(1, min(_MOST_CELLS, _MOST_STEPS // work.duration.size)) + 1
    return cell, end // cell + 1


def applies_to(problem: Problem) -> bool:
    if problem.has_peak or len(problem.duration) > 1 or not problem.terms.never_negative:
        return False
    cell, _ = _extent(problem)
    mean = int(problem.work.length.min(axis=1).sum()) // problem.size
    return cell == 1 or (not _has_any_shape(problem) and mean >= _LEAST_CELLS_PER_JOB * cell)


def _paths(problem: Problem, ascent: Ascent, cell: int, cells: int) -> tuple[Paths, np.ndarray]:
    """Also what each job costs at least if no path holds it: past the last cell, or in no time."""
    work, size, horizon = problem.work, problem.size, problem.grid.horizon
    first = np.broadcast_to(np.arange(cells)[:, None] * cell, (cells, size))
    costs = costs_of(problem, first) if cell == 1 else least_costs(problem, first, first + cell - 1)
    length, head = np.where(work.length == BARRED, -1, work.length // cell), heads(problem)
    is_brief = (length == 0).any(axis=1)
    beyond = np.where(is_brief, work.soonest_ends(head).min(axis=1), cells * cell)
    outside = least_costs(problem, beyond[None], horizon)[0]
    outside = np.where(beyond > horizon, 2**62, outside)
    never_waits = problem.idle == "none" and cell == 1 and not len(problem.precedence)
    never_waits &= not (problem.has_setups or problem.has_releases)
    soonest = np.maximum(head[:, None] + work.duration, work.length) // cell - length
    by_job = (
        np.array(one.T, order="C") for one in (ascent.relaxed(costs), length.clip(0), soonest)
    )
    costs, length, soonest = by_job
    group, start = np.arange(problem.queues) * (not work.are_alike), work.available // cell
    rest, choice = np.zeros((2, len(length), cells), np.int64)
    paths = Paths(
        costs, length, soonest, group, start.clip(0, cells - 1), not never_waits, rest, choice
    )
    return paths, ascent.relaxed(outside)


def relax(problem: Problem, best: Incumbent) -> Generator[int, None, Relaxed]:
    """Raise the bound, and return the best rewards with their paths."""
    (cell, cells), size, work = _extent(problem), problem.size, problem.work
    steps = 2 * cells * work.duration.size + 40_000
    yield 10 * steps
    shortest = max(1, int(work.length.min()) // cell)
    length = work.length.min(axis=1) + 1.0
    ascent = Ascent(best, best.to_beat * length / length.sum(), problem.queues * cells // shortest)
    paths, outside = _paths(problem, ascent, cell, cells)
    setups = problem.least_setup_cost >> ascent.down << ascent.up

    def best_paths(rewards: np.ndarray) -> tuple[int, np.ndarray]:
        uses, stays_out = np.zeros(size + 1, np.int64), outside < rewards
        call_on_host(cheapest_paths, paths, rewards, uses)
        value = int(uses[-1]) + int((outside - rewards)[stays_out].sum()) + setups
        return value, uses[:-1] + stays_out

    yield from ascent.climb(best_paths, lambda: steps, _PATIENCE)
    best_paths(ascent.rewards)
    return Relaxed(ascent, np.minimum(ascent.rewards, outside), paths, cell)
