"""A window: a stretch of a plan as a small shop of its own. For a small shop it is the whole plan.

Its operations are numbered job by job. A slot is a clock: one for each of its jobs, and then one
for each machine. What follows the window is not timed. Instead each slot has a latest time, by
which the next operation must start, and pays for any overrun.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import each, is_leader, offset, sync
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer, lane_count
from gpu_sched_kernels.graph.chain import MOVES, Chain, clocks_of, scratch_of
from gpu_sched_kernels.graph.routes import Routes, setup_before, sort_by
from gpu_sched_kernels.layout import WARP_LANES
from gpu_sched_kernels.records import Shape

MOVE_WORDS = 8
_LOOK_AHEAD = 4
"""Windows, within which each machine's next operation is looked for."""
_NODE_ROWS, _OPERATION_ROWS, _SLOT_ROWS = 6, 10, 8


class Window(NamedTuple):
    size: int
    jobs: int
    slots: int
    is_part: bool
    width: int
    """Words from one slot's vector of clocks to the next."""
    vectors: Pointer
    """By slot, and then with setups each machine's last job."""
    # By node. The nodes are the operations, a head, and the operations as moves place them.
    job_slot: Pointer
    machine_slot: Pointer
    mode: Pointer
    length: Pointer
    next_node: Pointer
    lanes: Pointer
    """A bit for each move that does the node."""
    # By operation or by position
    order: Pointer
    place: Pointer
    finish: Pointer
    setup: Pointer
    before: Pointer
    """On the machine; `count` if there is none."""
    earlier: Pointer
    """What it waits for in its job, or by precedence."""
    path: Pointer
    spare: Pointer
    place_at: Pointer
    """By moment: the first position that finishes then or later. `scale` says what a moment is."""
    scale: Pointer
    # By slot
    job: Pointer
    """For a machine, its last job before the window."""
    opening: Pointer
    latest: Pointer
    floor: Pointer
    rest: Pointer
    """A job is taken to finish at max(clock, floor) + rest. A machine has its next job here."""
    clock: Pointer
    last: Pointer
    """The last operation so far."""
    urgency: Pointer
    slot_of: Pointer
    """By job of the shop; -1 if it is not in the window."""
    moves: Pointer
    move_words: int


@inlined
def _sizes(shape: Shape) -> tuple[int, int, int, int]:
    """Of the rows by node, by operation and by slot, and of a move."""
    longest = min(shape.longest_route, shape.window)
    slots = min(shape.size, shape.window) + shape.queues + WARP_LANES
    return shape.window + 1 + MOVES * longest, shape.window + 2, slots, MOVE_WORDS + 2 * longest


@inlined
def _vector_count(shape: Shape) -> int:
    return int(min(shape.size, shape.window) + shape.queues * (1 + shape.has_setup))


def window_words(shape: Shape, lanes: int) -> int:
    nodes, operations, slots, move = _sizes(shape)
    rows = _NODE_ROWS * nodes + _OPERATION_ROWS * operations + _SLOT_ROWS * slots
    return int(_vector_count(shape) * max(MOVES, lanes) + rows + shape.size + (MOVES + 1) * move)


@inlined
def window_in(chain: Chain, count: int, jobs: int) -> Window:
    (nodes, operations, slots, move), width = _sizes(chain.shape), max(MOVES, lane_count())
    by_node = offset(scratch_of(chain), _vector_count(chain.shape) * width)
    own = offset(by_node, _NODE_ROWS * nodes)
    by_slot = offset(own, _OPERATION_ROWS * operations)
    rest = offset(by_slot, _SLOT_ROWS * slots)
    return Window(
        count, jobs, jobs + chain.routes.machines, count < chain.routes.operations, width,
        scratch_of(chain), by_node, offset(by_node, nodes), offset(by_node, 2 * nodes),
        offset(by_node, 3 * nodes), offset(by_node, 4 * nodes), offset(by_node, 5 * nodes),
        own, offset(own, operations), offset(own, 2 * operations), offset(own, 3 * operations),
        offset(own, 4 * operations), offset(own, 5 * operations), offset(own, 6 * operations),
        offset(own, 7 * operations), offset(own, 8 * operations), offset(own, 9 * operations),
        by_slot, offset(by_slot, slots), offset(by_slot, 2 * slots), offset(by_slot, 3 * slots),
        offset(by_slot, 4 * slots), offset(by_slot, 5 * slots), offset(by_slot, 6 * slots),
        offset(by_slot, 7 * slots), rest, offset(rest, chain.routes.size), move,
    )  # fmt: skip


@routine
def open_window(chain: Chain, start: int, stop: int) -> Window:
    """Of `working`. The clocks stand at its start, and still have the times of what follows."""
    routes, plan, empty = chain.routes, offset(chain.working, start), window_in(chain, 0, 0)
    sync()
    for job in each(0, routes.size):
        empty.slot_of[job] = -1
    sync()
    if is_leader():
        empty.scale[0] = _take_jobs(routes, empty, plan, stop - start)
    sync()
    window = window_in(chain, stop - start, empty.scale[0] + 0)
    for position in each(0, window.size):
        mode = plan[position]
        slot = window.slot_of[routes.job[routes.operation[mode]]]
        window.order[position] = own = (
            window.last[slot] + routes.operation[mode] - window.clock[slot]
        )
        window.job_slot[own], window.machine_slot[own] = slot, window.jobs + routes.machine[mode]
        window.mode[own], window.length[own] = mode, routes.duration[mode]
    for slot in each(0, window.jobs):
        _open_job(chain, window, slot)
    for slot in each(window.jobs, window.slots):
        machine = slot - window.jobs
        window.opening[slot] = clocks_of(chain).free[machine]
        window.job[slot], window.rest[slot] = clocks_of(chain).last_job[machine], -1
    sync()
    if is_leader():
        window.job_slot[window.size], window.finish[window.size] = -1, -1
        _find_followers(chain, window, stop)
    sync()
    return window


@inlined
def _take_jobs(routes: Routes, window: Window, plan: Pointer, count: int) -> int:
    """For now, `clock` has a slot's first operation, `last` that one's number in the window, and
    `urgency` how many it has. Returns the number of jobs."""
    jobs = 0
    for position in span(0, count, 1):
        operation = routes.operation[plan[position]]
        job = routes.job[operation]
        if window.slot_of[job] < 0:
            window.slot_of[job], window.job[jobs] = jobs, job
            window.clock[jobs], window.urgency[jobs], jobs = operation, 0, jobs + 1
        window.urgency[window.slot_of[job]] += 1
    taken = 0
    for slot in span(0, jobs, 1):
        window.last[slot], taken = taken, taken + window.urgency[slot]
    return jobs


@inlined
def _open_job(chain: Chain, window: Window, slot: int) -> None:
    routes, clocks, job = chain.routes, clocks_of(chain), window.job[slot]
    following, stop = window.clock[slot] + window.urgency[slot], routes.first_operation[job + 1]
    opening, latest, floor, rest = clocks.ready[job] + 0, chain.shape.horizon, 0, 0
    if following < stop:
        latest = clocks.start[following] + 0
        floor, rest = latest - chain.settings.routes.credit, clocks.finish[stop - 1] - latest
    if routes.has_precedence and window.is_part:
        for arc in span(routes.predecessors[job], routes.predecessors[job + 1], 1):
            opening = max(opening, clocks.ready[routes.predecessors[arc]])
        for arc in span(routes.successors[job], routes.successors[job + 1], 1):
            if window.slot_of[routes.successors[arc]] < 0:
                latest = min(latest, clocks.start[routes.first_operation[routes.successors[arc]]])
    window.opening[slot], window.latest[slot] = opening, latest
    window.floor[slot], window.rest[slot] = floor, rest


@inlined
def _find_followers(chain: Chain, window: Window, stop: int) -> None:
    routes, end = chain.routes, min(chain.routes.operations, stop + _LOOK_AHEAD * window.size)
    seen = chain.shape.horizon
    if end < routes.operations:
        seen = clocks_of(chain).start[routes.operation[chain.working[end]]] + 0
    for slot in span(window.jobs, window.slots, 1):
        window.latest[slot] = max(
            seen, clocks_of(chain).finish[routes.operation[chain.working[stop - 1]]]
        )
    for position in span(stop, end, 1):
        mode = chain.working[position]
        operation, slot = routes.operation[mode], window.jobs + routes.machine[mode]
        if window.rest[slot] < 0:
            window.latest[slot], window.rest[slot] = (
                clocks_of(chain).start[operation],
                routes.job[operation],
            )


@inlined
def waits_for_jobs(routes: Routes, window: Window, node: int) -> bool:
    """Whether precedence may hold it up."""
    if not routes.has_precedence:
        return False
    job = window.job[window.job_slot[node]]
    return bool(routes.operation[window.mode[node]] == routes.first_operation[job])


@inlined
def job_before(window: Window, machine_slot: int, operation: int) -> int:
    """The job of a machine's last operation so far."""
    return int(window.job[window.job_slot[operation] if operation < window.size else machine_slot])


@inlined
def retime(routes: Routes, window: Window) -> None:
    """By one thread."""
    clock, last = window.clock, window.last
    for slot in span(0, window.slots, 1):
        clock[slot], last[slot] = window.opening[slot], window.size
    for position in span(0, window.size, 1):
        own = window.order[position]
        job, machine = window.job_slot[own], window.machine_slot[own]
        if waits_for_jobs(routes, window, own):
            arcs, name = routes.predecessors, window.job[job]
            for arc in span(arcs[name], arcs[name + 1], 1):
                other = window.slot_of[arcs[arc]]
                if other >= 0 and clock[other] >= clock[job]:
                    clock[job], last[job] = clock[other], last[other]
        free, before = clock[machine] + 0, last[machine]
        if routes.has_setup:
            previous = job_before(window, machine, before)
            window.setup[own] = setup_before(
                routes, machine - window.jobs, previous, window.job[job]
            )
            free += window.setup[own]
        window.finish[own] = clock[job] = clock[machine] = (
            max(clock[job], free) + window.length[own]
        )
        window.before[own], window.earlier[own], window.place[own] = before, last[job], position
        last[job] = last[machine] = own


@routine
def sort_window(window: Window) -> None:
    """By finish, so that a position stands for a time."""
    count, keys, place_at = window.size, window.spare, window.place_at
    sync()
    for position in each(0, count):
        keys[position] = window.finish[window.order[position]]
    sync()
    if is_leader():
        sort_by(keys, window.order, count)
        bits = 0
        while keys[count - 1] - keys[0] >> bits >= count:
            bits += 1
        window.scale[0], window.scale[1], position = keys[0], bits, 0
        for moment in span(0, count + 1, 1):
            while position < count and keys[position] - keys[0] >> bits < moment:
                position += 1
            place_at[moment] = position
    sync()
    for position in each(0, count):
        window.place[window.order[position]] = position
    sync()


@inlined
def place_for(window: Window, time: int) -> int:
    """About the first position that finishes at that time or later."""
    bits = window.scale[1]
    moment = time - window.scale[0] + (1 << bits >> 1) >> bits
    return int(window.place_at[max(0, min(moment, window.size))])


@inlined
def write(window: Window, plan: Pointer) -> None:
    for position in each(0, window.size):
        plan[position] = window.mode[window.order[position]]
    sync()
