"""Which columns say that an order is finished or cancelled."""

from typing import Any

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.doubts import doubt, listing, option
from gpu_sched.formats.lists.language.titles import KNOWN
from gpu_sched.formats.lists.selecting.statuses import (
    is_ticked,
    progress_in,
    state_of,
    states_in,
    ticks_in,
)
from gpu_sched.formats.lists.table import Table

_FEW_STATES = 20
_OF_OTHER_THINGS = "subject", "process", "other_time"


def status_columns(table: Table, passed_over: set[int]) -> list[int]:
    """One in which all orders are open counts too, since the next export may have closed ones."""
    columns = []
    for index in sorted({*table.unused, *table.roles.get("running", ())} - passed_over):
        meaning, is_open = table.meanings[index], False
        if meaning.role == "status":
            marks = _from_statuses(table, index, is_sure=meaning.rank <= KNOWN)
            shown = {state for cell, state in states_in(table, index).items() if cell != ""}
            is_open = meaning.rank <= KNOWN and shown <= {"open"}
            is_open |= any(progress_in(as_text(cell)) for cell in set(table.column(index)))
        elif is_ticked(table, index):
            marks = ticks_in(table, index)
            is_open = {as_text(cell).lower() for cell in table.column(index)} <= {"no", "false"}
        elif table.holds(index) == "text" and not table.says(index, *_OF_OTHER_THINGS):
            shown = {state_of(as_text(cell)) for cell in table.sample(index)}
            marks = _from_statuses(table, index, False) if shown == {"open", "closed"} else set()
        else:
            continue
        columns += [index] * bool(marks or is_open)
    return columns


def _from_statuses(table: Table, index: int, is_sure: bool) -> set[Any]:
    states = states_in(table, index)
    having = {
        state: [cell for cell in states if states[cell] == state]
        for state in ("closed", "mixed", "unknown")
    }
    marks = having["closed"] + having["mixed"]
    if having["mixed"] or (marks and not is_sure):
        shown = listing((quoted(as_text(cell)) for cell in having["mixed"] or marks), 5)
        raise doubt(
            f"{shown} under {table.title(index)} may mean that the order is finished",
            [
                f"to leave those out: {table.naming('status', index)}",
                f"to plan all: {table.naming('status')}",
            ],
        )
    unknown = [as_text(cell) for cell in having["unknown"] if cell not in ("", "-")]
    if is_sure and 0 < len(unknown) <= _FEW_STATES:
        leaving = option("where", unknown[0], f"{table.reference(index)}!")
        table.notes.append(
            f"Orders whose {table.title(index)} is {listing(map(quoted, unknown))} are planned; "
            f"{leaving} leaves some out."
        )
        table.warn(
            f"{listing(map(quoted, unknown), 8)} under {table.title(index)} may mean that an order "
            "is finished or held, and it is planned",
            *(option("where", word, f"{table.reference(index)}!") for word in unknown),
            f"to plan all: {table.naming('status')}",
        )
    return set(marks)
