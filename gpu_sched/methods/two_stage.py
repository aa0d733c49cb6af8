"""Algorithm A, for earliness and tardiness with setups and a delayed start."""

import dataclasses
import math

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.errors import InputError
from gpu_sched.methods import Method, engine
from gpu_sched.methods.plans import plan_for
from gpu_sched.methods.run import Run
from gpu_sched.methods.starts import first_order
from gpu_sched.model.goal import Goal
from gpu_sched.moves import integer_scores
from gpu_sched.options import Options

_MOST_JOBS = 2_000
_FIRST_STAGE_NANOSECONDS = 5e8


def _least_tardiness_order(run: Run, device: Device) -> np.ndarray:
    without_setups = run.instance.replace(setup=None, initial_setup=None)
    limit = None if run.options.time_limit is None else max(0, run.seconds_left)
    options = Options(seed=run.options.seed, chains=2, time_limit=limit)
    stage = Run(without_setups, options, {}, run.stop)
    most = int(_FIRST_STAGE_NANOSECONDS / plan_for(stage.problem).nanoseconds)
    stage.options = dataclasses.replace(options, iterations=min(most, run.iterations_left))
    stage.order = first_order(without_setups, options.goal)
    engine.find_good_order(stage, device)
    run.iterations = stage.iterations
    run.affords(math.inf if stage.must_stop else 0)
    return stage.order


def _first_delay(problem: Problem, order: np.ndarray) -> int:
    """While early jobs are at least as many as the rest, delay by the least earliness."""
    earliness, delay = problem.grid.due[0, order] - np.cumsum(problem.duration[0, order, 0]), 0
    while 2 * (earliness > delay).sum() >= len(order):
        delay = int(earliness[earliness > delay].min())
    return delay


def _at_delay(problem: Problem, delay: int) -> Problem:
    """The same jobs with no choice of start: the delay is part of every initial setup."""
    initial = delay + (
        np.zeros(problem.size, np.int64) if problem.initial_setup is None else problem.initial_setup
    )
    grid = dataclasses.replace(problem.grid, goal=Goal("earliness-tardiness"))
    return dataclasses.replace(problem, grid=grid, initial_setup=initial)


def _improved(problem: Problem, order: np.ndarray, device: Device) -> tuple[np.ndarray | None, int]:
    """The best move of the first kind that gains: adjacent swap, other swap, backward, forward."""
    swaps = integer_scores(problem, order, True, device)
    for kind in (np.diag(np.diag(swaps, 1), 1), np.triu(swaps, 2)):
        origin, target = np.unravel_index(kind.argmin(), kind.shape)
        if kind[origin, target] < 0:
            changed = order.copy()
            changed[[origin, target]] = order[[target, origin]]
            return changed, swaps.size // 2
    inserts = integer_scores(problem, order, False, device)
    for kind in (np.tril(inserts), np.triu(inserts)):
        origin, target = np.unravel_index(kind.argmin(), kind.shape)
        if kind[origin, target] < 0:
            return np.insert(np.delete(order, origin), target, order[origin]), swaps.size * 3 // 2
    return None, swaps.size * 3 // 2


def _cost(problem: Problem, order: np.ndarray) -> int:
    setups = np.zeros(problem.size, np.int64)
    setups[0] = 0 if problem.initial_setup is None else problem.initial_setup[order[0]]
    setups[1:] = 0 if problem.setup is None else problem.setup[order[:-1], order[1:]]
    late = np.cumsum(setups + problem.duration[0, order, 0]) - problem.grid.due[0, order]
    early_weight = np.asarray(problem.terms.extra)
    return int(np.maximum(problem.terms.weight[order] * late, -early_weight[order] * late).sum())


def solve(runs: list[Run], device: Device) -> None:
    (run,) = runs
    instance, options = run.instance, run.options
    if (options.objective, options.idle) != ("earliness-tardiness", "start"):
        raise InputError("method two-stage needs objective=earliness-tardiness and idle=start")
    if instance.has_releases or len(instance.precedence) or len(instance) > _MOST_JOBS:
        raise InputError(
            "method two-stage takes no release dates or precedence, "
            f"and at most {_MOST_JOBS:,} jobs"
        )
    order = run.start_with(lambda: _least_tardiness_order(run, device), device)
    delay = _first_delay(run.problem, order)
    fixed = _at_delay(run.problem, delay)
    while not run.must_stop and run.iterations_left:
        better, moves = _improved(fixed, order, device)
        run.iterations, run.moves = run.iterations + 1, run.moves + moves
        if better is None:
            break
        run.order = order = better
    kept = {
        "kept_delay": delay / fixed.grid.time_scale,
        "cost_at_kept_delay": fixed.to_user(_cost(fixed, order)),
    }
    run.details |= kept


METHODS = {"two-stage": Method(solve, takes=("start_from",))}
