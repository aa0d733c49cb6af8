"""The heuristics H1, H2, H2.1 and H2.2, for any cost."""

import functools
from collections.abc import Callable

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.methods import Method
from gpu_sched.methods.chains import Entry, run_chains
from gpu_sched.methods.plans import move_steps
from gpu_sched.methods.run import Run
from gpu_sched.model.precedence import nearest_feasible
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.search.general import General
from gpu_sched_kernels.search.prefixes import Prefixes
from gpu_sched_kernels.search.reinsertion import LAUNCH_MOVERS, Exchanges, advance_passes

_LAUNCH_STEPS = 40_000_000
SortKey = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _weight_per_time(duration: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return np.divide(weight, duration, out=np.full(len(weight), np.inf), where=duration > 0)


def _entry(run: Run, key: SortKey, repeats: bool) -> Entry:
    problem: Problem = run.problem
    start = np.argsort(key(problem.duration[0].sum(axis=1), run.instance.weight), kind="stable")
    run.order = (
        nearest_feasible(start, problem.precedence) if run.start_from is None else run.start_from
    )
    search = (
        Exchanges() if problem.is_plain else Prefixes() if problem.idle == "none" else General()
    )
    steps = problem.size * (8 if problem.is_plain else move_steps(problem))
    settings = {at.REACH: problem.size, LAUNCH_MOVERS: max(1, _LAUNCH_STEPS // steps)}
    most = problem.size if repeats else 1
    most = most if run.options.iterations is None else min(most, run.options.iterations)
    return Entry(
        run,
        search,
        settings,
        run.order,
        lambda found_at: min(most, found_at + 1),
        kept_words=problem.size,
    )


def _solve(runs: list[Run], device: Device, key: SortKey, repeats: bool) -> None:
    run_chains(advance_passes, [_entry(run, key, repeats) for run in runs], device, chains=1)


def _method(key: SortKey, repeats: bool = True) -> Method:
    solve = functools.partial(_solve, key=key, repeats=repeats)
    return Method(solve, takes=("iterations", "start_from"), batches=True)


METHODS = {
    "h1": _method(lambda duration, weight: duration, repeats=False),
    "h2": _method(lambda duration, weight: duration),
    "h2.1": _method(lambda duration, weight: weight),
    "h2.2": _method(_weight_per_time),
}
