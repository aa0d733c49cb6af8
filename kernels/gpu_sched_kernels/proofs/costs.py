"""Any objective as a table."""

from gpu_sched_kernels.backend.team import Array, pointer_to
from gpu_sched_kernels.jobs import jobs_of, terms_of
from gpu_sched_kernels.objectives import Objective, job_cost
from gpu_sched_kernels.records import shape_in


def costs_at(_: int, objective: Objective, data: Array, shapes: Array, table: Array) -> None:
    """Replace each finish in `table`, whose columns are jobs, by its cost."""
    jobs = jobs_of(pointer_to(data), shape_in(shapes, 0), 0)
    for line in range(len(table)):
        for job in range(jobs.size):
            table[line, job] = job_cost(objective, terms_of(jobs, job), table[line, job])
