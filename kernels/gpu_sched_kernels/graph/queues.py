"""Jobs of one step as a queue on each machine, and moves of batches between those.

A move is first timed with no regard to tools, which only reads the queues, so all threads try one
at once. The first that passes is timed again with the tools. Jobs on other machines then keep their
times, and a moved job waits for them, so nothing spreads beyond the machines that a move changes.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import (
    each,
    is_leader,
    lower_to,
    offset,
    sync,
    thread,
    thread_count,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.graph.floor import copies_of, fixed_start, may_pause, not_before, run_on
from gpu_sched_kernels.graph.routes import (
    Routes,
    counted,
    placing_cost,
    setup_before,
    shell_sort_by,
)
from gpu_sched_kernels.objectives import Objective, job_cost, job_lateness, least_penalty
from gpu_sched_kernels.records import Shape

SOURCE, FIRST, STOP, TARGET, PLACE, PART_WORDS = range(6)
"""A move has one part or two. Each takes some jobs of a queue to just before a place of a queue."""
PARTS, EDITS, EDITED, LOW = 10, 11, 12, 15
MOVE_WORDS = 18
"""After its parts: their number, that of the machines that they change, those, and from where."""
VALUE_BITS = 12
_BY_JOB = 6


class Queues(NamedTuple):
    first_slot: Pointer
    """By machine, and last the number of modes. A queue has room for every job that it can run."""
    mode_on: Pointer
    """[job][machine]; -1 where it cannot run."""
    queue: Pointer
    old_queue: Pointer
    length: Pointer
    # By job, twice: the second half keeps what a move may have to restore
    machine: Pointer
    position: Pointer
    hold: Pointer
    """From when it has its tool."""
    finish: Pointer
    cost: Pointer
    setups: Pointer
    """Both of its queue, up to it."""
    winner: Pointer
    moves: Pointer
    """For each thread a move, and room for the longest queue."""
    move_words: int


class Aims(NamedTuple):
    lateness: int
    """For a greatest lateness, each job pays for being later than this."""
    cost_bits: int
    time_bits: int
    """Those that the next two leave out."""
    setup_rate: int
    """What setup time counts for, besides its cost. -1 if it only breaks ties."""
    temperature: int


def queue_words(shape: Shape, threads: int) -> int:
    by_thread = threads * (MOVE_WORDS + shape.floor.longest_queue)
    return int(2 * shape.modes + shape.queues + 2 * _BY_JOB * shape.size + 1 + by_thread)


@inlined
def queues_in(routes: Routes, words: Pointer) -> Queues:
    data, shape, modes = routes.floor.data, routes.floor.shape, routes.first_mode[routes.size]
    by_job, row = offset(words, 2 * modes + routes.machines), 2 * routes.size
    return Queues(
        offset(data, shape.first_slot), offset(data, shape.mode_on), words, offset(words, modes),
        offset(words, 2 * modes), by_job, offset(by_job, row), offset(by_job, 2 * row),
        offset(by_job, 3 * row), offset(by_job, 4 * row), offset(by_job, 5 * row),
        offset(by_job, 6 * row), offset(by_job, 6 * row + 1), MOVE_WORDS + shape.longest_queue,
    )  # fmt: skip


@inlined
def queue_of(queues: Queues, machine: int) -> Pointer:
    return offset(queues.queue, queues.first_slot[machine])


@inlined
def _run(routes: Routes, job: int, mode: int, free: int, setup: int) -> tuple[int, int]:
    """When the job could start, if not for its machine's stops, and its finish."""
    length, ready = routes.duration[mode], routes.jobs.release[job] + 0
    if not routes.has_floor:
        return int(max(ready, free + setup)), int(max(ready, free + setup) + length)
    floor, machine = routes.floor, routes.machine[mode]
    pauses = may_pause(floor, mode, length)
    if ready <= free and pauses and not floor.shape.has_fixed:
        return int(free), run_on(floor, machine, free, setup + length, True)[1]
    ready = max(ready, not_before(floor, mode), run_on(floor, machine, free, setup, True)[1])
    return int(ready), run_on(floor, machine, ready, length, pauses)[1]


@inlined
def _cost(
    objective: Objective, routes: Routes, aims: Aims, job: int, times: tuple[int, int]
) -> int:
    terms, finish = counted(routes, job, times[1])
    cost = job_cost(objective, terms, finish)
    if routes.lateness_weight:
        cost += routes.lateness_weight * max(0, job_lateness(terms, finish) - aims.lateness)
    if routes.has_floor and routes.floor.shape.has_fixed:
        fixed = fixed_start(routes.floor, job)
        if 0 <= fixed < times[0]:
            cost += least_penalty(objective) // routes.floor.shape.has_fixed + times[0] - fixed
    return int(cost)


@inlined
def _setup(routes: Routes, machine: int, previous: int, job: int) -> int:
    return int(setup_before(routes, machine, previous, job)) if routes.has_setup else 0


@inlined
def _is_worse(aims: Aims, cost: int, setups: int, tolerance: int) -> bool:
    if aims.setup_rate < 0:
        return bool(cost > 0 or (cost == 0 and setups >> aims.time_bits << VALUE_BITS > tolerance))
    value = max(-(1 << 48), min(cost >> aims.cost_bits, 1 << 48)) << VALUE_BITS
    return bool(value + (setups >> aims.time_bits) * aims.setup_rate > tolerance)


@inlined
def _blocked_until(routes: Routes, queues: Queues, job: int, hold: int, finish: int) -> int:
    """The first finish among the jobs that hold all copies of its tool meanwhile; else 0."""
    first, count = copies_of(routes.floor, job)
    users, soonest = offset(routes.floor.data, routes.floor.shape.tool_users), 0
    for index in span(users[first], users[first + 1] if count else 0, 1):
        other = users[index]
        if queues.finish[other] > hold and queues.hold[other] < max(finish, hold + 1):
            count -= 1
            soonest = (
                queues.finish[other] + 0 if soonest == 0 else min(soonest, queues.finish[other])
            )
    return soonest if count <= 0 else 0


@routine
def _place(
    objective: Objective, routes: Routes, queues: Queues, aims: Aims, machine: int, position: int
) -> None:
    """Time the job at a position, after those before it. Its finish must have been cleared."""
    queue, previous, free, cost, setups = queue_of(queues, machine), routes.size, 0, 0, 0
    job, free = queue[position], routes.available[machine] + 0
    if position:
        previous = queue[position - 1] + 0
        free, cost = queues.finish[previous] + 0, queues.cost[previous] + 0
        setups += queues.setups[previous]
    mode, setup = (
        queues.mode_on[job * routes.machines + machine],
        _setup(routes, machine, previous, job),
    )
    while True:
        times, hold = _run(routes, job, mode, free, setup), free
        hold = hold if setup else max(hold, times[0])
        until = _blocked_until(routes, queues, job, hold, times[1]) if routes.has_floor else 0
        if not until:
            break
        free = until
    queues.machine[job], queues.position[job] = machine, position
    queues.hold[job], queues.finish[job], queues.setups[job] = hold, times[1], setups + setup
    cost += _cost(objective, routes, aims, job, times) + placing_cost(routes, mode, setup)
    queues.cost[job] = cost


@routine
def open_queues(
    objective: Objective, routes: Routes, queues: Queues, aims: Aims, plan: Pointer
) -> None:
    sync()
    for job in each(0, routes.size):
        queues.finish[job] = 0
    for machine in each(0, routes.machines):
        queues.length[machine] = 0
    sync()
    if is_leader():
        for index in span(0, routes.size, 1):
            machine = routes.machine[plan[index]]
            position = queues.length[machine] + 0
            queue_of(queues, machine)[position] = routes.operation[plan[index]]
            queues.length[machine] = position + 1
            _place(objective, routes, queues, aims, machine + 0, position)
    sync()


@routine
def write_queues(routes: Routes, queues: Queues, plan: Pointer) -> None:
    """In the order in which the jobs take their tools."""
    sync()
    if is_leader():
        keys, index = queues.old_queue, 0
        for machine in span(0, routes.machines, 1):
            for position in span(0, queues.length[machine], 1):
                job = queue_of(queues, machine)[position]
                plan[index], keys[index], index = machine, queues.hold[job], index + 1
        shell_sort_by(keys, plan, routes.size)
        # Only the machines were sorted, so that ties cannot turn a queue round.
        for machine in span(0, routes.machines, 1):
            queues.length[machine] = 0
        for index in span(0, routes.size, 1):
            machine = plan[index] + 0
            job = queue_of(queues, machine)[queues.length[machine]]
            plan[index] = queues.mode_on[job * routes.machines + machine]
            queues.length[machine] += 1
    sync()


@inlined
def note_edits(move: Pointer) -> None:
    edits = 0
    for end in span(0, 2 * move[PARTS], 1):
        part = offset(move, (end >> 1) * PART_WORDS)
        machine, low = (part[SOURCE], part[FIRST]) if end & 1 else (part[TARGET], part[PLACE])
        edit = 0
        while edit < edits and move[EDITED + edit] != machine:
            edit += 1
        move[LOW + edit] = low if edit == edits else min(low, move[LOW + edit])
        move[EDITED + edit], edits = machine, max(edits, edit + 1)
    move[EDITS] = edits


@inlined
def _new_queue(queues: Queues, old: Pointer, move: Pointer, edit: int, into: Pointer) -> int:
    """From its first change on, out of the `old` queues. Returns its length."""
    machine, count = move[EDITED + edit], move[LOW + edit] + 0
    own, length = offset(old, queues.first_slot[machine]), queues.length[machine]
    position = count
    while True:
        stop, resume = length + 0, position
        for number in span(0, move[PARTS], 1):
            part = offset(move, number * PART_WORDS)
            if part[TARGET] == machine and part[PLACE] == position:
                for index in span(part[FIRST], part[STOP], 1):
                    into[count], count = old[queues.first_slot[part[SOURCE]] + index], count + 1
            elif part[TARGET] == machine and part[PLACE] > position:
                stop = min(stop, part[PLACE])
            if part[SOURCE] == machine and part[STOP] > position:
                if part[FIRST] <= position:
                    resume, stop = part[STOP] + 0, min(stop, part[STOP])
                else:
                    stop = min(stop, part[FIRST])
        if position >= length:
            return int(count)
        for index in span(position, stop if resume == position else 0, 1):
            into[count], count = own[index], count + 1
        position = stop


@inlined
def _tails(queues: Queues, move: Pointer) -> tuple[int, int]:
    """The cost and the setup time of the edited queues, from their first changes on."""
    cost = setups = 0
    for edit in span(0, move[EDITS], 1):
        queue, low = queue_of(queues, move[EDITED + edit]), move[LOW + edit]
        length = queues.length[move[EDITED + edit]]
        if length > low:
            cost, setups = (
                cost + queues.cost[queue[length - 1]],
                setups + queues.setups[queue[length - 1]],
            )
            if low:
                cost, setups = (
                    cost - queues.cost[queue[low - 1]],
                    setups - queues.setups[queue[low - 1]],
                )
    return cost, setups


@inlined
def may_pass(
    objective: Objective, routes: Routes, queues: Queues, aims: Aims, move: Pointer, tolerance: int
) -> bool:
    (cost, setups), new = _tails(queues, move), offset(move, MOVE_WORDS)
    cost, setups = 0 - cost, 0 - setups
    for edit in span(0, move[EDITS], 1):
        machine, low = move[EDITED + edit] + 0, move[LOW + edit]
        previous = queue_of(queues, machine)[low - 1] + 0 if low else routes.size
        free = queues.finish[previous] + 0 if low else routes.available[machine] + 0
        for position in span(low, _new_queue(queues, queues.queue, move, edit, new), 1):
            job = new[position] + 0
            setup = _setup(routes, machine, previous, job)
            mode = queues.mode_on[job * routes.machines + machine]
            times = _run(routes, job, mode, free, setup)
            previous, free, setups = job, times[1], setups + setup
            cost += _cost(objective, routes, aims, job, times) + placing_cost(routes, mode, setup)
            if _is_worse(aims, cost, setups, tolerance):
                return False
    return True


@inlined
def _copy_job(routes: Routes, queues: Queues, job: int, source: int, target: int) -> None:
    for row in span(0, _BY_JOB, 1):
        own = offset(queues.machine, 2 * row * routes.size + job)
        own[target * routes.size] = own[source * routes.size]


@routine
def _make(
    objective: Objective, routes: Routes, queues: Queues, aims: Aims, move: Pointer, tolerance: int
) -> None:
    """By one thread, unless waits for tools make it too costly after all."""
    (old_cost, old_setups), lengths = _tails(queues, move), offset(move, MOVE_WORDS)
    for edit in span(0, move[EDITS], 1):
        machine = move[EDITED + edit]
        for slot in span(move[LOW + edit], queues.length[machine], 1):
            job = queues.old_queue[queues.first_slot[machine] + slot] = queue_of(queues, machine)[
                slot
            ]
            _copy_job(routes, queues, job, 0, 1)
            queues.finish[job] = 0
    for edit in span(0, move[EDITS], 1):
        machine = move[EDITED + edit]
        lengths[edit] = queues.length[machine]
        queues.length[machine] = _new_queue(
            queues, queues.old_queue, move, edit, queue_of(queues, machine)
        )
        for position in span(move[LOW + edit], queues.length[machine], 1):
            _place(objective, routes, queues, aims, machine + 0, position)
    cost, setups = _tails(queues, move)
    if _is_worse(aims, cost - old_cost, setups - old_setups, tolerance):
        for edit in span(0, move[EDITS], 1):
            machine = move[EDITED + edit]
            queues.length[machine] = lengths[edit]
            for slot in span(move[LOW + edit], lengths[edit], 1):
                job = queue_of(queues, machine)[slot] = queues.old_queue[
                    queues.first_slot[machine] + slot
                ]
                _copy_job(routes, queues, job, 1, 0)


@inlined
def own_move(queues: Queues) -> Pointer:
    return offset(queues.moves, thread() * queues.move_words)


@inlined
def make_first(
    objective: Objective, routes: Routes, queues: Queues, aims: Aims, passes: bool, tolerance: int
) -> int:
    """Of the threads' moves, the first that passes. Returns how many count as tried, so that the
    search is the same with any number of threads."""
    first = 0 if passes else 1
    if thread_count() > 1:
        if is_leader():
            queues.winner[0] = thread_count()
        sync()
        if passes:
            lower_to(queues.winner, 0, thread())
        sync()
        first = queues.winner[0] + 0
    if thread() == first:
        _make(objective, routes, queues, aims, own_move(queues), tolerance)
    sync()
    return int(min(first + 1, thread_count()))
