"""Searching every order that a reduced graph still holds, a position at a time."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gpu_sched.devices.cpu import call_on_host
from gpu_sched.proofs.ascent import Ascent
from gpu_sched_kernels.proofs import DEAD
from gpu_sched_kernels.proofs.subsets import (
    COST,
    NODE,
    PARENT,
    SET,
    WORD_BITS,
    Found,
    Layer,
    Network,
    extend,
)

_PARENTS_PER_CALL = 20_000


class Graph(NamedTuple):
    arcs: np.ndarray
    rest: np.ndarray
    job: np.ndarray
    finish: np.ndarray
    cost: np.ndarray
    weight: np.ndarray


def _sets(members: np.ndarray, owners: np.ndarray, count: int, size: int) -> np.ndarray:
    """`count` sets of jobs, where set owners[k] holds members[k]."""
    sets = np.zeros((count, (size - 1) // WORD_BITS + 1), np.int64)
    np.bitwise_or.at(sets, (owners, members // WORD_BITS), 1 << members % WORD_BITS)
    return sets


def _network(graph: Graph, duration: np.ndarray, precedence: np.ndarray) -> Network:
    size, by_tail = len(duration), np.argsort(graph.arcs[:, 0], kind="stable")
    last_start = np.full(size, -1)
    np.maximum.at(last_start, graph.job[2:], graph.finish[2:] - duration[graph.job[2:]])
    required = _sets(np.arange(size), last_start + 1, graph.finish[1] + 1, size)
    return Network(
        np.searchsorted(graph.arcs[by_tail, 0], np.arange(len(graph.job) + 1)),
        graph.arcs[by_tail, 1],
        graph.rest[by_tail],
        graph.job,
        graph.cost,
        graph.weight,
        np.bitwise_or.accumulate(required)[graph.finish],
        _sets(precedence[:, 0], precedence[:, 1], size, size),
        np.random.default_rng(0).integers(0, 1 << 62, size),
    )


def close_gap(
    ascent: Ascent, graph: Graph, duration: np.ndarray, precedence: np.ndarray, memory: int
) -> Generator[int, None, np.ndarray | None]:
    """The best order in the graph, which is empty if it holds none; None if memory ran out."""
    network, rewards = _network(graph, duration, precedence), ascent.rewards
    words = SET + network.required.shape[1]
    capacity = max(1000, memory // (32 * words + 64))
    states, trail = np.zeros((1, words), np.int64), []
    fan_out = 1 + len(graph.arcs) // len(graph.job)
    for _ in duration:
        parents, found = states, Found(least_bound=DEAD)
        states = np.empty((min(capacity, len(parents) * len(duration)) + 1, words), np.int64)
        slots = np.zeros(2 << len(states).bit_length(), np.int32)
        layer = Layer(parents, states, slots, found.words[None])
        for start in range(0, len(parents), _PARENTS_PER_CALL):
            stop = min(len(parents), start + _PARENTS_PER_CALL)
            yield 50 * fan_out * (stop - start) + 50_000
            call_on_host(extend, network, layer, (start, stop), ascent.limit(rewards))
            if found.count == len(states):
                return None
        if not found.count:
            return np.zeros(0, int)
        ascent.report(found.least_bound, rewards)
        states = states[: found.count][states[: found.count, COST] < DEAD]
        trail.append((states[:, PARENT].astype(np.int32), graph.job[states[:, NODE]]))
        if 8 * sum(len(jobs) for _, jobs in trail) > memory // 2 + 100_000:
            return None
    index, order = int(states[:, COST].argmin()), []
    for parent, job in reversed(trail):
        order.append(job[index])
        index = parent[index]
    return np.array(order[::-1])
