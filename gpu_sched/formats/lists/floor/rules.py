"""All of a list's shop-floor rules, put into its instance."""

from typing import Any

from gpu_sched.formats.lists.floor.downtime import downtime_of
from gpu_sched.formats.lists.floor.plant import Plant
from gpu_sched.formats.lists.floor.running import fix_running
from gpu_sched.formats.lists.floor.step_rules import lags_of, pauses_of, tools_of
from gpu_sched.model.instance import Instance


def with_floor_rules(plant: Plant) -> Instance:
    rules: dict[str, Any] = tools_of(plant) | lags_of(plant) | pauses_of(plant)
    rules |= downtime_of(plant, rules)
    rules |= fix_running(plant, rules)
    return plant.instance.replace(**rules) if rules else plant.instance
