"""The cost points of all jobs, end to end."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpu_sched import limits
from gpu_sched.errors import InputError, quoted
from gpu_sched.model.checks import as_list, check_values, number_array
from gpu_sched.model.jobs import read_only
from gpu_sched.model.rationals import denoised


class Curves(NamedTuple):
    times: np.ndarray
    costs: np.ndarray
    starts: np.ndarray
    """Job j has the points from `starts[j]` up to `starts[j + 1]`."""
    jobs: np.ndarray
    """By point."""
    last_slope: np.ndarray
    """By job, the point that begins its last piece of some length, or -1 if it has none."""


def checked_points(cost_points: Any, names: Sequence[str]) -> tuple[np.ndarray, ...]:
    lists = as_list("cost_points", cost_points)
    if len(lists) != len(names):
        raise InputError(f"cost_points has {len(lists)} lists for {len(names)} jobs")
    arrays = []
    for name, points in zip(names, lists, strict=True):
        field = f"cost_points of job {quoted(name)}"
        array = number_array(field, points)
        if array.ndim != 2 or array.shape[1] != 2 or not len(array):
            raise InputError(f"{field} must list one or more (time, cost) pairs")
        if len(array) > limits.MOST_COST_POINTS:
            raise InputError(f"{field} has more than {limits.MOST_COST_POINTS:,} points")
        check_values("cost_points", array[None], [name], signed=True)
        arrays.append(read_only(array))
    return tuple(arrays)


def joined(cost_points: Sequence[np.ndarray], names: Sequence[str]) -> Curves:
    counts = np.array([len(points) for points in cost_points])
    times, costs = (denoised(column) for column in np.concatenate(cost_points).T)
    jobs = np.repeat(np.arange(len(counts)), counts)
    same_job = jobs[1:] == jobs[:-1]
    for job in jobs[1:][same_job & (times[1:] < times[:-1])][:1]:
        raise InputError(f"cost_points of job {quoted(names[job])} must be listed by rising time")
    last_slope = np.full(len(counts), -1)
    sloped = np.flatnonzero(same_job & (times[1:] > times[:-1]))
    np.maximum.at(last_slope, jobs[sloped], sloped)
    return Curves(times, costs, np.append(0, np.cumsum(counts)), jobs, last_slope)
