"""Saying how a job list was understood."""

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.doubts import listing, titles_of
from gpu_sched.formats.lists.language.units import RATE
from gpu_sched.formats.lists.roles.quantities import quantity_candidates
from gpu_sched.formats.lists.selecting.selection import Selection
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.times import Values

_MOST_NAMED = 50


def _formula(table: Table, index: int) -> str:
    unit, title = table.units[index], table.title(index)
    if not unit.ratio:
        return title
    scale = (
        "" if unit.scale == 1 else f" ÷ {1 / unit.scale}" if unit.scale < 1 else f" × {unit.scale}"
    )
    base = "".join(f" ÷ {table.title(at)}" for at in table.roles.get("base_quantity", ()))
    sign = "÷" if unit.ratio == RATE else "×"
    return f"{table.title(table.roles['quantity'][0])} {sign} {title}{scale}{base}"


def _roles(table: Table) -> str:
    shown = {
        role: table.titles(columns)
        for role, columns in sorted(table.roles.items(), key=lambda pair: pair[1])
        if columns and role not in ("quantity", "base_quantity", "ordered")
    }
    shown["duration"] = (" or " if table.machines else " then ").join(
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


def how_understood(table: Table, values: Values, sheet: str, picked: set[int]) -> list[str]:
    where = f" from sheet {quoted(sheet)}" if sheet else ""
    notes = [
        f"Read {len(table.rows):,} jobs{where}{', one per column' * table.across}: {_roles(table)}."
    ]
    if ignored := [
        table.header[at]
        for at in sorted({*table.unused, *table.ignored})
        if table.header[at] and at not in picked
    ]:
        notes.append(f"Ignored columns: {titles_of(ignored)}.")
    if not values.is_worked_out and (counts := quantity_candidates(table, {})):
        notes.append(
            "Each duration is that of the whole job; if it is of one piece, add "
            f"{table.naming('quantity', counts[0])}"
        )
    if "weight" not in table.roles:
        notes.append("There are no weights, so every job has weight 1.")
    return (
        notes + _times(values) + ["The decimal mark is a comma."] * (values.columns.decimal == ",")
    )


def left_out(selection: Selection, names: list[str]) -> list[str]:
    """`names` has one for each row of the list."""
    notes = []
    if selection.others:
        notes.append(f"--where leaves out {selection.others:,} of the {len(names):,} rows.")
    if closed := selection.closed:
        shown = listing((f"{names[job]} ({status})" for job, status in closed.items()), _MOST_NAMED)
        notes.append(f"Left out {len(closed):,} finished or cancelled order(s): {shown}.")
    if undated := selection.undated:
        shown = listing((names[job] for job in undated), _MOST_NAMED)
        notes.append(f"Left out {len(undated):,} order(s) with no due date: {shown}.")
    return notes
