"""Planning today's list against an earlier plan."""

import dataclasses
from typing import Any

import numpy as np

from gpu_sched.devices import open_device
from gpu_sched.errors import InputError
from gpu_sched.formats.earlier_plans import earlier_plan, freeze_end
from gpu_sched.limits import LARGEST_NUMBER
from gpu_sched.methods import method_named
from gpu_sched.methods.costing import Costed, costed
from gpu_sched.model.checks import finite_number
from gpu_sched.model.commitments import Committed, as_plan, committed
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import Operation
from gpu_sched.model.schedule import Schedule
from gpu_sched.options import Options
from gpu_sched.planning.carrying import Carried
from gpu_sched.result import Replan, Result
from gpu_sched.shops.registry import shop_for
from gpu_sched.solving.wiring import results_of


def replan(
    instance: Instance, plan: Any, *, freeze: Any = None, change_cost: float = 0, **options: Any
) -> Replan:
    """Plan today's jobs, starting from an earlier plan. Jobs may be new, gone or partly done.

    Args:
        instance: Today's jobs and machines.
        plan: The earlier one: a `Result`, a plan file, or a plan as `evaluate` takes it. Jobs and
            machines are matched by their names; an index is one of today's.
        freeze: What was to start within this time keeps its machine and its order, and nothing
            goes ahead of it. It is a number, a timedelta, text such as "8h", or a date.
        change_cost: What the search pays for each operation that goes to another machine.
        options: The keywords of `solve`. `target` and `on_progress` count the change cost.

    Returns:
        A `Result` that also has `changes`.
    """
    return replanned(instance, plan, freeze, change_cost, Options.from_keywords(options))


def replanned(
    instance: Instance, plan: Any, freeze: Any, change_cost: float, options: Options
) -> Replan:
    options.goal.check(instance)
    if options.start_from is not None:
        raise InputError("a replan starts from the earlier plan, so it takes no start_from")
    change_cost = finite_number("change_cost", change_cost, 0, LARGEST_NUMBER)
    end = None if freeze is None else freeze_end(freeze, instance)
    carried = Carried(instance, earlier_plan(plan, instance), end)
    first = _first_plan(carried, options.goal)
    search = committed(
        instance, options.goal, first, carried.frozen, carried.earlier_machine, change_cost
    )
    result = searched(search.instance, first.operations, options)
    found = {one.name: getattr(result, one.name) for one in dataclasses.fields(result)}
    if search.instance is not instance:
        found |= _for_the_instance(carried, search, result, options)
    changes = carried.changes(found["schedule"])
    about = {"freeze": end, "frozen": changes.frozen, "change_cost": change_cost}
    found["details"] = found["details"] | {"replan": about | found["details"].get("replan", {})}
    if (
        instance.origin
        and instance.origin.name_column is None
        and (changes.added or changes.dropped)
    ):
        found["notes"] += (
            "The list has no column of job names, so jobs were matched by their rows. If rows have "
            "come or gone above others, the changes are wrong: give each job a name.",
        )
    return Replan(**found, _instance=instance, changes=changes)


def _first_plan(carried: Carried, goal: Goal) -> Schedule:
    """New work goes in by its due dates, or last if that is cheaper, as in an overloaded shop."""

    def rank(order: np.ndarray) -> tuple[int, float]:
        schedule = carried.timed(order, goal=goal)
        return len(schedule.broken_deadlines), schedule.cost

    order = carried.by_due_dates()
    return carried.timed(order if order is carried.order else min(order, carried.order, key=rank))


def searched(instance: Instance, first: list[Operation], options: Options) -> Result:
    """A plan that is no better than the first is not worth its changes."""
    if "start_from" in method_named(options.method_name, options.device).takes:
        options = dataclasses.replace(options, start_from=first)
    ((_, result),) = results_of([instance], options)
    if result.schedule is None or options.scenarios or options.start_from is None:
        return result
    shop = shop_for(instance)
    kept = shop.unpack(instance, options.goal, shop.pack(instance, first))
    if not kept.keeps_deadlines or kept.cost != result.cost:
        return result
    return dataclasses.replace(result, schedule=kept, sequence=kept.sequence, _instance=instance)


def behind_frozen_work(carried: Carried, schedule: Schedule) -> list[Operation]:
    """The plan of a search. Only work that takes no time can have slipped ahead of frozen work."""
    table, frozen = schedule.operation_table, carried.frozen
    order = carried.routing.first_operation[table.job] + table.step
    machine, first = table.machine[np.argsort(order)], carried.order[frozen[carried.order]]
    wanted = np.concatenate([first, order[~frozen[order]]])
    found, queued = [one[np.argsort(machine[one], kind="stable")] for one in (order, wanted)]
    return as_plan(carried.instance, order if np.array_equal(found, queued) else wanted, machine)


def _costed(instance: Instance, plan: list[Operation], options: Options) -> Costed:
    with open_device("cpu", options.threads, None) as device:
        return costed(instance, options, shop_for(instance).pack(instance, plan), device)


def _for_the_instance(
    carried: Carried, search: Committed, result: Result, options: Options
) -> dict[str, Any]:
    """The fields of a result, without the search's own rules. Its proofs are about fewer plans or
    another cost, so they are kept apart."""
    instance, is_interrupted = carried.instance, result.status == "interrupted"
    bound = 0 if options.goal.is_never_negative and not options.scenarios else None
    found = None
    if result.schedule:
        found = _costed(instance, behind_frozen_work(carried, result.schedule), options)
    if not (found and found.schedule.keeps_deadlines):
        note = ("The frozen work may be the cause: try a shorter freeze.",) * bool(
            carried.frozen.any()
        )
        return {
            "status": "interrupted" if is_interrupted else "no-solution", "bound": bound,
            "sequence": [], "schedule": None, "cost": None, "history": [],
            "details": {"overruns": {}} | result.details, "notes": result.notes + note,
        }  # fmt: skip
    assert result.schedule
    is_same = search.is_exact and np.array_equal(found.schedule.finish, result.schedule.finish)
    about = {"bound": result.bound if is_same else None}
    about["is_proved"] = is_same and result.status == "optimal"
    # The search's costs on the way hold change costs that are no longer known.
    steps = result.history[-1:] if search.instance.change_cost else result.history
    history = [one._replace(bound=bound) for one in steps]
    history[-1:] = [one._replace(cost=found.cost) for one in history[-1:]]
    status = "optimal" if found.cost == bound else "interrupted" if is_interrupted else "feasible"
    return {
        "sequence": found.schedule.sequence, "schedule": found.schedule, "cost": found.cost,
        "bound": bound, "status": status, "history": history,
        "details": result.details | found.details | {"replan": about},
    }  # fmt: skip
