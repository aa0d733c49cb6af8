"""The forms in which Python callers give a plan of all the jobs."""

import os
from typing import Any

from gpu_sched.formats.earlier_plans import earlier_plan
from gpu_sched.formats.sequences import sequence_from
from gpu_sched.model.instance import Instance
from gpu_sched.model.schedule import Schedule
from gpu_sched.result import Result


def whole_plan(plan: Any, instance: Instance) -> Any:
    """As `evaluate` takes it."""
    if isinstance(plan, str | os.PathLike):
        return sequence_from(os.fspath(plan), instance)
    if isinstance(plan, Result):  # by names, as it may be of another copy of the list
        return earlier_plan(plan, instance).operations
    return plan.operations if isinstance(plan, Schedule) else plan
