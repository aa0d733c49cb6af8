"""Algorithm A, for earliness and tardiness with setups and a delayed start."""

import dataclasses
import math

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.setups import whole_setups
from gpu_sched.errors import InputError
from gpu_sched.methods import Method, engine
from gpu_sched.methods.run import Run
from gpu_sched.methods.steps import start_with
from gpu_sched.model.goal import Goal
from gpu_sched.model.setups import Setups
from gpu_sched.options import Options
from gpu_sched.shops.neighbourhoods import Neighbourhoods
from gpu_sched.shops.permutation.configs import engine_config
from gpu_sched_kernels.search.scores import MATRIX

_MOST_JOBS = 2_000
_FIRST_STAGE_NANOSECONDS = 5e8


def _least_tardiness_order(run: Run, device: Device) -> np.ndarray:
    without_setups = run.instance.replace(
        setup=None, initial_setup=None, family=None, family_setup=None
    )
    clock = run.clock
    limit = None if clock.time_limit is None else max(0, clock.seconds_left)
    options = Options(seed=run.options.seed, chains=2, time_limit=limit)
    stage = Run(without_setups, options, {}, clock.stop)
    most = int(_FIRST_STAGE_NANOSECONDS / engine_config(stage.problem).nanoseconds)
    stage.clock.iteration_limit = min(most, clock.iterations_left)
    engine.take_first_order(stage, device)
    engine.find_good_order(stage, engine.context_of(stage, device))
    clock.iterations = stage.clock.iterations
    clock.affords(math.inf if stage.clock.must_stop else 0)
    assert stage.best.order is not None
    return stage.best.order


def _first_delay(problem: Problem, order: np.ndarray) -> int:
    """While early jobs are at least as many as the rest, delay by the least earliness."""
    earliness, delay = problem.grid.due[0, order] - np.cumsum(problem.duration[0, order, 0]), 0
    while 2 * (earliness > delay).sum() >= len(order):
        delay = int(earliness[earliness > delay].min())
    return delay


def _at_delay(problem: Problem, delay: int) -> Problem:
    """The same jobs with no choice of start: the delay is part of every initial setup."""
    setups = problem.setups or whole_setups(Setups.of(None, None, None, (problem.size, 1)), 1)
    setups = dataclasses.replace(setups, initial=setups.initial + delay)
    grid = dataclasses.replace(problem.grid, goal=Goal("earliness-tardiness"))
    return dataclasses.replace(problem, grid=grid, setups=setups)


def _improved(
    moves: Neighbourhoods, order: np.ndarray, device: Device
) -> tuple[np.ndarray | None, int]:
    """The best move of the first kind that gains: adjacent swap, other swap, backward, forward."""

    def changes(of_swaps: bool) -> np.ndarray:
        _, found = moves.scores(device.put(order.astype(np.int64)[None]), MATRIX, of_swaps)
        return device.to_host(found).reshape(len(order), -1)

    swaps = changes(of_swaps=True)
    for kind in (np.diag(np.diag(swaps, 1), 1), np.triu(swaps, 2)):
        origin, target = np.unravel_index(kind.argmin(), kind.shape)
        if kind[origin, target] < 0:
            changed = order.copy()
            changed[[origin, target]] = order[[target, origin]]
            return changed, swaps.size // 2
    inserts = changes(of_swaps=False)
    for kind in (np.tril(inserts), np.triu(inserts)):
        origin, target = np.unravel_index(kind.argmin(), kind.shape)
        if kind[origin, target] < 0:
            return np.insert(np.delete(order, origin), target, order[origin]), swaps.size * 3 // 2
    return None, swaps.size * 3 // 2


def _cost(problem: Problem, order: np.ndarray) -> int:
    assert problem.setups is not None
    setups = problem.setups.along(order)[:, 0]
    late = np.cumsum(setups + problem.duration[0, order, 0]) - problem.grid.due[0, order]
    early_weight = np.asarray(problem.terms.extra)
    return int(np.maximum(problem.terms.weight[order] * late, -early_weight[order] * late).sum())


def solve(runs: list[Run], device: Device) -> None:
    (run,) = runs
    instance, options = run.instance, run.options
    if (options.objective, options.idle) != ("earliness-tardiness", "start"):
        raise InputError("method two-stage needs objective=earliness-tardiness and idle=start")
    has_rules = instance.has_releases or len(instance.precedence) or instance.deadline is not None
    if has_rules or options.setup_weight or len(instance) > _MOST_JOBS:
        raise InputError(
            "method two-stage takes no release dates, deadlines, precedence or setup_weight, "
            f"and at most {_MOST_JOBS:,} jobs"
        )
    order = start_with(run, lambda: _least_tardiness_order(run, device), device)
    delay = _first_delay(run.problem, order)
    fixed = _at_delay(run.problem, delay)
    neighbourhoods = Neighbourhoods(fixed, device)
    while not run.clock.is_spent:
        better, moves = _improved(neighbourhoods, order, device)
        run.clock.iterations += 1
        run.effort.moves += moves
        if better is None:
            break
        run.best.order = order = better
    kept = {
        "kept_delay": delay / fixed.grid.time_scale,
        "cost_at_kept_delay": fixed.to_user(_cost(fixed, order)),
    }
    run.effort.details |= kept


METHODS = {"two-stage": Method(solve, takes=("start_from",))}
