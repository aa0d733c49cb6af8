"""The earliest-due-date rule, which savings are measured against."""

import heapq

import numpy as np

from gpu_sched.model.instance import Instance
from gpu_sched.model.precedence import nearest_feasible, neighbours
from gpu_sched.model.rationals import denoised


def due_date_orders(instance: Instance) -> list[np.ndarray]:
    """The earliest-due-date rule: the plain sort, and fairer ways where jobs can have to wait.

    Due dates are passed back along precedence, and no machine stands idle while it has a job that
    is ready (non-delay dispatching).
    """
    assert instance.due is not None
    due = denoised(instance.due)
    orders = [np.argsort(due, kind="stable")]
    if instance.routing or instance.has_releases or len(instance.precedence):
        orders.append(np.argsort(_passed_back(instance, due.tolist()), kind="stable"))
        # Plans for routes are dispatched anyway.
        orders += [] if instance.routing else [_dispatched(instance, orders[-1])]
    return orders


def _passed_back(instance: Instance, due: list[float]) -> list[float]:
    """Each job is due no later than its successors must start."""
    size, pairs = len(instance), instance.precedence
    length = np.nanmin(instance.duration.reshape(size, -1), axis=1).tolist()
    successors = neighbours(size, pairs)
    for job in nearest_feasible(np.arange(size), pairs)[::-1].tolist():
        due[job] = min([due[job], *(due[later] - length[later] for later in successors[job])])
    return due


def _dispatched(instance: Instance, ranked: np.ndarray) -> np.ndarray:
    """By start. Of a flow shop only the first machine counts, and setups are left to the timing."""
    size, count = len(instance), instance.queue_count
    rank, times = np.argsort(ranked).tolist(), instance.times
    successors = neighbours(size, instance.precedence)
    waits_for = np.bincount(instance.precedence[:, 1], minlength=size).tolist()
    ready = [0] * size if instance.release is None else instance.release.tolist()
    free = [0] * count if instance.available is None else instance.available.tolist()
    is_shared = bool(instance.can_run.all())
    queues: list[list[tuple[int, int]]] = [[]] * count if is_shared else [[] for _ in free]
    # Jobs become ready and machines come free; a machine's event has its number less `count`.
    events = [(ready[job], job) for job in range(size) if not waits_for[job]]
    events += [(time, machine - count) for machine, time in enumerate(free)]
    heapq.heapify(events)
    idle, started = set[int](), dict[int, None]()
    while events:
        now = events[0][0]
        while events and events[0][0] <= now:
            if (job := heapq.heappop(events)[1]) < 0:
                idle.add(job + count)
                continue
            for machine in [0] if is_shared else np.flatnonzero(instance.can_run[job]).tolist():
                heapq.heappush(queues[machine], (rank[job], job))
        for machine in sorted(one for one in idle if queues[one]):
            queue = queues[machine]
            while queue and queue[0][1] in started:
                heapq.heappop(queue)
            if queue:
                job = heapq.heappop(queue)[1]
                started[job], end = None, now + times.item(job, machine % times.shape[1])
                idle.remove(machine)
                heapq.heappush(events, (end, machine - count))
                for later in successors[job]:
                    ready[later], waits_for[later] = max(ready[later], end), waits_for[later] - 1
                    if not waits_for[later]:
                        heapq.heappush(events, (ready[later], later))
    return np.array(list(started))
