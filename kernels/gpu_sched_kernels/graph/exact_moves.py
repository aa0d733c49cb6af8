"""Tabu search with exact scores, for every objective and rule.

Each step follows the critical path of one costly job, scores random moves on it, and makes the best
that is not tabu. A large shop is searched in windows.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import copy, each, is_leader, offset, sync
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.draws import below, draw
from gpu_sched_kernels.graph.chain import (
    MOVES,
    Chain,
    clear_tabu,
    clocks_of,
    keep_found,
    scenario_of,
    sort_plan,
    spare_words_for,
    tabu_place,
    time_plan,
)
from gpu_sched_kernels.graph.job_moves import (
    COST,
    FINISHES,
    FIRST,
    LEFT,
    MODE,
    MOVED,
    RIGHT,
    STOP,
    apply,
    choices_of,
    is_tight,
    move_at,
    propose,
    score_moves,
    start_of,
)
from gpu_sched_kernels.graph.routes import Routes, cost_of, reset, run_stretch
from gpu_sched_kernels.graph.window import (
    Window,
    open_window,
    retime,
    sort_window,
    window_words,
    write,
)
from gpu_sched_kernels.jobs import terms_of
from gpu_sched_kernels.layout import NO_COST, BlockShape
from gpu_sched_kernels.objectives import is_convex, is_rising, job_cost, job_lateness, job_slope
from gpu_sched_kernels.records import Shape

_SORT_EVERY = 8
_MOST_URGENT = 1 << 11
"""So that the sum over all slots fits 32 bits."""
_DRAWS_PER_STEP, _DRAWS_PER_WINDOW = 1 << 16, 1 << 40
_PATH_TRIES = 4


class ExactMoves(NamedTuple):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return spare_words_for(shape, window_words(shape, block.lanes // block.warps))

    def iterate(self, chain: Chain, key: int) -> None:
        """With no population, it goes on from the best plan, and judges the windows' work whole."""
        routes, settings, count = chain.routes, chain.settings.routes, chain.routes.operations
        size, cursor, kept_cost = (
            chain.shape.window,
            chain.state.cursor,
            chain.state.restart_best_cost,
        )
        if not settings.members:
            copy(chain.found, chain.working, count)
            clear_tabu(chain)
            time_plan(chain, chain.working)
        if is_leader():
            reset(routes, clocks_of(chain))
        timed = setups = 0
        # Windows are cut short at the plan's ends, so that those get their share of turns.
        period = (count + size // 2) // settings.windows
        for number in span(0, settings.windows, 1):
            start = cursor % period + number * period - size * 3 // 4 if size < count else 0
            start, stop = (
                max(timed, min(start, count - 1)),
                min(count, max(start, timed - size + 1) + size),
            )
            if is_leader():
                setups += run_stretch(routes, clocks_of(chain), chain.working, timed, start)
            window, timed = open_window(chain, start, stop), start
            _search(chain, window, key + number * _DRAWS_PER_WINDOW, offset(chain.working, start))
        if not settings.members:
            if is_leader():
                chain.state.cursor = (cursor + size // 4 + below(key, -1, size // 8 + 1)) % count
            cost = _finish_timing(chain, timed, setups)
            if cost - kept_cost <= (kept_cost // routes.size * chain.settings.temperature >> 10):
                sort_plan(chain, chain.working)
                keep_found(chain, chain.working, cost)


@inlined
def _finish_timing(chain: Chain, timed: int, setups: int) -> int:
    routes, clocks = chain.routes, clocks_of(chain)
    if chain.scenarios > 1:
        return time_plan(chain, chain.working)
    if is_leader():
        setups += run_stretch(routes, clocks, chain.working, timed, routes.operations)
        chain.state.cost = cost_of(chain.objective, routes, clocks.ready, setups)
    sync()
    return int(chain.state.cost)


@routine
def _search(chain: Chain, window: Window, key: int, stretch: Pointer) -> None:
    """A chain with a population leaves its last plan in the stretch, and any other its best."""
    state, settings, message = chain.state, chain.settings.routes, move_at(window, MOVES)
    clock, record = state.tabu_clock, state.restart_best_cost if settings.members else NO_COST
    for step in span(0, settings.steps + 1, 1):
        step_key = key + step * _DRAWS_PER_STEP
        routes = scenario_of(chain, below(step_key, -2, chain.scenarios))
        if chain.scenarios > 1:
            for operation in each(0, window.size):
                window.length[operation] = routes.duration[window.mode[operation]]
            sync()
        if is_leader():
            retime(routes, window)
        if step % _SORT_EVERY == 0:
            sort_window(window)
        sync()
        cost = move_at(window, message[2])[COST] if step and message[2] >= 0 else NO_COST
        if cost < record and (settings.windows == 1 or not _overruns(window)):
            record = cost + 0
            write(window, chain.found if settings.members else stretch)
        if step == settings.steps:
            break
        _find_path(chain, routes, window, step_key)
        for lane in each(0, MOVES):
            move, lane_key = move_at(window, lane), step_key + 16 * (lane + 1)
            propose(routes, window, move, window.path[below(lane_key, 2, message[3])], lane_key)
            if record == NO_COST and lane == 0:  # the window as it stands gives the cost to beat
                move[STOP] = move[FIRST]
        score_moves(chain, window)
        if record == NO_COST:
            record = move_at(window, 0)[COST] + 0
        sync()
        if is_leader():
            message[2] = lane = _best_move(chain, window, clock + step, record)
            if lane >= 0:
                _forbid_undoing(chain, window, move_at(window, lane), clock + step, step_key)
                apply(routes, window, move_at(window, lane))
        sync()
    if settings.members:
        write(window, stretch)
    if is_leader():
        state.tabu_clock, state.moves = clock + settings.steps, state.moves + settings.steps * MOVES
        state.restart_best_cost = record if settings.members else state.restart_best_cost
    sync()


@inlined
def _overruns(window: Window) -> bool:
    """One overrun could undo the work of all windows of an iteration."""
    overruns = False
    for slot in span(0, window.slots, 1):
        overruns |= window.last[slot] < window.size and window.clock[slot] > window.latest[slot]
    return overruns


@inlined
def _urgency(chain: Chain, routes: Routes, window: Window, slot: int) -> int:
    """About what it would gain by a moment. A greatest lateness is left to the caller."""
    clock, objective, urgency = window.clock[slot], chain.objective, 0
    if window.is_part and clock > window.latest[slot]:
        urgency = chain.settings.routes.overrun_rate
    if slot >= window.jobs:
        urgency += routes.lateness_weight * (window.rest[slot] >= 0)
    elif clock > window.floor[slot]:
        terms, finish = terms_of(routes.jobs, window.job[slot]), clock + window.rest[slot]
        if is_convex(objective):
            urgency += abs(job_slope(objective, terms, finish))
        else:
            urgency += job_cost(objective, terms, finish) != 0
    return int(min(urgency, _MOST_URGENT)) if window.last[slot] < window.size else 0


@inlined
def _latest_job(routes: Routes, window: Window, key: int) -> int:
    best, greatest, slot = 0, -NO_COST, below(key, -3, window.jobs)
    for _ in span(0, window.jobs, 1):
        slot = slot + 1 if slot + 1 < window.jobs else 0
        terms = terms_of(routes.jobs, window.job[slot])
        lateness = job_lateness(terms, window.clock[slot] + window.rest[slot])
        if lateness > greatest:
            best, greatest = slot, lateness
    return best


@inlined
def _find_path(chain: Chain, routes: Routes, window: Window, key: int) -> None:
    """The operations that have moves, on the critical path of a slot that is drawn by urgency.

    Where a move elsewhere can also gain, as by a shorter setup, every second step takes any.
    """
    slots = window.slots if window.is_part else window.jobs
    for slot in each(0, slots):
        window.urgency[slot] = _urgency(chain, routes, window, slot)
    sync()
    if is_leader():
        total = count = 0
        if routes.lateness_weight:
            window.urgency[_latest_job(routes, window, key)] += routes.lateness_weight
        for slot in span(0, slots, 1):
            window.urgency[slot] = total = total + window.urgency[slot]
        gains_anywhere = routes.jobs.setup_weight != 0 or not is_rising(chain.objective)
        tries = _PATH_TRIES if total and not (gains_anywhere and draw(key, -4) & 1) else 0
        while tries and not count:
            drawn, chosen = below(key, -4 - tries, total), 0
            for slot in span(0, slots, 1):
                chosen += window.urgency[slot] <= drawn
            count, tries = (
                _trace(routes, window, window.last[chosen], chain.settings.routes.sample),
                tries - 1,
            )
        if not count:
            count = min(window.size, MOVES)
            first = below(key, -9, window.size - count + 1)
            for index in span(0, count, 1):
                window.path[index] = window.order[first + index]
        move_at(window, MOVES)[3] = count
    sync()


@inlined
def _trace(routes: Routes, window: Window, last: int, most: int) -> int:
    operation, count = last + 0, 0
    while operation < window.size and count < most:
        by_machine, earlier = is_tight(routes, window, operation), window.earlier[operation]
        window.path[count] = operation
        count += by_machine or choices_of(routes, window, operation) > 1
        if by_machine:
            operation = window.before[operation] + 0
        else:
            is_held = window.finish[earlier] == start_of(window, operation)
            operation = earlier + 0 if is_held else window.size
    return count


@inlined
def _name(chain: Chain, window: Window, operation: int) -> int:
    """Its number in the shop, which lasts from one iteration to the next."""
    return int(chain.routes.operation[window.mode[operation]])


@inlined
def _best_move(chain: Chain, window: Window, clock: int, record: int) -> int:
    """Its lane; -1 if all are tabu."""
    best, least, soonest = -1, NO_COST, 0
    for lane in span(0, MOVES, 1):
        move = move_at(window, lane)
        is_better = move[COST] < least or (move[COST] == least and move[FINISHES] < soonest)
        if is_better and move[FIRST] < move[STOP]:
            left, right = _name(chain, window, move[LEFT]), _name(chain, window, move[RIGHT])
            until = chain.tabu[tabu_place(left, right if left != right else -1 - move[MODE])]
            if until <= clock or move[COST] < record:
                best, least, soonest = lane + 0, move[COST] + 0, move[FINISHES] + 0
    return best


@inlined
def _forbid_undoing(chain: Chain, window: Window, move: Pointer, clock: int, key: int) -> None:
    settings, left, right = chain.settings.routes, move[LEFT], move[RIGHT]
    tenure = settings.tenure if left != right else settings.machine_tenure
    until, moved = clock + tenure + below(key, -10, tenure + 1), _name(chain, window, move[MOVED])
    if left == right:
        chain.tabu[tabu_place(moved, -1 - window.mode[left])] = until
    operation = right + 0
    while operation != left:
        if move[MOVED] == left:
            chain.tabu[tabu_place(_name(chain, window, operation), moved)] = until
        operation = window.before[operation] + 0
        if move[MOVED] == right:
            chain.tabu[tabu_place(moved, _name(chain, window, operation))] = until
