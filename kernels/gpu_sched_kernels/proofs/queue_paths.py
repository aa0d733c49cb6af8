"""A relaxation of parallel machines: each takes any jobs, however often, for their rewards."""

from typing import NamedTuple

from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.team import Array, offset, pointer_to, row
from gpu_sched_kernels.proofs.climbing import Climb, take_step


class Paths(NamedTuple):
    """Time is in cells. Machines that are alike form one group."""

    costs: Array
    """[group][cell][job]: of beginning there; DEAD where it cannot."""
    length: Array
    """[group][job]"""
    outside: Array
    """By job: the least that it costs if no path holds it."""
    group: Array
    start: Array
    """These two by machine."""
    may_wait: bool
    rest: Array
    """[group][cell]: the least value of a path from there. Zeros follow, for the longest job."""


def climb_paths(_: int, paths: Paths, climb: Climb, count: int) -> None:
    """So many steps. With none, it only finds the paths for the best rewards."""
    for step in range(max(count, 1)):
        value = _cheapest(paths, climb.reward if step < count else climb.best_reward, climb.uses)
        if step < count and take_step(climb, value):
            break


@routine
def _cheapest(paths: Paths, reward: Array, uses: Array) -> int:
    """Their value. `uses` gets how often they take each job."""
    (groups, cells, size), rewards, value = paths.costs.shape, pointer_to(reward), 0
    for group in range(groups):
        rest, length = row(paths.rest, group), row(paths.length, group)
        for cell in range(cells - 1, -1, -1):
            costs = offset(pointer_to(paths.costs), (group * cells + cell) * size)
            least, later = rest[cell + 1] * paths.may_wait, offset(rest, cell)
            for job in range(size):
                least = min(least, costs[job] - rewards[job] + later[length[job]])
            rest[cell] = least
    for job in range(size):
        uses[job] = paths.outside[job] < reward[job]
        value += (paths.outside[job] - reward[job]) * uses[job]
    for machine in range(len(paths.start)):
        value += paths.rest[paths.group[machine], paths.start[machine]]
        _follow(paths, machine, reward, uses)
    return value


@inlined
def _follow(paths: Paths, machine: int, reward: Array, uses: Array) -> None:
    group, cell = paths.group[machine], paths.start[machine]
    rest, length = row(paths.rest, group), row(paths.length, group)
    while rest[cell] < 0:
        step = 1
        for job in range(0 if paths.may_wait and rest[cell] == rest[cell + 1] else len(reward)):
            if rest[cell] == paths.costs[group, cell, job] - reward[job] + rest[cell + length[job]]:
                uses[job], step = uses[job] + 1, length[job]
                break
        cell += step
