"""Checking stored runs against their instances."""

import math
from collections.abc import Mapping
from typing import Any

from gpu_sched.errors import InputError
from gpu_sched.model.instance import Instance
from gpu_sched.model.schedule import evaluate
from gpu_sched.options import Options
from gpu_sched.result import Result


def uses_function(run: Any) -> bool:
    return bool(run.objective.startswith("function"))


def fault_of(run: Any, instances: Mapping[str, Instance]) -> str | None:
    """What is wrong with a row of `load_runs`, by costing its sequence afresh."""
    instance = instances.get(run.digest)
    if instance is None or instance.digest != run.digest:
        return "its instance is missing or has changed"
    if not run.sequence:
        return None
    try:
        instance.checked_sequence(run.sequence)
        if uses_function(run):
            return None
        goal = Options(**run.options | {"method": "auto"}).goal
        cost = evaluate(instance, run.sequence, goal.objective, goal.idle, goal.due_cv).cost
    except InputError as error:
        return str(error)
    stored = run.details.get("nominal_cost", run.cost)
    if stored != cost and (isinstance(cost, int) or not math.isclose(stored, cost, rel_tol=1e-12)):
        return f"its sequence costs {cost}, not the stored {stored}"
    if run.bound > float(run.cost):
        return f"its bound {run.bound} is above its cost {run.cost}"
    return None


def replay(run: Any, instance: Instance, device: str, threads: int | None) -> Result:
    """A run that counted iterations does as many again. Any other gets its own limits again."""
    from gpu_sched.methods import method_named
    from gpu_sched.solving import solve

    if uses_function(run):
        raise InputError(
            "its objective is a Python function, which a store does not hold: "
            "replay it with solve()"
        )
    options = dict(run.options)
    Options(**options)
    method = method_named(run.method)
    options["device"] = device if method.uses_gpu else "cpu"
    options["threads"] = threads or (None if "iterations" in method.takes else int(run.threads))
    if run.status != "failed":
        options |= {"chains": int(run.chains)} if "chains" in method.takes else {}
        if "iterations" in method.takes:
            options |= {"iterations": int(run.iterations), "time_limit": None}
        elif run.status == "interrupted":
            options["time_limit"] = float(run.seconds)
    return solve(instance, **options)
