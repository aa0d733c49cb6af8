"""The time-indexed relaxation for one machine with setups, release dates or chosen idle time."""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.arrays import Long1D, Long2D, Long3D
from gpu_sched_kernels.backend.blocks import Array
from gpu_sched_kernels.backend.registry import routine
from gpu_sched_kernels.exact import DEAD
from gpu_sched_kernels.exact.r_algorithm import Climb, take_step

_VALUE, _NEXT_JOB, _FINISH, _WAY_WORDS = range(4)
"""A way to go on from a job."""
_BEST, _OTHER, ONWARD_WORDS = 0, _WAY_WORDS, 2 * _WAY_WORDS
"""Where the best way starts, and the best with another next job."""


class Machine(NamedTuple):
    cost: Long2D
    """times × jobs"""
    duration: Long1D
    release: Long1D
    setup: Long2D
    setup_cost: Long2D
    idle: int
    soonest_end: int
    """Of a whole order."""
    rest: Long2D
    """[t, j]: the least value of what can follow job j finishing at t; j = n is the start."""
    onward: Long3D
    """[t, j]: scratch for the two ways that start with j finishing at t."""


def climb_completions(_: int, machine: Machine, climb: Climb, count: int) -> None:
    """So many steps. With none, it only finds the completions for the best rewards."""
    for step in range(max(count, 1)):
        value = _complete(machine, climb.reward if step < count else climb.best_reward, climb.uses)
        if step < count and take_step(climb, value):
            break


@routine
def _complete(machine: Machine, reward: Array, uses: Array) -> int:
    """The value of a best path with no job twice among three in a row. `uses` counts its jobs."""
    cost, duration, release, setup, setup_cost, idle, soonest_end, rest, onward = machine
    end, size = len(cost) - 1, len(duration)
    for now in range(end, -1, -1):
        for job in range(size + 1):
            best = second = 0 if now >= soonest_end and job < size else DEAD
            best_job = second_job = -1
            for other in range(size):
                finish = max(now + setup[job, other], release[other]) + duration[other]
                if other != job and finish <= end:
                    way = _OTHER if onward[finish, other, _BEST + _NEXT_JOB] == job else _BEST
                    value = onward[finish, other, way + _VALUE]
                    value += setup_cost[job, other] if value < DEAD else 0
                    if value < best:
                        best, best_job, second, second_job = value, other, best, best_job
                    elif value < second:
                        second, second_job = value, other
            rest[now, job] = best
            if job == size:
                continue
            own, is_dead = cost[now, job] - reward[job], cost[now, job] >= DEAD
            first = DEAD if is_dead or best >= DEAD else best + own, best_job, now
            other_way = DEAD if is_dead or second >= DEAD else second + own, second_job, now
            if idle == at.IDLE_FREE and now < end:
                for way in (_BEST, _OTHER):
                    later = (
                        onward[now + 1, job, way + _VALUE],
                        onward[now + 1, job, way + _NEXT_JOB],
                        onward[now + 1, job, way + _FINISH],
                    )
                    differs = later[_NEXT_JOB] != first[_NEXT_JOB]
                    if later[_VALUE] < first[_VALUE]:
                        first, other_way = later, first if differs else other_way
                    elif later[_VALUE] < other_way[_VALUE] and differs:
                        other_way = later
            for word in range(_WAY_WORDS):
                onward[now, job, _BEST + word] = first[word]
                onward[now, job, _OTHER + word] = other_way[word]
    now, previous, job = 0, size, -1
    for start in range(end + 1 if idle == at.IDLE_START else 1):
        now = start if rest[start, size] < rest[now, size] else now
    whole = rest[now, size]
    for other in range(size):
        uses[other] = 0
        finish = max(now + setup[size, other], release[other]) + duration[other]
        rest_value, fits = whole - setup_cost[size, other], finish <= end and whole < DEAD
        if fits and onward[finish, other, _BEST + _VALUE] == rest_value:
            job = other
    while job >= 0:
        finish = max(now + setup[previous, job], release[job]) + duration[job]
        way = _OTHER if onward[finish, job, _BEST + _NEXT_JOB] == previous else _BEST
        uses[job] += 1
        previous, now = job, onward[finish, job, way + _FINISH]
        job = onward[finish, job, way + _NEXT_JOB]
    return int(whole)
