"""Disturbing queues: taking out jobs that run at about one time, or making random moves there."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import each, is_leader, sync
from gpu_sched_kernels.backend.registry import by_type, inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.draws import below, next_key
from gpu_sched_kernels.objectives import has_peak
from gpu_sched_kernels.parallel.costing import duration_on
from gpu_sched_kernels.parallel.moves import Move, choose, set_offer, settle_choice, take_away
from gpu_sched_kernels.parallel.slots import given_jobs, slot_near, slots_of
from gpu_sched_kernels.search.kicks import kick_strength
from gpu_sched_kernels.search.workspace import Desk, Search

IS_DUE = -1
"""As a chain's `kicks`."""
_KIND, _SEED, _AIM, _FIRST_PICK = 1, 2, 3, 8
"""What each draw is for."""
_DRAWS_PER_PICK = 16
_MACHINES_TRIED, _MOVES_TRIED, _LONGEST_STRING = 6, 8, 3


@by_type
def is_workable(self: Search, desk: Desk, move: Move) -> bool:
    """Whether it leaves no jobs waiting for each other."""
    return True


@inlined
def begin_kick(desk: Desk, steps: int) -> None:
    """The sweeps that follow carry it out, as they have rows for the order that is kicked."""
    sync()
    if is_leader():
        desk.state.kicks = steps


@inlined
def disturb(search: Search, desk: Desk) -> None:
    state, key, kicks = desk.state, next_key(desk.state), desk.state.kicks
    for job in each(0, desk.size if kicks == IS_DUE else 0):
        desk.memory[job] = slots_of(desk).mark[desk.place[job]]
    sync()
    if is_leader():
        seed = _seed(desk, key)
        if kicks == IS_DUE:
            kicks, state.kicked_at = kick_strength(desk, key), slots_of(desk).free[seed]
            if has_peak(desk.objective) and desk.shape.setup_weight:
                probe = desk.settings.probe  # a higher peak may be worth the setups that it saves
                state.aim = max(0, state.peak - 1 + (below(key, _AIM, 9) - 4) * probe // 4)
            if below(key, _KIND, 16) < desk.settings.reinserts:
                _take_out(desk, key, seed, min(kicks, desk.size))
                kicks = 0
            kicks = (kicks + 1) >> 1
        if kicks:
            _move_at_random(search, desk, key, seed)
        state.kicks = max(0, kicks - 1)
        settle_choice(desk)


@inlined
def _seed(desk: Desk, key: int) -> int:
    """A job's slot. Every other time it is on a machine that sets the peak."""
    slots, seed = slots_of(desk), desk.place[below(key, _SEED, desk.size)] + 0
    if has_peak(desk.objective) and below(key, _SEED + 2, 2):
        for step in span(0, desk.shape.queues, 1):
            machine = (slots.machine[seed] + step) % desk.shape.queues
            first, end = slots.first[machine] + 0, slots.first[machine + 1] - 1
            if slots.peak[machine] >= desk.state.peak and first < end:
                return int(first + below(key, _SEED + 3, end - first))
    return int(seed)


@inlined
def _partner(desk: Desk, key: int, counter: int, origin: int) -> int:
    """A slot at about the time of the kick, on the quickest for the job of a few machines."""
    jobs, count, reach = given_jobs(desk), desk.shape.queues, desk.settings.kick_reach
    slots, machine, least = slots_of(desk), slots_of(desk).machine[origin] + 0, at.NO_COST
    tries = 1 + below(key, counter + _MACHINES_TRIED + 1, _MACHINES_TRIED) * (jobs.machines > 1)
    for attempt in span(0, tries, 1):
        other = below(key, counter + attempt, count)
        if 0 <= duration_on(jobs, other, desk.job[origin]) < least:
            machine, least = other, duration_on(jobs, other, desk.job[origin]) + 0
    middle = slot_near(desk, machine, desk.state.kicked_at)
    low = max(slots.first[machine], middle - reach)
    high = min(slots.first[machine + 1], middle + reach + 1)
    return int(low + below(key, counter + _MACHINES_TRIED, high - low))


@inlined
def _take_out(desk: Desk, key: int, seed: int, most: int) -> None:
    """Strings of jobs go to the pool, in a random order."""
    slots, pool, slot, last, taken = slots_of(desk), desk.shape.queues, seed, seed, 0
    for pick in span(0, 2 * most, 1):
        counter = _FIRST_PICK + pick * _DRAWS_PER_PICK
        slot = max(desk.earliest[slot], min(slot, desk.latest[slot] - 1))
        stop = min(slot + 1 + below(key, counter - 1, _LONGEST_STRING), desk.latest[slot])
        for member in span(slot, stop, 1):
            if taken < most and not slots.is_gone[member]:
                take_away(desk, member)
                last, taken = member + 0, taken + 1
                other = desk.size - 1 - below(key, counter - 2 - member + slot, taken)
                desk.order[desk.size - taken] = desk.order[other]
                desk.order[other] = pool << at.JOB_BITS | desk.job[member]
        if taken == most:
            break
        slot = _partner(desk, key, counter, last)


@inlined
def _move_at_random(search: Search, desk: Desk, key: int, seed: int) -> None:
    slots, jobs = slots_of(desk), given_jobs(desk)
    for attempt in span(0, _MOVES_TRIED, 1):
        counter = _FIRST_PICK + 2 * attempt * _DRAWS_PER_PICK
        origin = _partner(desk, key, counter, seed)
        target = _partner(desk, key, counter + _DRAWS_PER_PICK, origin)
        swaps = target < desk.latest[target] and below(key, counter - 1, 4) > 0
        move, source = Move(origin, 1, target, int(swaps)), slots.machine[origin]
        is_apart = slots.machine[target] != source or not origin <= target <= origin + 1 - swaps
        can_run = duration_on(jobs, slots.machine[target], desk.job[origin]) >= 0
        can_run &= not swaps or duration_on(jobs, source, desk.job[target]) >= 0
        is_legal = origin < desk.latest[origin] and is_apart and can_run
        if is_legal and is_workable(search, desk, move):
            set_offer(desk, 0, 0, move)
            choose(desk, 0)
            break
