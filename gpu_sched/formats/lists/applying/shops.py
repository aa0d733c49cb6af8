"""The durations and the machines of a list, as the keywords of an instance."""

from typing import Any, NamedTuple

import numpy as np

from gpu_sched.errors import InputError
from gpu_sched.formats.lists.applying import orders as grouping
from gpu_sched.formats.lists.choices import OF_THE_ORDER
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values import routes
from gpu_sched.formats.lists.values.machines import add_machines, free_times
from gpu_sched.formats.lists.values.times import Values


class Shop(NamedTuple):
    fields: dict[str, Any]
    jobs: Table
    """With one row for each job."""
    first_rows: list[int]
    last_rows: list[int]
    """By job, the rows of its first and its last step."""
    machines: list[str]
    modes: routes.Modes | None = None
    """Unless each row is a job."""
    last_fields: dict[str, Any] = {}  # noqa: RUF012
    """They take the place of `duration`, which until then has each job's least work."""

    @property
    def mode_rows(self) -> list[int]:
        """With routes."""
        return self.modes.row.tolist() if self.modes and self.last_fields else []


def shop_by_rows(table: Table, values: Values, settings: ListSettings) -> Shop:
    """Each row is a job."""
    fields: dict[str, Any] = {"duration": np.array(values.durations()).T}
    names = add_machines(fields, table, values, settings)
    if table.stage_setups:
        if len(table.stage_setups) != (len(table.machines) or len(table.stages)):
            raise InputError(
                f"--column setup names {len(table.stage_setups)} columns: "
                "give one, or one for each machine"
            )
        fields["setup"] = list(zip(*_setup_times(table, values, table.stage_setups), strict=True))
    elif "setup" in table.roles:
        fields["setup"] = values.times(table.roles["setup"][0])
    rows = list(range(len(table.rows)))
    return Shop(fields, table, rows, rows, names)


def _setup_times(table: Table, values: Values, columns: list[int | None]) -> list[list[Any]]:
    return [[0] * len(table.rows) if at is None else values.times(at) for at in columns]


def shop_of_orders(
    table: Table, values: Values, settings: ListSettings, orders: dict[str, list[int]]
) -> Shop:
    """A job has several steps or machines, in its rows or its columns."""
    steps = table.first("operation")
    is_by_order = steps is None or steps in table.sources or steps not in table.parts[0].columns
    if is_by_order and (
        table.has_routes or table.parts[0] is not table.part_of(table.roles.get("machine", [0])[0])
    ):
        grouping.refuse_twins(table, orders)
    elif "job" not in table.roles and not is_by_order:
        raise InputError("--column operation needs the orders' names: add --column job=TITLE")
    names, modes = routes.modes_of(table, values, settings, list(orders.values()))
    setups = table.stage_setups or [table.first("setup")] * len(table.stages)
    if len(setups) != len(table.stages):
        raise InputError(f"--column setup names {len(setups)} columns: give one for each duration")
    is_by_stage = routes.is_in_stages(table, settings)
    is_one_step = not np.diff(modes.step)[np.diff(modes.order) == 0].any() and not is_by_stage
    adds_setups = "setup" in table.roles and not (is_by_stage or is_one_step)
    by_row = np.array(values.durations(setups if adds_setups else ()))
    modes = _each_once(table, modes, by_row)
    routes.warn_of_unvisited(table, by_row, modes, names)
    times = by_row[modes.stage, modes.row]
    routing = routes.routing_from(modes, times)
    table.notes.append(routes.in_words(routing, names))
    table.notes += ["Each step's setup time counts as a part of its duration."] * adds_setups
    firsts = routing.first_mode[routing.first_operation]
    first_rows, last_rows = modes.row[firsts[:-1]].tolist(), modes.row[firsts[1:] - 1].tolist()
    _check_agreement(table, list(orders.values()), is_one_step)
    jobs = table.part(last_rows)
    jobs.machines = names
    jobs.can_run = np.zeros((len(orders), len(names)), bool)
    jobs.can_run[modes.order, modes.machine] = True
    fields: dict[str, Any] = {"machines": names}
    if settings.available:
        fields["available"] = free_times(settings, names, values)
    if "setup" in table.roles and not adds_setups:
        own = np.array(_setup_times(table, values, setups))[modes.stage, modes.row]
        fields["setup"] = routes.as_matrix(modes, own, len(names), 0).tolist()
    if is_one_step:
        duration = routes.as_matrix(modes, times, len(names), 0 if jobs.can_run.all() else np.nan)
        fields |= {"duration": duration, "shop": "parallel"}
        return Shop(fields, jobs, first_rows, last_rows, names, modes)
    fields["duration"] = routing.job_totals(routing.least(times))[:, None]
    last_fields: dict[str, Any] = {"duration": None, "routes": routing}
    if is_by_stage and jobs.can_run.all():
        stages = settings.stage_counts() or [1] * len(by_row)
        last_fields = {"duration": by_row.T, "stages": stages}
    return Shop(fields, jobs, first_rows, last_rows, names, modes, last_fields)


def _each_once(table: Table, modes: routes.Modes, times: np.ndarray) -> routes.Modes:
    """A step may stand on its machine in several rows, if they give it the same time."""
    if not len(repeats := routes.repeats_in(modes)):
        return modes
    own = times[modes.stage, modes.row]
    for mode in repeats[own[repeats] != own[repeats - 1]][:1]:
        rows = modes.row[mode - 1 : mode + 1].tolist()
        inputs = [*table.roles["duration"], *sorted(table.used)]
        column = next(
            (
                at
                for at in inputs
                if at not in table.sources and grouping.differing(table, [rows], at)
            ),
            table.stages[modes.stage[mode]][0],
        )
        raise grouping.disagreement(table, rows, column, "for the same step on the same machine")
    grouping.tell_of_repeats(table, modes.row[repeats[0] - 1 : repeats[0] + 1].tolist(), "step")
    return modes.taken(np.delete(np.arange(len(own)), repeats))


def _check_agreement(table: Table, orders: list[list[int]], is_one_step: bool) -> None:
    repeated = [rows for rows in orders if len(rows) > 1]
    for role in (*OF_THE_ORDER, "hard_due_date"):
        column = table.first(role)
        if column is None or not (rows := grouping.differing(table, repeated, column)):
            continue
        if is_one_step or role not in ("due", "hard_deadline", "release"):
            raise grouping.disagreement(table, rows, column, "but it holds for the whole order")
        table.warn(
            f"The steps of an order differ in {table.title(column)}, as in "
            f"{table.row_name(rows[1], column)}. "
            f"Only that of the {'first' if role == 'release' else 'last'} step counts"
        )
