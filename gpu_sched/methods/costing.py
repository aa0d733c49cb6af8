"""What an order costs the user, apart from any search."""

from typing import Any, NamedTuple

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.model.instance import Instance
from gpu_sched.model.schedule import Schedule
from gpu_sched.options import Options
from gpu_sched.shops.registry import shop_for


class Costed(NamedTuple):
    order: np.ndarray
    schedule: Schedule
    cost: int | float
    """With scenarios, the mean over fresh ones."""
    details: dict[str, Any]


def costed(instance: Instance, options: Options, order: np.ndarray, device: Device) -> Costed:
    schedule = shop_for(instance).unpack(instance, options.goal, order)
    if not options.scenarios:
        return Costed(order, schedule, schedule.cost, {})
    from gpu_sched.risk.robust import fresh_figures

    details = fresh_figures(instance, options, order, schedule, device)
    return Costed(order, schedule, details["mean_cost"], details)
