"""Scoring moves on one machine that never waits, where only the jobs that are passed shift."""

from typing import Any, NamedTuple

from gpu_sched_kernels.backend.blocks import all_tiles
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Vector,
    ballot,
    lane_count,
    lane_value,
    lanes,
    load,
    running_sum,
    where,
)
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.objectives import job_cost, shift_floor
from gpu_sched_kernels.permutation.timeline import refresh_without_setups, shift_change
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.scores import Best, Matrix, NoMatrix, note, score_tiles, stop_of
from gpu_sched_kernels.search.turns import Tile
from gpu_sched_kernels.search.workspace import Workspace, terms_at, terms_from


class Plain(NamedTuple):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return 0

    def refresh(self, workspace: Workspace, size: int) -> None:
        refresh_without_setups(workspace)

    def score_tile(self, workspace: Workspace, tile: Tile, to_beat: int) -> Vector:
        """Of swaps."""
        size, origin, _, first, allowed = tile
        objective, target = workspace.objective, first + lanes(workspace.job)
        shift = where(allowed, load(workspace.duration, first) - workspace.duration[origin], 0)
        partner = terms_from(workspace, first)
        change = job_cost(objective, terms_at(workspace, origin), load(workspace.finish, first))
        change += job_cost(objective, partner, workspace.finish[origin] + shift)
        change -= workspace.cost[origin] + load(workspace.cost, first)
        slope = load(workspace.slope, first) - workspace.slope[origin + 1]
        floor = change + shift_floor(objective, shift, slope, -workspace.shape.unreached)
        if not ballot(allowed & (floor < to_beat)):
            return floor
        for between in span(origin + 1, min(size, first + lane_count()) - 1, 1):
            finish = workspace.finish[between] + shift
            cost = job_cost(objective, terms_at(workspace, between), finish)
            change += where(target > between, cost - workspace.cost[between], 0)
        return change

    def score_mover(self, workspace: Workspace, origin: int, matrix: Matrix, best: Best) -> Best:
        if matrix.is_symmetric:
            return score_tiles(self, workspace, origin, matrix, best)
        return _score_inserts(workspace, origin, matrix, best)

    def best_position(self, workspace: Workspace, origin: int) -> int:
        return _score_inserts(workspace, origin, NoMatrix(), Best(0, origin, origin)).target


@inlined
def _score_inserts(workspace: Workspace, origin: int, matrix: Any, best: Best) -> Best:
    """Running sums of the exchanges with each neighbour give all targets in O(n)."""
    objective, size, length = workspace.objective, workspace.size, workspace.duration[origin]
    mover, last_lane = terms_at(workspace, origin), lane_count() - 1
    low, stop = workspace.earliest[origin], stop_of(workspace, origin)
    passed = shift_change(workspace, low, origin, length) - workspace.cost[origin]
    for first in all_tiles(low, min(origin, stop)):
        allowed = first + lanes(workspace.job) < min(origin, stop)
        own = where(allowed, _shifted(workspace, first, length), 0)
        through = passed - running_sum(own)
        start = load(workspace.finish, first) - load(workspace.duration, first)
        change = through + own + job_cost(objective, mover, start + length)
        best = note(matrix, Tile(size, origin, 1, first, allowed), change, best)
        passed = lane_value(through, last_lane)
    for first in all_tiles(origin + 1, stop):
        allowed = first + lanes(workspace.job) < stop
        through = passed + running_sum(_shifted(workspace, first, -length))
        change = through + job_cost(objective, mover, load(workspace.finish, first))
        best = note(matrix, Tile(size, origin, 1, first, allowed), change, best)
        passed = lane_value(through, last_lane)
    return best


@inlined
def _shifted(workspace: Workspace, first: int, shift: int) -> Vector:
    finish = load(workspace.finish, first) + shift
    cost = job_cost(workspace.objective, terms_from(workspace, first), finish)
    return cost - load(workspace.cost, first)
