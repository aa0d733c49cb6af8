"""Disturbing queues: taking out jobs that run at about one time, or making random moves there."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import each, is_leader, sync
from gpu_sched_kernels.backend.registry import by_type, inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.draws import below, next_key
from gpu_sched_kernels.objectives import takes_greatest
from gpu_sched_kernels.parallel.costing import duration_on
from gpu_sched_kernels.parallel.moves import Move, choose, set_offer, settle_choice, take_away
from gpu_sched_kernels.parallel.slots import given_jobs, slot_near, slots_of
from gpu_sched_kernels.search.kicks import kick_strength
from gpu_sched_kernels.search.workspace import Search, Workspace

IS_DUE = -1
"""As a chain's `kicks`."""
_KIND, _SEED, _AIM, _FIRST_PICK = 1, 2, 3, 8
"""What each draw is for."""
_DRAWS_PER_PICK = 16
_MACHINES_TRIED, _MOVES_TRIED, _LONGEST_STRING = 6, 8, 3


@by_type
def is_workable(self: Search, workspace: Workspace, move: Move) -> bool:
    """Whether it leaves no jobs waiting for each other."""
    return True


@inlined
def begin_kick(workspace: Workspace, steps: int) -> None:
    """The sweeps that follow carry it out, as they have rows for the order that is kicked."""
    sync()
    if is_leader():
        workspace.state.kicks = steps


@inlined
def disturb(search: Search, workspace: Workspace) -> None:
    state, key, kicks = workspace.state, next_key(workspace.state), workspace.state.kicks
    for job in each(0, workspace.size if kicks == IS_DUE else 0):
        workspace.memory[job] = slots_of(workspace).mark[workspace.place[job]]
    sync()
    if is_leader():
        seed = _seed(workspace, key)
        if kicks == IS_DUE:
            kicks, state.kicked_at = kick_strength(workspace, key), slots_of(workspace).free[seed]
            if takes_greatest(workspace.objective) and workspace.shape.setup_weight:
                # A higher maximum lateness may be worth the setups that it saves.
                probe = workspace.settings.probe
                state.aim = max(0, state.max_lateness - 1 + (below(key, _AIM, 9) - 4) * probe // 4)
            if below(key, _KIND, 16) < workspace.settings.reinserts:
                _take_out(workspace, key, seed, min(kicks, workspace.size))
                kicks = 0
            kicks = (kicks + 1) >> 1
        if kicks:
            _move_at_random(search, workspace, key, seed)
        state.kicks = max(0, kicks - 1)
        settle_choice(workspace)


@inlined
def _seed(workspace: Workspace, key: int) -> int:
    """A job's slot. Every other time it is on a machine that sets the maximum lateness."""
    slots, seed = slots_of(workspace), workspace.place[below(key, _SEED, workspace.size)] + 0
    if takes_greatest(workspace.objective) and below(key, _SEED + 2, 2):
        for step in span(0, workspace.shape.queues, 1):
            machine = (slots.machine[seed] + step) % workspace.shape.queues
            first, end = slots.first[machine] + 0, slots.first[machine + 1] - 1
            if slots.max_lateness[machine] >= workspace.state.max_lateness and first < end:
                return int(first + below(key, _SEED + 3, end - first))
    return int(seed)


@inlined
def _partner(workspace: Workspace, key: int, counter: int, origin: int) -> int:
    """A slot at about the time of the kick, on the quickest for the job of a few machines."""
    jobs = given_jobs(workspace)
    count = workspace.shape.queues
    reach = workspace.settings.kick_reach
    slots, machine, least = slots_of(workspace), slots_of(workspace).machine[origin] + 0, at.NO_COST
    tries = 1 + below(key, counter + _MACHINES_TRIED + 1, _MACHINES_TRIED) * (jobs.machines > 1)
    for attempt in span(0, tries, 1):
        other = below(key, counter + attempt, count)
        if 0 <= duration_on(jobs, other, workspace.job[origin]) < least:
            machine, least = other, duration_on(jobs, other, workspace.job[origin]) + 0
    middle = slot_near(workspace, machine, workspace.state.kicked_at)
    low = max(slots.first[machine], middle - reach)
    high = min(slots.first[machine + 1], middle + reach + 1)
    return int(low + below(key, counter + _MACHINES_TRIED, high - low))


@inlined
def _take_out(workspace: Workspace, key: int, seed: int, most: int) -> None:
    """Strings of jobs go to the pool, in a random order."""
    slots, pool, slot, last, taken = slots_of(workspace), workspace.shape.queues, seed, seed, 0
    for pick in span(0, 2 * most, 1):
        counter = _FIRST_PICK + pick * _DRAWS_PER_PICK
        slot = max(workspace.earliest[slot], min(slot, workspace.latest[slot] - 1))
        stop = min(slot + 1 + below(key, counter - 1, _LONGEST_STRING), workspace.latest[slot])
        for member in span(slot, stop, 1):
            if taken < most and not slots.is_gone[member]:
                take_away(workspace, member)
                last, taken = member + 0, taken + 1
                other = workspace.size - 1 - below(key, counter - 2 - member + slot, taken)
                workspace.order[workspace.size - taken] = workspace.order[other]
                workspace.order[other] = pool << at.JOB_BITS | workspace.job[member]
        if taken == most:
            break
        slot = _partner(workspace, key, counter, last)


@inlined
def _move_at_random(search: Search, workspace: Workspace, key: int, seed: int) -> None:
    slots, jobs = slots_of(workspace), given_jobs(workspace)
    for attempt in span(0, _MOVES_TRIED, 1):
        counter = _FIRST_PICK + 2 * attempt * _DRAWS_PER_PICK
        origin = _partner(workspace, key, counter, seed)
        target = _partner(workspace, key, counter + _DRAWS_PER_PICK, origin)
        swaps = target < workspace.latest[target] and below(key, counter - 1, 4) > 0
        move, source = Move(origin, 1, target, int(swaps)), slots.machine[origin]
        is_apart = slots.machine[target] != source or not origin <= target <= origin + 1 - swaps
        can_run = duration_on(jobs, slots.machine[target], workspace.job[origin]) >= 0
        can_run &= not swaps or duration_on(jobs, source, workspace.job[target]) >= 0
        is_legal = origin < workspace.latest[origin] and is_apart and can_run
        if is_legal and is_workable(search, workspace, move):
            set_offer(workspace, 0, 0, move)
            choose(workspace, 0)
            break
