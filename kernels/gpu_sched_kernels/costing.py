"""The general way to cost an order: exact for every objective and constraint, in one thread."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.packs import Pointer
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.jobs import Jobs, jobs_of, setup_between, source_of, terms_of
from gpu_sched_kernels.objectives import Objective, gains_by_waiting, job_cost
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
    move: tuple[int, int, int],
    scratch: Pointer,
) -> int:
    """The cost that `order` would have after `move`."""
    if gains_by_waiting(objective) and shape.idle != at.IDLE_NONE:
        line = line_in(scratch, jobs.size, 1)
        _pack(jobs, order, move, line)
        return timed_cost(objective, jobs, line, shape)
    for machine in range(jobs.machines):
        scratch[machine] = 0
    total, previous, (origin, target, length) = 0, jobs.size, move
    for position in range(jobs.size):
        job = order[source_of(origin, target, length, position)]
        total += job_cost(
            objective, terms_of(jobs, job), run_job(jobs, previous, job, scratch, scratch)
        )
        previous = job
    return total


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
    given = jobs_of(data, shape, shape.scenarios)
    line, total = line_in(scratch, given.size, shape.time_step), 0
    _pack(given, order, move, line)
    settle_delays(objective, given, line, shape)
    for scenario in range(shape.scenarios):
        jobs, now, previous = jobs_of(data, shape, scenario), 0, given.size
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
    if jobs.has_setup:
        now = max(now, before[0] + setup_between(jobs, previous, job))
    for machine in range(jobs.machines):
        now = max(now, before[machine]) + jobs.duration[job * jobs.machines + machine]
        after[machine] = now
    return int(now)


@inlined
def _pack(jobs: Jobs, order: Pointer, move: tuple[int, int, int], line: Line) -> None:
    now, least, previous, (origin, target, length) = 0, 0, jobs.size, move
    for position in range(jobs.size):
        job = order[source_of(origin, target, length, position)]
        if jobs.has_setup:
            now += setup_between(jobs, previous, job)
        least = max(least, jobs.release[job] - now)
        now, previous = now + jobs.duration[job], job
        line.job[position], line.packed[position], line.least[position] = job, now, least
