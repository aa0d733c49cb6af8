"""The change in cost of every move, from the same code that the searches use."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.packs import Mask, Pack, filled, own_lanes, own_value, where
from gpu_sched_kernels.backend.registry import by_type, inlined
from gpu_sched_kernels.backend.team import Array, block, copy, pointer_to, row
from gpu_sched_kernels.objectives import Objective
from gpu_sched_kernels.search.desk import Desk, Search, open_desk, refresh


@by_type
def score_movers(
    self: Search, desk: Desk, start: int, stop: int, swaps: bool, scores: Array
) -> None:
    """Fill rows start to stop - 1 where the move is feasible; for swaps, above the diagonal."""
    raise NotImplementedError


@inlined
def note_scores(scores: Array, origin: Pack, target: Pack, change: Pack, wanted: Mask) -> None:
    flags = where(wanted, filled(change, 1), 0)
    for lane in own_lanes():
        if own_value(flags, lane):
            row(scores, own_value(origin, lane))[own_value(target, lane)] = own_value(change, lane)


def score_all(
    first: int,
    search: Search,
    objective: Objective,
    data: Array,
    settings: Array,
    states: Array,
    order: Array,
    scratch: Array,
    share: tuple[int, int],
    swaps: bool,
    scores: Array,
) -> None:
    """`share` is the launch's first mover and the number of movers that each team takes."""
    team = first + block()
    desk = open_desk(objective, data, settings, row(states, team), pointer_to(order), scratch, team)
    copy(pointer_to(order), desk.order, desk.size)
    refresh(search, desk, desk.size)
    start = share[0] + team * share[1]
    score_movers(search, desk, start, min(desk.settings[at.SIZE], start + share[1]), swaps, scores)
