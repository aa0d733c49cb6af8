"""The heuristics H1, H2, H2.1 and H2.2, for any cost."""

import functools
from collections.abc import Callable

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.methods import Method
from gpu_sched.methods.chains import SHORTEST_ROUND, Entry, run_chains
from gpu_sched.methods.plans import move_steps, nanoseconds
from gpu_sched.methods.run import Run
from gpu_sched.methods.starts import feasible, total_durations
from gpu_sched.model.rationals import denoised
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.search.general import General
from gpu_sched_kernels.search.prefixes import Prefixes
from gpu_sched_kernels.search.reinsertion import LAUNCH_MOVERS, Exchanges, advance_passes

_LAUNCH_STEPS = 40_000_000
SortKey = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _weight_per_time(duration: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return np.divide(weight, duration, out=np.full(len(weight), np.inf), where=duration > 0)


def _entry(run: Run, device: Device, key: SortKey, repeats: bool) -> Entry:
    keys = key(total_durations(run.instance), denoised(run.instance.weight))
    start = run.start_with(
        lambda: feasible(run.instance, np.argsort(keys, kind="stable"))[0], device
    )
    problem = run.problem
    search = (
        Exchanges() if problem.is_plain else Prefixes() if problem.idle == "none" else General()
    )
    steps = problem.size * (8 if problem.is_plain else move_steps(problem))
    steps += 2 * len(problem.precedence)
    settings = {at.REACH: problem.size, LAUNCH_MOVERS: max(1, _LAUNCH_STEPS // steps)}
    most = problem.size if repeats else 1
    return Entry(
        run,
        search,
        settings,
        start,
        lambda found_at: min(most, found_at + 1),
        kept_words=problem.size,
        iteration_seconds=max(SHORTEST_ROUND, nanoseconds(search, steps) / 1e9),
    )


def _solve(runs: list[Run], device: Device, key: SortKey, repeats: bool) -> None:
    run_chains(advance_passes, runs, lambda run: _entry(run, device, key, repeats), device, 1)


def _method(key: SortKey, repeats: bool = True) -> Method:
    solve = functools.partial(_solve, key=key, repeats=repeats)
    return Method(solve, takes=("iterations", "start_from"), batches=True)


METHODS = {
    "h1": _method(lambda duration, weight: duration, repeats=False),
    "h2": _method(lambda duration, weight: duration),
    "h2.1": _method(lambda duration, weight: weight),
    "h2.2": _method(_weight_per_time),
}
