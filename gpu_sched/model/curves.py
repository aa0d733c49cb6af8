"""The cost points of all jobs, end to end."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpu_sched.errors import InputError, quoted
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
