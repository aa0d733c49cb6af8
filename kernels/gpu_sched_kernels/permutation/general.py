"""Scoring each move by costing the whole order that it gives. It serves any problem."""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import Array, is_leader, offset, sync, thread
from gpu_sched_kernels.backend.registry import by_type, routine
from gpu_sched_kernels.backend.vectors import (
    Pack,
    Pointer,
    filled,
    lanes,
    own_lanes,
    own_value,
    where,
    with_own_value,
)
from gpu_sched_kernels.layout import TeamShape
from gpu_sched_kernels.permutation.costing import cost_at_kept_starts, order_cost
from gpu_sched_kernels.permutation.descent import descend, remember_neighbours
from gpu_sched_kernels.permutation.turns import Tile, note_movers
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.kicks import kick_strength, scramble
from gpu_sched_kernels.search.workspace import Desk, Search, index_order, jobs_at


class General(NamedTuple):
    def spare_words(self, shape: Shape, team: TeamShape) -> int:
        return team.threads * shape.thread_words

    def refresh(self, desk: Desk, size: int) -> None:
        index_order(desk, size)
        if is_leader():
            desk.state.cost = _cost_after(self, desk, (0, 0, at.SWAP))
        sync()

    def sweep(self, desk: Desk) -> None:
        descend(self, desk)

    def kick(self, desk: Desk, key: int) -> None:
        remember_neighbours(desk)
        scramble(desk, key, kick_strength(desk, key), desk.settings.kick_reach)

    def score_tile(self, desk: Desk, tile: Tile, to_beat: int) -> Pack:
        change = where(tile.allowed, filled(lanes(desk.job), 1), 0)
        for lane in own_lanes():
            if own_value(change, lane):
                cost = _cost_after(self, desk, (tile.origin, tile.first + lane, tile.length))
                change = with_own_value(change, lane, cost - desk.state.cost)
        return change

    def score_movers(self, desk: Desk, start: int, stop: int, swaps: bool, scores: Array) -> None:
        note_movers(self, desk, start, stop, swaps, scores)


class KeptStarts(General):
    """For scenarios with chosen idle time, which is planned before the scenario is known."""

    def whole_cost(self, desk: Desk, move: tuple[int, int, int], scratch: Pointer) -> int:
        return cost_at_kept_starts(desk.objective, desk.data, desk.shape, desk.job, move, scratch)


@by_type
def whole_cost(self: Search, desk: Desk, move: tuple[int, int, int], scratch: Pointer) -> int:
    jobs = jobs_at(desk, 0)
    return order_cost(desk.objective, jobs, desk.shape, desk.job, move, scratch)


@routine
def _cost_after(search: Search, desk: Desk, move: tuple[int, int, int]) -> int:
    scratch = offset(desk.spare, thread() * desk.shape.thread_words)
    return whole_cost(search, desk, move, scratch)
