"""A move exchanges two blocks of slots, in one queue or in two. Either block may be empty."""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import each, offset
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Mask, Vector
from gpu_sched_kernels.parallel.slots import MOST_OFFERS, slots_of
from gpu_sched_kernels.search.workspace import Workspace

RUNS = 5
TAILS = -1
"""In place of both lengths: all that follows in the two queues."""


class Move(NamedTuple):
    origin: int
    length: int
    target: int
    other_length: int


class Targets(NamedTuple):
    """One kind of move of one mover, with a target in each lane from `move.target` on."""

    move: Move
    allowed: Mask
    is_own: Mask
    """Whether the target is in the mover's queue."""
    end: Vector
    """Of the target's queue."""


@inlined
def move_in_lane(workspace: Workspace, move: Move, lane: int) -> Move:
    origin, target = move.origin, move.target + lane
    if move.length == TAILS:
        return Move(
            origin, workspace.latest[origin] - origin, target, workspace.latest[target] - target
        )
    return Move(origin, move.length, target, move.other_length)


@inlined
def run_of(workspace: Workspace, move: Move, machine: int, number: int) -> tuple[int, int]:
    """After the move, the machine has so many RUNS of the present slots, one after another."""
    slots = slots_of(workspace)
    first, end = slots.first[machine] + 0, slots.first[machine + 1] - 1
    one, other = (move.origin, move.length), (move.target, move.other_length)
    if not first <= one[0] <= end or first <= other[0] < one[0]:
        one, other = other, one
    if not first <= one[0] <= end:
        return first, end if number == 0 else first
    is_within = first <= other[0] <= end
    if number == 0:
        return first, one[0]
    if number == 1:
        return other[0], other[0] + other[1]
    if number == 2:
        return one[0] + one[1], other[0] if is_within else end
    if number == 3:
        return one[0], one[0] + one[1] * is_within
    return other[0] + other[1] if is_within else end, end


@inlined
def set_offer(workspace: Workspace, number: int, change: int, move: Move) -> None:
    words = offset(slots_of(workspace).offers, number)
    words[0], words[MOST_OFFERS], words[2 * MOST_OFFERS] = change, move.origin, move.length
    words[3 * MOST_OFFERS], words[4 * MOST_OFFERS] = move.target, move.other_length


@inlined
def offered_change(workspace: Workspace, number: int) -> int:
    return int(slots_of(workspace).offers[number] + 0)


@inlined
def offered_move(workspace: Workspace, number: int) -> Move:
    words = offset(slots_of(workspace).offers, number)
    return Move(
        words[MOST_OFFERS] + 0, words[2 * MOST_OFFERS] + 0,
        words[3 * MOST_OFFERS] + 0, words[4 * MOST_OFFERS] + 0,
    )  # fmt: skip


@inlined
def clear_choice(workspace: Workspace) -> None:
    """This and the next three are for one thread. At first `position` holds each queue's growth."""
    slots, workspace.state.has_chosen = slots_of(workspace), 0
    for machine in span(0, workspace.shape.queues + 1, 1):
        slots.chosen[machine], slots.position[machine] = -1, 0


@inlined
def choose(workspace: Workspace, number: int) -> None:
    slots, move = slots_of(workspace), offered_move(workspace, number)
    source, target = slots.machine[move.origin], slots.machine[move.target]
    slots.position[source] += move.other_length - move.length
    slots.position[target] += move.length - move.other_length
    slots.chosen[target], workspace.state.has_chosen = number, 1
    if source == workspace.shape.queues:
        slots.is_gone[move.origin] = 1
    else:
        slots.chosen[source] = number


@inlined
def take_away(workspace: Workspace, slot: int) -> None:
    """The caller writes the job's new entry into the order."""
    slots, workspace.state.has_chosen = slots_of(workspace), 1
    slots.is_gone[slot] = 1
    slots.position[slots.machine[slot]] -= 1


@inlined
def settle_choice(workspace: Workspace) -> None:
    slots, growth = slots_of(workspace), 0
    for machine in span(0, workspace.shape.queues + 1, 1):
        own, slots.position[machine] = slots.position[machine], slots.first[machine] - machine
        slots.position[machine] += growth
        growth += own


@inlined
def make_chosen_moves(workspace: Workspace) -> None:
    """A thread writes each queue into the order, without the jobs that are gone."""
    slots = slots_of(workspace)
    for machine in each(0, workspace.shape.queues + 1):
        position, number = slots.position[machine] + 0, slots.chosen[machine]
        move = offered_move(workspace, number) if number >= 0 else Move(-1, 0, -1, 0)
        for run in span(0, RUNS if number >= 0 else 1, 1):
            start, stop = run_of(workspace, move, machine, run)
            for slot in span(start, stop, 1):
                if number >= 0 or not slots.is_gone[slot]:
                    workspace.order[position] = machine << at.JOB_BITS | workspace.job[slot]
                    position += 1
