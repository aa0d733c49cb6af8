"""A relaxation of parallel machines: each takes any jobs for rewards, but none twice in a row."""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Long1D, Long2D
from gpu_sched_kernels.backend.blocks import Array, offset, pointer_to, row
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.exact.r_algorithm import Climb, take_step

_NONE = -1


class Paths(NamedTuple):
    """Time is in cells. A choice is a job on a kind of machine that can run it."""

    costs: Long2D
    """[cell][choice]: of beginning there; DEAD where it cannot."""
    job: Long1D
    """This and the next two go by choice."""
    length: Long1D
    reward: Long1D
    first_choice: Long1D
    """By kind, and one more."""
    outside: Long1D
    """By job: the least that it costs if no path holds it."""
    kind: Long1D
    start: Long1D
    """These two by machine."""
    may_wait: bool
    rest: Long2D
    """[kind][cell]: the least value of a path from there. Zeros follow, for the longest job."""
    opening: Long2D
    """Of the same shape: that path's first choice,"""
    other_rest: Long2D
    """and the least value of one that begins otherwise."""


def climb_paths(_: int, paths: Paths, climb: Climb, count: int) -> None:
    """So many steps. With none, it only finds the paths for the best rewards."""
    for step in range(max(count, 1)):
        value = _cheapest(paths, climb.reward if step < count else climb.best_reward, climb.uses)
        if step < count and take_step(climb, value):
            break


@routine
def _cheapest(paths: Paths, reward: Array, uses: Array) -> int:
    """Their value. `uses` gets how often they take each job."""
    value = 0
    for choice in range(len(paths.job)):
        paths.reward[choice] = reward[paths.job[choice]]
    for kind in range(len(paths.rest)):
        _find_rests(paths, kind)
    for job in range(len(reward)):
        uses[job] = paths.outside[job] < reward[job]
        value += (paths.outside[job] - reward[job]) * uses[job]
    for machine in range(len(paths.start)):
        value += paths.rest[paths.kind[machine], paths.start[machine]]
        _follow(paths, machine, uses)
    return value


@inlined
def _find_rests(paths: Paths, kind: int) -> None:
    rest, length, reward = row(paths.rest, kind), pointer_to(paths.length), pointer_to(paths.reward)
    first, stop = paths.first_choice[kind], paths.first_choice[kind + 1]
    least, opening, other = 0, _NONE, 0
    for cell in range(len(paths.costs) - 1, -1, -1):
        costs, later = row(paths.costs, cell), offset(rest, cell)
        if not paths.may_wait:
            least, opening, other = 0, _NONE, 0
        for choice in span(first, stop, 1):
            own = costs[choice] - reward[choice]
            if own + later[length[choice]] < other:
                own += _rest_after(paths, kind, cell + length[choice], choice)
                if own < least:
                    least, opening, other = own, choice + 0, other if choice == opening else least
                elif choice != opening:
                    other = min(other, own)
        rest[cell], paths.opening[kind, cell], paths.other_rest[kind, cell] = least, opening, other


@inlined
def _rest_after(paths: Paths, kind: int, cell: int, last: int) -> int:
    repeats = paths.opening[kind, cell] == last
    return int(paths.other_rest[kind, cell] if repeats else paths.rest[kind, cell])


@inlined
def _follow(paths: Paths, machine: int, uses: Array) -> None:
    kind, cell, last = paths.kind[machine], paths.start[machine], _NONE
    value = paths.rest[kind, cell]
    while value < 0:
        step, waits = 1, paths.may_wait and value == _rest_after(paths, kind, cell + 1, last)
        for choice in range(paths.first_choice[kind], 0 if waits else paths.first_choice[kind + 1]):
            later = _rest_after(paths, kind, cell + paths.length[choice], choice)
            if choice != last and value == paths.costs[cell, choice] - paths.reward[choice] + later:
                uses[paths.job[choice]] += 1
                step, last = paths.length[choice], choice + 0
                break
        cell += step
        value = _rest_after(paths, kind, cell, last)
