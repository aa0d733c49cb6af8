"""The time-indexed relaxation for one machine with setups, release dates or chosen idle time."""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.team import Array
from gpu_sched_kernels.proofs import DEAD


class Machine(NamedTuple):
    cost: Array
    """times × jobs"""
    duration: Array
    release: Array
    setup: Array
    idle: int
    soonest_end: int
    """Of a whole order."""


class Completions(NamedTuple):
    rest: Array
    """[t, j]: the least value of what can follow job j finishing at t; j = n is the start."""
    onward: Array
    """[t, j]: scratch for what starts with j finishing at t. The best value, its next job and its
    finish, then the same for the best with another next job."""


def complete(_: int, machine: Machine, reward: Array, tables: Completions, uses: Array) -> None:
    """No job comes twice among three in a row.

    `uses` counts the jobs of a best path, then holds its value.
    """
    (cost, duration, release, setup, idle, soonest_end), (rest, onward) = machine, tables
    end, size = len(cost) - 1, len(duration)
    for now in range(end, -1, -1):
        for job in range(size + 1):
            best = second = 0 if now >= soonest_end and job < size else DEAD
            best_job = second_job = -1
            for other in range(size):
                finish = max(now + setup[job, other], release[other]) + duration[other]
                if other != job and finish <= end:
                    value = onward[finish, other, 3 if onward[finish, other, 1] == job else 0]
                    if value < best:
                        best, best_job, second, second_job = value, other, best, best_job
                    elif value < second:
                        second, second_job = value, other
            rest[now, job] = best
            if job == size:
                continue
            own = cost[now, job] - reward[job]
            first = (best + own if best < DEAD and cost[now, job] < DEAD else DEAD, best_job, now)
            other_way = (
                second + own if second < DEAD and cost[now, job] < DEAD else DEAD,
                second_job,
                now,
            )
            if idle == at.IDLE_FREE and now < end:
                for column in (0, 3):
                    later = (
                        onward[now + 1, job, column],
                        onward[now + 1, job, column + 1],
                        onward[now + 1, job, column + 2],
                    )
                    if later[0] < first[0]:
                        first, other_way = later, first if first[1] != later[1] else other_way
                    elif later[0] < other_way[0] and later[1] != first[1]:
                        other_way = later
            for word in range(3):
                onward[now, job, word], onward[now, job, 3 + word] = first[word], other_way[word]
    now, previous, job = 0, size, -1
    for start in range(end + 1 if idle == at.IDLE_START else 1):
        now = start if rest[start, size] < rest[now, size] else now
    uses[size] = rest[now, size]
    for other in range(size):
        finish = max(now + setup[size, other], release[other]) + duration[other]
        if finish <= end and onward[finish, other, 0] == uses[size] < DEAD:
            job = other
    while job >= 0:
        finish = max(now + setup[previous, job], release[job]) + duration[job]
        column = 3 if onward[finish, job, 1] == previous else 0
        uses[job] += 1
        previous, now, job = job, onward[finish, job, column + 2], onward[finish, job, column + 1]
