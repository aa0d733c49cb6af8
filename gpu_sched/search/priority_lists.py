"""Orders of the jobs: sorting them, dispatching them, and keeping them within the rules."""

import heapq

import numpy as np

from gpu_sched.devices.cpu import call_on_host
from gpu_sched.model.instance import Instance
from gpu_sched.model.precedence import adjacency
from gpu_sched.model.rationals import denoised
from gpu_sched_kernels.precedence import SCRATCH_ROWS, Limits, fill_from_the_end, repair


def feasible(instance: Instance, *orders: np.ndarray) -> np.ndarray:
    """A row for each order, changed as little as precedence needs."""
    rows = np.array(orders, np.int64)
    if len(instance.precedence):
        successors = adjacency(len(instance), instance.precedence)
        for row in rows:
            call_on_host(repair, successors, row, np.empty((SCRATCH_ROWS, len(row)), np.int64))
    return rows


def from_the_end(
    preferred: np.ndarray, length: np.ndarray, deadline: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """As near to the `preferred` order as Lawler's rule comes, for whole lengths and deadlines.

    On one machine with no waits or setups, it keeps the deadlines if any order does.
    """
    order, *limits = (np.array(one, np.int64) for one in (preferred, length, deadline))
    predecessors = adjacency(len(order), pairs[:, ::-1])
    scratch = np.empty((SCRATCH_ROWS, len(order)), np.int64)
    call_on_host(fill_from_the_end, predecessors, Limits(*limits), order, scratch)
    return order


def as_listed(instance: Instance) -> np.ndarray:
    return np.asarray(feasible(instance, np.arange(len(instance)))[0])


def by_due_date(instance: Instance) -> np.ndarray:
    if instance.due is None:
        return as_listed(instance)
    return np.asarray(feasible(instance, np.argsort(denoised(instance.due), kind="stable"))[0])


def total_durations(instance: Instance) -> np.ndarray:
    return denoised(instance.duration.reshape(len(instance), -1).sum(axis=1, dtype=float))


def finishes(ready: np.ndarray, length: np.ndarray) -> np.ndarray:
    """On one machine, along the last axis, if each job starts as soon as it can."""
    work = length.cumsum(axis=-1)
    return np.asarray(work + np.maximum.accumulate(ready + length - work, axis=-1))


def johnsons_order(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """It has the least makespan on two machines with these times."""
    return np.lexsort((np.where(first < second, first, -second), first >= second))


def dispatched(
    ranked: np.ndarray, ready_at: np.ndarray, length: np.ndarray, release: np.ndarray
) -> np.ndarray:
    """Of the jobs that are ready, take the first in `ranked`; with none, the next to be ready."""
    times, lengths, releases = (part[ranked].tolist() for part in (ready_at, length, release))
    arrivals = np.argsort(ready_at[ranked], kind="stable").tolist()[::-1]
    now, ranks, ready = 0, list[int](), list[int]()
    while arrivals or ready:
        while arrivals and (not ready or times[arrivals[-1]] <= now):
            heapq.heappush(ready, arrivals.pop())
        rank = heapq.heappop(ready)
        now = (now if now > releases[rank] else releases[rank]) + lengths[rank]
        ranks.append(rank)
    return np.asarray(ranked[ranks])
