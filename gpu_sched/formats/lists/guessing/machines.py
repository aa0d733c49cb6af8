"""What a list says of its machines besides their names: their speeds, hours and numbers."""

import dataclasses
import re

from gpu_sched.errors import InputError
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.choices import Chosen
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.guessing.joins import Found, machine_count_in
from gpu_sched.formats.lists.guessing.lookalikes import may_be_time
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.machine_names import key_of_machine, names_of_titles
from gpu_sched.model.calendar import weekly_shifts

_GREATEST_FACTOR = 5


def find_speeds(table: Table, chosen: Chosen) -> None:
    """A column that has one figure for each machine, under a title such as "Efficiency"."""
    if len(table.roles.get("machine", ())) != 1 or chosen.keys() & {"speed", "efficiency"}:
        return
    machines = table.texts(table.roles["machine"][0])
    for index in table.titled("efficiency", "rate"):
        texts, role = list(map(as_text, table.sample(index))), table.meanings[index].role
        is_own = len(set(zip(machines, table.texts(index), strict=True))) == len(set(machines))
        if not (is_own and texts and all(re.fullmatch(r"[\d.,]+ ?%?", one) for one in texts)):
            continue
        if table.units[index].ratio or "capacity" in table.header[index].lower():
            continue
        # Beside an order's own machine, its time may allow for the speed already.
        is_apart = table.has_routes or table.part_of(index).lists_machines
        if is_apart and role == "efficiency":
            table.roles.setdefault("efficiency", [index])
        elif is_apart and all(one.value <= _GREATEST_FACTOR for one in table.amounts(index)):
            table.roles.setdefault("speed", [index])
        else:
            table.warn(
                f"{table.title(index)} is not used, but has a figure for each machine",
                f"if it is a share of the full speed: {table.naming('efficiency', index)}",
                f"if it divides the times as it is: {table.naming('speed', index)}",
                f"to pass over it: {table.naming('ignore', index)}",
            )
            table.ignored.add(index)


def find_hours(table: Table, chosen: Chosen) -> None:
    """A column of a table of machines whose cells are like "Mon-Fri 06:00-22:00"."""
    parts = [part for part in table.parts if part.lists_machines and "machine_hours" not in chosen]
    for index in (at for part in parts for at in part.columns if at in table.unused):
        if (texts := set(table.texts(index)) - {""}) and all(map(_are_hours, texts)):
            table.roles.setdefault("machine_hours", [index])


def _are_hours(text: str) -> bool:
    try:
        return bool(re.search("[:a-zA-Z]", text) and weekly_shifts(text))
    except InputError:
        return False


def with_stages(table: Table, settings: ListSettings, others: list[Found]) -> ListSettings:
    """With the numbers of machines from a sheet that has a row for each duration column."""
    if len(table.stages) < 2 or table.has_routes or settings.stages or settings.shop:
        return settings
    names = names_of_titles(table, [stage[0] for stage in table.stages])
    for other in (one.table for one in others):
        if (counts := machine_count_in(other)) is None:
            continue
        for labels in ([key_of_machine(text) for text in other.texts(at)] for at in other.places):
            own = dict(zip(labels, other.texts(counts), strict=True))
            found = [own.get(key_of_machine(name), "") for name in names]
            if all(map(str.isdecimal, found)):
                return dataclasses.replace(settings, stages=",".join(found))
    return settings


def ask_for_machines(table: Table, settings: ListSettings) -> None:
    """If `--shop` is given for what seems to be one machine."""
    if settings.shop in (None, "job") or settings.machines or settings.stages:
        return
    if len(table.stages) > 1 or "machine" in table.roles or table.has_routes:
        return
    others = [at for at in table.unused if may_be_time(table, at)]
    columns = sorted([*table.roles["duration"], *others])
    raise doubt(
        f"--shop is given, but only {table.titles(table.roles['duration'])} has durations",
        [f"for a column on each machine: {table.naming('duration', *columns)}"] * bool(others)
        + ["for two that are alike: --machines 2"] * (settings.shop == "parallel"),
    )
