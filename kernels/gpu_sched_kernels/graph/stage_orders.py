"""Simulated annealing for the makespan or the maximum lateness of a hybrid flow shop.

A stage's machines are alike, so an order of the jobs at each stage makes the plan: each job takes
the machine that is free first. A cycle first anneals one order of the jobs, which later stages take
first come, first served; cycles do that forwards and backwards in time by turns. Then it anneals
each stage's own order, between the heads from the stages before and the tails from those after.

Both lower the sum of the squares by which jobs overshoot a cost just below the present one.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.blocks import copy, each, is_leader, offset, sync, tiles
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    Vector,
    fetch,
    filled,
    lane_count,
    lanes,
    larger,
    load,
    smaller,
    store,
    where,
)
from gpu_sched_kernels.draws import below, draw, exponential
from gpu_sched_kernels.graph.chain import (
    MOVES,
    Chain,
    clocks_of,
    keep_found,
    scratch_of,
    spare_words_for,
    time_plan,
)
from gpu_sched_kernels.graph.routes import shell_sort_by
from gpu_sched_kernels.jobs import terms_of
from gpu_sched_kernels.layout import NO_COST, WARP_LANES, BlockShape
from gpu_sched_kernels.objectives import lateness_lead
from gpu_sched_kernels.records import Shape

MOST_OVERSHOOT = 1023
_FORWARDS, _BACKWARDS = 0, 1
_STAGE_REACH = 6
_SWEEPS = 4
"""In an iteration, each way."""
_END_JOBS = 10
"""Every second move of the one order takes a job so near an end, where it counts most."""
_FIRST_CYCLE = 40
"""Iterations in each of its halves, unless `cooling` gives them."""
_COOLING = 3
"""Halvings of the temperature in each half of a cycle."""
_DRAWS_PER_STEP, _DRAWS_PER_STAGE = 1 << 8, 1 << 32


class Stages(NamedTuple):
    """In one direction of time. Rows by position have a spare word at each end."""

    size: int
    steps: int
    is_backward: bool
    bits: int
    """An entry is a time shifted by so many, with a job in them."""
    width: int
    coarseness: int
    ends: Pointer
    """[stage][job]: when the job reaches the stage; and last, when it leaves the shop."""
    tails: Pointer
    """The `ends` of the other direction."""
    order: Pointer
    head: Pointer
    length: Pointer
    tail: Pointer
    """These three by position."""
    moves: Pointer
    """Rows by lane: the origin, the target, whether they swap, and the cost."""
    entries: Pointer
    clocks: Pointer
    """Vectors, by position and by machine."""


class Moves(NamedTuple):
    origin: Vector
    target: Vector
    swapped: Vector
    """The origin of a swap, and else -1."""
    pivot: Vector
    """The origin of an insert, and else its target."""


class StageOrders(NamedTuple):
    def spare_words(self, shape: Shape, block: BlockShape) -> int:
        size, width = shape.size, max(MOVES, block.lanes // block.warps)
        own = (size + shape.queues) * width + 4 * WARP_LANES + 4 * (size + 2)
        return spare_words_for(shape, own + 2 * (shape.longest_route + 1) * size)

    def iterate(self, chain: Chain, key: int) -> None:
        """Cycles get longer, since the run does not know its own length."""
        state, steps = chain.state, chain.settings.routes.steps
        cycle, age, half = state.restarts, state.stale, chain.settings.cooling + 0
        half = half if half else _FIRST_CYCLE
        for _ in span(0, cycle, 1):
            half += half + 1 >> 1
        cooled = (age % half << 8) // half * _COOLING
        temperature = chain.settings.temperature * (512 - (cooled & 255)) >> 9 + (cooled >> 8)
        # Two cycles in four anneal the stages of the best plan, which may be better than this one.
        if age == 0 or (age == half and cycle & 2):
            copy(chain.found, chain.working, chain.routes.operations)
        aim = _open(chain) - chain.settings.routes.margin
        ahead, back = _stages_in(chain, _FORWARDS), _stages_in(chain, _BACKWARDS)
        if age < half:
            first = _stages_in(chain, cycle + state.random_key & 1)
            _anneal_job_order(chain, first, age == 0, (aim, temperature), key)
            if first.is_backward:
                _sweep(chain, ahead, 0, (aim, temperature), key)
        for turn in span(0, 0 if age < half else 2 * _SWEEPS, 1):
            turn_key = key + turn * ahead.steps * _DRAWS_PER_STAGE
            _sweep(
                chain,
                ahead if turn & 1 else back,
                steps // _SWEEPS // 2 + 1,
                (aim, temperature),
                turn_key,
            )
        cost = time_plan(chain, chain.working)
        if cost <= state.restart_best_cost:
            keep_found(chain, chain.working, cost)
        sync()
        if is_leader():
            state.moves += steps * MOVES * (1 if age < half else ahead.steps)
            if age + 1 == 2 * half:
                state.restarts, state.stale = cycle + 1, -1


@inlined
def _stages_in(chain: Chain, direction: int) -> Stages:
    size, count, width = chain.routes.size, chain.shape.longest_route, max(MOVES, lane_count())
    moves = offset(scratch_of(chain), (size + chain.routes.machines) * width)
    rows, bits = offset(moves, 4 * WARP_LANES + 1), 1
    ends, words = offset(rows, 4 * (size + 2) - 1), (count + 1) * size
    while size >> bits:
        bits += 1
    return Stages(
        size, count, direction == _BACKWARDS, bits, width, chain.settings.routes.coarseness,
        offset(ends, direction * words), offset(ends, (1 - direction) * words), rows,
        offset(rows, size + 2), offset(rows, 2 * (size + 2)), offset(rows, 3 * (size + 2)), moves,
        scratch_of(chain), offset(scratch_of(chain), size * width),
    )  # fmt: skip


@routine
def _open(chain: Chain) -> int:
    """Take the ends from `working`. Returns its cost, raised by the horizon as the tails are."""
    cost, routes, horizon = time_plan(chain, chain.working), chain.routes, chain.shape.horizon
    stages = _stages_in(chain, _FORWARDS)
    for word in each(0, 4 * WARP_LANES + 4 * (stages.size + 2)):
        stages.moves[word] = 0
    sync()
    for job in each(0, stages.size):
        lead = lateness_lead(terms_of(routes.jobs, job))
        stages.ends[job], stages.order[job] = routes.jobs.release[job], job
        stages.tails[job] = max(0, min(lead, horizon) + horizon)
        for stage in span(0, stages.steps, 1):
            stages.ends[(stage + 1) * stages.size + job] = clocks_of(chain).finish[
                job * stages.steps + stage
            ]
    sync()
    return int(cost + horizon)


@inlined
def _first_mode(chain: Chain, stages: Stages, job: int, stage: int) -> int:
    step = stages.steps - 1 - stage if stages.is_backward else stage
    return int(chain.routes.first_mode[job * stages.steps + step])


@inlined
def _machines(chain: Chain, stages: Stages, stage: int) -> int:
    step = stages.steps - 1 - stage if stages.is_backward else stage
    return int(chain.routes.first_mode[step + 1] - chain.routes.first_mode[step])


@inlined
def _sort(stages: Stages, times: Pointer, sign: int) -> None:
    """The order, by a time for each job."""
    sync()
    for position in each(0, stages.size):
        stages.head[position] = sign * times[stages.order[position]]
    sync()
    if is_leader():
        shell_sort_by(stages.head, stages.order, stages.size)
    sync()


@routine
def _schedule(chain: Chain, stages: Stages, stage: int) -> None:
    """List scheduling of the order. Forwards, it writes the stage's part of `working`."""
    routes, size, free = chain.routes, stages.size, clocks_of(chain).free
    machines, heads = _machines(chain, stages, stage), offset(stages.ends, stage * size)
    sync()
    if is_leader():
        first = routes.machine[_first_mode(chain, stages, 0, stage)]
        for machine in span(0, machines, 1):
            free[machine] = 0 if stages.is_backward else routes.available[first + machine]
        for position in span(0, size, 1):
            job, machine = stages.order[position], 0
            for other in span(1, machines, 1):
                machine = other + 0 if free[other] < free[machine] else machine
            mode = _first_mode(chain, stages, job, stage) + machine
            heads[size + job] = free[machine] = (
                max(free[machine], heads[job]) + routes.duration[mode]
            )
            if not stages.is_backward:
                chain.working[stage * size + position] = mode
    sync()


@routine
def _sweep(chain: Chain, stages: Stages, steps: int, aims: tuple[int, int], key: int) -> None:
    """Each stage starts from its order in the other direction, so the cost does not rise."""
    size = stages.size
    for stage in span(0, stages.steps, 1):
        tails = offset(stages.tails, (stages.steps - 1 - stage) * size)
        _sort(stages, offset(tails, size), -1)
        for position in each(0, size):
            job = stages.order[position]
            stages.head[position], stages.tail[position] = (
                stages.ends[stage * size + job],
                tails[job] - aims[0],
            )
            stages.length[position] = chain.routes.duration[_first_mode(chain, stages, job, stage)]
        _anneal(chain, stages, stage, steps, aims, key + stage * _DRAWS_PER_STAGE)
        _schedule(chain, stages, stage)


@routine
def _anneal_job_order(
    chain: Chain, stages: Stages, is_new: bool, aims: tuple[int, int], key: int
) -> None:
    size = stages.size
    if is_new:
        plan_ends = _stages_in(chain, _FORWARDS).ends
        if stages.is_backward:
            _sort(stages, offset(plan_ends, stages.steps * size), -1)
        else:
            _sort(stages, offset(plan_ends, size), 1)
    else:
        copy(chain.spare, stages.order, size)
    sync()
    for position in each(0, size):
        job = stages.order[position]
        stages.head[position] = stages.ends[job] << stages.bits | job
    _anneal(chain, stages, -1, chain.settings.routes.steps, aims, key)
    copy(stages.order, chain.spare, size)
    for stage in span(0, stages.steps, 1):
        if stage:
            _sort(stages, offset(stages.ends, stage * size), 1)
        _schedule(chain, stages, stage)


@routine
def _anneal(
    chain: Chain, stages: Stages, stage: int, steps: int, aims: tuple[int, int], key: int
) -> None:
    """Each step makes the best of some random swaps and inserts, if it is not too much worse.

    Stage -1 stands for the one order of the jobs. A first step makes no move, to find the cost.
    """
    size, moves, cost = stages.size, stages.moves, NO_COST
    costs, reach = offset(moves, 3 * WARP_LANES), size if stage < 0 else _STAGE_REACH
    for step in span(0, steps + 1 if steps and size > 1 else 0, 1):
        step_key = key + step * _DRAWS_PER_STEP
        for lane in each(0, MOVES):
            bits, one = draw(step_key, 3 * lane), below(step_key, 3 * lane + 1, size)
            if stage < 0 and bits & 4:
                one = one % _END_JOBS if bits & 8 else size - 1 - one % _END_JOBS
            low, high = max(0, one - reach), min(size, one + reach + 1)
            other = low + below(step_key, 3 * lane + 2, high - low - 1)
            other = other + (other >= one) if step else one
            moves[lane], moves[WARP_LANES + lane] = (one, other) if bits & 1 else (other, one)
            moves[2 * WARP_LANES + lane] = bits & 2
        sync()
        for first in tiles(0, MOVES):
            origin, target = load(moves, first), load(moves, WARP_LANES + first)
            swaps = load(moves, 2 * WARP_LANES + first) != 0
            tile = Moves(origin, target, where(swaps, origin, -1), where(swaps, target, origin))
            if stage < 0:
                store(costs, first, _cost_of_job_order(chain, stages, tile, first, aims[0]))
            else:
                store(
                    costs,
                    first,
                    _cost_of_stage(stages, tile, first, _machines(chain, stages, stage)),
                )
        sync()
        best, bits = 0, draw(step_key, -1)
        for lane in span(1, MOVES, 1):
            best = lane + 0 if costs[lane] < costs[best] else best
        tolerance = aims[1] * exponential(bits) >> 4
        if costs[best] - tolerance <= cost:
            cost = costs[best] + 0
            for row in each(0, 4):
                values = offset(stages.order, row * (size + 2))
                _move(
                    values, moves[best], moves[WARP_LANES + best], moves[2 * WARP_LANES + best] != 0
                )
        sync()


@inlined
def _move(values: Pointer, origin: int, target: int, swaps: bool) -> None:
    moved, step = values[origin], 1 if target > origin else -1
    if swaps:
        values[origin] = values[target]
    for passed in span(0, 0 if swaps else abs(target - origin), 1):
        values[origin + step * passed] = values[origin + step * (passed + 1)]
    values[target] = moved


@inlined
def _ends_of(values: Pointer, tile: Moves) -> tuple[Vector, Vector]:
    return fetch(values, tile.origin), fetch(values, tile.target)


@inlined
def _after_moves(
    values: Pointer, ends: tuple[Vector, Vector], tile: Moves, position: int
) -> Vector:
    """What each move leaves at a position."""
    value = filled(tile.origin, values[position])
    value = where((tile.pivot <= position) & (position < tile.target), values[position + 1], value)
    value = where((tile.target < position) & (position <= tile.pivot), values[position - 1], value)
    return where(tile.target == position, ends[0], where(tile.swapped == position, ends[1], value))


@inlined
def _replace_first(clocks: Pointer, machines: int, width: int, time: Vector) -> None:
    """The machines' clocks stay sorted."""
    for machine in span(1, machines, 1):
        clock = load(clocks, machine * width)
        store(clocks, (machine - 1) * width, smaller(clock, time))
        time = larger(clock, time)
    store(clocks, (machines - 1) * width, time)


@inlined
def _squared(stages: Stages, overshoot: Vector) -> Vector:
    counted = smaller(larger(overshoot, 0) >> stages.coarseness, MOST_OVERSHOOT)
    return counted * counted


@inlined
def _cost_of_stage(stages: Stages, tile: Moves, first: int, machines: int) -> Vector:
    clocks, cost = offset(stages.clocks, first), filled(tile.origin, 0)
    heads, lengths = _ends_of(stages.head, tile), _ends_of(stages.length, tile)
    tails = _ends_of(stages.tail, tile)
    for machine in span(0, machines, 1):
        store(clocks, machine * stages.width, cost)
    for position in span(0, stages.size, 1):
        start = larger(load(clocks, 0), _after_moves(stages.head, heads, tile, position))
        finish = start + _after_moves(stages.length, lengths, tile, position)
        cost += _squared(stages, finish + _after_moves(stages.tail, tails, tile, position))
        _replace_first(clocks, machines, stages.width, finish)
    return cost


@inlined
def _cost_of_job_order(chain: Chain, stages: Stages, tile: Moves, first: int, aim: int) -> Vector:
    """A clock is the entry of its machine's last job. Clocks come first in the order in which
    their jobs finish, so that gives the next stage's order with no sorting."""
    size, width, mask = stages.size, stages.width, (1 << stages.bits) - 1
    entries, clocks = offset(stages.entries, first), offset(stages.clocks, first)
    cost, heads = filled(lanes(entries), 0), _ends_of(stages.head, tile)
    for position in span(0, size, 1):
        store(entries, position * width, _after_moves(stages.head, heads, tile, position))
    for stage in span(0, stages.steps, 1):
        machines = min(size, _machines(chain, stages, stage))
        times = offset(chain.routes.duration, _first_mode(chain, stages, 0, stage))
        for machine in span(0, machines, 1):
            store(clocks, machine * width, cost)
        for position in span(0, size, 1):
            entry, clock = load(entries, position * width), load(clocks, 0)
            job = entry & mask
            if position >= machines:
                store(entries, (position - machines) * width, clock)
            finish = (larger(entry, clock) >> stages.bits) + fetch(
                times, job * chain.routes.machines
            )
            _replace_first(clocks, machines, width, finish << stages.bits | job)
        for machine in span(0, machines, 1):
            store(entries, (size - machines + machine) * width, load(clocks, machine * width))
    for position in span(0, size, 1):
        entry = load(entries, position * width)
        cost += _squared(stages, (entry >> stages.bits) + fetch(stages.tails, entry & mask) - aim)
    return cost
