"""What is known of every prefix of an order, and the bounds on a move that follow from it.

For a convex cost that never falls, each job's slope presses back along its critical path until a
release stops it. The cost of the jobs from a position on is convex in the machines' clocks there,
and these pressures are its slopes.
"""

from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    is_leader,
    is_warp_leader,
    offset,
    sync,
    tiles_backwards,
    warp,
    warp_count,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pointer,
    Vector,
    fetch,
    filled,
    lane_count,
    lane_value,
    lanes,
    larger,
    load,
    remaining_max,
    running_max,
    running_sum,
    store,
    where,
)
from gpu_sched_kernels.backend.votes import block_sum
from gpu_sched_kernels.jobs import Jobs, setup_cost, setup_on, setup_place, terms_of
from gpu_sched_kernels.objectives import (
    is_convex,
    is_rising,
    job_cost,
    job_lateness,
    job_slope,
    takes_greatest,
)
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.workspace import Workspace, index_order, jobs_at, jobs_before


def prefix_words(shape: Shape, lanes: int) -> int:
    rows = shape.scenarios * (1 + shape.machines) + shape.machines * (shape.scenarios == 1)
    rows += (shape.lateness_weight > 0) * (shape.scenarios + 1)
    return int(rows * shape.stride + shape.machines * lanes)


@inlined
def costs_before(workspace: Workspace, scenario: int) -> Pointer:
    """By position, as are the next two."""
    first = workspace.shape.machines * warp_count() * lane_count()
    return offset(
        workspace.spare, first + scenario * (1 + workspace.shape.machines) * workspace.stride
    )


@inlined
def free_before(workspace: Workspace, scenario: int, machine: int) -> Pointer:
    return offset(costs_before(workspace, scenario), (1 + machine) * workspace.stride)


@inlined
def pressures(workspace: Workspace, machine: int) -> Pointer:
    return offset(costs_before(workspace, 1), machine * workspace.stride)


@inlined
def lateness_before(workspace: Workspace, scenario: int) -> Pointer:
    """With a maximum. One scenario more gives the first one's lateness from each position on."""
    scenarios = workspace.shape.scenarios
    rows = scenario + workspace.shape.machines * (scenarios == 1)
    return offset(costs_before(workspace, scenarios), rows * workspace.stride)


@inlined
def _last_setups(workspace: Workspace) -> Pointer:
    """Those on the last machine, in a row that the workspace lends."""
    return workspace.duration


@inlined
def has_pressures(workspace: Workspace) -> bool:
    return (
        is_convex(workspace.objective)
        and is_rising(workspace.objective)
        and workspace.shape.scenarios == 1
    )


@inlined
def own_clocks(workspace: Workspace) -> Pointer:
    """This warp's scratch: a vector for each machine."""
    return offset(workspace.spare, warp() * workspace.shape.machines * lane_count())


@inlined
def slope_at(workspace: Workspace, position: int) -> int:
    return int(workspace.slope[position + 1] - workspace.slope[position])


@routine
def store_prefixes(workspace: Workspace, size: int) -> None:
    index_order(workspace, size)
    total = 0
    for scenario in span(warp(), workspace.shape.scenarios, warp_count()):
        jobs = jobs_at(workspace, scenario)
        for machine in span(0, jobs.machines, 1):
            _run_machine(workspace, jobs, size, scenario, machine)
        total += _add_up(workspace, jobs, size, scenario)
        if takes_greatest(workspace.objective):
            total += (
                _store_latenesses(workspace, jobs, size, scenario) * workspace.shape.lateness_weight
            )
    total = block_sum(workspace.votes, total)
    if is_leader():
        workspace.state.cost = total
    if has_pressures(workspace) and warp() == 0:
        _store_pressures(workspace, size)
    sync()


@inlined
def _arrivals(workspace: Workspace, jobs: Jobs, scenario: int, machine: int, first: int) -> Vector:
    if machine:
        return load(free_before(workspace, scenario, machine - 1), first + 1)
    return fetch(jobs.release, load(workspace.job, first))


@inlined
def _run_machine(workspace: Workspace, jobs: Jobs, size: int, scenario: int, machine: int) -> None:
    """A job ends after the work up to it and the longest wait forced so far."""
    free, now = free_before(workspace, scenario, machine), 0
    for first in all_tiles(0, size + 1):
        position, job = first + lanes(workspace.job), load(workspace.job, first)
        length = busy = fetch(jobs.duration, job * jobs.machines + machine)
        if jobs.has_setup:
            busy += setup_on(jobs, machine, setup_place(jobs, jobs_before(workspace, first), job))
            if has_pressures(workspace):
                store(_last_setups(workspace), first, busy - length)
        work = running_sum(where(position < size, busy, 0))
        forced = where(
            position < size, _arrivals(workspace, jobs, scenario, machine, first) + length, 0
        )
        finish = work + larger(running_max(forced - work), now)
        now = lane_value(finish, lane_count() - 1)
        store(free, first + 1, finish)
    if is_warp_leader():
        free[0] = 0


@inlined
def _add_up(workspace: Workspace, jobs: Jobs, size: int, scenario: int) -> int:
    costs, total, slopes = costs_before(workspace, scenario), 0, 0
    for first in all_tiles(0, size + 1):
        exists = first + lanes(workspace.job) < size
        terms = terms_of(jobs, load(workspace.job, first))
        finish = _arrivals(workspace, jobs, scenario, jobs.machines, first)
        cost = where(exists, job_cost(workspace.objective, terms, finish), 0)
        if jobs.setup_weight:
            price = setup_cost(jobs, jobs_before(workspace, first), load(workspace.job, first))
            cost += where(exists, price, 0)
        through = total + running_sum(cost)
        total = lane_value(through, lane_count() - 1)
        store(costs, first, through - cost)
        if has_pressures(workspace):
            slope = where(exists, job_slope(workspace.objective, terms, finish), 0)
            through = slopes + running_sum(slope)
            slopes = lane_value(through, lane_count() - 1)
            store(workspace.slope, first, through - slope)
    return total


@inlined
def _latenesses(workspace: Workspace, jobs: Jobs, size: int, scenario: int, first: int) -> Vector:
    finish = _arrivals(workspace, jobs, scenario, jobs.machines, first)
    own = job_lateness(terms_of(jobs, load(workspace.job, first)), finish)
    return where(first + lanes(workspace.job) < size, own, 0)


@inlined
def _store_latenesses(workspace: Workspace, jobs: Jobs, size: int, scenario: int) -> int:
    max_lateness = later = 0
    for first in all_tiles(0, size + 1):
        through = larger(
            running_max(_latenesses(workspace, jobs, size, scenario, first)), max_lateness
        )
        max_lateness = lane_value(through, lane_count() - 1)
        store(lateness_before(workspace, scenario), first + 1, through)
    if is_warp_leader():
        lateness_before(workspace, scenario)[0] = 0
    for first in tiles_backwards((size + 1) * (workspace.shape.scenarios == 1)):
        onward = larger(remaining_max(_latenesses(workspace, jobs, size, 0, first)), later)
        later = lane_value(onward, 0)
        store(lateness_before(workspace, 1), first, onward)
    return max_lateness


@inlined
def _store_pressures(workspace: Workspace, size: int) -> None:
    """Of the slopes from a position on, a machine passes back those from its next gap on."""
    jobs = jobs_at(workspace, 0)
    for machine in range(jobs.machines - 1, -1, -1):
        row, later = pressures(workspace, machine), 0
        for first in tiles_backwards(size + 1):
            is_last = machine + 1 == jobs.machines
            slopes = (
                workspace.slope[size] - load(workspace.slope, first)
                if is_last
                else load(row, first)
            )
            free = load(free_before(workspace, 0, machine), first)
            if jobs.has_setup and (is_last or not jobs.setup_stride):
                free += load(_last_setups(workspace), first)
            elif jobs.has_setup:
                place = setup_place(jobs, jobs_before(workspace, first), load(workspace.job, first))
                free += setup_on(jobs, machine, place)
            has_queued = free > _arrivals(workspace, jobs, 0, machine, first)
            passed = larger(remaining_max(where(has_queued, 0, slopes)), later)
            later = lane_value(passed, 0)
            store(row, first, slopes - passed)
            if machine:
                store(pressures(workspace, machine - 1), first, passed)


@inlined
def _own_cost(workspace: Workspace, position: int) -> int:
    return int(costs_before(workspace, 0)[position + 1] - costs_before(workspace, 0)[position])


@inlined
def _freed(workspace: Workspace, origin: int) -> tuple[int, int]:
    """The most that a job and all after it save if it leaves, and the most that a clock gains."""
    saved, sooner = _own_cost(workspace, origin), 0
    for machine in span(0, workspace.shape.machines, 1):
        free = free_before(workspace, 0, machine)
        freed = free[origin + 1] - free[origin]
        saved = saved + freed * pressures(workspace, machine)[origin + 1]
        sooner = max(sooner, freed)
    return saved, sooner


@inlined
def most_saved_later(workspace: Workspace, origin: int) -> int:
    """The same saving, whatever changes before the job: each critical path loses its part of it.

    -1 if a path starts at the job's release, since that path is then lost.
    """
    jobs = jobs_at(workspace, 0)
    durations = offset(jobs.duration, workspace.job[origin] * jobs.machines)
    saved, carried = _own_cost(workspace, origin), slope_at(workspace, origin)
    for machine in range(jobs.machines - 1, -1, -1):
        carried += pressures(workspace, machine)[origin + 1]
        saved += carried * durations[machine]
        carried -= pressures(workspace, machine)[origin]
    return -1 if carried else saved


@inlined
def insert_floor(workspace: Workspace, origin: int, first: int) -> Vector:
    """A bound on moving a job to each target of a tile that lies wholly on one side of it.

    The other jobs keep their critical paths, and the job waits for the last machine alone.
    """
    jobs, is_ahead = jobs_at(workspace, 0), first > origin
    saved, sooner = (
        _freed(workspace, origin) if is_ahead else (most_saved_later(workspace, origin), 0)
    )
    if saved < 0:
        return filled(lanes(workspace.job), -workspace.shape.unreached)
    job, slot = workspace.job[origin], first + is_ahead
    durations = offset(jobs.duration, job * jobs.machines)
    change, longest = filled(lanes(workspace.job), -saved), 0
    for machine in span(0, jobs.machines, 1):
        change += load(pressures(workspace, machine), slot) * durations[machine]
        longest = max(longest, durations[machine])
    if not is_ahead:  # the pressures there hold the job's own slope
        change -= slope_at(workspace, origin) * longest
    start = larger(
        load(free_before(workspace, 0, jobs.machines - 1), slot) - sooner, jobs.release[job]
    )
    return change + job_cost(
        workspace.objective, terms_of(jobs, job), start + durations[jobs.machines - 1]
    )
