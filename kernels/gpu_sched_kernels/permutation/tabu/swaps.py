"""Scoring swaps on one machine that never waits: only the jobs between the two shift."""

from typing import NamedTuple

from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pack, ballot, lane_count, lanes, load, where
from gpu_sched_kernels.layout import TeamShape
from gpu_sched_kernels.objectives import is_rising, job_cost
from gpu_sched_kernels.permutation.timeline import refresh_without_setups
from gpu_sched_kernels.permutation.turns import Tile
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.workspace import Desk, terms_at, terms_from


class PlainSwaps(NamedTuple):
    def spare_words(self, shape: Shape, team: TeamShape) -> int:
        return 0

    def refresh(self, desk: Desk, size: int) -> None:
        refresh_without_setups(desk)

    def score_tile(self, desk: Desk, tile: Tile, to_beat: int) -> Pack:
        size, origin, _, first, allowed = tile
        objective, target = desk.objective, first + lanes(desk.job)
        shift = where(allowed, load(desk.duration, first) - desk.duration[origin], 0)
        change = job_cost(objective, terms_at(desk, origin), load(desk.finish, first))
        change += job_cost(objective, terms_from(desk, first), desk.finish[origin] + shift)
        change -= desk.cost[origin] + load(desk.cost, first)
        # Jobs that finish no sooner gain nothing.
        if is_rising(objective) and not ballot(allowed & ((shift < 0) | (change < to_beat))):
            return change
        for between in span(origin + 1, min(size, first + lane_count()) - 1, 1):
            cost = job_cost(objective, terms_at(desk, between), desk.finish[between] + shift)
            change += where(target > between, cost - desk.cost[between], 0)
        return change
