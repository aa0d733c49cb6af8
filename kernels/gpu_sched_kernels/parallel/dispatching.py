"""Starting jobs near their target starts, on the host.

A job that would be as content at other times fills the gaps between those that would not.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.arrays import Long1D

_OVERDUE_BITS = 8


class Waiting(NamedTuple):
    """Jobs in lines of one kind of machine and about equal leeway, each by target start.

    A job may wait for several kinds.
    """

    job: Long1D
    preferred: Long1D
    leeway: Long1D
    head: Long1D
    length: Long1D
    front: Long1D
    """This and the next go by line."""
    stop: Long1D
    first_line: Long1D
    """By kind, and one more."""
    is_taken: Long1D
    """By job."""


def dispatch(_: int, waiting: Waiting, kind: Long1D, clock: Long1D, plan: Long1D) -> None:
    """The first free machine takes the job that is most overdue, counted in its leeways.

    `kind` and `clock` go by machine. `plan` gets the entries.
    """
    position = 0
    while position < len(plan):
        machine = 0
        for other in range(len(clock)):
            machine = other if clock[other] < clock[machine] else machine
        now, best, least = clock[machine], -1, (at.NO_COST, 0)
        for line in range(waiting.first_line[kind[machine]], waiting.first_line[kind[machine] + 1]):
            first = waiting.front[line]
            while first < waiting.stop[line] and waiting.is_taken[waiting.job[first]]:
                first = waiting.front[line] = first + 1
            if first < waiting.stop[line]:
                ahead = (waiting.preferred[first] - now << _OVERDUE_BITS) // waiting.leeway[first]
                rank = max(now, waiting.head[first]), ahead
                if rank < least:
                    best, least = first, rank
        clock[machine] = least[0]
        if least[0] == now:
            waiting.is_taken[waiting.job[best]], clock[machine] = 1, now + waiting.length[best]
            plan[position], position = machine << at.JOB_BITS | waiting.job[best], position + 1
