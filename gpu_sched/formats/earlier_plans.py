"""Reading a plan that was made for an earlier list, and the length of a freeze."""

import os
from collections import Counter
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from gpu_sched.errors import InputError, errors_of, quoted
from gpu_sched.formats import sequences
from gpu_sched.formats.json_format import looks_like_json
from gpu_sched.formats.lists.cells import dates
from gpu_sched.formats.lists.cells.evidence import rough_amount
from gpu_sched.formats.lists.cells.numbers import Amount, amount
from gpu_sched.formats.lists.cells.text import CellError, as_text
from gpu_sched.formats.lists.layout.sheets import is_workbook
from gpu_sched.formats.lists.plans import as_read, earlier_columns, machine_named
from gpu_sched.formats.lists.values.time_scale import TimeScale
from gpu_sched.model.changes import EarlierPlan, Moment, PlannedOperation
from gpu_sched.model.checks import as_list, finite_number
from gpu_sched.model.given_plans import is_nested
from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import is_operation
from gpu_sched.model.plan_table import PlanTable
from gpu_sched.model.schedule import Schedule
from gpu_sched.result import Result

Row = Mapping[str, Any]
"""With some of the fields of a `PlannedOperation`, as they were written."""
_WHERE = "the plan"


def earlier_plan(given: Any, instance: Instance) -> EarlierPlan:
    """From a Result, a plan file, a plan's JSON, or what `evaluate` takes.

    Jobs and machines get the names that `instance` has for them, if it has them.
    """
    if isinstance(given, EarlierPlan):
        return given
    given = os.fspath(given) if isinstance(given, os.PathLike) else given
    is_file = isinstance(given, str) and sequences.names_a_file(given, instance)
    with errors_of(place := f"{given}: " if is_file else ""):
        rows = _in_file(given, instance) if is_file else _rows_of(given, instance)
        return _checked(rows, instance)._replace(place=place)


def _in_file(path: str, instance: Instance) -> list[Row]:
    source = sequences.plan_source(path, instance)
    if not is_workbook(source) and looks_like_json(source):
        return _rows_of(sequences.json_plan(source, instance), instance)
    places, columns = earlier_columns(source, instance)
    columns["row"] = [place + 1 for place in places]
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def _rows_of(given: Any, instance: Instance) -> list[Row]:
    if isinstance(given, Result):
        if given.schedule is None:
            raise InputError("this result has no plan")
        own = vars(given).get("_instance") or instance
        return [*PlanTable(own, given.sequence, given.schedule).named_operations()]
    if isinstance(given, Mapping) and given.keys() & {"operations", "sequences", "sequence"}:
        return _of_json(given, instance)
    if isinstance(given, Mapping):
        queues = ((machine, as_list(_WHERE, jobs)) for machine, jobs in given.items())
        return [{"job": job, "machine": machine} for machine, jobs in queues for job in jobs]
    if isinstance(given, str):
        given = sequences.split_queues(given, instance)
    listed = as_list(_WHERE, given.operations if isinstance(given, Schedule) else given)
    if listed and all(map(is_operation, listed)):
        fields = PlannedOperation._fields
        return [
            one if isinstance(one, Mapping) else {key: getattr(one, key, None) for key in fields}
            for one in listed
        ]
    if is_nested(listed) and len(listed) > 1:
        return _rows_of(dict(enumerate(listed)), instance)
    return [{"job": job} for job in (listed[0] if is_nested(listed) else listed)]


def _of_json(plan: Row, instance: Instance) -> list[Row]:
    """The fields that `evaluate` reads give the order here too, since users may edit those."""
    queues = plan.get("sequences") if instance.queue_count > 1 else None
    queues = queues or plan.get("sequence") or plan.get("sequences")
    if plan.get("operations") and (instance.routing or not queues):
        return _rows_of(plan["operations"], instance)
    machines = as_list("machines", plan.get("machines") or ())
    if is_nested(queues := as_list(_WHERE, queues or ())) and len(machines) == len(queues):
        queues = dict(zip(map(str, machines), queues, strict=True))
    listed = (one for one in as_list("schedule", plan.get("schedule") or ()))
    times = {str(one.get("job")): one for one in listed if isinstance(one, Mapping)}
    rows = _rows_of(queues, instance)
    return [{**times.get(str(one["job"]), {}), **one, "job": str(one["job"])} for one in rows]


def _checked(rows: list[Row], instance: Instance) -> EarlierPlan:
    jobs = {as_read(name): name for name in instance.names}
    others = instance.origin.other_names if instance.origin else {}
    jobs |= {name: instance.names[job] for name, job in others.items() if job is not None}
    jobs |= {name: name for name in instance.names}
    day_first = dates.day_comes_first(dates.date_parts(row.get("start")) for row in rows)
    if day_first is None and instance.origin:
        day_first = instance.origin.day_first
    machines, seen, unread = dict[str, str | None](), Counter[str](), ""
    found: dict[tuple[str, int | None], PlannedOperation] = {}
    for row in rows:
        place, job = f"row {row['row']}: " if "row" in row else "", row["job"]
        job = job if isinstance(job, str) else instance.names[instance.job_index(job, _WHERE)]
        job, label = jobs.get(job, job), row.get("machine")
        if repr(label) not in machines:
            machines[repr(label)] = _machine(label, instance)
        machine, step = machines[repr(label)], row.get("step")
        if step is None and machine is not None and instance.has_steps:
            step = seen[job]
        elif step is not None:
            if not ((number := rough_amount(step)) and number.value % 1 == 0):
                raise InputError(f"{place}the step {quoted(step)} is not a whole number")
            step = int(number.value)
        if (job, step) in found:
            raise InputError(f"{place}the plan has {'a step of ' * bool(step)}{quoted(job)} twice")
        times: list[Moment | None] = [None, None]
        try:
            for end, field in enumerate(("start", "finish")):
                times[end] = _moment(row.get(field), day_first)
        except CellError as error:
            unread = unread or f"{place}a freeze needs the starts, but {error}" * (times[0] is None)
        found[job, step], seen[job] = PlannedOperation(job, step, machine, *times), seen[job] + 1
    if not seen.keys() & set(instance.names):
        raise InputError("the plan has none of the list's jobs")
    return EarlierPlan(list(found.values()), unread_start=unread)


def _machine(label: Any, instance: Instance) -> str | None:
    if label is None or label == "":
        return None
    if not isinstance(label, str):
        return instance.machine_names[instance.all_machines.place_of(label, _WHERE)]
    machine = None if label in instance.machine_names else machine_named(label, instance)
    return label if machine is None else instance.machine_names[machine]


def _moment(cell: Any, day_first: bool | None) -> Moment | None:
    if cell is None or cell == "":
        return None
    if parts := dates.date_parts(cell):
        try:
            return dates.moment_of(dates.to_date(parts, day_first), at_end=False)
        except CellError as error:
            hint = f" Add {' or '.join(error.answers)}" * bool(error.answers)
            raise CellError(f"{error}{hint}") from None
    if not (found := rough_amount(cell)):
        raise CellError(f"{quoted(as_text(cell))} is neither a date nor a time")
    return found.value


def freeze_end(given: Any, instance: Instance) -> int | float:
    """In the instance's times, from a moment or from a length in the shared working hours."""
    origin = instance.origin
    unit, shared = (origin.unit, origin.shared_calendar) if origin else ("", None)
    calendar = origin.calendar if origin else None
    try:
        if isinstance(given, str | date) and (parts := dates.date_parts(given)):
            if not calendar:
                raise CellError("a date needs --start, the time at which work begins")
            day = dates.to_date(parts, origin.day_first if origin else None)
            return calendar.hours_until(dates.moment_of(day, at_end=True))
        if isinstance(given, timedelta):
            given = f"{given / timedelta(hours=1):f}" + " h" * bool(unit)
        found = amount(given, ".") if isinstance(given, str) else Amount(given)
        if found.on_clock and calendar:
            raise CellError("that can be a time of day or a length: write the date too, or 8h")
        if found.unit.time and not unit:
            raise CellError("the jobs' times have no unit, so give a plain number")
        if found.unit.ratio or (found.unit.measure and not found.unit.time):
            raise CellError("that is no length of time")
        length = finite_number("freeze", found.value, 0)
        length = TimeScale(unit, shared).converted(length, found.unit.time or unit)
    except CellError as error:
        raise InputError(f"--freeze {quoted(given)}: {error}") from None
    return calendar.hours_until(shared.moment(length, True)) if calendar and shared else length
