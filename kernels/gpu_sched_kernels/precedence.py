"""Making an order respect precedence."""

from gpu_sched_kernels.backend.team import Array, pointer_to
from gpu_sched_kernels.heaps import Heap, pop, push

_RANK, _WAITING, _KEYS, _VALUES, SCRATCH_ROWS = range(5)


def repair(_: int, successors: Array, order: Array, scratch: Array) -> None:
    """Take the jobs in their order, each as soon as its predecessors are done."""
    size, count = len(order), 0
    rank, waiting = scratch[_RANK], scratch[_WAITING]
    ready = Heap(pointer_to(scratch[_KEYS]), pointer_to(scratch[_VALUES]))
    for position in range(size):
        rank[order[position]], waiting[order[position]] = position, 0
    for arc in range(size + 1, len(successors)):
        waiting[successors[arc]] += 1
    for job in range(size):
        if waiting[job] == 0:
            push(ready, count, -rank[job], job)
            count += 1
    for position in range(size):
        job = order[position] = ready.values[0]
        count -= 1
        pop(ready, count)
        for arc in range(successors[job], successors[job + 1]):
            after = successors[arc]
            waiting[after] -= 1
            if waiting[after] == 0:
                push(ready, count, -rank[after], after)
                count += 1
