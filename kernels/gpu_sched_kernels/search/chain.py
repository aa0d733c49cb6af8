"""Iterated local search: the loop that every search shares."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.arrays import Long1D
from gpu_sched_kernels.backend.blocks import (
    block,
    copy,
    is_leader,
    offset,
    pointer_to,
    row,
    sync,
    thread_count,
)
from gpu_sched_kernels.backend.registry import by_type, inlined, routine
from gpu_sched_kernels.draws import draw, next_key
from gpu_sched_kernels.records import state_in
from gpu_sched_kernels.search.kicks import scramble
from gpu_sched_kernels.search.workspace import (
    Chains,
    Desk,
    Search,
    kept_order,
    kick,
    merit,
    note_times,
    open_desk,
    refresh,
    sweep,
    takes_pieces,
)
from gpu_sched_kernels.tiers import Tier, objective_of


def advance(first: int, search: Search, tier: Tier, chains: Chains, until: Long1D) -> None:
    """Run one chain to its instance's iteration in `until`, or to its target cost."""
    chain = first + block()
    state, kept = state_in(chains.states, chain), row(chains.orders, chain)
    last, done = offset(pointer_to(until), state.instance), state.iteration
    if last[0] < done:
        return
    desk = open_desk(objective_of(tier), chains, chain, kept)
    copy(kept_order(desk, at.CURRENT), desk.order, desk.size)
    refresh(search, desk, desk.size)
    if state.best_cost == at.NO_COST:  # what a meeting has brought counts in the next iteration
        keep_if_best(desk)
    while state.spent or (done < last[0] and state.best_cost > desk.settings.target):
        done += state.spent == 0
        is_mended = state.quiet >= desk.size and takes_pieces(search, desk)
        if state.quiet >= desk.size:
            if not is_mended:
                _disturb(search, desk, _choose_home(search, desk))
            sync()
            refresh(search, desk, desk.size + min(0, 1 - state.absent))
        sync()
        if is_leader():
            state.iteration, state.spent = done, state.spent + is_mended
        if not is_mended:
            sweep(search, desk)
        keep_if_best(desk)
    # The other chains need only come as far, to settle which was first. A lost store only costs
    # time, so CPU threads may race here; blocks leave it alone.
    if thread_count() == 1 and done < last[0]:
        last[0] = done
    copy(desk.order, kept_order(desk, at.CURRENT), desk.size)
    note_times(search, desk, at.CURRENT)


@routine
def keep_if_best(desk: Desk) -> None:
    state = desk.state
    sync()
    if state.cost < state.best_cost:
        copy(desk.order, kept_order(desk, at.BEST), desk.size)
        sync()
        if is_leader():
            state.best_cost, state.found_at = state.cost, state.iteration
        sync()


@inlined
def _tolerance(desk: Desk) -> int:
    """How much worse than home an order may be and still replace it: roughly exponential."""
    bits = draw(desk.state.random_key, desk.state.draws + 1)
    sixteenths = bits & 15
    while bits & 16:
        sixteenths, bits = sixteenths + 16, bits >> 1
    mean_cost = abs(desk.state.home_cost) // desk.size + desk.shape.step_cost
    share, longest = desk.settings.temperature * sixteenths, desk.settings.cooling
    if longest:
        # The first periods are shorter, so that a short run has cooled too.
        period, spent = (longest + 15) >> 4, desk.state.iteration
        while period < longest and spent >= period:
            period, spent = 2 * period, spent - period
        left = period - spent % period
        share = share * left // period * left // period
    return int(mean_cost * share >> 14 if mean_cost < 1 << 36 else (mean_cost >> 24) * share << 10)


@routine
def _choose_home(search: Search, desk: Desk) -> bool:
    """At a local optimum, put in `order` the one to kick. Returns whether to start afresh."""
    state, settings, size = desk.state, desk.settings, desk.size
    cost, champion_cost, home_cost = merit(search, desk), state.champion_cost, state.home_cost
    stale = 0 if cost < champion_cost else state.stale + 1
    home, champion = kept_order(desk, at.HOME), kept_order(desk, at.CHAMPION)
    if cost <= champion_cost:
        copy(desk.order, champion, size)
        note_times(search, desk, at.CHAMPION)
        champion_cost = cost
    if stale % settings.return_after == 0:
        copy(champion, home, size)
        home_cost = champion_cost
    elif cost - home_cost <= _tolerance(desk):
        copy(desk.order, home, size)
        home_cost = cost
    copy(home, desk.order, size)
    restarts = bool(stale >= settings.restart_after)
    sync()
    if is_leader():
        state.draws += 1  # the one that _tolerance looked at
        state.stale, state.home_cost = stale, home_cost
        state.restarts += restarts
        state.champion_cost = at.NO_COST if restarts else champion_cost
        state.stays_far, state.stays_near = 1, 0
        state.quiet = state.far = state.settled_front = state.settled_back = 0
    return restarts


@by_type
def start_afresh(self: Search, desk: Desk, key: int) -> None:
    settings = desk.settings
    scramble(desk, key, min(desk.size, 24 if settings.far_kicks else 256), settings.reach)


@inlined
def _disturb(search: Search, desk: Desk, restarts: bool) -> None:
    key = next_key(desk.state)
    if restarts:
        start_afresh(search, desk, key)
    else:
        kick(search, desk, key)
