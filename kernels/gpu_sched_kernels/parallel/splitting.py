"""The best way to split the jobs of two identical machines, if they keep their order in time.

It mends the balance all along two queues at once, which single moves cannot. It is a dynamic
programme over how much more work the first machine has had than now, with a lane for each amount.
Each state keeps its true clock, so the costs are exact even where the amounts are rounded. It needs
machines with no setups or waits.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import all_tiles, each, is_leader, offset, sync, tiles
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    ballot,
    filled,
    lanes,
    load,
    lowest_lane,
    smaller,
    store,
    vector_min,
    where,
)
from gpu_sched_kernels.draws import below, next_key
from gpu_sched_kernels.parallel.moves import settle_choice, take_away
from gpu_sched_kernels.parallel.slots import slots_of
from gpu_sched_kernels.parallel.surrogate import strained_cost
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.workspace import Workspace, terms_at

REACH = 112
"""States on either side of the present split. No job may be longer than so many units."""
MOST_JOBS = 480
_STATES, _ROW = 2 * REACH, 4 * REACH
_BITS = 30
"""Jobs whose choices share a row."""


class Table(NamedTuple):
    cost: Pointer
    clock: Pointer
    """Of the first machine. Both have two rows that take turns, with a margin on each side."""
    priority_list: Pointer
    changes: Pointer
    """By job and state, a bit: whether the job changes its machine."""


def split_words(shape: Shape) -> int:
    jobs = min(shape.size, MOST_JOBS)
    words = 4 * _ROW + MOST_JOBS + -(-jobs // _BITS) * _STATES
    return int(words * (shape.are_alike and not shape.has_setup and not shape.has_release))


@routine
def split_anew(workspace: Workspace, scratch: Pointer) -> None:
    slots, key, count = slots_of(workspace), next_key(workspace.state), workspace.shape.queues
    table = Table(
        offset(scratch, REACH), offset(scratch, 2 * _ROW + REACH), offset(scratch, 4 * _ROW),
        offset(scratch, 4 * _ROW + MOST_JOBS),
    )  # fmt: skip
    # Where there are as many tries as pairs, each pair gets one.
    number = (
        workspace.state.splits
        + workspace.state.kicked_at
        + workspace.state.stale * workspace.settings.splits
    )
    number %= count * (count - 1) >> 1
    one = number % count
    other = (one + 1 + number // count) % count
    jobs = slots.first[one + 1] - slots.first[one] + slots.first[other + 1] - slots.first[other] - 2
    if jobs > MOST_JOBS:
        return
    for index in each(-REACH, 2 * _ROW - REACH):
        table.cost[index] = 0 if index == REACH else workspace.shape.unreached
        table.clock[index] = slots.free[slots.first[one]]
    last = _fill(workspace, table, (one, other), jobs, below(key, 0, 5))
    least = filled(lanes(workspace.job), 0)
    for first in all_tiles(0, _STATES):
        least = smaller(least, load(last, first))
    gain, state = vector_min(least), -1
    for first in all_tiles(0, _STATES if gain < 0 else 0):
        found = ballot(load(last, first) == gain)
        state = first + lowest_lane(found) if found and state < 0 else state
    if gain < 0 and is_leader():
        _follow(workspace, table, (one, other), jobs, state)


@inlined
def _step(workspace: Workspace, slot: int, is_first: bool) -> int:
    """From a job's state, back to that before it, if it changes its machine."""
    unit = workspace.settings.split_unit
    units = min(
        REACH,
        (workspace.duration[slot] + (unit >> 1)) // unit if unit > 1 else workspace.duration[slot],
    )
    return int(units if is_first else -units)


@inlined
def _fill(
    workspace: Workspace, table: Table, pair: tuple[int, int], jobs: int, quarters: int
) -> Pointer:
    """Jobs line up by when so many `quarters` of them are left. Returns the changes in cost."""
    slots, unreached = slots_of(workspace), workspace.shape.unreached
    one, other = slots.first[pair[0]] + 0, slots.first[pair[1]] + 0
    both, old, new = slots.free[one] + slots.free[other], 0, _ROW
    for number in span(0, jobs, 1):
        lead = 4 * (workspace.finish[other] - workspace.finish[one])
        lead -= quarters * (workspace.duration[other] - workspace.duration[one])
        is_first = one < workspace.latest[one] and (other == workspace.latest[other] or lead >= 0)
        slot = one if is_first else other
        terms = terms_at(workspace, slot)
        length = workspace.duration[slot]
        step = _step(workspace, slot, is_first)
        both, bit = both + length, number % _BITS
        changes = offset(table.changes, number // _BITS * _STATES)
        sync()
        for first in tiles(0, _STATES):
            kept_cost = load(table.cost, old + first)
            moved_cost = load(table.cost, old + first + step)
            kept = load(table.clock, old + first) + length * is_first
            moved = load(table.clock, old + first + step) + length * (not is_first)
            stays = (
                strained_cost(workspace, terms, kept if is_first else both - kept)
                - workspace.cost[slot]
            )
            goes = (
                strained_cost(workspace, terms, both - moved if is_first else moved)
                - workspace.cost[slot]
            )
            stays = where(kept_cost < unreached, kept_cost + stays, unreached)
            goes = where(moved_cost < unreached, moved_cost + goes, unreached)
            store(table.cost, new + first, smaller(stays, goes))
            store(table.clock, new + first, where(goes < stays, moved, kept))
            earlier = load(changes, first) if bit else filled(stays, 0)
            store(changes, first, where(goes < stays, earlier | 1 << bit, earlier))
        if is_leader():
            table.priority_list[number] = slot
        one, other, old, new = one + is_first, other + (not is_first), new, old
    sync()
    return offset(table.cost, old)


@inlined
def _follow(
    workspace: Workspace, table: Table, pair: tuple[int, int], jobs: int, state: int
) -> None:
    """Back from the last job. Then the priority list holds the order's new entries."""
    slots = slots_of(workspace)
    for back in span(1, jobs + 1, 1):
        number = jobs - back
        slot = table.priority_list[number]
        machine = slots.machine[slot] + 0
        if table.changes[number // _BITS * _STATES + state] >> number % _BITS & 1:
            state += _step(workspace, slot, machine == pair[0])
            machine = pair[0] + pair[1] - machine
        take_away(workspace, slot)
        slots.position[machine] += 1
        table.priority_list[number] = machine << at.JOB_BITS | workspace.job[slot]
    settle_choice(workspace)
    for number in span(0, jobs, 1):
        machine = table.priority_list[number] >> at.JOB_BITS
        workspace.order[slots.position[machine]] = table.priority_list[number]
        slots.position[machine] += 1
