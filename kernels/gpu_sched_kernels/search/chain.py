"""Iterated local search: the loop that every search shares."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.arrays import Long1D
from gpu_sched_kernels.backend.blocks import (
    block_index,
    copy,
    is_leader,
    offset,
    pointer_to,
    sync,
    thread_count,
)
from gpu_sched_kernels.backend.registry import by_type, inlined, routine
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.draws import draw, next_key
from gpu_sched_kernels.records import MOST_GAINS, ChainState, state_in
from gpu_sched_kernels.search.kicks import scramble
from gpu_sched_kernels.search.workspace import (
    Chains,
    Search,
    Workspace,
    kept_order,
    kick,
    note_times,
    open_workspace,
    refresh,
    surrogate,
    sweep,
    takes_pieces,
)
from gpu_sched_kernels.tiers import Tier, objective_of


def advance(first: int, search: Search, tier: Tier, chains: Chains, until: Long1D) -> None:
    """Run one chain to its instance's iteration in `until`, or to its target cost."""
    chain = first + block_index()
    state = state_in(chains.states, chain)
    last, done = offset(pointer_to(until), state.instance), state.iteration
    clear_gains(state)
    if last[0] < done:
        return
    workspace = open_workspace(objective_of(tier), chains, chain)
    copy(kept_order(workspace, at.WORKING), workspace.order, workspace.size)
    refresh(search, workspace, workspace.size)
    if state.best_cost == at.NO_COST:  # what a migration has brought counts in the next iteration
        keep_if_best(workspace)
    while state.spent or (done < last[0] and may_go_on(workspace)):
        done += state.spent == 0
        is_merged = state.quiet >= workspace.size and takes_pieces(search, workspace)
        if state.quiet >= workspace.size:
            if not is_merged:
                _disturb(search, workspace, _accept(search, workspace))
            sync()
            refresh(search, workspace, workspace.size + min(0, 1 - state.absent))
        sync()
        if is_leader():
            state.iteration, state.spent = done, state.spent + is_merged
        if not is_merged:
            sweep(search, workspace)
        keep_if_best(workspace)
    # The other chains need only come as far, to settle which was first. A lost store only costs
    # time, so CPU threads may race here; blocks leave it alone.
    if thread_count() == 1 and done < last[0] and state.best_cost <= workspace.settings.target:
        last[0] = done
    copy(workspace.order, kept_order(workspace, at.WORKING), workspace.size)
    note_times(search, workspace, at.WORKING)


@inlined
def clear_gains(state: ChainState) -> None:
    if is_leader():
        state.gains = 0


@inlined
def may_go_on(workspace: Workspace) -> bool:
    state = workspace.state
    return bool(state.best_cost > workspace.settings.target and state.gains < MOST_GAINS)


@routine
def keep_if_best(workspace: Workspace) -> None:
    state = workspace.state
    sync()
    if state.cost < state.best_cost:
        copy(workspace.order, kept_order(workspace, at.BEST), workspace.size)
        sync()
        if is_leader():
            log_gain(state, workspace.gain_log, state.cost)
        sync()


@inlined
def log_gain(state: ChainState, gain_log: Pointer, cost: int) -> None:
    state.gains += state.gains == 0 or state.found_at < state.iteration
    gain = offset(gain_log, 2 * state.gains - 2)
    state.found_at = gain[0] = state.iteration
    state.best_cost = gain[1] = cost


@inlined
def _tolerance(workspace: Workspace) -> int:
    """How much worse an order may be and still become the current one: roughly exponential."""
    bits = draw(workspace.state.random_key, workspace.state.draws + 1)
    sixteenths = bits & 15
    while bits & 16:
        sixteenths, bits = sixteenths + 16, bits >> 1
    mean_cost = abs(workspace.state.current_cost) // workspace.size + workspace.shape.step_cost
    share, longest = workspace.settings.temperature * sixteenths, workspace.settings.cooling
    if longest:
        # The first periods are shorter, so that a short run has cooled too.
        period, spent = (longest + 15) >> 4, workspace.state.iteration
        while period < longest and spent >= period:
            period, spent = 2 * period, spent - period
        left = period - spent % period
        share = share * left // period * left // period
    return int(mean_cost * share >> 14 if mean_cost < 1 << 36 else (mean_cost >> 24) * share << 10)


@routine
def _accept(search: Search, workspace: Workspace) -> bool:
    """At a local optimum, put in `order` the one to kick. Returns whether to start afresh."""
    state, settings, size = workspace.state, workspace.settings, workspace.size
    cost = surrogate(search, workspace)
    restart_best_cost = state.restart_best_cost
    current_cost = state.current_cost
    stale = 0 if cost < restart_best_cost else state.stale + 1
    current = kept_order(workspace, at.CURRENT)
    restart_best = kept_order(workspace, at.RESTART_BEST)
    if cost <= restart_best_cost:
        copy(workspace.order, restart_best, size)
        note_times(search, workspace, at.RESTART_BEST)
        restart_best_cost = cost
    if stale % settings.return_after == 0:
        copy(restart_best, current, size)
        current_cost = restart_best_cost
    elif cost - current_cost <= _tolerance(workspace):
        copy(workspace.order, current, size)
        current_cost = cost
    copy(current, workspace.order, size)
    restarts = bool(stale >= settings.restart_after)
    sync()
    if is_leader():
        state.draws += 1  # the one that _tolerance looked at
        state.stale, state.current_cost = stale, current_cost
        state.restarts += restarts
        state.restart_best_cost = at.NO_COST if restarts else restart_best_cost
        state.stays_far, state.stays_near = 1, 0
        state.quiet = state.far = state.settled_front = state.settled_back = 0
    return restarts


@by_type
def start_afresh(self: Search, workspace: Workspace, key: int) -> None:
    settings = workspace.settings
    scramble(workspace, key, min(workspace.size, 24 if settings.far_kicks else 256), settings.reach)


@inlined
def _disturb(search: Search, workspace: Workspace, restarts: bool) -> None:
    key = next_key(workspace.state)
    if restarts:
        start_afresh(search, workspace, key)
    else:
        kick(search, workspace, key)
