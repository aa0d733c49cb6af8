"""Sequences as users write them, and choosing instances by number."""

import csv
import logging
import os
import re
from collections.abc import Sequence
from typing import Any, TypeVar

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.json_format import json_values, looks_like_json
from gpu_sched.formats.lists.layout.sheets import is_workbook
from gpu_sched.formats.lists.operation_plans import has_operations, plan_operations
from gpu_sched.formats.lists.plans import machine_named, plan_names, plan_rows
from gpu_sched.formats.source import Source
from gpu_sched.model.given_plans import is_nested
from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import PLACING_FIELDS, is_operation
from gpu_sched.model.orders import queues_of
from gpu_sched.model.route_plans import RoutePlanChecker, routing_in

log = logging.getLogger("gpu_sched")
Item = TypeVar("Item")


def picked(items: Sequence[Item], pick: str | None) -> list[Item]:
    """`pick` is like "1,5-9", counting from 1."""
    if pick is None:
        return list(items)
    chosen: list[Item] = []
    for part in pick.split(","):
        match = re.fullmatch(r"\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?", part)
        if not match:
            raise InputError(f"--pick takes numbers and ranges such as 1,5-9, not {quoted(part)}")
        first, last = int(match[1]), int(match[2] or match[1])
        if not 1 <= first <= last <= len(items):
            raise InputError(f"--pick {part}: the file holds instances 1 to {len(items)}")
        chosen += items[first - 1 : last]
    return chosen


def sequence_from(text: str, instance: Instance) -> list[Any]:
    """From job names with commas between, or from the plan file of that name.

    Parallel machines get a list each. Semicolons part those, and each may start with "machine:".
    Routes get operations.
    """
    if names_a_file(text, instance):
        try:
            if instance.routing:
                return _checked_operations(_plan_for_routes(text, instance), instance, "the plan")
            return _checked(_plan_names(text, instance), instance, "the plan")
        except InputError as error:
            raise InputError(f"{text}: {error}") from None
    if instance.routing:
        return _checked_operations(split_queues(text, instance), instance, "the sequence")
    names = split_queues(text, instance) if instance.queue_count > 1 else split_names(text)
    return _checked(names, instance, "the sequence")


def names_a_file(text: str, instance: Instance) -> bool:
    if text in instance.names:
        return False
    if not os.path.isfile(text) and re.fullmatch(r"[^,]*\.(csv|json|xlsx|ods|tsv|txt)", text):
        raise InputError(f"{text}: no such file")
    return os.path.isfile(text)


def _checked_operations(plan: Any, instance: Instance, where: str) -> list[Any]:
    modes, routing = RoutePlanChecker(instance, where).packed(plan), routing_in(instance)
    operations = routing.operation[modes]
    columns = routing.job[operations], routing.step[operations], routing.machine[modes]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [dict(zip(PLACING_FIELDS, row, strict=True)) for row in rows]


def _checked(names: list[Any], instance: Instance, where: str) -> list[Any]:
    """A plan that was made before some orders were closed still gives the order of the others."""
    others, by_machine = instance.origin.other_names if instance.origin else {}, is_nested(names)
    if not by_machine and instance.has_choice:
        raise InputError(
            f"{where} does not say which machine runs each job: give a plan file a machine column, "
            "or part the machines' jobs with semicolons, as in A,B;C"
        )
    queues = names if by_machine else [names]
    kept = [[job for name in own if (job := others.get(name, name)) is not None] for own in queues]
    if gone := sum(map(len, queues)) - sum(map(len, kept)):
        log.info("Passed over %d job(s) of %s, which the list leaves out.", gone, where)
    order = instance.checked_sequence(kept if by_machine else kept[0], where)
    return queues_of(order, instance.machines) if instance.is_parallel else list(order.tolist())


def split_names(text: str) -> list[str]:
    try:
        rows = csv.reader(text.strip().splitlines(), skipinitialspace=True)
        return [name.strip() for row in rows for name in row]
    except csv.Error as error:
        raise InputError(f"the sequence cannot be read: {error}") from None


def split_queues(text: str, instance: Instance) -> list[Any]:
    parts = re.split(r';(?=(?:[^"]*"[^"]*")*[^"]*$)' if '"' in text else ";", text)
    labelled = [part.partition(":") for part in parts if part.strip()]
    machines = [machine_named(label, instance) if colon else None for label, colon, _ in labelled]
    if not machines or None in machines:
        return list(map(split_names, parts)) if len(parts) > 1 else split_names(text)
    queues: list[list[str]] = [[] for _ in range(instance.machines)]
    for machine, (_, _, jobs) in zip(machines, labelled, strict=True):
        queues[machine or 0] += split_names(jobs)
    return queues


def plan_source(path: str, instance: Instance) -> Source:
    source, encoding = Source(path), instance.origin.encoding if instance.origin else None
    # A plan is written in UTF-8 whatever the list is in, but a spreadsheet may save it anew.
    if encoding and not source.detected_encoding.lower().startswith(("utf", "ascii")):
        source.encoding = encoding
    return source


def json_plan(source: Source, instance: Instance) -> Any:
    plans = json_values(source.text)
    own = [
        plan for plan in plans if isinstance(plan, dict) and plan.get("instance") == instance.name
    ]
    if not own and len(plans) > 1:
        raise InputError(f"none of its plans is for {instance.name}")
    return next(iter(own or plans), None)


def _plan_for_routes(path: str, instance: Instance) -> Any:
    """A shop with no routes of its own also takes a plan with a row for each job."""
    if instance.has_routes:
        return _plan_operations(path, instance)
    if not is_workbook(source := plan_source(path, instance)) and looks_like_json(source):
        plan = json_plan(source, instance)
        if isinstance(plan, dict) and plan.get("operations"):
            return _plan_operations(path, instance)
    elif instance.has_steps and has_operations(source):
        return plan_operations(source, instance)
    elif instance.queue_count > 1:
        others = instance.origin.other_names if instance.origin else {}
        rows = ((others.get(name, name), machine) for name, machine in plan_rows(source, instance))
        placed = [{"job": job, "step": 0, "machine": at} for job, at in rows if job is not None]
        if placed:
            return placed
    return _checked(_plan_names(path, instance), instance, "the plan")


def _plan_operations(path: str, instance: Instance) -> Any:
    if is_workbook(source := plan_source(path, instance)) or not looks_like_json(source):
        return plan_operations(source, instance)
    plan = json_plan(source, instance)
    if not isinstance(
        operations := plan.get("operations") if isinstance(plan, dict) else plan, list
    ):
        raise InputError("a JSON plan for routes needs operations")
    left_out = instance.origin.other_names if instance.origin else {}
    return [one for one in operations if not (is_operation(one) and str(one["job"]) in left_out)]


def _plan_names(path: str, instance: Instance) -> list[Any]:
    if is_workbook(source := plan_source(path, instance)) or not looks_like_json(source):
        return plan_names(source, instance)
    plan = json_plan(source, instance)
    names = plan.get("sequence") if isinstance(plan, dict) else plan
    if isinstance(plan, dict) and "sequences" in plan and (instance.queue_count > 1 or not names):
        names = plan["sequences"]
        _tell_of_other_machines(plan, instance)
    operations = plan.get("operations") if isinstance(plan, dict) and not names else names
    if isinstance(operations, list) and operations and is_operation(operations[0]):
        return queues_of(instance.checked_sequence(operations, "the plan"), instance.queue_count)
    if not isinstance(names, list):
        raise InputError("a JSON plan needs a sequence of job names, or operations")
    return [list(map(str, one)) if is_nested([one]) else str(one) for one in names]


def _tell_of_other_machines(plan: dict[str, Any], instance: Instance) -> None:
    try:
        listed = zip(instance.machine_names, plan["sequences"], strict=False)
        machines = {job: machine for machine, jobs in listed for job in jobs}
        moved = [row["job"] for row in plan["schedule"] if row["machine"] != machines[row["job"]]]
    except (KeyError, TypeError):
        return
    if moved:
        log.info(
            'The plan is read from "sequences"; "schedule" has %s elsewhere.', quoted(moved[0])
        )
