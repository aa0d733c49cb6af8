"""Moves that drag a job along.

A move puts one operation before or after its neighbour on a machine, or on another machine. The
job's other steps follow to about the times at which they can then run, so a whole job may move.
"""

from gpu_sched_kernels.backend.blocks import each, is_leader, offset, sync, tiles
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer, lanes, store, where
from gpu_sched_kernels.draws import below, draw
from gpu_sched_kernels.graph.routes import Routes
from gpu_sched_kernels.graph.window import MOVE_WORDS, Window, first_of, link, place_for, readied_by

MOVED, MODE, FIRST, STOP, LOW, LEFT, RIGHT, COST, FINISHES = range(MOVE_WORDS)
"""The words of a move. It takes the operations from FIRST up to STOP, none if it is not allowed,
and changes no place before LOW. LEFT and RIGHT change their order; they are equal in a change of
machine. FINISHES is the sum of the jobs' finishes, which breaks ties. The targets follow."""
_MACHINE_CHANGES, _FARTHER = 4, 2
"""In 16 moves: of an operation that has both kinds, and past one more operation."""
_MOST_SLACK = 80
"""In 64ths of its length: how long a dragged operation may let another go first."""


@inlined
def move_at(window: Window, lane: int) -> Pointer:
    return offset(window.moves, lane * (MOVE_WORDS + window.longest_route))


@inlined
def targets_of(window: Window, move: Pointer) -> Pointer:
    """By operation of the move's job: it goes just before what is now at that place."""
    return offset(move, MOVE_WORDS - first_of(window, window.job_slot[move[MOVED]]))


@inlined
def start_of(window: Window, operation: int) -> int:
    return int(window.finish[operation] - window.length[operation])


@inlined
def is_tight(routes: Routes, window: Window, operation: int) -> bool:
    """Whether it starts as soon as another of the window leaves its machine or its tool to it."""
    if routes.has_floor:
        holder = window.holder[operation]
        return bool(0 <= holder < window.size and holder != readied_by(routes, window, operation))
    before, setup = window.before[operation], window.setup[operation] if routes.has_setup else 0
    free = window.finish[before] + setup
    return bool((before < window.size) & (free == start_of(window, operation)))


@inlined
def choices_of(routes: Routes, window: Window, operation: int) -> int:
    own = routes.operation[window.mode[operation]]
    return int(routes.first_mode[own + 1] - routes.first_mode[own])


@inlined
def propose(
    routes: Routes, window: Window, move: Pointer, right: int, is_critical: bool, key: int
) -> None:
    """A random move of an operation, or of one before it on its machine."""
    bits, left, choices = draw(key, 0), window.before[right] + 0, choices_of(routes, window, right)
    moved, mode, length = right + 0, window.mode[right] + 0, window.length[right] + 0
    target = start = -1
    may_pass = is_tight(routes, window, right) if is_critical else left < window.size
    if routes.has_floor and is_critical and may_pass:
        left = window.holder[right] + 0
    if choices > 1 and (bits & 15 < _MACHINE_CHANGES or not may_pass):
        other = routes.first_mode[routes.operation[mode]] + below(key, 1, choices - 1)
        mode, left = other + (other >= mode), right + 0
        ready, length = window.finish[readied_by(routes, window, right)], routes.duration[mode] + 0
        wait = start_of(window, right) - ready + length + (length >> 1)
        target = place_for(window, ready + (wait * (bits >> 4 & 7) >> 3))
        start = ready + (wait * (bits >> 4 & 7) >> 3) - (length >> 1)
    elif left < window.size:
        farther = draw(key, 1)
        while farther & 15 >= 16 - _FARTHER and window.before[left] < window.size:
            left, farther = window.before[left] + 0, farther >> 4
        target, start = window.place[left] + 0, start_of(window, left)
        if bits & 16:
            moved, mode, length = left, window.mode[left] + 0, window.length[left] + 0
            target, start = window.place[right] + 1, window.finish[right] - length
    move[MOVED], move[MODE], move[LEFT], move[RIGHT] = moved, mode, left, right
    cancel(window, move)
    low, high = _limits(routes, window, window.job[window.job_slot[moved]])
    if left == right:
        target = max(low, min(target, high))
    if low <= target <= high and (left == right or window.job_slot[left] != window.job_slot[right]):
        targets_of(window, move)[moved] = target
        slack = (bits >> 8 & 255) * _MOST_SLACK >> 8
        _drag(window, move, (start, start + length), (low, high), slack)


@inlined
def cancel(window: Window, move: Pointer) -> None:
    move[FIRST], move[STOP], move[LOW] = 0, 0, window.size


@inlined
def _limits(routes: Routes, window: Window, job: int) -> tuple[int, int]:
    """The first and the last target that precedence leaves a job's operations."""
    low, high = 0, window.size + 0
    if routes.has_precedence:
        for arc in span(routes.predecessors[job], routes.predecessors[job + 1], 1):
            slot = window.slot_of[routes.predecessors[arc]]
            if slot >= 0:
                low = max(low, window.place[window.last[slot]] + 1)
        for arc in span(routes.successors[job], routes.successors[job + 1], 1):
            slot = window.slot_of[routes.successors[arc]]
            if slot >= 0:
                high = min(high, window.place[first_of(window, slot)])
    return low, high


@inlined
def _drag(
    window: Window, move: Pointer, times: tuple[int, int], limits: tuple[int, int], slack: int
) -> None:
    """The job's other steps move as far as they must for it to run at those `times`."""
    moved, targets, (start, finish) = move[MOVED], targets_of(window, move), times
    slot, first, target = window.job_slot[moved], moved + 0, targets[moved] + 0
    earliest, last = first_of(window, slot), window.last[slot]
    while first > earliest:
        length = window.length[first - 1]
        start -= length
        target = max(limits[0], min(target, place_for(window, start + (slack * length >> 6))))
        if target > window.place[first - 1]:
            break
        first -= 1
        targets[first] = target
    stop, target = moved + 1, targets[moved] + 0
    while stop <= last:
        length = window.length[stop]
        target = min(limits[1], max(target, place_for(window, finish + (slack * length >> 6))))
        if target <= window.place[stop]:
            break
        targets[stop], stop, finish = target, stop + 1, finish + length
    move[FIRST], move[STOP], move[LOW] = first, stop, min(window.place[first], targets[first])


@inlined
def apply(routes: Routes, window: Window, move: Pointer) -> None:
    first, stop, low, targets = move[FIRST], move[STOP], move[LOW], targets_of(window, move)
    high = max(targets[stop - 1], window.place[stop - 1] + 1)
    new_place, old_order = window.next_node, window.lanes
    for tile in tiles(low, high):
        old = new = tile + lanes(new_place)
        for operation in span(first, stop, 1):
            new = where(old >= targets[operation], new + 1, new)
            new = where(old > window.place[operation], new - 1, new)
        store(new_place, tile, new)
    sync()
    for operation in each(first, stop):
        place = targets[operation] + operation - first
        for other in span(first, stop, 1):
            place -= window.place[other] < targets[operation]
        new_place[window.place[operation]] = place
    for position in each(low, high):
        old_order[position] = window.order[position]
    sync()
    for position in each(low, high):
        window.order[new_place[position]] = old_order[position]
        window.place[old_order[position]] = new_place[position]
    sync()
    if is_leader():
        _relink(routes, window, move)
    sync()


@inlined
def _relink(routes: Routes, window: Window, move: Pointer) -> None:
    moved, size, before, after = move[MOVED], window.size, window.before, window.after
    for operation in span(move[FIRST], move[STOP], 1):
        after[before[operation]], before[after[operation]] = after[operation], before[operation]
    if move[MODE] != window.mode[moved]:
        window.mode[moved], window.length[moved] = move[MODE], routes.duration[move[MODE]]
        window.machine_slot[moved] = window.jobs + routes.machine[move[MODE]]
        before[moved] = size + window.machine_slot[moved]
    for operation in span(move[FIRST], move[STOP], 1):
        anchor, place = before[operation] + 0, window.place[operation]
        while anchor < size and window.place[anchor] > place:
            anchor = before[anchor] + 0
        while after[anchor] < size and window.place[after[anchor]] < place:
            anchor = after[anchor] + 0
        link(window, operation, anchor)
