"""α-blocks, for one machine with no setups or release dates."""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.permutation.tabu.memory import MILLION, memory_of
from gpu_sched_kernels.search.workspace import Workspace, jobs_at


class NoBlocks(NamedTuple):
    pass


class AlphaBlocks(NamedTuple):
    def mark_blocks(self, workspace: Workspace) -> None:
        """An on-time block ends by α times its least due date. In a late block, each job would
        finish after α times its due date even if it came first."""
        jobs = jobs_at(workspace, 0)
        memory = memory_of(workspace)
        alpha = workspace.settings.tabu.alpha
        start = now = 0
        while start < workspace.size:
            stop, began, least, on_time = start, now, at.NO_COST, True
            while stop < workspace.size:
                length, due = jobs.duration[workspace.order[stop]], jobs.due[workspace.order[stop]]
                date = due // MILLION * alpha + due % MILLION * alpha // MILLION
                least = min(least, date)
                if stop == start:
                    on_time = now + length <= date
                elif now + length > least if on_time else began + length <= date:
                    break
                stop, now = stop + 1, now + length
            for position in range(start, stop):
                memory.block_start[position], memory.block_stop[position] = start, stop
            start = stop
