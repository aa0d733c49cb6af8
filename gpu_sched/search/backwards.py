"""Filling an order from its end, as Lawler's rule and Smith's for deadlines do."""

import heapq

import numpy as np

from gpu_sched.model.precedence import neighbours


def from_the_end(
    wished: np.ndarray, length: np.ndarray, deadline: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """Of the jobs that may finish last, take the last in `wished`; with none, the nearest to it.

    On one machine with no waits or setups, the order keeps the deadlines if any does.
    """
    size, rank = len(wished), np.argsort(wished)
    lengths, deadlines = length[wished].tolist(), deadline[wished].tolist()
    predecessors = neighbours(size, rank[pairs[:, ::-1]])
    successors_left = np.bincount(rank[pairs[:, 0]], minlength=size).tolist()
    too_late = [(-deadlines[job], -job) for job in range(size) if not successors_left[job]]
    heapq.heapify(too_late)
    now, allowed, backwards = sum(lengths), list[int](), list[int]()
    while too_late or allowed:
        while too_late and (not allowed or -too_late[0][0] >= now):
            heapq.heappush(allowed, heapq.heappop(too_late)[1])
        backwards.append(job := -heapq.heappop(allowed))
        now -= lengths[job]
        for before in predecessors[job]:
            successors_left[before] -= 1
            if not successors_left[before]:
                heapq.heappush(too_late, (-deadlines[before], -before))
    return np.asarray(wished[backwards[::-1]])
