"""Checking stored runs against their instances."""

import math
from collections.abc import Mapping
from typing import Any

from gpu_sched.choices import METHODS
from gpu_sched.errors import InputError
from gpu_sched.methods import method_named
from gpu_sched.model.instance import Instance
from gpu_sched.model.schedule import overruns_in_words
from gpu_sched.options import Options
from gpu_sched.result import Result
from gpu_sched.shops.registry import shop_for
from gpu_sched.support.versions import SEARCH_VERSION, UNRECORDED_SEARCH_VERSION

_FLOAT_NOISE = {"rel_tol": 1e-12, "abs_tol": 1e-12}
"""Costs in older runs were summed in floats."""


def uses_function(run: Any) -> bool:
    return bool(run.objective.startswith("function"))


def _method_of(run: Any) -> str:
    """The column may hold a label, such as "robust"."""
    return str(run.options.get("method", "auto"))


def is_users_method(run: Any) -> bool:
    return _method_of(run) not in (*METHODS, "given")


def has_search(run: Any) -> bool:
    """Whether the store holds all that is needed to solve it again."""
    return _method_of(run) in METHODS and not uses_function(run)


def fault_of(run: Any, instances: Mapping[str, Instance]) -> str | None:
    """What is wrong with a row of `load_runs`, by costing its sequence afresh."""
    instance = instances.get(run.digest)
    if instance is None or instance.digest != run.digest:
        return "its instance is missing or has changed"
    if not run.sequence:
        return None
    try:
        shop = shop_for(instance)
        order = shop.pack(instance, shop.as_given(run.schedule, run.sequences) or run.sequence)
        if uses_function(run):
            return None
        goal = Options(**run.options | {"method": "auto"}).goal
        goal.check(instance)
        schedule = shop.unpack(instance, goal, order)
    except InputError as error:
        return str(error)
    if not schedule.keeps_deadlines and run.status != "no-solution":
        return f"in its sequence {overruns_in_words(instance, schedule)}"
    cost = schedule.cost
    stored = run.details.get("nominal_cost", run.cost)
    are_whole = isinstance(cost, int) and stored % 1 == 0
    if stored != cost and (are_whole or not math.isclose(stored, cost, **_FLOAT_NOISE)):
        return f"its sequence costs {cost}, not the stored {stored}"
    if run.bound > float(run.cost):
        return f"its bound {run.bound} is above its cost {run.cost}"
    return None


def has_same_plan(run: Any, result: Result, instance: Instance) -> bool:
    if not (run.schedule and result.schedule):
        return bool(run.sequences == result.sequences)
    as_given = shop_for(instance).as_given
    return as_given(run.schedule, run.sequences) == as_given(result.schedule, result.sequences)


def why_not_repeatable(run: Any) -> str | None:
    """Why solving again need not give the stored order."""
    if not has_search(run):
        return None
    if "replan" in run.details:
        return "it is a replan, and a store does not hold the earlier plan"
    if (version := run.versions.get("search", UNRECORDED_SEARCH_VERSION)) != SEARCH_VERSION:
        return f"the search has since changed (version {version}, now {SEARCH_VERSION})"
    Options(**run.options)
    by_the_clock = run.status == "interrupted" or "time_limit" in run.options
    if not method_named(_method_of(run)).repeats and by_the_clock and run.status != "optimal":
        return "a MILP solver cannot be stopped at the same point"
    return None


def replay(run: Any, instance: Instance, device: str, threads: int | None) -> Result:
    """With the iterations that it counted, in place of its time limit."""
    from gpu_sched.solving import solve

    if uses_function(run) or is_users_method(run):
        raise InputError(
            f"its {'objective' if uses_function(run) else 'method'} is a Python function, "
            "which a store does not hold: replay it with solve()"
        )
    options = dict(run.options)
    Options(**options)
    method = method_named(_method_of(run))
    options["device"] = device if method.uses_gpu else "cpu"
    options["threads"] = threads or (None if method.repeats else int(run.threads))
    if run.sequence:
        options["time_limit"] = None
        options |= {"chains": int(run.chains)} if "chains" in method.takes else {}
        options |= {"iterations": int(run.iterations)} if method.repeats else {}
    return solve(instance, **options)
