"""The general way to cost some queues: exact for every objective and constraint, in one thread."""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import offset
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer, Vector, fetch, filled
from gpu_sched_kernels.jobs import Jobs, ruled_jobs, setup_place, terms_of
from gpu_sched_kernels.objectives import (
    Objective,
    gains_by_waiting,
    job_cost,
    job_lateness,
    takes_greatest,
)
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.timing import Line, line_in, line_words, settle_delays, timed_cost


class Plan(NamedTuple):
    """Some machines' queues, in one thread's scratch. The first five rows go by queue."""

    machine: Pointer
    start: Pointer
    """Of its jobs. One more entry ends the last queue."""
    cursor: Pointer
    clock: Pointer
    max_lateness: Pointer
    jobs: Pointer
    finish: Pointer
    planned: Pointer
    """These two by job."""
    spare: Pointer


class Costs(NamedTuple):
    """Over all scenarios. `total` is NO_COST for queues that cannot be worked through."""

    total: int
    of_jobs: int
    """The part that is neither a maximum lateness nor setups."""
    latenesses: int
    """Each queue's own, added up."""


def plan_words(size: int, queues: int, idle: int, curve_pieces: int) -> int:
    timing = 0 if idle == at.IDLE_NONE else line_words(size, curve_pieces)
    return 5 * (queues + 1) + 3 * size + timing


@inlined
def plan_in(scratch: Pointer, shape: Shape) -> Plan:
    size, words = shape.size, shape.queues + 1
    jobs = offset(scratch, 5 * words)
    return Plan(
        scratch, offset(scratch, words), offset(scratch, 2 * words), offset(scratch, 3 * words),
        offset(scratch, 4 * words), jobs, offset(jobs, size), offset(jobs, 2 * size),
        offset(jobs, 3 * size),
    )  # fmt: skip


@inlined
def duration_on(jobs: Jobs, machine: Vector, job: Vector) -> Vector:
    """Negative where the job cannot run."""
    return fetch(jobs.duration, job * jobs.machines + machine * (jobs.machines > 1))


@inlined
def setup_at(jobs: Jobs, machine: Vector, previous: Vector, job: Vector) -> Vector:
    time = filled(previous + job, 0)
    if jobs.has_setup:
        time += fetch(jobs.setup, setup_place(jobs, previous, job) + machine * jobs.setup_stride)
    return time


@inlined
def free_from(data: Pointer, shape: Shape, machine: int) -> int:
    return int(data[shape.sections.available + machine])


@routine
def plan_costs(objective: Objective, data: Pointer, shape: Shape, plan: Plan, count: int) -> Costs:
    """Of the plan's first `count` queues. Jobs that are in none of them hold up no others."""
    given = ruled_jobs(data, shape, shape.scenarios * shape.keeps_starts)
    release, total, of_jobs, latenesses = given.release, 0, 0, 0
    if gains_by_waiting(objective) and shape.idle != at.IDLE_NONE:
        total, release = _time_queues(objective, data, shape, plan, count), plan.planned
        if total == at.NO_COST or not shape.keeps_starts:
            return Costs(total, total, 0)
        total = 0
    for scenario in span(0, shape.scenarios, 1):
        own = run_queues(objective, data, shape, plan, (count, scenario), release)
        if own.total == at.NO_COST:
            return own
        total = total + own.total
        of_jobs = of_jobs + own.of_jobs
        latenesses = latenesses + own.latenesses
    return Costs(total, of_jobs, latenesses)


@inlined
def run_queues(
    objective: Objective,
    data: Pointer,
    shape: Shape,
    plan: Plan,
    which: tuple[int, int],
    release: Pointer,
) -> Costs:
    """`which` is the number of queues, and the scenario. Each goes as far as it can, in turn."""
    count, scenario = which
    jobs, before = ruled_jobs(data, shape, scenario), offset(data, shape.sections.predecessors)
    left, has_precedence = plan.start[count] - plan.start[0], shape.has_precedence != 0
    for job in span(0, jobs.size * (has_precedence and left < jobs.size), 1):
        plan.finish[job] = 0
    for position in span(0, left * has_precedence, 1):
        plan.finish[plan.jobs[position]] = shape.unreached
    for queue in span(0, count, 1):
        plan.cursor[queue], plan.max_lateness[queue] = plan.start[queue], 0
        plan.clock[queue] = free_from(data, shape, plan.machine[queue])
    cost = setups = waiting = 0
    while left and left != waiting:
        waiting = left
        for queue in span(0, count, 1):
            machine, position = plan.machine[queue], plan.cursor[queue] + 0
            now = plan.clock[queue] + 0
            max_lateness = plan.max_lateness[queue] + 0
            stop = plan.start[queue + 1]
            previous = plan.jobs[position - 1] if position > plan.start[queue] else jobs.size
            while position < stop:
                job = plan.jobs[position]
                ready, length = release[job] + 0, duration_on(jobs, machine, job)
                if has_precedence:
                    for arc in span(before[job], before[job + 1], 1):
                        ready = max(ready, plan.finish[before[arc]])
                if ready >= shape.unreached or length < 0:
                    break
                setup, terms = setup_at(jobs, machine, previous, job), terms_of(jobs, job)
                now = plan.finish[job] = max(now + setup, ready) + length
                cost, setups = cost + job_cost(objective, terms, now), setups + setup
                max_lateness = (
                    max(max_lateness, job_lateness(terms, now)) if takes_greatest(objective) else 0
                )
                previous, position, left = job, position + 1, left - 1
            plan.cursor[queue] = position
            plan.clock[queue] = now
            plan.max_lateness[queue] = max_lateness
    max_lateness = latenesses = 0
    for queue in span(0, count * takes_greatest(objective), 1):
        max_lateness = max(max_lateness, plan.max_lateness[queue])
        latenesses = latenesses + plan.max_lateness[queue]
    total = cost + setups * shape.setup_weight + max_lateness * shape.lateness_weight
    return Costs(at.NO_COST if left else total, cost, latenesses)


@inlined
def _time_queues(objective: Objective, data: Pointer, shape: Shape, plan: Plan, count: int) -> int:
    """Their least cost at the given times or, if scenarios keep them, the starts that have it."""
    given, total = ruled_jobs(data, shape, shape.scenarios * shape.keeps_starts), 0
    for queue in span(0, count, 1):
        machine, start = plan.machine[queue], plan.start[queue]
        step = shape.time_step if shape.keeps_starts else 1
        line = line_in(plan.spare, plan.start[queue + 1] - start, step)
        free = free_from(data, shape, machine)
        setups = _pack(given, machine, free, offset(plan.jobs, start), line)
        if setups < 0:
            return at.NO_COST
        if line.size and shape.keeps_starts:
            settle_delays(objective, given, line, shape)
            for position in span(0, line.size, 1):
                job, finish = line.job[position], line.packed[position] + line.delay[position]
                plan.planned[job] = finish - duration_on(given, machine, job)
        elif line.size:
            total += setups * shape.setup_weight + timed_cost(objective, given, line, shape)
    return total


@inlined
def _pack(jobs: Jobs, machine: int, now: int, queue: Pointer, line: Line) -> int:
    """Returns the time of the setups; -1 if the machine cannot run some job."""
    least, setups, previous = 0, 0, jobs.size
    for position in span(0, line.size, 1):
        job = queue[position]
        setup, length = setup_at(jobs, machine, previous, job), duration_on(jobs, machine, job)
        if length < 0:
            return -1
        least = max(least, jobs.release[job] - now - setup)
        now, setups, previous = now + setup + length, setups + setup, job
        line.job[position], line.packed[position], line.least[position] = job, now, least
    return int(setups)
