"""Changeover times between product families."""

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.numbers import amount, decimal_mark
from gpu_sched.formats.lists.cells.text import CellError, column_letters
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.language.words import cell_words, compact
from gpu_sched.formats.lists.values.changeover_tables import ANY_OTHER, Entry, key_of
from gpu_sched.formats.lists.values.columns import checked
from gpu_sched.formats.lists.values.times import Values


def _by_pair(entries: list[Entry], families: set[str]) -> dict[tuple[str, str], Entry]:
    """The state of the machine before the first job is ""."""
    known, firsts = dict[tuple[str, str], Entry](), {"", *cell_words("start")}
    for entry in entries:
        is_any = entry.before == ANY_OTHER
        is_first = not is_any and entry.before not in families and compact(entry.before) in firsts
        pair = "" if is_first else entry.before, entry.after
        is_needed = entry.after in families and (is_first or is_any or entry.before in families)
        if is_needed and known.setdefault(pair, entry) is not entry:
            change = f"from {quoted(pair[0])} " * (not is_any) + f"to {quoted(pair[1])}"
            raise InputError(f"row {entry.row + 1}: the change {change} appears twice")
    return known


def _time(entry: Entry, values: Values, mark: str | None) -> int | float:
    try:
        found = amount(entry.cell, mark or values.columns.mark_for(entry.cell))
        unit = found.unit.time or values.given_units.get("change_time") or entry.unit
        if found.value and not unit and values.bare_setups_are_doubtful:
            answers = (f"--unit change_time={own}" for own in ("minutes", "hours", "seconds"))
            raise CellError("it has no unit", *answers)
        time = values.scale.converted(found.value, unit or values.duration_unit)
        return checked(entry.cell, time)
    except CellError as error:
        place = entry.place or f"row {entry.row + 1}, column {column_letters(entry.column)}"
        raise doubt(f"{place}: {error}", error.answers) from None


def changeover_times(
    entries: list[Entry], shown: dict[str, str], values: Values, can_meet: np.ndarray
) -> np.ndarray:
    """Between the families, given by their keys, with a last row of initial setups."""
    known = _by_pair(entries, set(shown))
    rows = {key: row for row, key in enumerate(shown)}
    mark = decimal_mark(entry.cell for entry in known.values())

    def time(before: str, after: str) -> int | float:
        entry = known.get(
            (before, after), None if before == after else known.get((ANY_OTHER, after))
        )
        if entry and key_of(entry.cell) not in ("", "-", "–", "—", "x"):
            return _time(entry, values, mark)
        if before in (after, "") or not can_meet[rows[before], rows[after]]:
            return 0
        raise InputError(
            f"the time to change from {quoted(shown[before])} to {quoted(shown[after])} is missing"
        )

    return np.array([[time(before, after) for after in shown] for before in (*shown, "")])
