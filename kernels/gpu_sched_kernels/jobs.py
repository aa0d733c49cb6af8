"""An instance as kernels see it."""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.packs import Pack, Pointer, fetch
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.team import offset
from gpu_sched_kernels.objectives import Terms
from gpu_sched_kernels.records import Shape


class Jobs(NamedTuple):
    """One scenario's numbers, by job."""

    size: int
    machines: int
    has_setup: bool
    duration: Pointer
    release: Pointer
    setup: Pointer
    due: Pointer
    weight: Pointer
    extra: Pointer
    table: Pointer


@inlined
def jobs_of(data: Pointer, shape: Shape, scenario: int) -> Jobs:
    size, machines, sections = shape.size, shape.machines, shape.sections
    return Jobs(
        size,
        machines,
        shape.has_setup != 0,
        offset(data, sections.duration + scenario * size * machines),
        offset(data, sections.release),
        offset(data, sections.setup),
        offset(data, sections.due + scenario * size),
        offset(data, sections.weight),
        offset(data, sections.extra),
        offset(data, sections.table),
    )


@inlined
def terms_of(jobs: Jobs, job: Pack) -> Terms:
    return Terms(fetch(jobs.due, job), fetch(jobs.weight, job), fetch(jobs.extra, job), jobs.table)


@inlined
def setup_between(jobs: Jobs, previous: Pack, job: Pack) -> Pack:
    """`previous` is `jobs.size` for the first job. The instance must have setups."""
    return fetch(jobs.setup, previous * jobs.size + job)


@inlined
def source_of(origin: int, target: int, length: int, position: int) -> int:
    """Where the job that a move brings to `position` stood before it."""
    if length == at.SWAP:
        return target if position == origin else origin if position == target else position
    if target <= position < target + length:
        return origin + position - target
    if origin <= position < target:
        return position + length
    if target + length <= position < origin + length:
        return position - length
    return position
