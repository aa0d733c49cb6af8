"""Moves that drag a job along, and their exact costs.

A move puts one operation before or after its neighbour on a machine, or on another machine. The
job's other steps follow to about the times at which they can then run, so a whole job may move.
All moves are scored in one walk through the window, a lane for each.
"""

from gpu_sched_kernels.backend.blocks import each, is_leader, offset, sync, tiles
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    Vector,
    filled,
    lanes,
    larger,
    load,
    own_lanes,
    own_value,
    store,
    where,
)
from gpu_sched_kernels.draws import below, draw
from gpu_sched_kernels.graph.chain import MOVES, Chain, scenario_of
from gpu_sched_kernels.graph.routes import Routes, setup_before
from gpu_sched_kernels.graph.window import (
    MOVE_WORDS,
    Window,
    job_before,
    place_for,
    waits_for_jobs,
)
from gpu_sched_kernels.jobs import terms_of
from gpu_sched_kernels.objectives import job_cost, job_lateness

MOVED, MODE, FIRST, STOP, LEFT, RIGHT, COST, FINISHES = range(MOVE_WORDS)
"""The words of a move. It takes the operations from FIRST up to STOP, none if it is not allowed.
LEFT and RIGHT change their order; they are equal in a change of machine. FINISHES is the sum of the
jobs' finishes, which breaks ties. A target for each operation follows: it goes before that place."""
_ALL_LANES = (1 << MOVES) - 1
_MACHINE_CHANGES, _FARTHER = 4, 2
"""In 16 moves: of an operation that has both kinds, and past one more operation."""
_MOST_SLACK = 80
"""In 64ths of its length: how long a dragged operation may let another go first."""


@inlined
def move_at(window: Window, lane: int) -> Pointer:
    return offset(window.moves, lane * window.move_words)


@inlined
def _targets(window: Window, move: Pointer) -> Pointer:
    """By operation, less the one that is MOVED."""
    return offset(move, MOVE_WORDS + (window.move_words - MOVE_WORDS >> 1))


@inlined
def start_of(window: Window, operation: int) -> int:
    return int(window.finish[operation] - window.length[operation])


@inlined
def is_tight(routes: Routes, window: Window, operation: int) -> bool:
    """Whether it starts as soon as another of the window leaves its machine to it."""
    before, setup = window.before[operation], window.setup[operation] if routes.has_setup else 0
    return bool(
        before < window.size and window.finish[before] + setup == start_of(window, operation)
    )


@inlined
def choices_of(routes: Routes, window: Window, operation: int) -> int:
    own = routes.operation[window.mode[operation]]
    return int(routes.first_mode[own + 1] - routes.first_mode[own])


@inlined
def propose(routes: Routes, window: Window, move: Pointer, right: int, key: int) -> None:
    """A random move of an operation, or of one before it on its machine."""
    bits, left, choices = draw(key, 0), window.before[right] + 0, choices_of(routes, window, right)
    moved, mode, length = right + 0, window.mode[right] + 0, window.length[right] + 0
    if choices > 1 and (bits & 15 < _MACHINE_CHANGES or not is_tight(routes, window, right)):
        other = routes.first_mode[routes.operation[mode]] + below(key, 1, choices - 1)
        mode, left, start = other + (other >= mode), right + 0, start_of(window, right)
        earlier, length = window.earlier[right], routes.duration[mode] + 0
        ready = (
            window.finish[earlier]
            if earlier < window.size
            else window.opening[window.job_slot[right]]
        )
        start = (
            ready
            + ((start - ready + length + (length >> 1)) >> 3) * (bits >> 4 & 7)
            - (length >> 1)
        )
        target = place_for(window, start + (length >> 1))
    elif left < window.size:
        farther = draw(key, 1)
        while farther & 15 >= 16 - _FARTHER and window.before[left] < window.size:
            left, farther = window.before[left] + 0, farther >> 4
        target, start = window.place[left] + 0, start_of(window, left)
        if bits & 16:
            moved, mode, length = left, window.mode[left] + 0, window.length[left] + 0
            target, start = window.place[right] + 1, window.finish[right] - length
    else:
        target, start = -1, 0
    move[MOVED], move[MODE], move[LEFT], move[RIGHT] = moved, mode, left, right
    move[FIRST] = move[STOP] = moved
    low, high = _limits(routes, window, window.job[window.job_slot[moved]])
    if left == right:
        target = max(low, min(target, high))
    if low <= target <= high and (left == right or window.job_slot[left] != window.job_slot[right]):
        _targets(window, move)[0] = target
        _drag(
            window, move, (start, start + length), (low, high), (bits >> 8 & 255) * _MOST_SLACK >> 8
        )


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
            if slot >= 0:  # the slot before it ends just before its first operation
                high = min(high, window.place[window.last[slot - 1] + 1 if slot else 0])
    return low, high


@inlined
def _drag(
    window: Window, move: Pointer, times: tuple[int, int], limits: tuple[int, int], slack: int
) -> None:
    """The job's other steps move as far as they must for it to run at those `times`."""
    moved, targets, (start, finish) = move[MOVED], _targets(window, move), times
    slot, first, target = window.job_slot[moved], moved + 0, targets[0] + 0
    while first > 0 and window.job_slot[first - 1] == slot:
        length = window.length[first - 1]
        start -= length
        target = max(limits[0], min(target, place_for(window, start + (slack * length >> 6))))
        if target > window.place[first - 1]:
            break
        first -= 1
        targets[first - moved] = target
    stop, target = moved + 1, targets[0] + 0
    while window.job_slot[stop] == slot:
        length = window.length[stop]
        target = min(limits[1], max(target, place_for(window, finish + (slack * length >> 6))))
        if target <= window.place[stop]:
            break
        targets[stop - moved], stop, finish = target, stop + 1, finish + length
    move[FIRST], move[STOP] = first, stop


@inlined
def _first_change(window: Window, move: Pointer) -> int:
    first = move[FIRST]
    if first == move[STOP]:
        return window.size
    return int(min(window.place[first], _targets(window, move)[first - move[MOVED]]))


@inlined
def apply(routes: Routes, window: Window, move: Pointer) -> None:
    """By one thread."""
    moved, first, stop, targets = move[MOVED], move[FIRST], move[STOP], _targets(window, move)
    low = taken = _first_change(window, move)
    high, operation = max(targets[stop - 1 - moved], window.place[stop - 1] + 1), first + 0
    for position in span(low, high + 1, 1):
        while operation < stop and targets[operation - moved] == position:
            window.spare[taken], taken, operation = operation, taken + 1, operation + 1
        if position < high and not first <= window.order[position] < stop:
            window.spare[taken], taken = window.order[position], taken + 1
    for position in span(low, high, 1):
        window.order[position] = window.spare[position]
    window.mode[moved], window.length[moved] = move[MODE], routes.duration[move[MODE]]
    window.machine_slot[moved] = window.jobs + routes.machine[move[MODE]]


@inlined
def _splice(routes: Routes, window: Window, low: int) -> int:
    """Put each move's operations into the list of nodes, for its lane alone. Returns the nodes."""
    head, node = window.size, window.size + 1
    for lane in span(0, MOVES, 1):
        move = move_at(window, lane)
        moved, first, stop = move[MOVED], move[FIRST], move[STOP]
        for back in span(0, stop - first, 1):
            operation = stop - 1 - back
            target = _targets(window, move)[operation - moved]
            anchor = window.order[target - 1] if target > low else head
            mode = move[MODE] if operation == moved else window.mode[operation]
            window.job_slot[node], window.mode[node] = window.job_slot[operation], mode
            window.machine_slot[node] = window.jobs + routes.machine[mode]
            window.length[node], window.lanes[node] = routes.duration[mode], 1 << lane
            window.lanes[operation] -= 1 << lane
            window.next_node[node], window.next_node[anchor] = window.next_node[anchor], node
            node += 1
    return node


@inlined
def _clocks_at(routes: Routes, window: Window, stop: int) -> int:
    """Leave each slot's last operation before that place in `urgency`. Returns their setups."""
    last, setups = window.urgency, 0
    for slot in span(0, window.slots, 1):
        last[slot] = window.size
    for position in span(0, stop, 1):
        own = window.order[position]
        last[window.job_slot[own]] = last[window.machine_slot[own]] = own
        setups += window.setup[own] if routes.has_setup else 0
    return setups


@routine
def score_moves(chain: Chain, window: Window) -> None:
    """Fill in their COST and FINISHES. In scenarios, no times before the first change are known."""
    routes, count, message = chain.routes, window.size, move_at(window, MOVES)
    low = count if chain.scenarios == 1 else 0
    sync()
    for lane in span(0, MOVES, 1):
        low = min(low, _first_change(window, move_at(window, lane)))
    for position in each(low, count):
        own = window.order[position]
        window.next_node[own] = window.order[position + 1] if position + 1 < count else -1
        window.lanes[own] = _ALL_LANES
    sync()
    if is_leader():
        window.next_node[count] = window.order[low] if low < count else -1
        message[0], message[1] = _splice(routes, window, low), _clocks_at(routes, window, low)
    sync()
    for scenario in span(0, chain.scenarios, 1):
        own_routes = scenario_of(chain, scenario)
        if chain.scenarios > 1:
            for node in each(0, message[0]):
                window.length[node] = own_routes.duration[window.mode[node]] if node != count else 0
            sync()
        for first in tiles(0, MOVES):
            setups = _walk(own_routes, window, first) + message[1]
            cost, finishes = _final_costs(chain, own_routes, window, first)
            cost += setups * own_routes.jobs.setup_weight
            for lane in own_lanes():
                if first + lane < MOVES:
                    move = move_at(window, first + lane)
                    move[COST] = own_value(cost + (move[COST] if scenario else 0), lane)
                    move[FINISHES] = own_value(finishes, lane)
        sync()


@inlined
def _walk(routes: Routes, window: Window, first: int) -> Vector:
    """Time the nodes in the lanes of a tile. Returns the time of their setups."""
    clocks, width, lane = offset(window.vectors, first), window.width, lanes(window.vectors) + first
    last_jobs = offset(clocks, routes.machines * width)
    bit, setups = where(lane < MOVES, filled(lane, 1) << (lane & MOVES - 1), 0), filled(lane, 0)
    for slot in span(0, window.slots, 1):
        last = window.urgency[slot]
        time = window.finish[last] if last < window.size else window.opening[slot]
        store(clocks, slot * width, filled(lane, time))
    for slot in span(window.jobs, window.slots if routes.has_setup else 0, 1):
        store(last_jobs, slot * width, filled(lane, job_before(window, slot, window.urgency[slot])))
    node = window.next_node[window.size] + 0
    while node >= 0:
        job, machine = window.job_slot[node], window.machine_slot[node]
        takes_it = bit & window.lanes[node] != 0
        job_clock, machine_clock = load(clocks, job * width), load(clocks, machine * width)
        ready, free = job_clock, machine_clock
        if waits_for_jobs(routes, window, node):
            arcs, name = routes.predecessors, window.job[job]
            for arc in span(arcs[name], arcs[name + 1], 1):
                if window.slot_of[arcs[arc]] >= 0:
                    ready = larger(ready, load(clocks, window.slot_of[arcs[arc]] * width))
        if routes.has_setup:
            previous = load(last_jobs, machine * width)
            setup = setup_before(routes, machine - window.jobs, previous, window.job[job])
            free, setups = free + setup, setups + where(takes_it, setup, 0)
            store(last_jobs, machine * width, where(takes_it, window.job[job], previous))
        finish = larger(ready, free) + window.length[node]
        store(clocks, job * width, where(takes_it, finish, job_clock))
        store(clocks, machine * width, where(takes_it, finish, machine_clock))
        node = window.next_node[node] + 0
    return setups


@inlined
def _final_costs(chain: Chain, routes: Routes, window: Window, first: int) -> tuple[Vector, Vector]:
    clocks, width = offset(window.vectors, first), window.width
    cost = lateness = finishes = overrun = filled(lanes(clocks), 0)
    for slot in span(0, window.jobs, 1):
        finish, terms = load(clocks, slot * width), terms_of(routes.jobs, window.job[slot])
        if window.is_part:
            overrun += larger(finish - window.latest[slot], 0)
            finish = larger(finish, window.floor[slot]) + window.rest[slot]
        cost, finishes = cost + job_cost(chain.objective, terms, finish), finishes + finish
        lateness = larger(lateness, job_lateness(terms, finish))
    for slot in span(window.jobs, window.slots if window.is_part else 0, 1):
        free, following = load(clocks, slot * width), window.rest[slot]
        if routes.has_setup and following >= 0:
            previous = load(clocks, (slot + routes.machines) * width)
            setup = setup_before(routes, slot - window.jobs, previous, following)
            free, cost = free + setup, cost + setup * routes.jobs.setup_weight
        overrun += larger(free - window.latest[slot], 0)
        # The greatest lateness may lie far ahead, and falls only if the machines get there sooner.
        cost += (free - window.opening[slot]) * (routes.lateness_weight * (following >= 0))
    cost += lateness * routes.lateness_weight + overrun * chain.settings.routes.overrun_rate
    return cost, finishes
