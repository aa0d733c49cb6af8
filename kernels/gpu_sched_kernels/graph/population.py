"""A memetic algorithm: each chain breeds plans, improves them by its search, and keeps the best
that are far enough apart. At a migration it takes good children of other chains."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.arrays import Long1D
from gpu_sched_kernels.backend.blocks import (
    block_index,
    copy,
    each,
    is_leader,
    offset,
    pointer_to,
    row,
    sync,
)
from gpu_sched_kernels.backend.registry import by_type, inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer, filled, lanes, own_lane_count, wide_sum
from gpu_sched_kernels.backend.votes import block_sum
from gpu_sched_kernels.draws import below, draw, next_key
from gpu_sched_kernels.graph.chain import (
    Chain,
    clear_tabu,
    clocks_of,
    keep_found,
    open_chain,
    scratch_of,
    sort_plan,
    time_plan,
    votes_of,
)
from gpu_sched_kernels.graph.dispatching import MOST_CANDIDATES, NON_DELAY, Rule, dispatch
from gpu_sched_kernels.objectives import WEIGHTED_TARDINESS
from gpu_sched_kernels.records import GAIN_LOG, MOST_GAINS, post_in, state_in
from gpu_sched_kernels.search.chain import clear_gains, log_gain
from gpu_sched_kernels.search.migration import Board, is_due, order_of, post_of, take_seat
from gpu_sched_kernels.search.workspace import Chains, Search
from gpu_sched_kernels.tiers import Tier, objective_of

_THRIFTS = 4
_FARTHEST = 255
"""Places that count for one operation in a distance."""
_OTHER_MODE = 16
"""Another machine counts as so many."""


@by_type
def iterate(self: Search, chain: Chain, key: int) -> None:
    """Go on from `working`, and keep any better plan in `found`."""
    raise NotImplementedError


def evolve(first: int, search: Search, tier: Tier, chains: Chains, until: Long1D) -> None:
    """Run one chain to its instance's iteration in `until`, or to its target cost."""
    number = first + block_index()
    state = state_in(chains.states, number)
    last, done = offset(pointer_to(until), state.instance), state.iteration
    clear_gains(state)
    if last[0] < done:
        return
    sync()
    chain, gain_log = open_chain(objective_of(tier), chains, number), row(chains.states, number)
    best = offset(row(chains.orders, number), at.BEST * chain.routes.operations)
    if state.best_cost == at.NO_COST:
        _start_search(chain)
        _keep_if_best(chain, best, offset(gain_log, GAIN_LOG))
    while done < last[0] and state.best_cost > chain.settings.target and state.gains < MOST_GAINS:
        done += 1
        # Searches get longer with the run, which does not know its own length.
        is_finished = state.stale * state.stale * chain.settings.routes.impatience > 256 * done
        if chain.settings.routes.members and is_finished:
            _take_child(chain)
            _breed(chain, next_key(state))
            _start_search(chain)
        cost_before = state.restart_best_cost
        iterate(search, chain, next_key(state))
        sync()
        if is_leader():
            has_gained = chain.settings.routes.members and state.restart_best_cost < cost_before
            state.iteration, state.stale = done, 0 if has_gained else state.stale + 1
        _keep_if_best(chain, best, offset(gain_log, GAIN_LOG))


@routine
def _start_search(chain: Chain) -> None:
    cost = time_plan(chain, chain.working)
    sort_plan(chain, chain.working)
    keep_found(chain, chain.working, cost)
    clear_tabu(chain)
    if is_leader():
        chain.state.stale = 0
    sync()


@routine
def _keep_if_best(chain: Chain, best: Pointer, gain_log: Pointer) -> None:
    sync()
    if chain.state.restart_best_cost < chain.state.best_cost:
        copy(chain.found, best, chain.routes.operations)
        sync()
        if is_leader():
            log_gain(chain.state, gain_log, chain.state.restart_best_cost)
        sync()


@inlined
def _member(chain: Chain, number: int) -> Pointer:
    return offset(chain.population, number * chain.routes.operations)


@routine
def _take_child(chain: Chain) -> None:
    state, cost = chain.state, time_plan(chain, chain.found)
    sort_plan(chain, chain.found)
    if state.child_cost == 0 or cost < state.child_cost:
        copy(chain.found, chain.spare, chain.routes.operations)
        sync()
        if is_leader():
            state.child_cost = cost
    _admit(chain, chain.found, cost)


@routine
def _admit(chain: Chain, plan: Pointer, cost: int) -> None:
    """A plan competes with the best member that is near it, and if none is, with the worst."""
    sync()
    routes, room, count = chain.routes, chain.settings.routes.members, chain.state.members
    costs, worst, rival = _member(chain, room), 0, -1
    for member in span(1, count, 1):
        worst = member + 0 if costs[member] > costs[worst] else worst
    if count == room and cost > costs[worst]:
        return
    place, mode = clocks_of(chain).start, clocks_of(chain).finish
    for position in each(0, routes.operations):
        operation = routes.operation[plan[position]]
        place[operation], mode[operation] = position, plan[position]
    sync()
    for member in span(0, count, 1):
        is_near = _distance(chain, _member(chain, member)) <= chain.settings.routes.nearness
        if is_near and (rival < 0 or costs[member] < costs[rival]):
            rival = member + 0
    rival = rival if rival >= 0 else worst if count == room else count
    is_kept = rival == count or cost <= costs[rival]
    sync()
    if is_kept:
        copy(plan, _member(chain, rival), routes.operations)
        if is_leader():
            costs[rival], chain.state.members = cost, max(count, rival + 1)
    sync()


@inlined
def _distance(chain: Chain, plan: Pointer) -> int:
    """From the plan whose places and modes are in the clocks. Both are sorted by finish."""
    total = 0
    for position in each(0, chain.routes.operations):
        operation = chain.routes.operation[plan[position]]
        total += min(abs(clocks_of(chain).start[operation] - position), _FARTHEST)
        total += _OTHER_MODE * (clocks_of(chain).finish[operation] != plan[position])
    of_warp = wide_sum(filled(lanes(votes_of(chain)), total)) // own_lane_count()
    return block_sum(votes_of(chain), of_warp)


@routine
def _breed(chain: Chain, key: int) -> None:
    """Until the population is full, a new plan is dispatched with random priorities."""
    routes, settings, count = chain.routes, chain.settings.routes, chain.state.members
    if count < settings.members and (count < 2 or draw(key, -1) & 7):
        targets = chain.found
        for operation in each(0, routes.operations):
            noise = (settings.noise >> 8) * below(key, routes.job[operation], 256)
            noise += (settings.noise & 255) * below(key, routes.job[operation], 256) >> 8
            targets[operation] = routes.target[operation] + noise
        sync()
        if is_leader():
            rule = Rule(NON_DELAY, below(key, -6, _THRIFTS), MOST_CANDIDATES)
            dispatch(routes, clocks_of(chain), rule, targets, scratch_of(chain), chain.working)
    else:
        one = below(key, -2, count)
        _cross(
            chain,
            _member(chain, one),
            _member(chain, (one + 1 + below(key, -3, count - 1)) % count),
            key,
        )


@inlined
def _cross(chain: Chain, one: Pointer, other: Pointer, key: int) -> None:
    """Each job keeps the machines and about the places that it has in one parent (job-based order
    crossover). Jobs that precedence ties take the same parent, so with precedence every second
    child instead takes a first part from one parent, and the rest in the other's order."""
    routes, is_own, count = chain.routes, clocks_of(chain).start, chain.routes.operations
    is_cut = routes.has_precedence and draw(key, -4) & 1 == 1
    cut, lag = below(key, -5, count), count if is_cut else 0
    for position in each(0, count):
        operation = routes.operation[one[position]]
        by_job = draw(key, routes.component[routes.job[operation]]) & 1 == 1
        is_own[operation] = position < cut if is_cut else by_job
    sync()
    if is_leader():
        taken = 0
        for position in span(0, count + lag, 1):
            if position < count and is_own[routes.operation[one[position]]]:
                chain.working[taken], taken = one[position], taken + 1
            if position >= lag and not is_own[routes.operation[other[position - lag]]]:
                chain.working[taken], taken = other[position - lag], taken + 1


def exchange(first: int, chains: Chains, board: Board) -> None:
    """A chain with no population posts its plan, and goes on from a better one."""
    if not is_due(chains, first + block_index()):
        return
    seat = take_seat(chains, board, first + block_index())
    chain = open_chain(WEIGHTED_TARDINESS, chains, first + block_index())
    state, settings = chain.state, chain.settings.routes
    cost = state.child_cost if settings.members else state.restart_best_cost
    copy(
        chain.spare if settings.members else chain.found, row(board.orders, seat.own_row), seat.size
    )
    sync()
    if is_leader():
        post_in(board.posts, seat.own_row).cost, state.child_cost = cost or at.NO_COST, 0
    for turn in span(0, min(settings.imports, board.each - 1), 1):
        best, least = 0, at.NO_COST
        for rival in span(0, min(settings.tournament, board.each - 1), 1):
            ahead = 1 + below(seat.key, turn * settings.tournament + rival, board.each - 1)
            number = (seat.number + ahead) % board.each
            if post_of(seat, board, number).cost < least:
                best, least = number, post_of(seat, board, number).cost
        if settings.members and least < at.NO_COST:
            _admit(chain, order_of(seat, board, best), least)
        elif least < state.restart_best_cost:
            keep_found(chain, order_of(seat, board, best), least)
