"""An instance as kernels see it."""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import offset
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer, Vector, fetch, filled, where
from gpu_sched_kernels.objectives import Objective, Terms, takes_shop_rules
from gpu_sched_kernels.records import Shape


class Jobs(NamedTuple):
    """One scenario's numbers, by job."""

    size: int
    machines: int
    has_setup: bool
    families: int
    setup_stride: int
    setup_weight: int
    duration: Pointer
    release: Pointer
    family: Pointer
    setup: Pointer
    due: Pointer
    weight: Pointer
    extra: Pointer
    deadline: Pointer
    table: Pointer


@inlined
def jobs_of(objective: Objective, data: Pointer, shape: Shape, scenario: int) -> Jobs:
    return _jobs(data, shape, scenario, takes_shop_rules(objective))


@inlined
def ruled_jobs(data: Pointer, shape: Shape, scenario: int) -> Jobs:
    """With the shop's rules, whatever the objective."""
    return _jobs(data, shape, scenario, True)


@inlined
def _jobs(data: Pointer, shape: Shape, scenario: int, has_rules: bool) -> Jobs:
    size, machines, sections = shape.size, shape.machines, shape.sections
    return Jobs(
        size,
        machines,
        shape.has_setup != 0,
        shape.families * has_rules,
        shape.setup_stride * has_rules,
        shape.setup_weight * has_rules,
        offset(data, sections.duration + scenario * size * machines),
        offset(data, sections.release),
        offset(data, sections.family),
        offset(data, sections.setup),
        offset(data, sections.due + scenario * size),
        offset(data, sections.weight),
        offset(data, sections.extra),
        offset(data, sections.deadline + size * (scenario < shape.drawn_scenarios)),
        offset(data, sections.table),
    )


@inlined
def terms_of(jobs: Jobs, job: Vector) -> Terms:
    due, weight, extra = fetch(jobs.due, job), fetch(jobs.weight, job), fetch(jobs.extra, job)
    return Terms(due, weight, extra, fetch(jobs.deadline, job), jobs.table)


@inlined
def setup_place(jobs: Jobs, previous: Vector, job: Vector) -> Vector:
    """In each machine's setups. `previous` is `jobs.size` for the first job."""
    place = previous * jobs.size + job
    if jobs.families:
        column = where(previous < jobs.size, filled(place, 0) + fetch(jobs.family, job), job)
        place = fetch(jobs.family, previous) * jobs.families + column
    return place


@inlined
def setup_on(jobs: Jobs, machine: int, place: Vector) -> Vector:
    return fetch(offset(jobs.setup, machine * jobs.setup_stride), place)


@inlined
def setup_between(jobs: Jobs, previous: Vector, job: Vector) -> Vector:
    """On the first machine. The instance must have setups."""
    return fetch(jobs.setup, setup_place(jobs, previous, job))


@inlined
def setup_cost(jobs: Jobs, previous: Vector, job: Vector) -> Vector:
    """Over all machines."""
    time = filled(previous + job, 0)
    if jobs.setup_weight:
        place = setup_place(jobs, previous, job)
        for machine in span(0, jobs.machines, 1):
            time += setup_on(jobs, machine, place)
    return time * jobs.setup_weight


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
