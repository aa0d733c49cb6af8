"""What is known of every prefix of an order, and the bounds on a move that follow from it.

For a convex cost that never falls, each job's slope presses back along its critical path until a
release stops it. The cost of the jobs from a position on is convex in the machines' clocks there,
and these pressures are its slopes.
"""

from gpu_sched_kernels.backend.packs import Pack, Pointer, filled, lane_count, lanes, larger, load
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.team import crew, crew_count, each, is_leader, offset, sync
from gpu_sched_kernels.costing import run_job
from gpu_sched_kernels.jobs import jobs_of, terms_of
from gpu_sched_kernels.objectives import is_convex, is_rising, job_cost, job_slope
from gpu_sched_kernels.records import Shape
from gpu_sched_kernels.search.descent import BALLOT_WORDS, own_spare
from gpu_sched_kernels.search.desk import Desk, index_order

COST, SLOPE, CLOCKS = range(3)
"""The words of a prefix: its cost, its last job's slope, and when each machine is free."""


def prefix_words(shape: Shape, lanes: int) -> int:
    prefixes = shape.scenarios * (shape.size + 1) * (CLOCKS + shape.machines)
    rows = shape.machines * (lanes + shape.stride * (shape.scenarios == 1))
    return int(BALLOT_WORDS + prefixes + rows)


@inlined
def prefix(desk: Desk, scenario: int, count: int) -> Pointer:
    words = CLOCKS + desk.shape.machines
    return offset(own_spare(desk), (scenario * (desk.size + 1) + count) * words)


@inlined
def _clocks_of(desk: Desk, some_crew: int) -> Pointer:
    first = prefix(desk, desk.shape.scenarios, 0)
    return offset(first, some_crew * desk.shape.machines * lane_count())


@inlined
def own_clocks(desk: Desk) -> Pointer:
    """This crew's scratch: a pack for each machine."""
    return _clocks_of(desk, crew())


@inlined
def has_pressures(desk: Desk) -> bool:
    return is_convex(desk.objective) and is_rising(desk.objective) and desk.shape.scenarios == 1


@inlined
def pressures(desk: Desk, machine: int) -> Pointer:
    """By position."""
    return offset(_clocks_of(desk, crew_count()), machine * desk.stride)


@routine
def store_prefixes(desk: Desk, size: int) -> None:
    index_order(desk, size)
    for scenario in each(0, desk.shape.scenarios):
        jobs, before = jobs_of(desk.data, desk.shape, scenario), prefix(desk, scenario, 0)
        for word in range(CLOCKS + jobs.machines):
            before[word] = 0
        previous = jobs.size
        for position in range(size):
            job, after = desk.job[position], offset(before, CLOCKS + jobs.machines)
            finish = run_job(jobs, previous, job, offset(before, CLOCKS), offset(after, CLOCKS))
            after[COST] = before[COST] + job_cost(desk.objective, terms_of(jobs, job), finish)
            after[SLOPE] = job_slope(desk.objective, terms_of(jobs, job), finish)
            before, previous = after, job
    sync()
    if is_leader():
        total = 0
        for scenario in range(desk.shape.scenarios):
            total += prefix(desk, scenario, size)[COST]
        desk.state.cost = total
        if has_pressures(desk):
            _store_pressures(desk, size)
    sync()


@inlined
def _store_pressures(desk: Desk, size: int) -> None:
    """Also fills `finish` with when the last machine is free before each position."""
    jobs = jobs_of(desk.data, desk.shape, 0)
    for machine in span(0, jobs.machines, 1):
        pressures(desk, machine)[size] = 0
    for position in range(size - 1, -1, -1):
        job, after = desk.job[position], prefix(desk, 0, position + 1)
        clocks, durations = offset(after, CLOCKS), offset(jobs.duration, job * jobs.machines)
        desk.finish[position + 1], carried = clocks[jobs.machines - 1], after[SLOPE] + 0
        for machine in range(jobs.machines - 1, -1, -1):
            row = pressures(desk, machine)
            carried += row[position + 1]
            arrival = clocks[machine - 1] if machine else jobs.release[job]
            has_queued = clocks[machine] - durations[machine] > arrival
            row[position], carried = (carried, 0) if has_queued else (0, carried)


@inlined
def _freed(desk: Desk, origin: int) -> tuple[int, int]:
    """The most that a job and all after it save if it leaves, and the most that a clock gains."""
    before, after = prefix(desk, 0, origin), prefix(desk, 0, origin + 1)
    saved, sooner = after[COST] - before[COST], 0
    for machine in span(0, desk.shape.machines, 1):
        freed = after[CLOCKS + machine] - before[CLOCKS + machine]
        saved, sooner = saved + freed * pressures(desk, machine)[origin + 1], max(sooner, freed)
    return saved, sooner


@inlined
def most_saved_later(desk: Desk, origin: int) -> int:
    """The same saving, whatever changes before the job: each critical path loses its part of it.

    -1 if a path starts at the job's release, since that path is then lost.
    """
    jobs, after = jobs_of(desk.data, desk.shape, 0), prefix(desk, 0, origin + 1)
    durations = offset(jobs.duration, desk.job[origin] * jobs.machines)
    saved, carried = after[COST] - prefix(desk, 0, origin)[COST], after[SLOPE] + 0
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
    jobs, is_ahead = jobs_of(desk.data, desk.shape, 0), first > origin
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
        change -= prefix(desk, 0, origin + 1)[SLOPE] * longest
    start = larger(load(desk.finish, slot) - sooner, jobs.release[job])
    return change + job_cost(
        desk.objective, terms_of(jobs, job), start + durations[jobs.machines - 1]
    )
