"""Dynasearch with chosen idle time, for a V-shaped cost.

A move is scored with the waits where they are, in O(1). The new order is then timed afresh, which
can only gain more.
"""

from gpu_sched_kernels.backend.blocks import is_leader, offset, sync
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.vectors import (
    Pointer,
)
from gpu_sched_kernels.heaps import Heap
from gpu_sched_kernels.layout import TeamShape
from gpu_sched_kernels.permutation.dynasearch import Dynasearch
from gpu_sched_kernels.permutation.offers import Offers, offers_of
from gpu_sched_kernels.permutation.timeline import add_up, by_position, find_forced_waits, pack_jobs
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.kicks import kick_timeline
from gpu_sched_kernels.search.workspace import Desk, index_order, jobs_at
from gpu_sched_kernels.timing import Line, free_convex


class Retiming(Dynasearch):
    def spare_words(self, shape: Shape, team: TeamShape) -> int:
        return (len(Offers._fields) + 1) * shape.stride

    def refresh(self, desk: Desk, size: int) -> None:
        _refresh(desk)

    def kick(self, desk: Desk, key: int) -> None:
        kick_timeline(desk, key)

    def keeps_releases(self, desk: Desk) -> bool:
        return bool(desk.shape.has_release)

    def release_row(self, desk: Desk) -> Pointer:
        return _releases(desk)


@inlined
def _releases(desk: Desk) -> Pointer:
    return offset(desk.spare, 6 * desk.stride)


@routine
def _refresh(desk: Desk) -> None:
    """The offers have been used, so their rows are free for the timing."""
    index_order(desk, desk.size)
    jobs, (least, delay, keys, values, _, _) = jobs_at(desk, 0), offers_of(desk)
    by_position(desk, jobs.duration, desk.duration)
    by_position(desk, jobs.release, _releases(desk))
    pack_jobs(desk)
    find_forced_waits(desk, _releases(desk), least)
    sync()
    if is_leader():
        free_convex(
            desk.objective,
            jobs,
            Line(desk.job, desk.finish, least, delay, delay, Heap(keys, values), 1, desk.size),
        )
        most = desk.shape.horizon
        for position in range(desk.size - 1, -1, -1):
            most = min(most, delay[position])
            desk.finish[position] += most
    sync()
    add_up(desk, 0)
