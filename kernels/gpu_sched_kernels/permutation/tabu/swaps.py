"""Scoring swaps on one machine that never waits: only the jobs between the two shift."""

from typing import NamedTuple

from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Vector, ballot, lane_count, lanes, load, where
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.objectives import is_rising, job_cost
from gpu_sched_kernels.permutation.timeline import refresh_without_setups
from gpu_sched_kernels.permutation.turns import Tile
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.workspace import Workspace, terms_at, terms_from


class PlainSwaps(NamedTuple):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return 0

    def refresh(self, workspace: Workspace, size: int) -> None:
        refresh_without_setups(workspace)

    def score_tile(self, workspace: Workspace, tile: Tile, to_beat: int) -> Vector:
        size, origin, _, first, allowed = tile
        objective, target = workspace.objective, first + lanes(workspace.job)
        shift = where(allowed, load(workspace.duration, first) - workspace.duration[origin], 0)
        change = job_cost(objective, terms_at(workspace, origin), load(workspace.finish, first))
        change += job_cost(
            objective, terms_from(workspace, first), workspace.finish[origin] + shift
        )
        change -= workspace.cost[origin] + load(workspace.cost, first)
        # Jobs that finish no sooner gain nothing.
        if is_rising(objective) and not ballot(allowed & ((shift < 0) | (change < to_beat))):
            return change
        for between in span(origin + 1, min(size, first + lane_count()) - 1, 1):
            cost = job_cost(
                objective, terms_at(workspace, between), workspace.finish[between] + shift
            )
            change += where(target > between, cost - workspace.cost[between], 0)
        return change
