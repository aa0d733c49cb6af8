"""Precedence as a graph."""

import graphlib
import heapq
from collections.abc import Callable
from typing import Any

import numpy as np

from gpu_sched import limits
from gpu_sched.errors import InputError, quoted
from gpu_sched.model.checks import as_list
from gpu_sched.model.jobs import Jobs, read_only


def checked_pairs(precedence: Any, jobs: Jobs) -> np.ndarray:
    listed = [] if precedence is None else as_list("precedence", precedence)
    if len(listed) > limits.MOST_PRECEDENCE_PAIRS:
        raise InputError(f"precedence has more than {limits.MOST_PRECEDENCE_PAIRS:,} pairs")
    pairs = set()
    for pair in listed:
        if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
            raise InputError(f"precedence holds {quoted(pair)}, not a (before, after) pair")
        pairs.add(tuple(jobs.index(job, "precedence") for job in pair))
    array = np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2)
    if pairs and (cycle := a_cycle(array, jobs.quoted)):
        raise InputError(f"precedence has a cycle: {cycle}")
    return read_only(array)


def neighbours(size: int, pairs: np.ndarray) -> list[list[int]]:
    """For each job, the second members of the pairs that it is first in."""
    lists: list[list[int]] = [[] for _ in range(size)]
    for first, second in zip(*pairs.T.tolist(), strict=True):
        lists[first].append(second)
    return lists


def adjacency(size: int, pairs: np.ndarray) -> np.ndarray:
    """The same in one array: size + 1 offsets into it, then the jobs that they point to."""
    if not len(pairs):
        return np.zeros(0, np.int64)
    keys = pairs[:, 0] << 32 | pairs[:, 1]
    if (keys[1:] < keys[:-1]).any():
        keys.sort()
    starts = np.searchsorted(keys, np.arange(size + 1) << 32)
    return np.concatenate([starts + size + 1, keys & 0xFFFFFFFF])


def nearest_feasible(order: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Take jobs in `order`, each as soon as its predecessors are done. A cycle cuts it short."""
    if not len(pairs):
        return order
    ranks = np.argsort(order)[pairs]
    if (ranks[:, 0] < ranks[:, 1]).all():
        return order
    successors = neighbours(len(order), ranks)
    waiting = np.bincount(ranks[:, 1], minlength=len(order)).tolist()
    ready = [job for job, count in enumerate(waiting) if count == 0]
    done = []
    while ready:
        done.append(heapq.heappop(ready))
        for job in successors[done[-1]]:
            waiting[job] -= 1
            if waiting[job] == 0:
                heapq.heappush(ready, job)
    return order[np.array(done, dtype=int)]


def a_cycle(pairs: np.ndarray, named: Callable[[int], str]) -> str:
    """In words; empty if there is none."""
    sorter = graphlib.TopologicalSorter[int]()
    for before, after in pairs.tolist():
        sorter.add(after, before)
    try:
        sorter.prepare()
        return ""
    except graphlib.CycleError as error:
        jobs = error.args[1][1:]
    first = jobs.index(min(jobs))
    cycle = list(map(named, jobs[first:] + jobs[: first + 1]))
    shown = cycle if len(cycle) <= 20 else [*cycle[:18], "...", cycle[-1]]
    return " -> ".join(shown)
