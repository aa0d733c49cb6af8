"""Any objective as a table."""

from gpu_sched_kernels.backend.arrays import Fitted1D, Long1D, Long2D
from gpu_sched_kernels.backend.blocks import pointer_to
from gpu_sched_kernels.jobs import jobs_of, terms_of
from gpu_sched_kernels.objectives import Objective, job_cost
from gpu_sched_kernels.records import shape_in


def costs_at(
    _: int, objective: Objective, data: Fitted1D, shapes: Long2D, table: tuple[Long1D, Long2D]
) -> None:
    """The table is a job for each row, and rows of finishes. Replace each finish by its cost."""
    jobs, (owners, finishes) = jobs_of(objective, pointer_to(data), shape_in(shapes, 0), 0), table
    for line in range(len(owners)):
        terms = terms_of(jobs, owners[line])
        for column in range(finishes.shape[1]):
            finishes[line, column] = job_cost(objective, terms, finishes[line, column])
