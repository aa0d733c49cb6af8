"""What is known of every prefix of an order, and the bounds on a move that follow from it.

For a convex cost that never falls, each job's slope presses back along its critical path until a
release stops it. The cost of the jobs from a position on is convex in the machines' clocks there,
and these pressures are its slopes.
"""

from gpu_sched_kernels.backend.blocks import (
    all_tiles,
    crew,
    crew_count,
    is_crew_leader,
    is_leader,
    offset,
    sync,
    tiles_backwards,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pack,
    Pointer,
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
from gpu_sched_kernels.backend.votes import team_sum
from gpu_sched_kernels.jobs import Jobs, setup_cost, setup_on, setup_place, terms_of
from gpu_sched_kernels.objectives import (
    has_peak,
    is_convex,
    is_rising,
    job_cost,
    job_peak,
    job_slope,
)
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.workspace import Desk, index_order, jobs_at, jobs_before


def prefix_words(shape: Shape, lanes: int) -> int:
    rows = shape.scenarios * (1 + shape.machines) + shape.machines * (shape.scenarios == 1)
    rows += (shape.peak_weight > 0) * (shape.scenarios + 1)
    return int(rows * shape.stride + shape.machines * lanes)


@inlined
def costs_before(desk: Desk, scenario: int) -> Pointer:
    """By position, as are the next two."""
    first = desk.shape.machines * crew_count() * lane_count()
    return offset(desk.spare, first + scenario * (1 + desk.shape.machines) * desk.stride)


@inlined
def free_before(desk: Desk, scenario: int, machine: int) -> Pointer:
    return offset(costs_before(desk, scenario), (1 + machine) * desk.stride)


@inlined
def pressures(desk: Desk, machine: int) -> Pointer:
    return offset(costs_before(desk, 1), machine * desk.stride)


@inlined
def peaks_before(desk: Desk, scenario: int) -> Pointer:
    """With a peak. One scenario more gives the first one's peaks from each position on."""
    scenarios = desk.shape.scenarios
    rows = scenario + desk.shape.machines * (scenarios == 1)
    return offset(costs_before(desk, scenarios), rows * desk.stride)


@inlined
def _last_setups(desk: Desk) -> Pointer:
    """Those on the last machine, in a row that the desk lends."""
    return desk.duration


@inlined
def has_pressures(desk: Desk) -> bool:
    return is_convex(desk.objective) and is_rising(desk.objective) and desk.shape.scenarios == 1


@inlined
def own_clocks(desk: Desk) -> Pointer:
    """This crew's scratch: a pack for each machine."""
    return offset(desk.spare, crew() * desk.shape.machines * lane_count())


@inlined
def slope_at(desk: Desk, position: int) -> int:
    return int(desk.slope[position + 1] - desk.slope[position])


@routine
def store_prefixes(desk: Desk, size: int) -> None:
    index_order(desk, size)
    total = 0
    for scenario in span(crew(), desk.shape.scenarios, crew_count()):
        jobs = jobs_at(desk, scenario)
        for machine in span(0, jobs.machines, 1):
            _run_machine(desk, jobs, size, scenario, machine)
        total += _add_up(desk, jobs, size, scenario)
        if has_peak(desk.objective):
            total += _store_peaks(desk, jobs, size, scenario) * desk.shape.peak_weight
    total = team_sum(desk.votes, total)
    if is_leader():
        desk.state.cost = total
    if has_pressures(desk) and crew() == 0:
        _store_pressures(desk, size)
    sync()


@inlined
def _arrivals(desk: Desk, jobs: Jobs, scenario: int, machine: int, first: int) -> Pack:
    if machine:
        return load(free_before(desk, scenario, machine - 1), first + 1)
    return fetch(jobs.release, load(desk.job, first))


@inlined
def _run_machine(desk: Desk, jobs: Jobs, size: int, scenario: int, machine: int) -> None:
    """A job ends after the work up to it and the longest wait forced so far."""
    free, now = free_before(desk, scenario, machine), 0
    for first in all_tiles(0, size + 1):
        position, job = first + lanes(desk.job), load(desk.job, first)
        length = busy = fetch(jobs.duration, job * jobs.machines + machine)
        if jobs.has_setup:
            busy += setup_on(jobs, machine, setup_place(jobs, jobs_before(desk, first), job))
            if has_pressures(desk):
                store(_last_setups(desk), first, busy - length)
        work = running_sum(where(position < size, busy, 0))
        forced = where(position < size, _arrivals(desk, jobs, scenario, machine, first) + length, 0)
        finish = work + larger(running_max(forced - work), now)
        now = lane_value(finish, lane_count() - 1)
        store(free, first + 1, finish)
    if is_crew_leader():
        free[0] = 0


@inlined
def _add_up(desk: Desk, jobs: Jobs, size: int, scenario: int) -> int:
    costs, total, slopes = costs_before(desk, scenario), 0, 0
    for first in all_tiles(0, size + 1):
        exists, terms = first + lanes(desk.job) < size, terms_of(jobs, load(desk.job, first))
        finish = _arrivals(desk, jobs, scenario, jobs.machines, first)
        cost = where(exists, job_cost(desk.objective, terms, finish), 0)
        if jobs.setup_weight:
            price = setup_cost(jobs, jobs_before(desk, first), load(desk.job, first))
            cost += where(exists, price, 0)
        through = total + running_sum(cost)
        total = lane_value(through, lane_count() - 1)
        store(costs, first, through - cost)
        if has_pressures(desk):
            slope = where(exists, job_slope(desk.objective, terms, finish), 0)
            through = slopes + running_sum(slope)
            slopes = lane_value(through, lane_count() - 1)
            store(desk.slope, first, through - slope)
    return total


@inlined
def _peaks(desk: Desk, jobs: Jobs, size: int, scenario: int, first: int) -> Pack:
    finish = _arrivals(desk, jobs, scenario, jobs.machines, first)
    own = job_peak(terms_of(jobs, load(desk.job, first)), finish)
    return where(first + lanes(desk.job) < size, own, 0)


@inlined
def _store_peaks(desk: Desk, jobs: Jobs, size: int, scenario: int) -> int:
    peak = later = 0
    for first in all_tiles(0, size + 1):
        through = larger(running_max(_peaks(desk, jobs, size, scenario, first)), peak)
        peak = lane_value(through, lane_count() - 1)
        store(peaks_before(desk, scenario), first + 1, through)
    if is_crew_leader():
        peaks_before(desk, scenario)[0] = 0
    for first in tiles_backwards((size + 1) * (desk.shape.scenarios == 1)):
        onward = larger(remaining_max(_peaks(desk, jobs, size, 0, first)), later)
        later = lane_value(onward, 0)
        store(peaks_before(desk, 1), first, onward)
    return peak


@inlined
def _store_pressures(desk: Desk, size: int) -> None:
    """Of the slopes from a position on, a machine passes back those from its next gap on."""
    jobs = jobs_at(desk, 0)
    for machine in range(jobs.machines - 1, -1, -1):
        row, later = pressures(desk, machine), 0
        for first in tiles_backwards(size + 1):
            is_last = machine + 1 == jobs.machines
            slopes = desk.slope[size] - load(desk.slope, first) if is_last else load(row, first)
            free = load(free_before(desk, 0, machine), first)
            if jobs.has_setup and (is_last or not jobs.setup_stride):
                free += load(_last_setups(desk), first)
            elif jobs.has_setup:
                place = setup_place(jobs, jobs_before(desk, first), load(desk.job, first))
                free += setup_on(jobs, machine, place)
            has_queued = free > _arrivals(desk, jobs, 0, machine, first)
            passed = larger(remaining_max(where(has_queued, 0, slopes)), later)
            later = lane_value(passed, 0)
            store(row, first, slopes - passed)
            if machine:
                store(pressures(desk, machine - 1), first, passed)


@inlined
def _own_cost(desk: Desk, position: int) -> int:
    return int(costs_before(desk, 0)[position + 1] - costs_before(desk, 0)[position])


@inlined
def _freed(desk: Desk, origin: int) -> tuple[int, int]:
    """The most that a job and all after it save if it leaves, and the most that a clock gains."""
    saved, sooner = _own_cost(desk, origin), 0
    for machine in span(0, desk.shape.machines, 1):
        free = free_before(desk, 0, machine)
        freed = free[origin + 1] - free[origin]
        saved, sooner = saved + freed * pressures(desk, machine)[origin + 1], max(sooner, freed)
    return saved, sooner


@inlined
def most_saved_later(desk: Desk, origin: int) -> int:
    """The same saving, whatever changes before the job: each critical path loses its part of it.

    -1 if a path starts at the job's release, since that path is then lost.
    """
    jobs = jobs_at(desk, 0)
    durations = offset(jobs.duration, desk.job[origin] * jobs.machines)
    saved, carried = _own_cost(desk, origin), slope_at(desk, origin)
    for machine in range(jobs.machines - 1, -1, -1):
        carried += pressures(desk, machine)[origin + 1]
        saved += carried * durations[machine]
        carried -= pressures(desk, machine)[origin]
    return -1 if carried else saved


@inlined
def insert_floor(desk: Desk, origin: int, first: int) -> Pack:
    """A bound on moving a job to each target of a tile that lies wholly on one side of it.

    The other jobs keep their critical paths, and the job waits for the last machine alone.
    """
    jobs, is_ahead = jobs_at(desk, 0), first > origin
    saved, sooner = _freed(desk, origin) if is_ahead else (most_saved_later(desk, origin), 0)
    if saved < 0:
        return filled(lanes(desk.job), -desk.shape.unreached)
    job, slot = desk.job[origin], first + is_ahead
    durations = offset(jobs.duration, job * jobs.machines)
    change, longest = filled(lanes(desk.job), -saved), 0
    for machine in span(0, jobs.machines, 1):
        change += load(pressures(desk, machine), slot) * durations[machine]
        longest = max(longest, durations[machine])
    if not is_ahead:  # the pressures there hold the job's own slope
        change -= slope_at(desk, origin) * longest
    start = larger(load(free_before(desk, 0, jobs.machines - 1), slot) - sooner, jobs.release[job])
    return change + job_cost(
        desk.objective, terms_of(jobs, job), start + durations[jobs.machines - 1]
    )
