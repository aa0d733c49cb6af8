"""The general way to cost an order: exact for every objective and constraint, in one thread."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.packs import Pointer
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.team import offset
from gpu_sched_kernels.jobs import Jobs, setup_between, source_of, terms_of
from gpu_sched_kernels.objectives import Objective, corner_count, job_cost
from gpu_sched_kernels.timing import Line, candidate_count, timed_cost


def thread_words(size: int, machines: int, corners: int, idle: int) -> int:
    """The scratch that `order_cost` needs."""
    if idle == at.IDLE_NONE:
        return machines
    return 3 * size + 2 * candidate_count(size, corners)


@routine
def order_cost(
    objective: Objective,
    jobs: Jobs,
    settings: Pointer,
    order: Pointer,
    move: tuple[int, int, int],
    scratch: Pointer,
) -> int:
    """The cost that `order` would have after `move`."""
    if corner_count(objective) > 0 and settings[at.IDLE] != at.IDLE_NONE:
        return timed_cost(objective, jobs, _line(objective, jobs, order, move, scratch), settings)
    for machine in range(jobs.machines):
        scratch[machine] = 0
    total, previous = 0, jobs.size
    for position in range(jobs.size):
        job = order[source_of(move[0], move[1], move[2], position)]
        total += job_cost(
            objective, terms_of(jobs, job), run_job(jobs, previous, job, scratch, scratch)
        )
        previous = job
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
def _line(
    objective: Objective, jobs: Jobs, order: Pointer, move: tuple[int, int, int], scratch: Pointer
) -> Line:
    size = jobs.size
    keys = offset(scratch, 3 * size)
    values = offset(keys, candidate_count(size, corner_count(objective)))
    line = Line(scratch, offset(scratch, size), offset(scratch, 2 * size), keys, values)
    now, least, previous = 0, 0, size
    for position in range(size):
        job = order[source_of(move[0], move[1], move[2], position)]
        if jobs.has_setup:
            now += setup_between(jobs, previous, job)
        least = max(least, jobs.release[job] - now)
        now, previous = now + jobs.duration[job], job
        line.job[position], line.packed[position], line.least[position] = job, now, least
    return line
