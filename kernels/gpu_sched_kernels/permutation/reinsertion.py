"""Procedure H: each job, in the order that a pass starts with, moves to its best position."""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Long1D
from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    block,
    copy,
    crew_count,
    is_leader,
    row,
    sync,
)
from gpu_sched_kernels.backend.registry import by_type, inlined
from gpu_sched_kernels.backend.vectors import (
    Pack,
    ballot,
    lane_count,
    lane_value,
    lanes,
    load,
    lowest_lane,
    pack_min,
    running_sum,
    where,
)
from gpu_sched_kernels.layout import TeamShape
from gpu_sched_kernels.objectives import Objective, job_cost
from gpu_sched_kernels.permutation.timeline import refresh_without_setups, shift_change
from gpu_sched_kernels.permutation.turns import crews_best_move, team_best
from gpu_sched_kernels.records import Shape, state_in
from gpu_sched_kernels.search.chain import keep_if_best
from gpu_sched_kernels.search.workspace import (
    Chains,
    Desk,
    Search,
    apply_move,
    open_desk,
    refresh,
    terms_at,
    terms_from,
)


@by_type
def best_position(self: Search, desk: Desk, origin: int) -> int:
    """The first of the best, or `origin` if none is better."""
    change, _, target, _ = crews_best_move(self, desk, desk.size, origin, (1, 1), crew_count())
    return team_best(desk, change, 0, target)[2]


class Exchanges(NamedTuple):
    """For a plain single machine: running sums of adjacent exchanges give all positions in O(n)."""

    def spare_words(self, shape: Shape, team: TeamShape) -> int:
        return 0

    def refresh(self, desk: Desk, size: int) -> None:
        refresh_without_setups(desk)

    def best_position(self, desk: Desk, origin: int) -> int:
        objective, mover, length = desk.objective, terms_at(desk, origin), desk.duration[origin]
        low, high = desk.earliest[origin], desk.latest[origin] + 1
        best, target = 0, origin + 0
        passed = shift_change(desk, low, origin, length) - desk.cost[origin]
        for first in all_tiles(low, origin):
            own = _shifted(desk, first, length, origin)
            through = passed - running_sum(own)
            start = load(desk.finish, first) - load(desk.duration, first)
            change = through + own + job_cost(objective, mover, start + length)
            best, target = _better(
                best, target, first, where(first + lanes(desk.job) < origin, change, 0)
            )
            passed = lane_value(through, lane_count() - 1)
        for first in all_tiles(origin + 1, high):
            through = passed + running_sum(_shifted(desk, first, -length, high))
            change = through + job_cost(objective, mover, load(desk.finish, first))
            best, target = _better(
                best, target, first, where(first + lanes(desk.job) < high, change, 0)
            )
            passed = lane_value(through, lane_count() - 1)
        return target


@inlined
def _shifted(desk: Desk, first: int, shift: int, stop: int) -> Pack:
    cost = job_cost(desk.objective, terms_from(desk, first), load(desk.finish, first) + shift)
    return where(first + lanes(desk.job) < stop, cost - load(desk.cost, first), 0)


@inlined
def _better(best: int, target: int, first: int, change: Pack) -> tuple[int, int]:
    if ballot(change < best):
        best = pack_min(change)
        target = first + lowest_lane(ballot(change == best))
    return best, target


def advance_passes(
    first: int, search: Search, objective: Objective, chains: Chains, until: Long1D
) -> None:
    """An iteration is a pass. A launch may end in the middle of one."""
    chain = first + block()
    state, kept = state_in(chains.states, chain), row(chains.orders, chain)
    last = until[state.instance]
    if last < 0:
        return
    desk = open_desk(objective, chains, chain, kept)
    copy(kept, desk.order, desk.size)
    cursor, passes, moves, changed = state.cursor, state.iteration, 0, True
    for movers in range(desk.settings.launch_movers, -1, -1):
        if changed:
            refresh(search, desk, desk.size)
        if cursor == 0:
            keep_if_best(desk)
            copy(desk.order, desk.memory, desk.size)
            sync()
            if passes >= last or passes > state.found_at:
                break
        if movers == 0:
            break
        origin = desk.place[desk.memory[cursor]] + 0
        moves += desk.latest[origin] - desk.earliest[origin]
        target = best_position(search, desk, origin)
        changed, cursor = target != origin, cursor + 1
        if changed:
            apply_move(desk, origin, target, 1)
        if cursor == desk.size:
            cursor, passes = 0, passes + 1
            if is_leader():
                state.iteration = passes
    sync()
    if is_leader():
        state.cursor = cursor
        state.moves += moves
    copy(desk.order, kept, desk.size)
