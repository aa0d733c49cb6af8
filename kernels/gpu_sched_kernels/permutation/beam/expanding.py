"""Scoring a level's children. A warp takes a node, and its lanes take the jobs that it may add.

A node's score stands for the cost of the best order that begins so: its own cost, the least that
the other jobs pay from now on, and the price of the time that it has used.
"""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    each,
    is_leader,
    is_warp_leader,
    lower_to,
    offset,
    row,
    sync,
    warp,
    warp_count,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    Vector,
    filled,
    lane_count,
    lanes,
    larger,
    load,
    smaller,
    store,
    vector_min,
    vector_sum,
    where,
)
from gpu_sched_kernels.draws import draw
from gpu_sched_kernels.jobs import setup_on, setup_place
from gpu_sched_kernels.objectives import Terms, job_cost
from gpu_sched_kernels.permutation.beam import layout as on
from gpu_sched_kernels.permutation.beam.guide import Guide, payment, place_of
from gpu_sched_kernels.permutation.beam.layout import (
    Bench,
    Window,
    child_places,
    node_at,
    placed_from,
)
from gpu_sched_kernels.relaxation.machine import MIX_BITS

NUMBER_BITS = 22
"""Of a child, in its key."""
_MOST_CHANGE = (1 << 30 - on.WINDOW_BITS) - 1
_MOST_SCORE = 1 << 38
_NO_CHILD = (1 << 31) - 1
_LOOKS = 8


@inlined
def job_mark(job: int) -> int:
    """The sum of the marks of some jobs stands for their set."""
    return draw(1, job) << 12 | draw(2, job) & 4095


@inlined
def rival_slot(bench: Bench, mark: int) -> int:
    return (mark & 0x7FFF_FFFF) * 2 * child_places(bench.beam.width) >> 31


@routine
def expand(bench: Bench, guide: Guide, level: int, window: Window, children: int) -> None:
    """Fill `keys`, `sets` and `picks` with the best so many `children` of each node."""
    beam, machines = bench.beam, bench.jobs.machines
    leader = offset(node_at(bench, level, beam.best_node), on.CLOCKS)
    now = leader[machines - 1] << MIX_BITS
    if is_leader():
        _set_rates(bench, guide, leader, level)
    _appraise(bench, guide, window, now + beam.foresight)
    for index in each(0, 2 * child_places(beam.width)):
        bench.rivals[index] = at.NO_COST
    sync()
    own, least = offset(bench.own, warp() * on.WINDOW), offset(leader, -on.CLOCKS)[on.REDUCED_COST]
    for parent in span(warp(), beam.nodes, warp_count()):
        node = node_at(bench, level, parent)
        regret, stop = _score_jobs(bench, guide, node, window, own)
        used = 0
        for machine in span(0, machines, 1):
            used += bench.rates[machine] * (node[on.CLOCKS + machine] - leader[machine])
        score = (node[on.REDUCED_COST] - least >> guide.score_bits) + (used >> guide.rate_bits)
        family = parent, children, _bounded(score + regret, _MOST_SCORE)
        _keep_best(bench, node, window, own, stop, family)
    sync()


@inlined
def _set_rates(bench: Bench, guide: Guide, clocks: Pointer, level: int) -> None:
    """The prices expect even buffers. A machine that has fallen behind gets a larger share."""
    beam, machines = bench.beam, bench.jobs.machines
    now = clocks[machines - 1] << MIX_BITS
    price, total, lags = row(guide.price, place_of(guide, now + guide.mean_length)), 1, 0
    for machine in span(0, machines, 1):
        rate = price[machine] << MIX_BITS if level + 1 < bench.jobs.size else 0
        rate = _shifted(rate, guide.rate_bits - guide.score_bits)
        rate = bench.rates[machine] = min(max(rate, 0), bench.shape.unreached)
        total, lags = total + rate, lags + rate * _lag(bench, guide, clocks, machine)
    usual = lags // max(total, 1)
    for machine in span(0, machines, 1):
        rise = _bounded((_lag(bench, guide, clocks, machine) - usual) * beam.feedback >> 8, 1 << 15)
        bench.rates[machine] += bench.rates[machine] * rise >> 16


@inlined
def _lag(bench: Bench, guide: Guide, clocks: Pointer, machine: int) -> int:
    """In 256ths of a mean job, and against the last machine."""
    behind = bench.jobs.machines - 1 - machine
    lag = (clocks[machine] - clocks[machine + behind] << MIX_BITS) + behind * bench.beam.buffer
    return _bounded(lag // (guide.mean_length + 255 >> 8), 1 << 20)


@inlined
def _shifted(value: int, bits: int) -> int:
    return value << bits if bits > 0 else value >> -bits


@inlined
def _bounded(value: Vector, limit: int) -> Vector:
    return smaller(larger(value, -limit), limit)


@inlined
def _appraise(bench: Bench, guide: Guide, window: Window, now: int) -> None:
    """A job whose best time has passed takes the best of some later ones."""
    jobs, first, last = bench.jobs, place_of(guide, now), len(guide.times) - 1
    step = max(1, last * min(jobs.size, bench.beam.behind) // (jobs.size * _LOOKS))
    for place in each(0, (window.high - window.base + 31) >> 5 << 5):
        rank = min(window.base + place, jobs.size - 1)
        job, regret = row(bench.priority_list, on.JOB)[rank], 0
        least = guide.paid[job]
        if guide.starts[job] < now and rank >= window.low:
            regret = payment(bench.objective, jobs, guide, job, now, first)
            for look in span(first + step, min(last, first + step * _LOOKS) + 1, step):
                later = payment(bench.objective, jobs, guide, job, guide.times[look], look)
                regret = min(regret, later)
            regret = min(max(regret - least, 0) >> guide.score_bits, _MOST_CHANGE >> 1)
        rest = (
            least - (row(bench.priority_list, on.ANCHOR)[rank] << guide.cost_bits)
            >> guide.score_bits
        )
        bench.regret[place], bench.credit[place] = regret, _bounded(rest + regret, _MOST_CHANGE)


@inlined
def _score_jobs(
    bench: Bench, guide: Guide, node: Pointer, window: Window, own: Pointer
) -> tuple[int, int]:
    """Vectors of keys go to `own`. Returns the regret of the jobs left, and where the keys end."""
    lane, stop = lanes(own), 0
    regret, forced = filled(lane, 0), window.due_now - window.base
    is_forced = window.due_now >= 0 and placed_from(bench, node, forced) & 1 == 0
    every = (1 << lane_count()) - 1
    for first in all_tiles(0, window.high - window.base):
        placed = placed_from(bench, node, first) & every
        if placed == every:
            continue
        place = first + lane
        waits = (filled(lane, placed) >> lane & 1 == 0) & (place < window.high - window.base)
        regret += where(waits, load(bench.regret, first), 0)
        change = _change(bench, guide, node, window.base + first) - load(bench.credit, first)
        key = _bounded(change, _MOST_CHANGE) << on.WINDOW_BITS | place
        store(own, stop, where(waits & ((place == forced) | (not is_forced)), key, _NO_CHILD))
        stop += lane_count()
    return vector_sum(regret), stop


@inlined
def _change(bench: Bench, guide: Guide, node: Pointer, rank: int) -> Vector:
    """What the jobs from this rank on would add to the score."""
    jobs, priority_list, first_free = bench.jobs, bench.priority_list, node[on.CLOCKS]
    now = load(row(priority_list, on.RELEASE), rank)
    place = setup = spent = dual_cost = filled(now, 0)
    if jobs.has_setup:
        place = setup_place(jobs, node[on.LAST], load(row(priority_list, on.JOB), rank))
        setup = setup_on(jobs, 0, place)
    is_far = larger(now - first_free, setup) > guide.longest_wait
    for machine in span(0, jobs.machines, 1):
        free = node[on.CLOCKS + machine]
        if jobs.has_setup:
            setup = setup_on(jobs, machine, place) if machine * jobs.setup_stride else setup
            now, spent = larger(now, setup + free), spent + setup
        now = larger(now, free) + load(row(priority_list, on.DURATION + machine), rank)
        dual_cost += (now - free) * bench.rates[machine]
    due, weight = load(row(priority_list, on.DUE), rank), load(row(priority_list, on.WEIGHT), rank)
    extra = load(row(priority_list, on.EXTRA), rank)
    deadline = load(row(priority_list, on.DEADLINE), rank)
    cost = job_cost(bench.objective, Terms(due, weight, extra, deadline, jobs.table), now)
    cost += spent * jobs.setup_weight - load(row(priority_list, on.ANCHOR), rank)
    up = max(0, guide.cost_bits - guide.score_bits)
    down = max(0, guide.score_bits - guide.cost_bits)
    dual_cost = where(
        is_far | (dual_cost < 0), _MOST_CHANGE, smaller(dual_cost >> guide.rate_bits, _MOST_CHANGE)
    )
    return (_bounded(cost >> down, _MOST_CHANGE >> up) << up) + dual_cost


@inlined
def _keep_best(
    bench: Bench,
    node: Pointer,
    window: Window,
    own: Pointer,
    stop: int,
    family: tuple[int, int, int],
) -> None:
    parent, children, score = family
    child, key = parent * children, -_NO_CHILD
    while child < (parent + 1) * children:
        least = filled(lanes(own), _NO_CHILD)
        for first in all_tiles(0, stop):
            least = smaller(least, where(load(own, first) > key, load(own, first), _NO_CHILD))
        key = vector_min(least)
        if key == _NO_CHILD:
            break
        place = key & on.WINDOW - 1
        job = row(bench.priority_list, on.JOB)[window.base + place]
        if bench.shape.has_precedence and not _is_ready(bench, node, window, job):
            continue
        if is_warp_leader():
            mark = node[on.SET] + job_mark(job) * (1 + 2 * bench.beam.by_last_job)
            bench.keys[child] = score + (key >> on.WINDOW_BITS) << NUMBER_BITS | child
            bench.sets[child], bench.picks[child] = mark, parent << on.WINDOW_BITS | place
            lower_to(bench.rivals, rival_slot(bench, mark), bench.keys[child])
        child += 1
    if is_warp_leader():
        for unused in range(child, (parent + 1) * children):
            bench.keys[unused] = at.NO_COST


@inlined
def _is_ready(bench: Bench, node: Pointer, window: Window, job: int) -> bool:
    before = offset(bench.data, bench.shape.sections.predecessors)
    for arc in range(before[job], before[job + 1]):
        rank = row(bench.priority_list, on.RANK)[before[arc]]
        if rank >= window.low and placed_from(bench, node, rank - window.base) & 1 == 0:
            return False
    return True
