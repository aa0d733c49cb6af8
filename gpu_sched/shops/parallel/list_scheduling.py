"""From a priority list of jobs to queues on parallel machines."""

import numpy as np

from gpu_sched.devices.cpu import call_on_host
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.orders import by_machine
from gpu_sched.model.precedence import adjacency
from gpu_sched.model.rationals import denoised
from gpu_sched.model.setups import Setups
from gpu_sched.shops.priority_rules import first_order
from gpu_sched_kernels.parallel.list_scheduling import Shop, schedule_list


class ListScheduler:
    def __init__(self, instance: Instance) -> None:
        size, count = len(instance), instance.machines
        setups = instance.setups or Setups.of(None, None, None, (size, count))
        self._shop = Shop(
            _floats(instance.duration.reshape(size, -1)),
            adjacency(size, instance.precedence),
            np.array(setups.rows_of(np.arange(size))),
            np.array(setups.table, float, order="C"),
            np.array(setups.initial, float, order="C"),
            np.zeros(count),
        )
        self._release = np.zeros(size) if instance.release is None else _floats(instance.release)
        self._free = np.zeros(count) if instance.available is None else _floats(instance.available)
        self.steps = size * (50 + 6 * count) + 10 * len(instance.precedence)

    def scheduled(self, priority_list: np.ndarray, rate: np.ndarray | float = 0) -> np.ndarray:
        """The priority list must respect precedence. With no `rate`, each job finishes soonest."""
        order, count = np.array(priority_list, np.int64), len(self._free)
        shop = self._shop._replace(rate=np.zeros(count) + rate)
        call_on_host(
            schedule_list, shop, order, self._release.copy(), self._free.copy(), np.full(count, -1)
        )
        return by_machine(order)


def _floats(times: np.ndarray) -> np.ndarray:
    is_gap = np.isnan(times)
    return np.where(is_gap, np.nan, denoised(np.where(is_gap, 0, times))).astype(float, order="C")


def first_plan(instance: Instance, goal: Goal) -> np.ndarray:
    """Time that a job wastes on a slow machine delays those that follow it there."""
    return ListScheduler(instance).scheduled(
        first_order(instance, goal), len(instance) / instance.machines / 8
    )
