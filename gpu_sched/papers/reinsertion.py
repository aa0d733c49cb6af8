"""The heuristics H1, H2, H2.1 and H2.2, for any cost."""

import functools
from collections.abc import Callable

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.methods import Method
from gpu_sched.methods.run import Run
from gpu_sched.methods.steps import entry_for, search_together, start_with
from gpu_sched.model.rationals import denoised
from gpu_sched.search.entry import Entry
from gpu_sched.search.priority_lists import feasible, total_durations
from gpu_sched.shops.permutation.published import reinsertion_config

SortKey = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _weight_per_time(duration: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return np.divide(weight, duration, out=np.full(len(weight), np.inf), where=duration > 0)


def _entry(run: Run, device: Device, key: SortKey, repeats: bool) -> Entry:
    keys = key(total_durations(run.instance), denoised(run.instance.weight))
    start = start_with(
        run, lambda: feasible(run.instance, np.argsort(keys, kind="stable"))[0], device
    )
    config, most = reinsertion_config(run.problem), run.problem.size if repeats else 1
    return entry_for(run, config, start, lambda found_at: min(most, found_at + 1))


def _solve(runs: list[Run], device: Device, key: SortKey, repeats: bool) -> None:
    search_together(runs, lambda run: _entry(run, device, key, repeats), device, 1)


def _method(key: SortKey, repeats: bool = True) -> Method:
    solve = functools.partial(_solve, key=key, repeats=repeats)
    return Method(solve, takes=("iterations", "start_from"), batches=True)


METHODS = {
    "h1": _method(lambda duration, weight: duration, repeats=False),
    "h2": _method(lambda duration, weight: duration),
    "h2.1": _method(lambda duration, weight: weight),
    "h2.2": _method(_weight_per_time),
}
