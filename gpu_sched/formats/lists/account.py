"""Saying how a job list was understood."""

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.applying import Reading
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.choices import IN_FORMULA
from gpu_sched.formats.lists.doubts import listing, titles_of
from gpu_sched.formats.lists.language.units import RATE
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.times import Values

_MOST_NAMED = 50
_SHOWN_ELSEWHERE = "quantity", "base_quantity", "per_cycle", "ordered", "chain", IN_FORMULA


def _formula(table: Table, index: int) -> str:
    unit, title = table.units[index], table.title(index)
    if not unit.ratio:
        return title
    scale = (
        "" if unit.scale == 1 else f" ÷ {1 / unit.scale}" if unit.scale < 1 else f" × {unit.scale}"
    )
    base = "".join(f" ÷ {table.title(at)}" for at in table.roles.get("base_quantity", ()))
    sign = "÷" if unit.ratio == RATE else "×"
    count = table.title(table.roles["quantity"][0])
    for at in table.roles.get("per_cycle", ()):
        count = f"({count} ÷ {table.title(at)}, rounded up)"
    return f"{count} {sign} {title}{scale}{base}"


def _roles(table: Table, is_in_stages: bool) -> str:
    shown = {
        role: table.titles(columns)
        for role, columns in sorted(table.roles.items(), key=lambda pair: pair[1])
        if columns
        and role not in _SHOWN_ELSEWHERE
        and not ("route" in table.roles and role in ("machine", "operation"))
    }
    is_a_choice = table.machines or ("operation" in table.roles and table.has_routes)
    shown["duration"] = (" or " if is_a_choice and not is_in_stages else " then ").join(
        " + ".join(_formula(table, index) for index in parts) for parts in table.stages
    )
    return ", ".join(f"{role.replace('_', ' ')} = {text}" for role, text in shown.items())


def _times(values: Values) -> list[str]:
    if calendar := values.calendar:
        stops = sum(hours >= 0 for hours in calendar.stop_hours)
        kind = f"working hours ({calendar.hours})" if calendar.hours else "hours, around the clock,"
        return [
            f"Times are {kind} from {as_text(calendar.start)}; "
            f"a bare duration is in {values.duration_unit}.",
            *[f"Work pauses for {stops:,} stop(s), which count as no time."] * bool(stops),
        ]
    if unit := values.scale.unit:
        return [f"Times are in {unit}; a number with no unit is in {values.duration_unit}."]
    return []


def how_understood(reading: Reading) -> list[str]:
    table, values = reading.table, reading.values
    where = f" from sheet {quoted(reading.sheet)}" * bool(reading.beside)
    if table.parts[0].label:
        where = f" from {table.parts[0].label}"
    where += "".join(
        f", joined to {part.label}" + f" on {table.titles(part.keys)}"
        if part.keys
        else f", with {part.label}"
        for part in table.parts[1:]
    )
    roles = _roles(table, reading.instance.has_routes and not table.has_routes)
    notes = [
        f"Read {len(reading.names):,} jobs{where}{', one per column' * table.across}: {roles}."
    ]
    picked = {table.found(one.column, "") for one in reading.mapping.settings.conditions()}
    picked |= {at for part in table.parts for pair in part.keys.items() for at in pair}
    if ignored := [
        table.header[at]
        for at in sorted({*table.unused, *table.ignored} - picked - table.used)
        if table.header[at]
    ]:
        notes.append(f"Ignored columns: {titles_of(ignored)}.")
    if "weight" not in table.roles:
        notes.append("There are no weights, so every job has weight 1.")
    return (
        notes + _times(values) + ["The decimal mark is a comma."] * (values.columns.decimal == ",")
    )


def left_out(reading: Reading) -> list[str]:
    selection, names, notes = reading.selection, reading.all_names, []
    if selection.others:
        notes.append(f"--where leaves out {selection.others:,} of the {len(names):,} rows.")
    planned, steps = set(reading.names), reading.whole.first("operation")
    orders, operations = dict[str, str](), dict[str, str]()
    for row, status in selection.closed.items():
        if names[row] not in planned:
            orders.setdefault(names[row], status)
        elif steps is not None and steps < len(reading.whole.own_header):
            operations.setdefault(f"{names[row]} {reading.whole.texts(steps)[row]}", status)
    for what, closed in (("order", orders), ("operation", operations)):
        if closed:
            shown = listing((f"{name} ({status})" for name, status in closed.items()), _MOST_NAMED)
            notes.append(f"Left out {len(closed):,} finished or cancelled {what}(s): {shown}.")
    if undated := dict.fromkeys(names[row] for row in selection.undated):
        shown = listing(undated, _MOST_NAMED)
        notes.append(f"Left out {len(undated):,} order(s) with no due date: {shown}.")
    return notes
