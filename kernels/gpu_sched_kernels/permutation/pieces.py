"""Keeping the cheaper pieces of two orders, on one machine with no setups.

Where both have done the same jobs by the same time they can be cut. Between two cuts either piece
may be taken, so each of many kicks stands or falls by itself, and so does each chain's gain.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    copy,
    each,
    is_leader,
    offset,
    own_stretch,
    sync,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    fetch,
    filled,
    lane_count,
    lane_value,
    lanes,
    larger,
    load,
    running_max,
    running_sum,
    smaller,
    store,
    vector_min,
    where,
)
from gpu_sched_kernels.backend.votes import block_min, max_before, sum_before
from gpu_sched_kernels.search.workspace import Workspace, kept_order


class Timed(NamedTuple):
    """An order, with the finish and the cost at each position."""

    order: Pointer
    finish: Pointer
    cost: Pointer


class Cuts(NamedTuple):
    """Scratch, in rows of a workspace's length."""

    place: Pointer
    """By job: its position in the own order."""
    after_cut: Pointer
    """The position after the last cut so far."""
    excess: Pointer
    """What the own order has cost more so far. If it wraps, a wrong piece only wastes time."""
    is_dearer: Pointer
    """At the start of each piece."""
    votes: Pointer


@inlined
def kept_timed(orders: Pointer, size: int, which: int) -> Timed:
    """A chain's WORKING or RESTART_BEST, in its row of orders."""
    times = offset(orders, (at.ORDER_COUNT + 2 * (which == at.RESTART_BEST)) * size)
    return Timed(offset(orders, which * size), times, offset(times, size))


@inlined
def _find_cuts(own: Timed, other: Timed, size: int, cuts: Cuts) -> None:
    (start, stop), last_lane = own_stretch(size), lane_count() - 1
    farthest = excess = 0
    for first in all_tiles(start, stop):
        position = smaller(first + lanes(cuts.place), size - 1)
        reached = larger(running_max(fetch(cuts.place, fetch(other.order, position))), farthest)
        more = excess + running_sum(fetch(own.cost, position) - fetch(other.cost, position))
        farthest, excess = lane_value(reached, last_lane), lane_value(more, last_lane)
        store(cuts.after_cut, first, reached)
        store(cuts.excess, first, more)
    farthest, excess, cut = max_before(cuts.votes, farthest), sum_before(cuts.votes, excess), 0
    for first in all_tiles(start, stop):
        position = smaller(first + lanes(cuts.place), size - 1)
        is_level = fetch(own.finish, position) == fetch(other.finish, position)
        has_same_jobs = larger(load(cuts.after_cut, first), farthest) == position
        is_cut = has_same_jobs & is_level | (position == size - 1)
        after_cut = larger(running_max(where(is_cut, position + 1, 0)), cut)
        cut = lane_value(after_cut, last_lane)
        store(cuts.after_cut, first, after_cut)
        store(cuts.excess, first, load(cuts.excess, first) + excess)
    cut = max_before(cuts.votes, cut)
    for first in all_tiles(start, stop if cut else start):
        store(cuts.after_cut, first, larger(load(cuts.after_cut, first), cut))
    sync()


@routine
def take_cheaper_pieces(own: Timed, other: Timed, size: int, cuts: Cuts) -> bool:
    """Returns whether there were any. It keeps `place` up to date."""
    sync()
    _find_cuts(own, other, size, cuts)
    taken = 0
    for position in each(0, size):
        if cuts.after_cut[position] == position + 1:
            start = cuts.after_cut[position - 1] if position else 0
            is_dearer = cuts.excess[position] > (cuts.excess[start - 1] if start else 0)
            cuts.is_dearer[start], taken = is_dearer, taken | is_dearer
    if not block_min(cuts.votes, vector_min(filled(lanes(cuts.place), -taken))):
        return False
    for position in each(0, size):
        if cuts.is_dearer[cuts.after_cut[position - 1] if position else 0]:
            own.order[position] = job = other.order[position]
            own.finish[position], own.cost[position] = other.finish[position], other.cost[position]
            cuts.place[job] = position
    sync()
    return True


@inlined
def keep_times(workspace: Workspace, which: int) -> None:
    kept = kept_timed(kept_order(workspace, 0), workspace.size, which)
    copy(workspace.finish, kept.finish, workspace.size)
    copy(workspace.cost, kept.cost, workspace.size)


@inlined
def take_back_dearer_pieces(workspace: Workspace) -> bool:
    """From RESTART_BEST, unless the order has just done so. The offers' rows serve as scratch."""
    state, spare, stride = workspace.state, workspace.spare, workspace.stride
    is_due = (workspace.settings.far_kicks or state.has_migrated) and not state.is_merged
    cuts = Cuts(
        workspace.place, spare, offset(spare, stride), offset(spare, 2 * stride), workspace.votes
    )
    own, taken = Timed(workspace.order, workspace.finish, workspace.cost), False
    if is_due and state.restart_best_cost < at.NO_COST:
        restart_best = kept_timed(kept_order(workspace, 0), workspace.size, at.RESTART_BEST)
        taken = take_cheaper_pieces(own, restart_best, workspace.size, cuts)
    sync()
    if is_leader():
        state.is_merged, state.has_migrated = taken, 0
    return taken
