"""Dynasearch with chosen idle time, for a V-shaped cost.

A move is scored with the waits where they are, in O(1). The new order is then timed afresh, which
can only gain more.
"""

from gpu_sched_kernels.backend.blocks import is_leader, offset, sync
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.heaps import Heap
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.permutation.dynasearch import Dynasearch
from gpu_sched_kernels.permutation.offers import Offers, offers_of
from gpu_sched_kernels.permutation.timeline import add_up, by_position, find_forced_waits, pack_jobs
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.kicks import kick_timeline
from gpu_sched_kernels.search.workspace import Workspace, index_order, jobs_at
from gpu_sched_kernels.timing import Line, free_convex


class Retiming(Dynasearch):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return (len(Offers._fields) + 1) * shape.stride

    def refresh(self, workspace: Workspace, size: int) -> None:
        _refresh(workspace)

    def kick(self, workspace: Workspace, key: int) -> None:
        kick_timeline(workspace, key)

    def keeps_releases(self, workspace: Workspace) -> bool:
        return bool(workspace.shape.has_release)

    def release_row(self, workspace: Workspace) -> Pointer:
        return _releases(workspace)


@inlined
def _releases(workspace: Workspace) -> Pointer:
    return offset(workspace.spare, 6 * workspace.stride)


@routine
def _refresh(workspace: Workspace) -> None:
    """The offers have been used, so their rows are free for the timing."""
    index_order(workspace, workspace.size)
    jobs, (least, delay, keys, values, _, _) = jobs_at(workspace, 0), offers_of(workspace)
    by_position(workspace, jobs.duration, workspace.duration)
    by_position(workspace, jobs.release, _releases(workspace))
    pack_jobs(workspace)
    find_forced_waits(workspace, _releases(workspace), least)
    sync()
    if is_leader():
        heap, size = Heap(keys, values), workspace.size
        line = Line(workspace.job, workspace.finish, least, delay, delay, heap, 1, size)
        free_convex(workspace.objective, jobs, line)
        most = workspace.shape.horizon
        for position in range(size - 1, -1, -1):
            most = min(most, delay[position])
            workspace.finish[position] += most
    sync()
    add_up(workspace, 0)
