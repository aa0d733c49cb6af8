"""The exact costs of moves. All are scored in one walk through the window, a lane for each.

The walk follows a list of nodes. Each move's operations stand in it a second time, at their
targets, and its lane does those in place of the originals.
"""

from gpu_sched_kernels.backend.blocks import each, is_leader, offset, sync, thread_count, tiles
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Mask,
    Pointer,
    Vector,
    filled,
    lanes,
    larger,
    load,
    own_lanes,
    own_value,
    smaller,
    store,
    where,
)
from gpu_sched_kernels.graph.chain import MOVES, Chain, clocks_of, scenario_of
from gpu_sched_kernels.graph.floor import (
    NOT_FIXED,
    copies_of,
    finish_in_lanes,
    first_stop,
    fixed_start,
    lag_after,
    may_pause,
    not_before,
)
from gpu_sched_kernels.graph.job_moves import (
    COST,
    FINISHES,
    FIRST,
    LOW,
    MODE,
    MOVED,
    STOP,
    move_at,
    targets_of,
)
from gpu_sched_kernels.graph.routes import Routes, change_cost, counted, fixed_penalty, setup_before
from gpu_sched_kernels.graph.window import Window, clock_after, held_up_in, job_of, waits_for_jobs
from gpu_sched_kernels.objectives import job_cost, job_lateness

_ALL_LANES = (1 << MOVES) - 1


@routine
def score_moves(chain: Chain, window: Window) -> None:
    """Fill in their COST and FINISHES. In scenarios, no times before the first change are known."""
    routes, size, head = chain.routes, window.size, window.size + window.slots
    low, setups = size if chain.scenarios == 1 else 0, 0
    sync()
    if routes.has_floor:  # nor are those of the tools, or of fixed work that is held up
        is_held_up = routes.floor.shape.has_fixed != 0 and held_up_in(routes, window, 0) < size
        low = 0 if routes.floor.shape.copies or is_held_up else low
    for lane in span(0, MOVES, 1):
        low = min(low, move_at(window, lane)[LOW])
    for position in each(low, size):
        own = window.order[position]
        window.next_node[own] = window.order[position + 1] if position + 1 < size else -1
        window.lanes[own] = _ALL_LANES
    for lane in each(0, MOVES):
        _add_nodes(routes, window, lane, low)
    for slot in each(0, window.slots):
        window.spare[slot] = size + slot
    sync()
    for position in each(0, low):
        _note_last(window, window.order[position], low)
    if is_leader():
        window.next_node[head] = window.order[low] if low < size else -1
        _splice(window)
    for position in span(0, low if routes.has_setup and routes.jobs.setup_weight else 0, 1):
        setups += window.setup[window.order[position]]
    changes = 0
    for operation in span(0, size if routes.has_change_cost else 0, 1):
        changes += change_cost(routes, window.mode[operation])
    sync()
    for scenario in span(0, chain.scenarios, 1):
        own_routes = scenario_of(chain, scenario)
        if chain.scenarios > 1:
            for node in each(0, head + 1 + MOVES * window.longest_route):
                window.length[node] = own_routes.duration[window.mode[node]]
            sync()
        for first in tiles(0, MOVES):
            spent, delay = _walk(own_routes, window, first, clocks_of(chain).free)
            cost = (spent + setups) * routes.jobs.setup_weight
            if routes.has_floor:
                cost += fixed_penalty(chain.objective, own_routes, delay)
            cost, finishes = _final_costs(chain, own_routes, window, first, cost)
            for lane in own_lanes():
                if first + lane < MOVES:
                    move = move_at(window, first + lane)
                    earlier = move[COST] if scenario else 0
                    move[COST] = own_value(cost + earlier, lane)
                    if routes.has_change_cost:
                        move[COST] += changes + _change_cost_of(routes, window, move)
                    move[FINISHES] = own_value(finishes, lane)
        sync()


@inlined
def _change_cost_of(routes: Routes, window: Window, move: Pointer) -> int:
    rise = change_cost(routes, move[MODE]) - change_cost(routes, window.mode[move[MOVED]])
    return rise if move[STOP] else 0


@inlined
def _first_node(window: Window, lane: int) -> int:
    """Less the move's first operation."""
    first = window.size + window.slots + 1 + lane * window.longest_route
    return int(first - move_at(window, lane)[FIRST])


@inlined
def _add_nodes(routes: Routes, window: Window, lane: int, low: int) -> None:
    """For now, each has as its next node the one that it is to follow."""
    move, first = move_at(window, lane), _first_node(window, lane)
    targets, head = targets_of(window, move), window.size + window.slots
    for operation in span(move[FIRST], move[STOP], 1):
        node, target = first + operation, targets[operation]
        mode = move[MODE] if operation == move[MOVED] else window.mode[operation]
        window.job_slot[node], window.mode[node] = window.job_slot[operation], mode
        window.machine_slot[node] = window.jobs + routes.machine[mode]
        window.length[node], window.lanes[node] = routes.duration[mode], 1 << lane
        window.next_node[node] = window.order[target - 1] if target > low else head


@inlined
def _splice(window: Window) -> None:
    next_node = window.next_node
    for lane in span(0, MOVES, 1):
        move, first = move_at(window, lane), _first_node(window, lane)
        operation, earliest = move[STOP] - 1, move[FIRST]
        while operation >= earliest:
            node, anchor = first + operation, next_node[first + operation]
            next_node[node], next_node[anchor] = next_node[anchor], node
            window.lanes[operation] -= 1 << lane
            operation -= 1


@inlined
def _note_last(window: Window, operation: int, low: int) -> None:
    """In `spare`, for its job and its machine, if it is their last before that place."""
    job, machine = window.job_slot[operation], window.machine_slot[operation]
    ends_job = (operation == window.last[job]) | (window.place[operation + 1] >= low)
    ends_queue = window.place[min(window.after[operation], window.size)] >= low
    unused = window.slots  # so that a CPU has no branch to guess
    if thread_count() == 1 or ends_job:
        window.spare[job if ends_job else unused] = operation
    if thread_count() == 1 or ends_queue:
        window.spare[machine if ends_queue else unused] = operation


@inlined
def _copies_in(routes: Routes, window: Window, first: int) -> Pointer:
    """The vectors of the tools' copies, which are numbered on from the machines."""
    rows = window.slots + routes.machines * routes.has_setup - routes.machines
    return offset(window.vectors, rows * window.width + first)


@inlined
def _by_the_rules(
    routes: Routes, window: Window, node: int, first: int, times: tuple[Vector, Vector, Vector],
    takes_it: Mask, about: int,
) -> tuple[Vector, Vector]:  # fmt: skip
    """From the clocks of its job and its machine, and its setup: the finish, and for fixed work how
    long it is held up. It starts `about` then."""
    floor, mode, width, (ready, free, setup) = routes.floor, window.mode[node], window.width, times
    machine, operation, copies = (
        routes.machine[mode],
        routes.operation[mode],
        _copies_in(routes, window, first),
    )
    (own, count), soonest = copies_of(floor, operation), filled(free, floor.shape.never)
    for copy in span(own, own + count, 1):
        soonest = smaller(soonest, load(copies, copy * width))
    free, stop = larger(free, soonest) if count else free, first_stop(floor, machine, about)
    if routes.has_setup:
        free = finish_in_lanes(floor, stop, free, setup, True, takes_it)
    start, fixed, length = larger(ready, free), fixed_start(floor, operation), window.length[node]
    pauses = may_pause(floor, mode, length)
    finish = finish_in_lanes(
        floor, stop, larger(start, not_before(floor, mode)), filled(free, length), pauses, takes_it
    )
    delay = filled(free, 0)
    if fixed != NOT_FIXED:
        delay = where(takes_it & (start > fixed), start - fixed, 0)
    for copy in span(own, own + count, 1):
        clock = load(copies, copy * width)
        is_taken = takes_it & (clock == soonest)
        store(copies, copy * width, where(is_taken, finish, clock))
        soonest = where(is_taken, -1, soonest)
    return finish, delay


@inlined
def _walk(routes: Routes, window: Window, first: int, opening: Pointer) -> tuple[Vector, Vector]:
    """Time the nodes in the lanes of a tile. Returns the time of their setups, and the longest that
    fixed work is held up."""
    clocks, width, lane = offset(window.vectors, first), window.width, lanes(window.vectors) + first
    last_jobs = offset(clocks, routes.machines * width)
    bit, setups = where(lane < MOVES, filled(lane, 1) << (lane & MOVES - 1), 0), filled(lane, 0)
    for slot in span(0, window.slots, 1):
        last = window.spare[slot]
        clock = clock_after(routes, window, last) if slot < window.jobs else window.finish[last]
        store(clocks, slot * width, filled(lane, clock))
    for own in span(0, window.size if routes.has_floor and routes.floor.shape.copies else 0, 1):
        copy, count = copies_of(routes.floor, routes.operation[window.mode[own]])
        for other in span(copy, copy + count, 1):
            store(_copies_in(routes, window, first), other * width, filled(lane, opening[other]))
    delay, about = filled(lane, 0), 0
    for slot in span(window.jobs, window.slots if routes.has_setup else 0, 1):
        store(last_jobs, slot * width, filled(lane, job_of(window, window.spare[slot])))
    node = window.next_node[window.size + window.slots] + 0
    while node >= 0:
        job, machine = window.job_slot[node], window.machine_slot[node]
        takes_it = bit & window.lanes[node] != 0
        job_clock, machine_clock = load(clocks, job * width), load(clocks, machine * width)
        ready, setup = job_clock, filled(lane, 0)
        if waits_for_jobs(routes, window, node):
            arcs, name = routes.predecessors, window.job[job]
            for arc in span(arcs[name], arcs[name + 1], 1):
                if window.slot_of[arcs[arc]] >= 0:
                    ready = larger(ready, load(clocks, window.slot_of[arcs[arc]] * width))
        if routes.has_setup:
            previous = load(last_jobs, machine * width)
            setup = setup_before(routes, machine - window.jobs, previous, window.job[job])
            setups += where(takes_it, setup, 0)
            store(last_jobs, machine * width, where(takes_it, window.job[job], previous))
        finish, lag = larger(ready, machine_clock + setup) + window.length[node], 0
        if routes.has_floor:
            times = ready, machine_clock, setup
            about = (
                max(0, window.finish[node] - window.length[node]) if node < window.size else about
            )
            finish, own_delay = _by_the_rules(routes, window, node, first, times, takes_it, about)
            delay = larger(delay, own_delay)
            lag = lag_after(routes.floor, routes.operation[window.mode[node]])
        store(clocks, job * width, where(takes_it, finish + lag, job_clock))
        store(clocks, machine * width, where(takes_it, finish, machine_clock))
        node = window.next_node[node] + 0
    return setups, delay


@inlined
def _final_costs(
    chain: Chain, routes: Routes, window: Window, first: int, cost: Vector
) -> tuple[Vector, Vector]:
    clocks, width = offset(window.vectors, first), window.width
    lateness = finishes = overrun = filled(cost, 0)
    for slot in span(0, window.jobs, 1):
        finish = load(clocks, slot * width)
        if window.is_part:
            overrun += larger(finish - window.latest[slot], 0)
            finish = larger(finish, window.floor[slot]) + window.rest[slot]
        terms, finish = counted(routes, window.job[slot], finish)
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
        busy = free - window.finish[window.size + slot]
        cost += busy * (routes.lateness_weight * (following >= 0))
    cost += lateness * routes.lateness_weight + overrun * chain.settings.routes.overrun_rate
    return cost, finishes
