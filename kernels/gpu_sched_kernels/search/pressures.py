"""What a delay of each machine costs the jobs from some position on, for a convex, rising cost.

A job's slope presses back along its critical path, and stops at a release. The cost of those jobs is
convex in the machines' clocks, so the pressures bound it from below.
"""

from gpu_sched_kernels.backend.packs import Pointer
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.team import offset
from gpu_sched_kernels.jobs import Jobs
from gpu_sched_kernels.objectives import is_convex, is_rising
from gpu_sched_kernels.search.desk import Desk


@inlined
def has_pressures(desk: Desk) -> bool:
    return is_convex(desk.objective) and is_rising(desk.objective) and desk.shape.scenarios == 1


@inlined
def press_back(
    jobs: Jobs, job: int, slope: int, after: Pointer, pressures: Pointer, stride: int
) -> None:
    """From the next position's pressures and the clocks after the job, find its position's."""
    carried, durations = slope, offset(jobs.duration, job * jobs.machines)
    for machine in range(jobs.machines - 1, -1, -1):
        carried += pressures[machine * stride + 1]
        arrival = after[machine - 1] if machine else jobs.release[job]
        is_held = after[machine] - durations[machine] > arrival
        pressures[machine * stride] = carried if is_held else 0
        carried = 0 if is_held else carried
