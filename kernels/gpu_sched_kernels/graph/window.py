"""A window: a stretch of a plan as a small shop of its own. For a small shop it is the whole plan.

Its operations are numbered job by job. A slot is a clock: one for each of its jobs, and then one
for each machine. What follows the window is not timed. Instead each slot has a latest time, by
which the next operation must start, and pays for any overrun.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import each, is_leader, offset, sync, thread, thread_count
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer, lane_count
from gpu_sched_kernels.graph.chain import MOVES, Chain, clocks_of, has_changed, scratch_of
from gpu_sched_kernels.graph.floor import (
    NOT_FIXED,
    copies_of,
    first_free,
    fixed_start,
    lag_after,
    may_pause,
    not_before,
    run_on,
)
from gpu_sched_kernels.graph.routes import Routes, held_up, resources_of, setup_before, sort_by
from gpu_sched_kernels.layout import WARP_LANES
from gpu_sched_kernels.records import Shape

MOVE_WORDS = 9
_LOOK_AHEAD = 4
"""Windows, within which each machine's next operation is looked for."""
_NODE_ROWS, _RING_ROWS, _OPERATION_ROWS, _SLOT_ROWS = 6, 3, 4, 6
_NOTE_WORDS = 8


class Window(NamedTuple):
    """Its nodes are the operations, then the slots as they open, and then, for scoring, a head and
    the operations as moves place them."""

    size: int
    jobs: int
    slots: int
    is_part: bool
    longest_route: int
    width: int
    """Words from one slot's vector of clocks to the next."""
    vectors: Pointer
    """By slot, then with setups each machine's last job, and then the tools' copies."""
    # By node
    job_slot: Pointer
    machine_slot: Pointer
    mode: Pointer
    length: Pointer
    next_node: Pointer
    lanes: Pointer
    """A bit for each move that does the node. Between two scorings these two rows are spare."""
    finish: Pointer
    before: Pointer
    after: Pointer
    """A machine's slot closes the ring of its operations."""
    # By operation or by position
    order: Pointer
    place: Pointer
    earlier: Pointer
    """In its job."""
    place_at: Pointer
    """By moment: the first position that finishes then or later."""
    setup: Pointer
    # By slot
    job: Pointer
    """For a machine, its last job before the window."""
    latest: Pointer
    floor: Pointer
    rest: Pointer
    """A job is taken to finish at max(clock, floor) + rest. A machine has its next job here."""
    last: Pointer
    """A job's last operation."""
    spare: Pointer
    # Others
    slot_of: Pointer
    """By job of the shop; -1 if it is not in the window."""
    notes: Pointer
    """The first moment and the bits of one, and then what the first thread tells the others."""
    moves: Pointer
    holder: Pointer
    """With shop-floor rules, by operation: the node that it last waited for; -1 if it starts as it
    was fixed."""
    copies: Pointer
    """As the clocks' `free`, for tools: when each copy is free, and then the node that had it."""


@inlined
def _sizes(shape: Shape) -> tuple[int, int, int, int, int]:
    """Of the rows by node, by ring node, by operation and by slot, and of the longest route."""
    longest = min(shape.longest_route, shape.window)
    slots = min(shape.size, shape.window) + shape.queues
    ring = shape.window + slots
    return ring + WARP_LANES + MOVES * longest, ring, shape.window + 1, slots + WARP_LANES, longest


@inlined
def _vector_rows(shape: Shape, slots: int) -> int:
    return int(slots - WARP_LANES + shape.queues * shape.has_setup + shape.floor.copies)


def window_words(shape: Shape, lanes: int) -> int:
    nodes, ring, operations, slots, longest = _sizes(shape)
    rows = _NODE_ROWS * nodes + _RING_ROWS * ring + _SLOT_ROWS * slots
    rows += (_OPERATION_ROWS + shape.has_setup) * operations
    vectors = _vector_rows(shape, slots) * max(MOVES, lanes)
    rules = operations + 2 * resources_of(shape) if shape.floor.calendar else 0
    return int(vectors + rows + shape.size + _NOTE_WORDS + MOVES * (MOVE_WORDS + longest) + rules)


@inlined
def _window_in(chain: Chain, size: int, jobs: int) -> Window:
    shape, width, vectors = chain.shape, max(MOVES, lane_count()), scratch_of(chain)
    nodes, ring, operations, slots, longest = _sizes(shape)
    by_node = offset(vectors, _vector_rows(shape, slots) * width)
    rings = offset(by_node, _NODE_ROWS * nodes)
    own = offset(rings, _RING_ROWS * ring)
    by_slot = offset(own, (_OPERATION_ROWS + shape.has_setup) * operations)
    rest = offset(by_slot, _SLOT_ROWS * slots)
    holder = offset(rest, shape.size + _NOTE_WORDS + MOVES * (MOVE_WORDS + longest))
    return Window(
        size, jobs, jobs + chain.routes.machines, size < chain.routes.operations, longest, width,
        vectors, by_node, offset(by_node, nodes), offset(by_node, 2 * nodes),
        offset(by_node, 3 * nodes), offset(by_node, 4 * nodes), offset(by_node, 5 * nodes),
        rings, offset(rings, ring), offset(rings, 2 * ring), own, offset(own, operations),
        offset(own, 2 * operations), offset(own, 3 * operations), offset(own, 4 * operations),
        by_slot, offset(by_slot, slots), offset(by_slot, 2 * slots), offset(by_slot, 3 * slots),
        offset(by_slot, 4 * slots), offset(by_slot, 5 * slots), rest, offset(rest, shape.size),
        offset(rest, shape.size + _NOTE_WORDS), holder, offset(holder, operations),
    )  # fmt: skip


@routine
def open_window(chain: Chain, start: int, stop: int) -> Window:
    """Of `working`. The clocks stand at its start, and still have the times of what follows."""
    routes, plan, empty = chain.routes, offset(chain.working, start), _window_in(chain, 0, 0)
    sync()
    for job in each(0, routes.size):
        empty.slot_of[job] = -1
    sync()
    if is_leader():
        empty.notes[0] = _take_jobs(routes, empty, plan, stop - start)
    sync()
    window, clocks = _window_in(chain, stop - start, empty.notes[0] + 0), clocks_of(chain)
    size, following = window.size, window.spare
    for position in each(0, size):
        mode = plan[position]
        slot = window.slot_of[routes.job[routes.operation[mode]]]
        own = window.last[slot] + routes.operation[mode] + 1 - following[slot]
        window.order[position], window.place[own], window.finish[own] = own, position, 0
        window.job_slot[own], window.machine_slot[own] = slot, window.jobs + routes.machine[mode]
        window.mode[own], window.length[own] = mode, routes.duration[mode]
        window.earlier[own] = own - 1 if own > first_of(window, slot) else size + slot
    for node in each(size, size + window.slots + 1 + MOVES * window.longest_route):
        window.job_slot[node], window.mode[node] = node - size, 0
    for slot in each(0, window.jobs):
        _open_job(chain, window, slot, following[slot])
    for slot in each(window.jobs, window.slots):
        window.before[size + slot] = window.after[size + slot] = size + slot
        window.finish[size + slot] = clocks.free[slot - window.jobs]
        window.job[slot], window.rest[slot] = clocks.last_job[slot - window.jobs], -1
    sync()
    if is_leader():
        window.place[size] = size
        for position in span(0, size, 1):
            own = window.order[position]
            link(window, own, window.before[size + window.machine_slot[own]])
        _find_followers(chain, window, stop)
    sync()
    return window


@inlined
def _take_jobs(routes: Routes, window: Window, plan: Pointer, size: int) -> int:
    """Returns their number, and leaves in `spare` the operation of each that follows the window."""
    jobs = 0
    for position in span(0, size, 1):
        operation = routes.operation[plan[position]]
        job = routes.job[operation]
        if window.slot_of[job] < 0:
            window.slot_of[job], window.job[jobs], window.last[jobs] = jobs, job, 0
            jobs += 1
        window.last[window.slot_of[job]] += 1
        window.spare[window.slot_of[job]] = operation + 1
    last = -1
    for slot in span(0, jobs, 1):
        window.last[slot] = last = last + window.last[slot]
    return jobs


@inlined
def first_of(window: Window, slot: int) -> int:
    """A job's first operation."""
    return int(window.last[slot - 1] + 1) if slot else 0


@inlined
def last_of(window: Window, slot: int) -> int:
    """The node whose finish is the slot's clock."""
    return int(window.last[slot] if slot < window.jobs else window.before[window.size + slot])


@inlined
def link(window: Window, operation: int, anchor: int) -> None:
    follower = window.after[anchor]
    window.before[operation], window.after[operation] = anchor, follower
    window.after[anchor] = window.before[follower] = operation


@inlined
def _open_job(chain: Chain, window: Window, slot: int, following: int) -> None:
    routes, clocks, job = chain.routes, clocks_of(chain), window.job[slot]
    opening, latest, floor, rest = clocks.ready[job] + 0, chain.shape.horizon, 0, 0
    if following < routes.first_operation[job + 1]:
        latest, last = clocks.start[following] + 0, routes.first_operation[job + 1] - 1
        floor, rest = latest - chain.settings.routes.earliest_gain, clocks.finish[last] - latest
    if routes.has_precedence and window.is_part:
        for arc in span(routes.predecessors[job], routes.predecessors[job + 1], 1):
            opening = max(opening, clocks.ready[routes.predecessors[arc]])
        for arc in span(routes.successors[job], routes.successors[job + 1], 1):
            if window.slot_of[routes.successors[arc]] < 0:
                latest = min(latest, clocks.start[routes.first_operation[routes.successors[arc]]])
    window.finish[window.size + slot], window.latest[slot] = opening, latest
    window.floor[slot], window.rest[slot] = floor, rest


@inlined
def _find_followers(chain: Chain, window: Window, stop: int) -> None:
    routes, clocks, plan = chain.routes, clocks_of(chain), chain.working
    end, seen = min(routes.operations, stop + _LOOK_AHEAD * window.size), chain.shape.horizon
    if end < routes.operations:
        seen = clocks.finish[routes.operation[plan[end]]] + 0
    for slot in span(window.jobs, window.slots, 1):
        window.latest[slot] = seen
    for position in span(stop, end, 1):
        operation, slot = routes.operation[plan[position]], routes.machine[plan[position]]
        if window.rest[window.jobs + slot] < 0:
            window.latest[window.jobs + slot] = clocks.start[operation]
            window.rest[window.jobs + slot] = routes.job[operation]


@inlined
def waits_for_jobs(routes: Routes, window: Window, node: int) -> bool:
    """Whether precedence may hold it up."""
    if not routes.has_precedence:
        return False
    job = window.job[window.job_slot[node]]
    return bool(routes.operation[window.mode[node]] == routes.first_operation[job])


@inlined
def job_of(window: Window, node: int) -> int:
    return int(window.job[window.job_slot[node]])


@inlined
def readied_by(routes: Routes, window: Window, operation: int) -> int:
    """The node whose finish lets its job go on."""
    node = window.earlier[operation] + 0
    if waits_for_jobs(routes, window, operation):
        arcs, job = routes.predecessors, job_of(window, operation)
        for arc in span(arcs[job], arcs[job + 1], 1):
            slot = window.slot_of[arcs[arc]]
            if slot >= 0 and window.finish[window.last[slot]] >= window.finish[node]:
                node = window.last[slot] + 0
    return node


@inlined
def clock_after(routes: Routes, window: Window, node: int) -> int:
    """That of its job."""
    if routes.has_floor and node < window.size:
        return int(
            window.finish[node] + lag_after(routes.floor, routes.operation[window.mode[node]])
        )
    return int(window.finish[node])


@inlined
def _by_the_rules(
    routes: Routes, window: Window, own: int, holder: int, free: int, setup: int
) -> tuple[int, int]:
    """Its finish and what held it up, if its machine and its tool are free from then on."""
    mode, earlier = window.mode[own], readied_by(routes, window, own)
    machine, ready, length = (
        routes.machine[mode],
        clock_after(routes, window, earlier),
        window.length[own],
    )
    free = run_on(routes.floor, machine, free, setup, True)[1] if setup else free
    start, least = max(free, ready), not_before(routes.floor, mode)
    holder = -1 if start <= least else holder if free >= ready else earlier
    pauses = may_pause(routes.floor, mode, length)
    return run_on(routes.floor, machine, max(start, least), length + 0, pauses)[1], int(holder)


@inlined
def _setup_of(routes: Routes, window: Window, own: int) -> int:
    if not routes.has_setup:
        return 0
    machine, before = window.machine_slot[own] - window.jobs, window.before[own]
    return int(setup_before(routes, machine, job_of(window, before), job_of(window, own)))


@routine
def _retime_with_tools(routes: Routes, window: Window, opening: Pointer) -> None:
    """By one thread and from the start, since the order hands the tools out."""
    free, last = window.copies, offset(window.copies, held_up(routes))
    if is_leader():
        for own in span(0, window.size, 1):
            first, count = copies_of(routes.floor, routes.operation[window.mode[own]])
            for copy in span(first, first + count, 1):
                free[copy], last[copy] = opening[copy], window.size
        for position in span(0, window.size, 1):
            own = window.order[position] + 0
            holder, setup = window.before[own] + 0, _setup_of(routes, window, own)
            time = window.finish[holder] + 0
            copy = first_free(routes.floor, free, routes.operation[window.mode[own]])
            if copy and free[copy] > time:
                holder, time = last[copy] + 0, free[copy] + 0
            window.finish[own], window.holder[own] = _by_the_rules(
                routes, window, own, holder, time, setup
            )
            free[copy], last[copy] = window.finish[own], own
            if routes.has_setup:
                window.setup[own] = setup
    sync()


@inlined
def retime(routes: Routes, window: Window, votes: Pointer, free: Pointer, low: int) -> None:
    """From that place on. `free` is that of the clocks as the window opens."""
    size, finish = window.size, window.finish
    if routes.has_floor and routes.floor.shape.copies:
        _retime_with_tools(routes, window, free)
        return
    for first in span(low, size, thread_count()):
        position, holder = first + thread(), 0
        own = window.order[position if thread_count() == 1 else min(position, size - 1)]
        before, length, setup = (
            window.before[own],
            window.length[own],
            _setup_of(routes, window, own),
        )
        if routes.has_setup and position < size:
            window.setup[own] = setup
        while True:
            if routes.has_floor:
                end, holder = _by_the_rules(
                    routes, window, own + 0, before + 0, finish[before] + 0, setup
                )
            else:
                end = max(finish[readied_by(routes, window, own)], finish[before] + setup) + length
            if not has_changed(votes, finish, own, end, position < size):
                break
        if routes.has_floor and position < size:
            window.holder[own] = holder
    sync()


@inlined
def held_up_in(routes: Routes, window: Window, first: int) -> int:
    """Of the fixed operations that start too late, the next from that one on; else the size."""
    for turn in span(first, first + window.size, 1):
        own = turn if turn < window.size else turn - window.size
        is_fixed = fixed_start(routes.floor, routes.operation[window.mode[own]]) != NOT_FIXED
        if is_fixed and window.holder[own] >= 0:
            return int(own)
    return window.size


@routine
def sort_window(window: Window, keeps_order: bool) -> None:
    """By finish, so that a position stands for a time. Or it only notes the times so far."""
    size, keys, bits = window.size, window.lanes, 0
    for position in each(0, size):
        keys[position] = window.finish[window.order[position]]
    sync()
    if is_leader():
        for position in span(1, size if keeps_order else 0, 1):
            keys[position] = max(keys[position], keys[position - 1])
        sort_by(keys, window.order, size)
    sync()
    while keys[size - 1] - keys[0] >> bits >= size:
        bits += 1
    if is_leader():
        window.notes[0], window.notes[1], position = keys[0], bits, 0
        for moment in span(0, size + 1, 1):
            while position < size and keys[position] - keys[0] >> bits < moment:
                position += 1
            window.place_at[moment] = position
    for position in each(0, size):
        window.place[window.order[position]] = position
    sync()


@inlined
def place_for(window: Window, time: int) -> int:
    """About the first position that finishes at that time or later."""
    bits = window.notes[1]
    moment = time - window.notes[0] + (1 << bits >> 1) >> bits
    return int(window.place_at[max(0, min(moment, window.size))])


@inlined
def write(window: Window, plan: Pointer) -> None:
    for position in each(0, window.size):
        plan[position] = window.mode[window.order[position]]
    sync()
