"""A Lagrangian bound: jobs pay rewards, and each machine earns what it can in the time it has.

Long times are cut into coarser cells, rounding so that every plan still fits.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gpu_sched.exact.r_algorithm import Ascent
from gpu_sched.exact.tables import costs_of
from gpu_sched.model.orders import jobs_in, machines_in
from gpu_sched.search.components import Component
from gpu_sched.shops.parallel.loads import heads, least_costs
from gpu_sched.shops.parallel.problem import ParallelProblem, queue_times
from gpu_sched.shops.parallel.work import BARRED
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.exact import DEAD
from gpu_sched_kernels.objectives import is_convex, is_rising
from gpu_sched_kernels.parallel.paths import Paths, climb_paths

_MOST_STEPS, _MOST_CELLS = 2_000_000, 1 << 13
_LEAST_CELLS_PER_JOB = 8
_MOST_JOBS = 600


class Relaxed(NamedTuple):
    up: int
    down: int
    """Its values are (cost >> down) << up."""
    reward: np.ndarray
    """No higher than what a job can cost outside all paths."""
    paths: Paths
    cell: int


def _has_any_shape(problem: ParallelProblem) -> bool:
    objective = problem.terms.objective
    return not (is_rising(objective) or is_convex(objective))


class _Extent(NamedTuple):
    cell: int
    cells: int
    is_whole: bool
    """Whether the cells round no length, head or time at which a machine comes free."""
    choices: int


def _extent(problem: ParallelProblem, last_finish: int = BARRED) -> _Extent:
    """Any length and number of cells give a bound. `last_finish` is that of a good plan."""
    work, horizon, head = problem.work, problem.grid.horizon, heads(problem)
    by_kind = work.length[:, work.first_of_kind]
    length, choices = by_kind.min(axis=1), by_kind[by_kind < BARRED]
    rises, grain = is_rising(problem.terms.objective), 1
    wait = int(max(head.max(), work.available.max(), 0 if rises else problem.terms.due.max()))
    end = wait + int(length.sum()) * 3 // (2 * problem.queues) + 2 * int(length.max())
    end = horizon if _has_any_shape(problem) else min(horizon, end if work.are_alike else 2 * end)
    if rises:
        end = min(end, last_finish * 9 // 8 + int(length.max()))
        grain = int(np.gcd.reduce(np.concatenate([choices, head, work.available]))) or 1
    cell = (end // grain // max(1, min(_MOST_CELLS, _MOST_STEPS // len(choices))) + 1) * grain
    return _Extent(cell, end // cell + 1, cell == grain, len(choices))


def applies_to(problem: ParallelProblem) -> bool:
    if problem.takes_greatest or len(problem.duration) > 1 or not problem.terms.never_negative:
        return False
    if problem.size > _MOST_JOBS:
        return False
    extent = _extent(problem)
    is_fine = problem.work.mean_length >= _LEAST_CELLS_PER_JOB * extent.cell
    return extent.is_whole or (is_fine and not _has_any_shape(problem))


MACHINE_PATHS = Component("machine-paths", applies_to)


def _tables(problem: ParallelProblem, extent: _Extent, ascent: Ascent) -> tuple[Paths, np.ndarray]:
    """Also the costs by the cell of the finish."""
    (cell, cells, is_whole, _), work, horizon = extent, problem.work, problem.grid.horizon
    first = np.broadcast_to(np.arange(cells)[:, None] * cell, (cells, problem.size))
    costs = costs_of(problem, first) if cell == 1 else least_costs(problem, first, first + cell - 1)
    costs, head = ascent.relaxed(costs), heads(problem)
    by_kind = np.minimum(work.length[:, work.first_of_kind] // cell, cells).T
    kind, job = np.nonzero((by_kind > 0) & (by_kind < cells))
    length, own = by_kind[kind, job], (job, work.first_of_kind[kind])
    ends = np.arange(cells)[:, None] + length
    soonest = np.maximum(head[job] + work.duration[own], work.length[own]) // cell
    fits = (ends >= soonest) & (ends < cells)
    by_start = np.where(fits, costs[np.minimum(ends, cells - 1), job], DEAD)
    # No path holds a job that ends past the last cell, or that takes no cell at all.
    beyond = np.where(by_kind.all(axis=0), cells * cell, work.soonest_ends(head).min(axis=1))
    outside = np.where(beyond > horizon, DEAD, least_costs(problem, beyond[None], horizon)[0])
    never_waits = problem.idle == "none" and is_whole and not len(problem.precedence)
    never_waits &= not (problem.has_setups or problem.has_releases)
    paths = Paths(
        np.ascontiguousarray(by_start), job.copy(), length, np.zeros_like(length),
        np.searchsorted(kind, np.arange(len(by_kind) + 1)), ascent.relaxed(outside), work.kind,
        np.minimum(work.available // cell, cells - 1), not never_waits,
        *np.zeros((3, len(by_kind), 2 * cells + 1), np.int64),
    )  # fmt: skip
    return paths, costs


def _first_rewards(
    problem: ParallelProblem, cell: int, paths: Paths, costs: np.ndarray, order: np.ndarray
) -> np.ndarray:
    """What each job would pay, if a cell cost what a delay there does in this plan."""
    cells, jobs, machines, work = len(costs), jobs_in(order), machines_in(order), problem.work
    length = np.minimum(work.length[jobs, machines * (not work.are_alike)] // cell, cells)
    through = np.cumsum(length)
    ends = paths.start[machines] + through - (through - length)[np.searchsorted(machines, machines)]
    span = max(1, int(length.mean()))
    before, after = (costs[np.clip(ends + by, 0, cells - 1), jobs] for by in (-span, span))
    rises = np.where(after < DEAD, np.maximum(after - before, 0), 0) / (2 * span * len(paths.start))
    price = np.bincount(np.minimum(ends, cells - 1), rises, cells)[::-1].cumsum()[::-1]
    dual_cost = np.append(0, price.cumsum())
    stops = np.minimum(np.arange(cells)[:, None] + paths.length, cells)
    paid = paths.costs + dual_cost[stops] - dual_cost[:-1, None]
    rewards = paths.outside.astype(float)
    np.minimum.at(rewards, paths.job, paid.min(axis=0))
    return rewards


def relax(problem: ParallelProblem, best: Incumbent) -> Generator[int, None, Relaxed]:
    """Raise the bound, and return the best rewards with their paths."""
    assert best.order is not None
    size, work = problem.size, problem.work
    last_finish = BARRED if len(problem.precedence) else queue_times(problem, best.order)[1].max()
    extent = _extent(problem, int(last_finish))
    cell, cells, steps = extent.cell, extent.cells, extent.cells * extent.choices + size * size
    yield 60 * steps
    shortest = max(1, int(work.length.min()) // cell)
    ascent = Ascent(problem, best, problem.queues * cells // shortest)
    paths, costs = _tables(problem, extent, ascent)
    rewards = _first_rewards(problem, cell, paths, costs, best.order)
    rewards = yield from ascent.climb(climb_paths, paths, rewards, steps, problem.least_setup_cost)
    return Relaxed(ascent.up, ascent.down, np.minimum(rewards, paths.outside), paths, cell)
