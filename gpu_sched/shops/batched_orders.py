"""Gathering the jobs of a priority list into batches by family."""

import bisect
from typing import NamedTuple

import numpy as np

from gpu_sched.encoding.setups import WholeSetups

_DONE = 2**61


class Batching(NamedTuple):
    window: int
    """A batch takes jobs from so many places beyond the first that still waits."""
    thrift: int
    """In 16ths of the window: how much later a family's turn comes for a mean changeover."""
    taper: int
    """In 16ths: how much of the window is gone by the end, where setups delay few jobs."""


def batched(priority_list: np.ndarray, setups: WholeSetups, batching: Batching) -> np.ndarray:
    """It ignores precedence."""
    assert setups.family is not None
    family, size = setups.family[priority_list], len(priority_list)
    by_family = np.argsort(family, kind="stable")
    stops = np.cumsum(np.bincount(family))
    cursors = np.append(0, stops[:-1])
    first_waiting, ranks, pieces = by_family[cursors], by_family.tolist(), []
    bits = max(0, int(setups.table.max()).bit_length() - 16)
    table = (setups.table >> bits).sum(axis=0)
    mean, changes = max(1, int(table.sum()) // table.size), np.zeros(len(stops), np.int64)
    while (front := int(first_waiting.min())) < _DONE:
        window = max(1, batching.window * (16 * size - batching.taper * front) // (16 * size))
        turns = first_waiting + changes * (window * batching.thrift) // (16 * mean)
        own = int(np.where(first_waiting < front + window, turns, _DONE).argmin())
        start, end = int(cursors[own]), int(stops[own])
        stop = bisect.bisect_left(
            ranks, max(front + window, ranks[start] + window // 2), start, end
        )
        pieces.append(by_family[start:stop])
        cursors[own], first_waiting[own] = stop, ranks[stop] if stop < end else _DONE
        changes = table[own]
    return np.asarray(priority_list[np.concatenate(pieces)])
