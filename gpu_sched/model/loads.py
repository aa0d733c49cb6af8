"""How busy a plan keeps each machine."""

from typing import NamedTuple

import numpy as np

from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import NO_MACHINE
from gpu_sched.model.schedule import Schedule


class Loads(NamedTuple):
    """By machine."""

    jobs: np.ndarray
    work: np.ndarray
    setups: np.ndarray
    changeovers: np.ndarray
    """How many setups take time."""
    end: np.ndarray
    share: np.ndarray
    """Of its working time from when it comes free until the whole plan ends: work and setups."""


def loads_of(instance: Instance, schedule: Schedule) -> Loads:
    steps, count = schedule.all_steps, instance.machines
    exists = steps.machine != NO_MACHINE
    machine, finish = steps.machine[exists], schedule.machine_finish[exists]
    start, floor = schedule.machine_start[exists], instance.floor
    length = (finish - start).astype(float)
    for own, stops in enumerate(floor.stops if floor else ()):
        ends = (stops.all_work_before(times[machine == own]) for times in (finish, start))
        length[machine == own] = np.subtract(*ends)
    lengths = length, steps.setup[exists]
    work, spent = (np.bincount(machine, times, count).round(9) for times in lengths)
    end = np.zeros(count)
    np.maximum.at(end, machine, finish)
    free = np.zeros(count) if instance.available is None else instance.available
    span = end.max() - free
    for own, stops in enumerate(floor.stops if floor else ()):
        span[own] = stops.work_before(end.max()) - stops.work_before(free[own])
    share = (work + spent) / np.where(span > 0, span, 1)
    changeovers = np.bincount(machine[lengths[1] > 0], minlength=count)
    return Loads(np.bincount(machine, minlength=count), work, spent, changeovers, end, share)
