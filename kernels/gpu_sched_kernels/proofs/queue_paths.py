"""A relaxation of parallel machines: each takes any jobs, however often, for their rewards."""

from typing import NamedTuple

from gpu_sched_kernels.backend.team import Array, row


class Paths(NamedTuple):
    """Time is in cells. Machines that are alike form one group."""

    costs: Array
    """[job][cell]: of finishing there."""
    length: Array
    """[group][job]; 0 if the job is in none of its paths."""
    soonest: Array
    """[group][job]: the first cell in which it can begin."""
    group: Array
    start: Array
    """These two by machine."""
    may_wait: bool
    rest: Array
    """[group][cell]: the least value of a path from there."""
    choice: Array
    """The same for its next job: -1 to wait, and -2 to stop."""


def cheapest_paths(_: int, paths: Paths, reward: Array, uses: Array) -> None:
    """`uses` gets how often all machines together take each job, and last their value."""
    size, cells = paths.costs.shape
    for group in range(len(paths.length)):
        rest, choice = row(paths.rest, group), row(paths.choice, group)
        length, soonest = row(paths.length, group), row(paths.soonest, group)
        for cell in range(cells - 1, -1, -1):
            least, chosen = 0, -2
            if paths.may_wait and cell + 1 < cells and rest[cell + 1] < 0:
                least, chosen = rest[cell + 1], -1
            for job in range(size):
                end = cell + length[job]
                if cell < end < cells and cell >= soonest[job]:
                    value = paths.costs[job, end] - reward[job] + rest[end]
                    if value < least:
                        least, chosen = value, job
            rest[cell], choice[cell] = least, chosen
    for machine in range(len(paths.start)):
        group, cell = paths.group[machine], paths.start[machine]
        uses[size] += paths.rest[group, cell]
        while paths.choice[group, cell] != -2:
            job = paths.choice[group, cell]
            uses[max(job, 0)] += job >= 0
            cell += paths.length[group, job] if job >= 0 else 1
