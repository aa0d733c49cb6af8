"""Simulated annealing for jobs of one step, which moves batches of one family.

A move takes a job or a batch to another place. Mostly a second one then gives way to it, back to
the first's place or on to a third machine (an ejection chain of two). Each cycle reheats the best
plan on a few machines that share jobs, and its result stands if it is no worse.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Long1D, Long2D
from gpu_sched_kernels.backend.blocks import copy, is_leader, offset, pointer_to, sync, thread
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.draws import below, draw, exponential
from gpu_sched_kernels.graph.chain import (
    Chain,
    clocks_of,
    keep_found,
    scratch_of,
    spare_words_for,
    time_plan,
)
from gpu_sched_kernels.graph.queues import (
    FIRST,
    PART_WORDS,
    PARTS,
    PLACE,
    SOURCE,
    STOP,
    TARGET,
    Aims,
    Queues,
    make_first,
    may_pass,
    note_edits,
    open_queues,
    own_move,
    queue_of,
    queue_words,
    queues_in,
    write_queues,
)
from gpu_sched_kernels.graph.routes import Routes, greatest_lateness, routes_of
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.objectives import Objective
from gpu_sched_kernels.records import Shape, shape_in

STAGE = 256
"""Moves at one temperature."""
_BATCH, _TWO_BATCHES, _TO_A_MATE, _ANYWHERE, _EJECTS, _SWAPS = 154, 20, 64, 26, 180, 150
"""In 256 moves."""
_COLDEST, _LEVELS = 1620, 1024
"""Below the highest temperature, in 256ths of a halving: where a cycle ends, and may begin."""
_MOST_MACHINES, _FOCUS = 7, 4
"""In a cycle. Jobs that start before the last costly one ends are chosen so many times as often."""
_MOST_GROWTH = 4
"""Doublings of a cycle's length."""


class Choices(NamedTuple):
    """What a move may take."""

    jobs: Pointer
    size: int
    is_open: Pointer
    """By machine."""


@inlined
def _family(routes: Routes, job: int) -> int:
    return int(routes.floor.data[routes.floor.shape.batch + job])


@inlined
def _batch_end(routes: Routes, queue: Pointer, position: int, step: int, limit: int) -> int:
    """The last position in that direction, before `limit`, of the same batch."""
    family = _family(routes, queue[position])
    while position + step != limit and _family(routes, queue[position + step]) == family:
        position += step
    return position


@inlined
def _take(routes: Routes, queues: Queues, part: Pointer, job: int, bits: int) -> None:
    """The job alone, or its batch: all of it, its front or its back, or with the next batch."""
    machine, first = queues.machine[job], queues.position[job] + 0
    queue, last, length = queue_of(queues, machine), first, queues.length[machine]
    if bits & 255 < _BATCH:
        first = first if bits >> 8 & 3 == 0 else _batch_end(routes, queue, first, -1, -1)
        last = last if bits >> 8 & 3 == 1 else _batch_end(routes, queue, last, 1, length)
        if bits & 255 < _TWO_BATCHES and last + 1 < length:
            last = _batch_end(routes, queue, last + 1, 1, length)
    part[SOURCE], part[FIRST], part[STOP] = machine, first, last + 1


@inlined
def _place_at(queues: Queues, machine: int, time: int) -> int:
    queue, low, count = queue_of(queues, machine), 0, queues.length[machine] + 0
    while count > 1:
        half = count >> 1
        low, count = low + half * (queues.finish[queue[low + half]] <= time), count - half
    return low


@inlined
def _aim(routes: Routes, queues: Queues, part: Pointer, bits: int, more: int) -> None:
    """Beside a job of its family; or on any of its machines near its due date or its time now."""
    job, floor = queue_of(queues, part[SOURCE])[part[FIRST]], routes.floor
    if bits & 255 < _TO_A_MATE:
        mates, family = offset(floor.data, floor.shape.batch_jobs), _family(routes, job)
        mate = mates[mates[family] + ((mates[family + 1] - mates[family]) * more >> 31)]
        part[TARGET], part[PLACE] = queues.machine[mate], queues.position[mate] + (bits >> 8 & 1)
        return
    first = routes.first_mode[job]
    machine = routes.machine[first + ((routes.first_mode[job + 1] - first) * (more >> 15) >> 16)]
    queue, length = queue_of(queues, machine), queues.length[machine]
    if bits >> 8 & 255 < _ANYWHERE:
        place = (length + 1) * (more & 32767) >> 15
    else:
        time = routes.jobs.due[job] if bits >> 16 & 1 else queues.finish[job]
        place = max(
            0, min(_place_at(queues, machine, time) + (6 * (more & 32767) >> 15) - 2, length)
        )
    if bits >> 17 & 7 and 0 < place < length:  # mostly between two batches
        if bits >> 20 & 1:
            place = _batch_end(routes, queue, place, -1, -1)
        else:
            place = _batch_end(routes, queue, place - 1, 1, length) + 1
    part[TARGET], part[PLACE] = machine, place


@inlined
def _is_allowed(routes: Routes, queues: Queues, is_open: Pointer, part: Pointer) -> bool:
    if part[TARGET] == part[SOURCE]:
        return not part[FIRST] <= part[PLACE] <= part[STOP]
    queue, is_allowed = queue_of(queues, part[SOURCE]), is_open[part[TARGET]] != 0
    for position in span(part[FIRST], part[STOP], 1):
        is_allowed &= queues.mode_on[queue[position] * routes.machines + part[TARGET]] >= 0
    return bool(is_allowed)


@inlined
def _propose(routes: Routes, queues: Queues, choices: Choices, move: Pointer, key: int) -> bool:
    bits, second = draw(key, 0), offset(move, PART_WORDS)
    _take(routes, queues, move, choices.jobs[below(key, 1, choices.size)], bits)
    _aim(routes, queues, move, draw(key, 2), draw(key, 3))
    if not _is_allowed(routes, queues, choices.is_open, move):
        return False
    move[PARTS], place, more = 1, move[PLACE] + (bits >> 10 & 3) - 2, draw(key, 4)
    if bits >> 12 & 255 < _EJECTS and 0 <= place < queues.length[move[TARGET]]:
        _take(routes, queues, second, queue_of(queues, move[TARGET])[place], more)
        move[PARTS], second[TARGET], second[PLACE] = 2, move[SOURCE], move[FIRST]
        overlaps = second[FIRST] < move[STOP] and move[FIRST] < second[STOP]
        if second[SOURCE] == move[SOURCE] and overlaps:
            return False
        if bits >> 20 & 255 >= _SWAPS or not _is_allowed(routes, queues, choices.is_open, second):
            _aim(routes, queues, second, draw(key, 5), draw(key, 6))
            if not _is_allowed(routes, queues, choices.is_open, second):
                return False
    note_edits(move)
    return True


@routine
def _anneal(
    objective: Objective, routes: Routes, queues: Queues, aims: Aims, choices: Choices, key: int
) -> None:
    """For one stage."""
    tried, move = 0, own_move(queues)
    while tried < STAGE:
        number = tried + thread()
        own_key, passes = key + number, False
        tolerance = aims.temperature * exponential(draw(own_key, 7)) >> 4
        if number < STAGE and _propose(routes, queues, choices, move, own_key):
            passes = may_pass(objective, routes, queues, aims, move, tolerance)
        tried += make_first(objective, routes, queues, aims, passes, tolerance)


class Batches(NamedTuple):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        return spare_words_for(shape, _FOCUS * shape.size + 1 + queue_words(shape, block.threads))

    def iterate(self, chain: Chain, key: int) -> None:
        objective, routes, state = chain.objective, chain.routes, chain.state
        settings, jobs, done = chain.settings.routes, scratch_of(chain), 0
        queues = queues_in(routes, offset(jobs, _FOCUS * routes.size + 1))
        while done < settings.steps:
            stage_key, is_new = key + (done << 20), state.cycle_age == 0
            if is_new:
                _begin_cycle(chain, stage_key - STAGE)
            aims = Aims(state.aim, settings.coarseness, settings.time_bits, 0, 0)
            open_queues(objective, routes, queues, aims, chain.working)
            choices = _choices(chain, queues, jobs, is_new, stage_key - 2 * STAGE)
            age, length = state.cycle_age, state.cycle_length
            stop = min(length, age + settings.steps - done)
            for stage in span(age, stop, 1):
                own = _cooled(chain, aims, stage)
                _anneal(objective, routes, queues, own, choices, stage_key + (stage - age << 20))
            write_queues(routes, queues, chain.working)
            cost, done = time_plan(chain, chain.working), done + stop - age
            if cost <= state.restart_best_cost:
                keep_found(chain, chain.working, cost)
            sync()
            if is_leader():
                state.cycle_age, state.restarts = stop % length, state.restarts + (stop == length)
                state.moves += (stop - age) * STAGE
            sync()


@inlined
def _cooled(chain: Chain, aims: Aims, stage: int) -> Aims:
    """It falls geometrically, and is 0 for the last sixteenth of a cycle."""
    state, settings = chain.state, chain.settings
    level = state.cycle_level + (_COLDEST - state.cycle_level) * stage // state.cycle_length
    temperature = settings.routes.hottest * (512 - (level & 255)) >> 9 + (level >> 8)
    temperature *= 16 * stage < 15 * state.cycle_length
    rate = max(1, settings.routes.setup_rate >> (level >> 9))
    return Aims(aims.lateness, aims.cost_bits, aims.time_bits, rate, temperature)


@routine
def _begin_cycle(chain: Chain, key: int) -> None:
    copy(chain.found, chain.working, chain.routes.size)
    lateness = 0
    if chain.routes.lateness_weight:
        time_plan(chain, chain.working)
        lateness = greatest_lateness(chain.routes, clocks_of(chain).ready)
    sync()
    if is_leader():
        chain.state.aim = lateness - chain.settings.routes.margin
        chain.state.cycle_level = below(key, 0, _LEVELS)
    sync()


@inlined
def _open_machines(chain: Chain, queues: Queues, key: int) -> None:
    """All for the first cycle. Else that of a costly job, and some that can take its jobs."""
    routes, is_open, count = chain.routes, chain.tabu, 1
    for machine in span(0, routes.machines, 1):
        is_open[machine] = chain.state.restarts == 0
    machine = 0
    for turn in span(0, 8, 1):
        job = below(key, turn, routes.size)
        machine = queues.machine[job] + 0
        if queues.cost[queue_of(queues, machine)[queues.length[machine] - 1]]:
            break
    opened, wanted = queues.old_queue, 2 + below(key, -1, _MOST_MACHINES - 1)
    is_open[machine], opened[0] = 1, machine
    for turn in span(0, 16 * wanted, 1):
        own = opened[below(key, 8 + 3 * turn, count)]
        if count < wanted and queues.length[own]:
            job = queue_of(queues, own)[below(key, 9 + 3 * turn, queues.length[own])]
            first, stop = routes.first_mode[job], routes.first_mode[job + 1]
            machine = routes.machine[first + below(key, 10 + 3 * turn, stop - first)] + 0
            if not is_open[machine]:
                is_open[machine], opened[count], count = 1, machine, count + 1


@inlined
def _last_costly(chain: Chain, queues: Queues) -> int:
    """The last finish of a job that has a cost, on the open machines."""
    last = 0
    for machine in span(0, chain.routes.machines, 1):
        queue, cost = queue_of(queues, machine), 0
        for position in span(0, queues.length[machine] * chain.tabu[machine], 1):
            job = queue[position]
            last = max(last, queues.finish[job] * (queues.cost[job] > cost))
            cost = queues.cost[job] + 0
    return last


@routine
def _choices(chain: Chain, queues: Queues, jobs: Pointer, is_new: bool, key: int) -> Choices:
    """A new cycle gets its machines, and a length that suits its jobs and grows with the run."""
    routes, state, count = chain.routes, chain.state, 0
    if is_leader():
        if is_new:
            _open_machines(chain, queues, key)
            state.cursor = _last_costly(chain, queues)
        for job in span(0, routes.size, 1):
            times = chain.tabu[queues.machine[job]] * (
                _FOCUS if queues.hold[job] < state.cursor else 1
            )
            for _ in span(0, times, 1):
                jobs[count + 1], count = job, count + 1
        jobs[0] = count
        if is_new:
            growth = 0
            while growth < _MOST_GROWTH and state.restarts >> growth >= routes.machines:
                growth += 1
            moves = chain.settings.routes.moves_per_job * count // _FOCUS << below(
                key, -2, growth + 1
            )
            state.cycle_length = 2 + moves // STAGE
    sync()
    return Choices(offset(jobs, 1), jobs[0] + 0, chain.tabu)


class Trimming(NamedTuple):
    plan: Long1D
    jobs: Long1D
    is_open: Long1D
    scratch: Long1D
    stages: int


def trim_setups(
    _: int, objective: Objective, data: Long1D, shapes: Long2D, aims: Aims, trimming: Trimming
) -> None:
    """On the host: anneal a plan's setup time by moves that do not raise its cost."""
    routes = routes_of(objective, pointer_to(data), shape_in(shapes, 0), 0)
    queues, plan = queues_in(routes, pointer_to(trimming.scratch)), pointer_to(trimming.plan)
    choices = Choices(pointer_to(trimming.jobs), routes.size, pointer_to(trimming.is_open))
    open_queues(objective, routes, queues, aims, plan)
    for stage in span(0, trimming.stages, 1):
        temperature = (
            aims.temperature * max(0, 3 * trimming.stages - 4 * stage) // (3 * trimming.stages)
        )
        own = Aims(aims.lateness, 0, aims.time_bits, -1, temperature)
        _anneal(objective, routes, queues, own, choices, stage + 1 << 20)
    write_queues(routes, queues, plan)
