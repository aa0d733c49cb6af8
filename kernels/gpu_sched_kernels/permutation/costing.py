"""The general way to cost an order: exact for every objective and constraint, in one thread."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.jobs import (
    Jobs,
    jobs_of,
    setup_between,
    setup_cost,
    setup_on,
    setup_place,
    source_of,
    terms_of,
)
from gpu_sched_kernels.objectives import (
    Objective,
    gains_by_waiting,
    job_cost,
    job_lateness,
    takes_greatest,
)
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.timing import Line, line_in, line_words, settle_delays, timed_cost


def thread_words(size: int, machines: int, idle: int, curve_pieces: int) -> int:
    """The scratch that costing an order needs."""
    return machines if idle == at.IDLE_NONE else line_words(size, curve_pieces)


@routine
def order_cost(
    objective: Objective,
    jobs: Jobs,
    shape: Shape,
    order: Pointer,
    size: int,
    move: tuple[int, int, int],
    scratch: Pointer,
) -> int:
    """The cost that the `size` jobs of `order` would have after `move`."""
    if gains_by_waiting(objective) and shape.idle != at.IDLE_NONE:
        line = line_in(scratch, size, 1)
        return _pack(jobs, order, move, line) + timed_cost(objective, jobs, line, shape)
    for machine in range(jobs.machines):
        scratch[machine] = 0
    total, max_lateness, previous, (origin, target, length) = 0, 0, jobs.size, move
    for position in range(size):
        job = order[source_of(origin, target, length, position)]
        terms, finish = terms_of(jobs, job), run_job(jobs, previous, job, scratch, scratch)
        total += job_cost(objective, terms, finish) + setup_cost(jobs, previous, job)
        max_lateness, previous = max(max_lateness, job_lateness(terms, finish)), job
    return total + max_lateness * shape.lateness_weight * takes_greatest(objective)


@routine
def cost_at_kept_starts(
    objective: Objective,
    data: Pointer,
    shape: Shape,
    order: Pointer,
    move: tuple[int, int, int],
    scratch: Pointer,
) -> int:
    """Over all scenarios, if no job starts before the time that is best for the given times."""
    given = jobs_of(objective, data, shape, shape.scenarios)
    line = line_in(scratch, given.size, shape.time_step)
    total = _pack(given, order, move, line) * shape.scenarios
    settle_delays(objective, given, line, shape)
    for scenario in range(shape.scenarios):
        jobs, now, previous = jobs_of(objective, data, shape, scenario), 0, given.size
        for position in range(jobs.size):
            job = line.job[position]
            planned = line.packed[position] + line.delay[position] - given.duration[job]
            now += setup_between(jobs, previous, job) if jobs.has_setup else 0
            now, previous = max(now, planned) + jobs.duration[job], job
            total += job_cost(objective, terms_of(jobs, job), now)
    return total


@inlined
def run_job(jobs: Jobs, previous: int, job: int, before: Pointer, after: Pointer) -> int:
    """From when each machine is free before the job, find when it is after. Returns the finish."""
    now = jobs.release[job] + 0
    place = setup_place(jobs, previous, job) if jobs.has_setup else 0
    for machine in range(jobs.machines):
        free = before[machine] + (setup_on(jobs, machine, place) if jobs.has_setup else 0)
        now = after[machine] = max(now, free) + jobs.duration[job * jobs.machines + machine]
    return int(now)


@inlined
def _pack(jobs: Jobs, order: Pointer, move: tuple[int, int, int], line: Line) -> int:
    """Returns the cost of the setups."""
    now, least, setups, previous, (origin, target, length) = 0, 0, 0, jobs.size, move
    for position in range(line.size):
        job = order[source_of(origin, target, length, position)]
        if jobs.has_setup:
            setup = setup_between(jobs, previous, job)
            now, setups = now + setup, setups + setup
        least = max(least, jobs.release[job] - now)
        now, previous = now + jobs.duration[job], job
        line.job[position], line.packed[position], line.least[position] = job, now, least
    return int(setups * jobs.setup_weight)
