"""Tabu search on the disjunctive graph, for the makespan and the maximum lateness.

The moves of one critical path are scored by estimates from heads and tails: the N7 neighbourhood of
Zhang, Li, Guan and Rao (2007), and the machine changes of Mastrolilli and Gambardella (2000).
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import (
    each,
    is_leader,
    offset,
    sync,
    thread,
    thread_count,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.backend.votes import least_of_threads
from gpu_sched_kernels.draws import below, draw
from gpu_sched_kernels.graph.chain import (
    Chain,
    clocks_of,
    has_changed,
    scratch_of,
    spare_words_for,
    tabu_place,
    votes_of,
)
from gpu_sched_kernels.graph.routes import sort_by
from gpu_sched_kernels.jobs import terms_of
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.objectives import lateness_lead
from gpu_sched_kernels.records import Shape

_REACH = 128
"""The most operations that a move passes on its machine."""
_INDEX_BITS = 20
"""They hold a place on the path."""
_DRAWS_PER_STEP = 1 << 32
_LENGTH, _OPERATION, _MODE, _ANCHOR, _MESSAGE_WORDS = range(5)


class Graph(NamedTuple):
    """The nodes are the operations, then one for each machine and one for each job.

    A machine's node closes the ring of its operations. A job's stands before and after its own.
    """

    size: int
    """Of operations."""
    end: Pointer
    """The finish, if all starts as early as it can: the head plus the length."""
    tail: Pointer
    """The longest path from the start, up to the job's lateness."""
    before: Pointer
    after: Pointer
    """On the machine."""
    earlier: Pointer
    later: Pointer
    """In the job."""
    length: Pointer
    mode: Pointer
    order: Pointer
    """A topological order."""
    place: Pointer
    is_carried: Pointer
    path: Pointer
    """From its last operation to its first."""
    border: Pointer
    """By place on the path: that of its block's last operation, and there that of the first."""
    message: Pointer
    tabu: Pointer


class Move(NamedTuple):
    """The operation takes the mode, right after the anchor."""

    estimate: int
    tie: int
    operation: int
    mode: int
    anchor: int


class Turn(NamedTuple):
    """What scoring the moves of one place on the path depends on."""

    key: int
    place: int
    clock: int
    record: int
    """A move that is tabu is allowed if its estimate is below this."""
    unreached: int


class CriticalBlocks(NamedTuple):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        count, machines = shape.entries, shape.queues
        own = 11 * count + 5 * machines + 2 * shape.size + _MESSAGE_WORDS
        return spare_words_for(shape, own)

    def iterate(self, chain: Chain, key: int) -> None:
        graph, state, steps = _open(chain), chain.state, chain.settings.routes.steps
        clock, record, scored = state.tabu_clock, state.restart_best_cost, 0
        cost = _retime(chain, graph, 0, graph.size - 1)
        for step in span(1, steps + 1, 1):
            step_key = key + step * _DRAWS_PER_STEP
            turn = Turn(step_key, 0, clock + step, record, chain.shape.unreached)
            if is_leader():
                _trace(chain, graph, cost, step_key)
            sync()
            scored += min(graph.message[_LENGTH], chain.settings.routes.sample)
            if not _choose(chain, graph, turn):
                continue
            if is_leader():
                _apply(chain, graph, turn)
            sync()
            cost = _retime(chain, graph, graph.message[_OPERATION], graph.message[_MODE])
            if cost < record:
                record = cost
                _write(graph, chain.found)
        _sort(graph)
        _write(graph, chain.working)
        if is_leader():
            state.tabu_clock, state.restart_best_cost = clock + steps, record
            state.moves += 2 * scored


@inlined
def _graph_in(chain: Chain) -> Graph:
    count, words = chain.routes.operations, scratch_of(chain)
    ring = count + chain.routes.machines
    nodes = ring + chain.routes.size
    rings = offset(words, 2 * nodes)
    rows = offset(rings, 3 * ring)
    return Graph(
        count, words, offset(words, nodes), rings, offset(rings, ring), rows, offset(rows, count),
        offset(rows, 2 * count), offset(rows, 3 * count), offset(rows, 4 * count),
        offset(rows, 5 * count), offset(rings, 2 * ring), clocks_of(chain).start,
        clocks_of(chain).finish, offset(rows, 6 * count), chain.tabu,
    )  # fmt: skip


@routine
def _open(chain: Chain) -> Graph:
    graph, routes, count = _graph_in(chain), chain.routes, chain.routes.operations
    jobs = count + routes.machines
    sync()
    for node in each(count, jobs):
        graph.before[node] = graph.after[node] = node
        graph.end[node], graph.tail[node] = routes.available[node - count], -chain.shape.unreached
        graph.is_carried[node] = 0
    for job in each(0, routes.size):
        graph.end[jobs + job] = routes.jobs.release[job]
        graph.tail[jobs + job] = lateness_lead(terms_of(routes.jobs, job))
    for position in each(0, count):
        mode = chain.working[position]
        graph.order[position] = operation = routes.operation[mode]
        job, first = routes.job[operation], routes.first_operation
        graph.earlier[operation] = operation - 1 if operation > first[job] else jobs + job
        graph.later[operation] = operation + 1 if operation + 1 < first[job + 1] else jobs + job
        graph.place[operation], graph.mode[operation] = position, mode
        graph.length[operation] = routes.duration[mode]
        graph.end[operation] = graph.tail[operation] = graph.is_carried[operation] = 0
    sync()
    for position in span(0, count if is_leader() else 0, 1):
        ring = count + routes.machine[chain.working[position]]
        _link(graph, graph.order[position], graph.before[ring])
    sync()
    return graph


@inlined
def _link(graph: Graph, operation: int, anchor: int) -> None:
    follower = graph.after[anchor]
    graph.before[operation], graph.after[operation] = anchor, follower
    graph.after[anchor] = graph.before[follower] = operation


@inlined
def _write(graph: Graph, plan: Pointer) -> None:
    for position in each(0, graph.size):
        plan[position] = graph.mode[graph.order[position]]
    sync()


@inlined
def _sort(graph: Graph) -> None:
    """By finish, which leaves few arcs among the operations that a block times at once."""
    sync()
    for position in each(0, graph.size):
        graph.path[position] = graph.end[graph.order[position]]
    sync()
    if is_leader():
        sort_by(graph.path, graph.order, graph.size)
    sync()


@inlined
def _settle(
    votes: Pointer,
    times: Pointer,
    operation: int,
    nodes: tuple[int, int],
    length: int,
    is_own: bool,
) -> None:
    while True:
        time = max(times[nodes[0]], times[nodes[1]]) + length
        if not has_changed(votes, times, operation, time, is_own):
            return


@inlined
def _retime(chain: Chain, graph: Graph, low: int, high: int) -> int:
    """After a change between these two places. Returns the cost."""
    count, votes = graph.size, votes_of(chain)
    for first in span(low, count, thread_count()):
        position = first + thread()
        operation = graph.order[position if thread_count() == 1 else min(position, count - 1)]
        nodes = graph.earlier[operation], graph.before[operation]
        _settle(votes, graph.end, operation, nodes, graph.length[operation], position < count)
    for first in span(0, high + 1, thread_count()):
        position = high - first - thread()
        operation = graph.order[position if thread_count() == 1 else max(position, 0)]
        nodes = graph.later[operation], graph.after[operation]
        _settle(votes, graph.tail, operation, nodes, graph.length[operation], position >= 0)
    lateness = 0
    for job in each(0, chain.routes.size):
        lateness = max(lateness, _lateness(chain, graph, job))
    return 0 - least_of_threads(votes, 0 - lateness)


@inlined
def _lateness(chain: Chain, graph: Graph, job: int) -> int:
    last = chain.routes.first_operation[job + 1] - 1
    return int(graph.end[last] + graph.tail[graph.later[last]])


@inlined
def _trace(chain: Chain, graph: Graph, cost: int, key: int) -> None:
    """One critical path, at random if there are several."""
    size, count, end = chain.routes.size, graph.size, graph.end
    job, coins = below(key, 0, size), draw(key, 1)
    while _lateness(chain, graph, job) < cost:
        job = job + 1 if job + 1 < size else 0
    operation, index, last = chain.routes.first_operation[job + 1] - 1, 0, 0
    while operation < count:
        graph.path[index], graph.border[index] = operation, last
        start, before = end[operation] - graph.length[operation], graph.before[operation]
        by_job = end[graph.earlier[operation]] == start
        if before < count and end[before] == start and not (by_job and coins >> (index & 31) & 1):
            operation = before + 0
        else:
            operation = graph.earlier[operation] + 0 if by_job else count
            graph.border[last], last = index, index + 1
        index += 1
    graph.message[_LENGTH] = index


@inlined
def _may_reach(graph: Graph, one: int, other: int) -> bool:
    """False only where no path leads from the one to the other."""
    if one >= graph.size or other >= graph.size:
        return False
    return bool(
        one == other
        or (
            graph.end[one] <= graph.end[other] - graph.length[other]
            and graph.tail[one] - graph.length[one] >= graph.tail[other]
            and graph.place[one] < graph.place[other]
        )
    )


@inlined
def _better(best: Move, turn: Turn, move: Move, is_tabu: bool) -> Move:
    """If all moves are tabu, one is taken at random."""
    estimate = (
        turn.unreached if is_tabu else max(-turn.unreached, min(move.estimate, turn.unreached))
    )
    if estimate > best.estimate:
        return best
    bits = draw(turn.key, 2 + move.mode * 4099 + move.anchor) >> _INDEX_BITS + 1
    tie = bits << _INDEX_BITS | turn.place
    if estimate == best.estimate and tie >= best.tie:
        return best
    return Move(estimate, tie, move.operation, move.mode, move.anchor)


@inlined
def _try_later(graph: Graph, turn: Turn, best: Move, operation: int, anchor: int) -> Move:
    if _may_reach(graph, graph.later[operation], anchor):
        return best
    end, tail, passed = graph.end, graph.tail, operation + 0
    time, longest, until = end[graph.before[operation]] + 0, -turn.unreached, 0
    while passed != anchor:
        passed = graph.after[passed] + 0
        time = max(time, end[graph.earlier[passed]]) + graph.length[passed]
        longest = max(longest, time + tail[graph.later[passed]])
        until = max(until, graph.tabu[tabu_place(operation, passed)])
    time = max(time, end[graph.earlier[operation]]) + graph.length[operation]
    longest = max(longest, time + max(tail[graph.later[operation]], tail[graph.after[anchor]]))
    move = Move(longest, 0, operation + 0, graph.mode[operation] + 0, anchor + 0)
    return _better(best, turn, move, until > turn.clock and longest >= turn.record)


@inlined
def _try_earlier(graph: Graph, turn: Turn, best: Move, operation: int, follower: int) -> Move:
    if _may_reach(graph, follower, graph.earlier[operation]):
        return best
    end, tail, passed, anchor = graph.end, graph.tail, operation + 0, graph.before[follower]
    rest, longest, until = tail[graph.after[operation]] + 0, -turn.unreached, 0
    while passed != follower:
        passed = graph.before[passed] + 0
        rest = max(rest, tail[graph.later[passed]]) + graph.length[passed]
        longest = max(longest, rest + end[graph.earlier[passed]])
        until = max(until, graph.tabu[tabu_place(passed, operation)])
    rest = max(rest, tail[graph.later[operation]]) + graph.length[operation]
    longest = max(longest, rest + max(end[graph.earlier[operation]], end[anchor]))
    move = Move(longest, 0, operation + 0, graph.mode[operation] + 0, anchor + 0)
    return _better(best, turn, move, until > turn.clock and longest >= turn.record)


@inlined
def _try_mode(chain: Chain, graph: Graph, turn: Turn, best: Move, mode: int) -> Move:
    """At its best place on that machine. The work that it adds counts against it."""
    end, tail, operation = graph.end, graph.tail, chain.routes.operation[mode]
    earlier, later, length = (
        graph.earlier[operation],
        graph.later[operation],
        chain.routes.duration[mode],
    )
    ready, rest, added = end[earlier], tail[later], length - graph.length[operation]
    if ready + length + rest + added > best.estimate:
        return best
    anchor, chosen, least = graph.size + chain.routes.machine[mode], -1, 2 * turn.unreached
    follower = graph.after[anchor] + 0
    while follower < graph.size and end[follower] <= ready:
        anchor, follower = follower, graph.after[follower] + 0
    while not _may_reach(graph, later, anchor):
        around = max(ready, end[anchor]) + max(rest, tail[follower])
        if around < least and not _may_reach(graph, follower, earlier):
            chosen, least = anchor, around
        if follower >= graph.size or (chosen >= 0 and tail[follower] <= rest):
            break
        anchor, follower = follower, graph.after[follower] + 0
    if chosen < 0:
        return best
    is_tabu = graph.tabu[tabu_place(operation, -1 - mode)] > turn.clock
    move = Move(least + length + added, 0, operation + 0, mode + 0, chosen)
    return _better(best, turn, move, is_tabu and least + length >= turn.record)


@inlined
def _try_shifts(chain: Chain, graph: Graph, turn: Turn, best: Move) -> Move:
    """Of one operation to the ends of its block, and of those ends to it."""
    index, border = turn.place, graph.border
    back = min(index, border[index])
    front = border[back]
    operation, first, last = graph.path[index], graph.path[front], graph.path[back]
    # With no release dates the path's first block cannot start sooner, and likewise for its last.
    by_front = front + 1 < graph.message[_LENGTH] or chain.shape.has_release != 0
    by_back = back > 0 or not chain.settings.routes.has_equal_tails
    to_front, to_back = front - index, index - back
    if 0 < to_back <= _REACH:
        if by_back or (to_front == 0 and by_front):
            best = _try_later(graph, turn, best, operation, last)
        if by_back and to_back > 1 and to_front > 0:
            best = _try_earlier(graph, turn, best, last, operation)
    if 0 < to_front <= _REACH and by_front and front - back > 1:
        best = _try_earlier(graph, turn, best, operation, first)
        if to_front > 1 and to_back > 0:
            best = _try_later(graph, turn, best, first, operation)
    return best


@inlined
def _choose(chain: Chain, graph: Graph, whole: Turn) -> bool:
    """Leave the best move in the message. Returns whether there is any."""
    routes, length, unreached = chain.routes, graph.message[_LENGTH], whole.unreached
    sample = min(length, chain.settings.routes.sample)
    first = below(whole.key, -1, length - sample + 1)
    best = Move(unreached + 1, 0, 0, 0, 0)
    for index in each(first, first + sample):
        turn, operation = (
            Turn(whole.key, index + 0, whole.clock, whole.record, unreached),
            graph.path[index],
        )
        best = _try_shifts(chain, graph, turn, best)
        for mode in span(routes.first_mode[operation], routes.first_mode[operation + 1], 1):
            if mode != graph.mode[operation]:
                best = _try_mode(chain, graph, turn, best, mode)
    least = least_of_threads(votes_of(chain), best.estimate)
    tie = least_of_threads(votes_of(chain), best.tie if best.estimate == least else 1 << 30)
    if least <= unreached and best.estimate == least and best.tie == tie:
        graph.message[_OPERATION], graph.message[_MODE] = best.operation, best.mode
        graph.message[_ANCHOR] = best.anchor
    sync()
    return least <= unreached


@inlined
def _apply(chain: Chain, graph: Graph, turn: Turn) -> None:
    """It leaves the first and the last place that have changed in the message."""
    message, settings, count = graph.message, chain.settings.routes, graph.size
    operation, mode, anchor = message[_OPERATION], message[_MODE], message[_ANCHOR]
    origin = target = graph.place[operation] + 0
    is_later = anchor < count and graph.place[anchor] > origin
    tenure = settings.tenure if mode == graph.mode[operation] else settings.machine_tenure
    until = turn.clock + tenure + below(turn.key, -2, 2 * tenure)
    if mode != graph.mode[operation]:
        graph.tabu[tabu_place(operation, -1 - graph.mode[operation])] = until
    elif is_later:
        passed = operation + 0
        while passed != anchor:
            passed = graph.after[passed] + 0
            graph.tabu[tabu_place(passed, operation)] = until
    else:
        passed = graph.before[operation] + 0
        while passed != anchor:
            graph.tabu[tabu_place(operation, passed)], passed = until, graph.before[passed] + 0
    before, after = graph.before[operation], graph.after[operation]
    graph.after[before], graph.before[after] = after, before
    graph.mode[operation], graph.length[operation] = mode, chain.routes.duration[mode]
    _link(graph, operation, anchor)
    follower = graph.after[operation]
    if is_later:
        target = graph.place[anchor] + 0
        _mend_order(graph, origin, target, 1, graph.earlier, graph.before)
    elif follower < count and graph.place[follower] < origin:
        target = graph.place[follower] + 0
        _mend_order(graph, origin, target, -1, graph.later, graph.after)
    message[_OPERATION], message[_MODE] = min(origin, target), max(origin, target)


@inlined
def _mend_order(
    graph: Graph, origin: int, target: int, step: int, by_job: Pointer, by_machine: Pointer
) -> None:
    """The operation goes past the target, and carries along all between that depend on it."""
    is_carried, carried, count, place = graph.is_carried, graph.path, 1, origin
    carried[0] = graph.order[origin]
    is_carried[carried[0]] = 1
    for distance in span(1, abs(target - origin) + 1, 1):
        operation = graph.order[origin + step * distance]
        if is_carried[min(by_job[operation], graph.size)] | is_carried[by_machine[operation]]:
            carried[count], is_carried[operation], count = operation, 1, count + 1
        else:
            graph.order[place], graph.place[operation], place = operation, place, place + step
    for index in span(0, count, 1):
        operation = carried[index]
        graph.order[place], graph.place[operation], is_carried[operation] = operation, place, 0
        place += step
