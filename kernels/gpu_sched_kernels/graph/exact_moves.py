"""Tabu search with exact scores, for every objective and rule.

Each step follows the critical path of one costly job, scores random moves on it, and makes the best
that is not tabu. A large shop is searched in windows.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import all_tiles, copy, each, is_leader, offset, sync
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    filled,
    lane_count,
    lane_value,
    lanes,
    load,
    running_sum,
    vector_sum,
    where,
)
from gpu_sched_kernels.backend.votes import any_thread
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
    votes_of,
)
from gpu_sched_kernels.graph.job_moves import (
    COST,
    FINISHES,
    LEFT,
    LOW,
    MODE,
    MOVED,
    RIGHT,
    STOP,
    apply,
    cancel,
    choices_of,
    is_tight,
    move_at,
    propose,
    start_of,
)
from gpu_sched_kernels.graph.move_costs import score_moves
from gpu_sched_kernels.graph.routes import Routes, cost_of, reset, run_stretch
from gpu_sched_kernels.graph.window import (
    Window,
    clock_after,
    held_up_in,
    last_of,
    open_window,
    readied_by,
    retime,
    sort_window,
    window_words,
    write,
)
from gpu_sched_kernels.jobs import terms_of
from gpu_sched_kernels.layout import NO_COST, BlockShape
from gpu_sched_kernels.objectives import is_convex, is_rising, job_cost, job_lateness, job_slope
from gpu_sched_kernels.records import Shape

_SORT_EVERY = 10
_MOST_URGENT = 1 << 11
"""So that the sum over all slots fits 32 bits."""
_DRAWS_PER_STEP, _DRAWS_PER_WINDOW = 1 << 16, 1 << 40
_PATH_TRIES = 4
_PATIENCE = 100
"""Windows with no gain, for each that the plan is long. Then a window must give a new plan."""
_PATH_LENGTH = 2
"""Its place among the window's notes."""


class ExactMoves(NamedTuple):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return spare_words_for(shape, window_words(shape, block.lanes // block.warps))

    def iterate(self, chain: Chain, key: int) -> None:
        """With no population it goes on from the best plan, and judges all its windows at once."""
        routes, settings, count = chain.routes, chain.settings.routes, chain.routes.operations
        size, cursor = chain.shape.window, chain.state.cursor
        kept_cost, timed, spent = chain.state.restart_best_cost, 0, 0
        if not settings.members:
            copy(chain.found, chain.working, count)
            clear_tabu(chain)
            time_plan(chain, chain.working)
        if is_leader():
            reset(routes, clocks_of(chain))
        # Windows are cut short at the plan's ends, so that those get their share of turns.
        period = (count + size // 2) // settings.windows
        for number in span(0, settings.windows, 1):
            start = cursor % period + number * period - size * 3 // 4 if size < count else 0
            start, stop = max(0, start), min(count, start + size)
            if is_leader():
                spent += run_stretch(routes, clocks_of(chain), chain.working, timed, start)
            window, timed = open_window(chain, start, stop), start
            _search(chain, window, key + number * _DRAWS_PER_WINDOW, offset(chain.working, start))
        if not settings.members:
            if is_leader():
                chain.state.cursor = (cursor + size // 4 + below(key, -1, size // 8 + 1)) % period
            cost = _finish_timing(chain, timed, spent)
            if cost <= kept_cost or cost - chain.state.best_cost <= _tolerance(chain):
                sort_plan(chain, chain.working)
                keep_found(chain, chain.working, cost)


@inlined
def _tolerance(chain: Chain) -> int:
    """How much worse than the best a plan may be and still become the one to go on from."""
    mean_cost, temperature = (
        abs(chain.state.best_cost) // chain.routes.size,
        chain.settings.temperature,
    )
    return int((mean_cost >> 10) * temperature + ((mean_cost & 1023) * temperature >> 10))


@inlined
def _finish_timing(chain: Chain, timed: int, spent: int) -> int:
    routes, clocks = chain.routes, clocks_of(chain)
    if chain.scenarios > 1:
        return time_plan(chain, chain.working)
    if is_leader():
        spent += run_stretch(routes, clocks, chain.working, timed, routes.operations)
        chain.state.cost = cost_of(chain.objective, routes, clocks, spent)
    sync()
    return int(chain.state.cost)


@routine
def _search(chain: Chain, window: Window, key: int, stretch: Pointer) -> None:
    """A chain with a population leaves its last plan in the stretch, and any other its best."""
    state, settings, path = chain.state, chain.settings.routes, window.next_node
    clock, record = state.tabu_clock, state.restart_best_cost if settings.members else NO_COST
    cost, low = NO_COST, 0
    idle = (state.iteration - state.found_at) * window.size
    is_stuck = chain.settings.temperature > 0 and idle > _PATIENCE * chain.routes.operations
    for step in span(0, settings.steps + 1, 1):
        step_key = key + step * _DRAWS_PER_STEP
        routes = scenario_of(chain, below(step_key, -2, chain.scenarios))
        if chain.scenarios > 1:
            for operation in each(0, window.size):
                window.length[operation] = routes.duration[window.mode[operation]]
            sync()
        retime(
            routes,
            window,
            votes_of(chain),
            clocks_of(chain).free,
            low if chain.scenarios == 1 else 0,
        )
        if step % _SORT_EVERY == 0:
            sort_window(window, chain.shape.floor.has_pools != 0)
        if cost < record and (settings.windows == 1 or not _overruns(chain, window)):
            record = cost
            write(window, chain.found if settings.members else stretch)
        if step == settings.steps:
            break
        length, is_critical = _find_path(chain, routes, window, step_key)
        for lane in each(0, MOVES):
            move, lane_key = move_at(window, lane), step_key + 16 * (lane + 1)
            propose(routes, window, move, path[below(lane_key, 2, length)], is_critical, lane_key)
            if step == 0 and lane == 0:  # the window as it stands gives the cost to beat
                cancel(window, move)
        score_moves(chain, window)
        if step == 0 and not (settings.members or is_stuck):
            record = move_at(window, 0)[COST] + 0
        best, cost, low = _best_move(chain, window, clock + step, record), NO_COST, window.size
        if best >= 0:
            chosen = move_at(window, best)
            cost, low = chosen[COST] + 0, chosen[LOW] + 0
            if is_leader():
                _forbid_undoing(chain, window, chosen, clock + step, step_key)
            apply(routes, window, chosen)
    if settings.members:
        write(window, stretch)
    sync()
    if is_leader():
        state.tabu_clock, state.moves = clock + settings.steps, state.moves + settings.steps * MOVES
        state.restart_best_cost = record if settings.members else state.restart_best_cost
    sync()


@inlined
def _overruns(chain: Chain, window: Window) -> bool:
    """One overrun could undo the work of all windows of an iteration."""
    overruns = False
    for slot in each(0, window.slots):
        last = last_of(window, slot)
        clock = (
            clock_after(chain.routes, window, last) if slot < window.jobs else window.finish[last]
        )
        overruns |= last < window.size and clock > window.latest[slot]
    return any_thread(votes_of(chain), overruns)


@inlined
def _urgency(chain: Chain, routes: Routes, window: Window, slot: int) -> int:
    """About what it would gain by a moment. A greatest lateness is left to the caller."""
    last, objective, urgency = last_of(window, slot), chain.objective, 0
    clock = window.finish[last]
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
    return int(min(urgency, _MOST_URGENT)) if last < window.size else 0


@inlined
def _latest_job(routes: Routes, window: Window, key: int) -> int:
    best, greatest, slot = 0, -NO_COST, below(key, -3, window.jobs)
    for _ in span(0, window.jobs, 1):
        slot = slot + 1 if slot + 1 < window.jobs else 0
        finish = window.finish[window.last[slot]] + window.rest[slot]
        lateness = job_lateness(terms_of(routes.jobs, window.job[slot]), finish)
        if lateness > greatest:
            best, greatest = slot, lateness
    return best


@inlined
def _slots_below(urgency: Pointer, slots: int, drawn: int) -> tuple[int, int]:
    """How many slots have a running sum of at most that, and the whole sum."""
    count = total = 0
    for first in all_tiles(0, slots):
        sums = running_sum(where(first + lanes(urgency) < slots, load(urgency, first), 0)) + total
        count += vector_sum(where(sums <= drawn, filled(sums, 1), 0))
        total = lane_value(sums, lane_count() - 1)
    return count, total


@inlined
def _find_path(chain: Chain, routes: Routes, window: Window, key: int) -> tuple[int, bool]:
    """The operations that have moves, on the critical path of a slot that is drawn by urgency.

    Where a move elsewhere can also gain, as by a shorter setup, every second step takes any.
    They are left in `next_node`, and their number is returned, with whether they are a path.
    """
    slots, urgency, length = window.slots if window.is_part else window.jobs, window.spare, 0
    latest = _latest_job(routes, window, key) if routes.lateness_weight else -1
    for slot in each(0, slots):
        urgency[slot] = _urgency(chain, routes, window, slot) + (slot == latest)
    sync()
    total = _slots_below(urgency, slots, 0)[1]
    gains_anywhere = routes.jobs.setup_weight != 0 or not is_rising(chain.objective)
    gains_anywhere |= routes.has_change_cost
    tries = _PATH_TRIES if total and not (gains_anywhere and draw(key, -4) & 1) else 0
    if routes.has_floor and routes.floor.shape.has_fixed:
        if is_leader():
            last = held_up_in(routes, window, below(key, -11, window.size))
            window.notes[_PATH_LENGTH] = _trace(routes, window, last, chain.settings.routes.sample)
        sync()
        length += window.notes[_PATH_LENGTH] * (draw(key, -12) & 3 != 0)
        sync()
    while tries and not length:
        last = last_of(window, _slots_below(urgency, slots, below(key, -4 - tries, total))[0])
        if is_leader():
            window.notes[_PATH_LENGTH] = _trace(routes, window, last, chain.settings.routes.sample)
        sync()
        length, tries = window.notes[_PATH_LENGTH] + 0, tries - 1
        sync()
    is_critical = length > 0
    if not is_critical:
        length = min(window.size, MOVES)
        copy(
            offset(window.order, below(key, -9, window.size - length + 1)), window.next_node, length
        )
        sync()
    return length, is_critical


@inlined
def _trace(routes: Routes, window: Window, last: int, most: int) -> int:
    operation, length = last + 0, 0
    while operation < window.size and length < most:
        window.next_node[length] = operation
        if routes.has_floor:
            length += (
                is_tight(routes, window, operation) or choices_of(routes, window, operation) > 1
            )
            operation = (
                window.holder[operation] + 0 if window.holder[operation] >= 0 else window.size
            )
        elif is_tight(routes, window, operation):
            operation, length = window.before[operation] + 0, length + 1
        else:
            earlier = readied_by(routes, window, operation)
            is_held = window.finish[earlier] == start_of(window, operation)
            length += choices_of(routes, window, operation) > 1
            operation = earlier if is_held else window.size
    return length


@inlined
def _name(chain: Chain, window: Window, operation: int) -> int:
    """Its number in the shop, which lasts from one iteration to the next."""
    return int(chain.routes.operation[window.mode[operation]])


@inlined
def _best_move(chain: Chain, window: Window, clock: int, record: int) -> int:
    """Its lane; -1 if all are tabu."""
    for lane in each(0, MOVES):
        move = move_at(window, lane)
        if move[STOP] and move[COST] >= record:
            left, right = _name(chain, window, move[LEFT]), _name(chain, window, move[RIGHT])
            if chain.tabu[tabu_place(left, right if left != right else -1 - move[MODE])] > clock:
                cancel(window, move)
    sync()
    best, least, soonest = -1, NO_COST, 0
    for lane in span(0, MOVES, 1):
        move = move_at(window, lane)
        if move[COST] <= least and move[STOP] and (move[COST] < least or move[FINISHES] < soonest):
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
    if window.machine_slot[left] != window.machine_slot[right]:  # they share a tool
        chain.tabu[tabu_place(_name(chain, window, right), _name(chain, window, left))] = until
        return
    while operation != left:
        if move[MOVED] == left:
            chain.tabu[tabu_place(_name(chain, window, operation), moved)] = until
        operation = window.before[operation] + 0
        if move[MOVED] == right:
            chain.tabu[tabu_place(moved, _name(chain, window, operation))] = until
