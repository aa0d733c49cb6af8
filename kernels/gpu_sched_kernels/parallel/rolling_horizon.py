"""Improving a plan for parallel machines from its start on, a few jobs on each machine at a time.

The later jobs have no machine yet, so a move shifts only a handful, and a price on each machine's
time stands for the rest. Each thread tries a random move; the best on both its machines is made.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.arrays import Fitted1D, Long1D, Long2D
from gpu_sched_kernels.backend.blocks import (
    block_index,
    each,
    is_leader,
    lower_to,
    offset,
    pointer_to,
    row,
    sync,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer, filled, lanes, vector_min
from gpu_sched_kernels.backend.votes import block_min
from gpu_sched_kernels.draws import below, draw
from gpu_sched_kernels.jobs import Jobs, ruled_jobs, terms_of
from gpu_sched_kernels.objectives import Objective, job_cost
from gpu_sched_kernels.parallel.costing import duration_on, free_from, setup_at
from gpu_sched_kernels.parallel.moves import Move
from gpu_sched_kernels.records import RollingPass, pass_in, shape_in

_SLOT_BITS = 5
SLOTS = 1 << _SLOT_BITS
"""For each machine: the last job that is fixed, those of the window, and a place after them."""
MOST_TRIES = 256
_SLOT_ROWS, _MACHINE_ROWS, _TRY_WORDS = 4, 4, 5
_DRAWS_PER_TRY, _MOST_PARTNERS = 16, 12
_FARTHEST, _GREATEST_GAIN = 1 << 14, 1 << 52
STRAIN_BITS = 4


class RollingPasses(NamedTuple):
    data: Fitted1D
    shapes: Long2D
    kind: Long1D
    """By machine."""
    price: Long2D
    """[kind][cell], as is the next. The last cell has no price."""
    dual_cost: Long2D
    cell_bits: int
    cost_bits: int
    states: Long2D
    """This and the next two go by block."""
    memory: Long2D
    plans: Long2D
    """Entries by start. Going in, only the kind of their machines counts."""


class Window(NamedTuple):
    objective: Objective
    jobs: Jobs
    passes: RollingPasses
    state: RollingPass
    job: Pointer
    """This and the next three go by slot."""
    finish: Pointer
    paid: Pointer
    """Up to and with its job."""
    spare: Pointer
    stop: Pointer
    """This and the next three go by machine. The slot after its last job."""
    total: Pointer
    middle: Pointer
    """When those that it should keep up with are done, on average."""
    claim: Pointer
    votes: Pointer
    tries: Pointer


def memory_words(machines: int) -> int:
    return (_SLOT_ROWS * SLOTS + _MACHINE_ROWS) * machines + at.VOTE_WORDS + _TRY_WORDS * MOST_TRIES


def rolling_pass(first: int, objective: Objective, passes: RollingPasses, until: int) -> None:
    """Go on to that many rounds of tries. The plan is whole once `fixed` is its size."""
    block, count, shape = first + block_index(), len(passes.kind), shape_in(passes.shapes, 0)
    state, memory = pass_in(passes.states, block), row(passes.memory, block)
    data = pointer_to(passes.data)
    slots, by_machine = count * SLOTS, offset(memory, _SLOT_ROWS * count * SLOTS)
    window = Window(
        objective, ruled_jobs(data, shape, 0), passes, state,
        memory, offset(memory, slots), offset(memory, 2 * slots), offset(memory, 3 * slots),
        by_machine, offset(by_machine, count), offset(by_machine, 2 * count),
        offset(by_machine, 3 * count), offset(by_machine, 4 * count),
        offset(by_machine, 4 * count + at.VOTE_WORDS),
    )  # fmt: skip
    done, plan = state.rounds, row(passes.plans, block)
    for machine in each(0, count * (done == 0)):
        window.job[machine * SLOTS], window.stop[machine] = shape.size, machine * SLOTS + 1
        window.finish[machine * SLOTS] = free_from(data, shape, machine)
    while done < until:
        sync()
        if done % state.stay == 0:
            _move_on(window, plan, state.stride * (done > 0))
        if state.fixed == shape.size:
            break
        _try_moves(window, done)
        done += 1
    sync()
    if is_leader():
        state.rounds = done


@routine
def _move_on(window: Window, plan: Pointer, fixes: int) -> None:
    """Fix the jobs that start first, and take in as many."""
    state, size, kind = window.state, window.jobs.size, window.passes.kind
    taken, fixed, due = state.taken, state.fixed, min(state.taken, state.fixed + fixes)
    sync()
    while fixed < due or taken < min(size, fixed + state.width):
        if fixed >= due and _take_in(window, plan[taken]):
            taken += 1
        else:
            _fix_first(window, plan, fixed)
            fixed += 1
        sync()
    if is_leader():
        state.taken, state.fixed = taken, fixed
    for machine in each(0, len(kind)):
        own = ends = 0
        last = window.finish[window.stop[machine] - 1]
        for other in span(0, len(kind), 1):
            if state.is_level or kind[other] == kind[machine]:
                own, ends = own + 1, ends + window.finish[window.stop[other] - 1] - last
        window.middle[machine], window.claim[machine] = last + ends // own, at.NO_COST
    sync()
    for machine in each(0, len(kind)):
        _refresh(window, machine, machine * SLOTS + 1)
    sync()


@inlined
def _soonest(window: Window, rank: int) -> int:
    """The machine with the least rank of any thread, or -1. A rank is time × count + machine."""
    least = block_min(window.votes, vector_min(filled(lanes(window.votes), rank)))
    return least % len(window.passes.kind) if least < at.NO_COST else -1


@inlined
def _fix_first(window: Window, plan: Pointer, position: int) -> None:
    count, rank = len(window.passes.kind), at.NO_COST
    for machine in each(0, count):
        slot = machine * SLOTS + 1
        if slot < window.stop[machine]:
            start = window.finish[slot] - duration_on(window.jobs, machine, window.job[slot])
            rank = min(rank, start * count + machine)
    best = _soonest(window, rank)
    if is_leader():
        plan[position] = best << at.JOB_BITS | window.job[best * SLOTS + 1]
        window.stop[best] -= 1
        for slot in span(best * SLOTS, window.stop[best], 1):
            window.job[slot], window.finish[slot] = window.job[slot + 1], window.finish[slot + 1]


@inlined
def _take_in(window: Window, entry: int) -> bool:
    """To the machine of its kind that is soonest and best set up, unless all of those are full."""
    job, kind, rank = entry & at.JOB_MASK, window.passes.kind, at.NO_COST
    for machine in each(0, len(kind)):
        slot = window.stop[machine]
        if kind[machine] == kind[entry >> at.JOB_BITS] and slot < (machine + 1) * SLOTS - 1:
            setup = setup_at(window.jobs, machine, window.job[slot - 1], job)
            time = window.finish[slot - 1] + setup * window.state.thrift
            rank = min(rank, time * len(kind) + machine)
    best = _soonest(window, rank)
    if best >= 0 and is_leader():
        slot, before = window.stop[best], window.stop[best] - 1
        finish, _ = _served(window, best, window.finish[before], window.job[before], job)
        window.job[slot], window.finish[slot], window.stop[best] = job, finish, slot + 1
    return best >= 0


@inlined
def _served(window: Window, machine: int, now: int, previous: int, job: int) -> tuple[int, int]:
    """The job's finish and cost. The finish is negative if the machine cannot run it."""
    jobs = window.jobs
    setup, length = setup_at(jobs, machine, previous, job), duration_on(jobs, machine, job)
    finish = max(now + setup, jobs.release[job]) + max(0, length)
    cost = job_cost(window.objective, terms_of(jobs, job), finish) + setup * jobs.setup_weight
    return finish if length >= 0 else -1, cost


@inlined
def _with_dual_cost(window: Window, machine: int, end: int, cost: int) -> int:
    """The prices take no heed of a machine that runs far ahead or behind, so that costs more."""
    passes, state, total = window.passes, window.state, cost << window.passes.cost_bits
    if state.taken < window.jobs.size:
        kind = passes.kind[machine]
        cell = min(end >> passes.cell_bits, passes.dual_cost.shape[1] - 1)
        total += row(passes.dual_cost, kind)[cell]
        total += row(passes.price, kind)[cell] * (end - (cell << passes.cell_bits))
        away = min(abs(end - window.middle[machine]) >> state.coarseness, _FARTHEST)
        total += away * away * state.strain >> STRAIN_BITS
    return int(total)


@inlined
def _refresh(window: Window, machine: int, start: int) -> None:
    window.paid[machine * SLOTS] = 0
    now, paid = window.finish[start - 1], window.paid[start - 1]
    for slot in span(start, window.stop[machine], 1):
        now, cost = _served(window, machine, now, window.job[slot - 1], window.job[slot])
        paid += cost
        window.finish[slot], window.paid[slot] = now, paid
    window.total[machine] = _with_dual_cost(window, machine, now, paid)


@inlined
def _try_moves(window: Window, done: int) -> None:
    key, count = draw(window.state.random_key, done) << 31 ^ done, window.state.tries
    for number in each(0, count):
        move, own = _random_move(window, key, number), offset(window.tries, number * _TRY_WORDS)
        change = _change(window, move) if move.length else 1
        own[0] = max(change, -_GREATEST_GAIN) * MOST_TRIES + number if change <= 0 else at.NO_COST
        if change <= 0:
            own[1], own[2], own[3], own[4] = move
            lower_to(window.claim, move.origin >> _SLOT_BITS, own[0])
            lower_to(window.claim, move.target >> _SLOT_BITS, own[0])
    sync()
    for number in each(0, count):
        own = offset(window.tries, number * _TRY_WORDS)
        if own[0] < at.NO_COST and (
            window.claim[own[1] >> _SLOT_BITS] == own[0] == window.claim[own[3] >> _SLOT_BITS]
        ):
            _make(window, Move(own[1], own[2], own[3], own[4]))
    sync()
    for machine in each(0, len(window.passes.kind)):
        window.claim[machine] = at.NO_COST


@inlined
def _random_move(window: Window, key: int, number: int) -> Move:
    """Its length is 0 if none came of the draws. Within a queue, the origin comes first."""
    kind, counter = window.passes.kind, number * _DRAWS_PER_TRY
    one, other = below(key, counter, len(kind)), below(key, counter + 1, len(kind))
    # Three bits choose the shape, and a byte each the place, the partners and the other place.
    bits, first = draw(key, counter + 2), one * SLOTS + 1
    count, shape = window.stop[one] - first, bits & 7
    if count == 0:
        return Move(0, 0, 0, 0)
    place = (bits >> 3 & 255) * count >> 8
    if window.jobs.machines > 1:
        partners = (bits >> 11 & 255) * _MOST_PARTNERS >> 8
        quickest = _quickest(window, key, counter + 3, partners, first + place, other)
        other = one if shape == 3 else quickest
    if one == other:
        there = (bits >> 19 & 255) * count >> 8
        low, high = first + min(place, there), first + max(place, there)
        if low == high:
            return Move(0, 0, 0, 0)
        if shape & 4:
            return Move(low, 1, high, 1)
        return Move(low, high - low, high, 1) if bits >> 27 & 1 else Move(low, 1, high + 1, 0)
    other_count = window.stop[other] - other * SLOTS - 1
    there = (place * other_count) // count + ((bits >> 19 & 255) * 5 >> 8) - 2
    there = max(0, min(there, other_count))
    length, other_length = 1 + (shape == 2), 0 if shape == 0 else 1 + (shape < 3)
    if shape == 3 or shape == 4:
        length, other_length = (SLOTS, SLOTS) if kind[one] == kind[other] else (1, 0)
    length, other_length = min(length, count - place), min(other_length, other_count - there)
    fits = max(count + other_length - length, other_count + length - other_length) < SLOTS - 1
    return Move(first + place, length * fits, other * SLOTS + 1 + there, other_length)


@inlined
def _quickest(window: Window, key: int, counter: int, tries: int, slot: int, best: int) -> int:
    """For the job in a slot, of `best` and some random other machines."""
    job = window.job[slot]
    least = duration_on(window.jobs, best, job) + 0
    for attempt in span(0, tries, 1):
        machine = below(key, counter + attempt, len(window.passes.kind))
        length = duration_on(window.jobs, machine, job) + 0
        if machine != slot >> _SLOT_BITS and length >= 0 and not 0 <= least <= length:
            best, least = machine, length
    return best


@inlined
def _run_of(window: Window, move: Move, number: int) -> tuple[int, int]:
    """From the origin on, its machine then has these slots: two runs, or four within a queue."""
    machine = move.origin >> _SLOT_BITS
    if number == 0:
        return move.target, move.target + move.other_length
    if number == 1:
        is_within = machine == move.target >> _SLOT_BITS
        return move.origin + move.length, move.target if is_within else window.stop[machine]
    if number == 2:
        return move.origin, move.origin + move.length
    return move.target + move.other_length, window.stop[machine]


@inlined
def _sides(move: Move) -> int:
    return 1 if move.origin >> _SLOT_BITS == move.target >> _SLOT_BITS else 2


@inlined
def _mirrored(move: Move) -> Move:
    return Move(move.target, move.other_length, move.origin, move.length)


@inlined
def _change(window: Window, move: Move) -> int:
    change, sides = 0, _sides(move)
    for _ in span(0, sides, 1):
        machine, before = move.origin >> _SLOT_BITS, move.origin - 1
        now, paid, previous = window.finish[before], window.paid[before], window.job[before]
        for number in span(0, 6 - 2 * sides, 1):
            start, stop = _run_of(window, move, number)
            for slot in span(start, stop, 1):
                now, cost = _served(window, machine, now, previous, window.job[slot])
                if now < 0:
                    return 1
                paid, previous = paid + cost, window.job[slot]
        change += _with_dual_cost(window, machine, now, paid) - window.total[machine]
        move = _mirrored(move)
    return change


@routine
def _make(window: Window, move: Move) -> None:
    sides = _sides(move)
    for _ in span(0, sides, 1):
        place = move.origin
        for number in span(0, 6 - 2 * sides, 1):
            start, stop = _run_of(window, move, number)
            for slot in span(start, stop, 1):
                window.spare[place], place = window.job[slot], place + 1
        move = _mirrored(move)
    move = _mirrored(move) if sides == 1 else move
    for _ in span(0, sides, 1):
        machine = move.origin >> _SLOT_BITS
        window.stop[machine] += (move.other_length - move.length) * (sides - 1)
        for slot in span(move.origin, window.stop[machine], 1):
            window.job[slot] = window.spare[slot]
        _refresh(window, machine, move.origin)
        move = _mirrored(move)
