"""Which orders are finished or cancelled."""

import functools
from typing import Any

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.cells.evidence import rough_amount
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.doubts import doubt, listing, option
from gpu_sched.formats.lists.language.titles import KNOWN
from gpu_sched.formats.lists.language.words import compact, vocabulary, words_in
from gpu_sched.formats.lists.table import Table

_FEW_STATES, _SHORTEST_INFLECTED = 20, 7
_OF_OTHER_THINGS = "subject", "process", "other_time"


def _may_be_closed(word: str) -> bool:
    """A code, or a closed word with another ending."""
    known = vocabulary().statuses
    if word in known or len(word) < _SHORTEST_INFLECTED:
        return "doubtful" in known.get(word, ())
    return any(
        "closed" in kinds and other[:-1] in (word[:-1], word[:-2]) for other, kinds in known.items()
    )


@functools.lru_cache(maxsize=1024)
def state_of(text: str) -> str:
    """Open, closed or unknown; or mixed, if other words stand by, as in "setup complete"."""
    known = vocabulary().statuses
    words = [word for word in words_in(text[:100], known) if word.isalpha()]
    kinds = [known.get(word, {"unknown"}) for word in words]
    if not any("closed" in own for own in kinds):
        if len(words) == 1 and _may_be_closed(words[0]):
            return "mixed"
        return "open" if any("open" in own for own in kinds) else "unknown"
    if any("not" in own for own in kinds):
        return "open"
    return "closed" if all(own & {"closed", "aside"} for own in kinds) else "mixed"


def _states(table: Table, index: int) -> dict[Any, str]:
    return {cell: state_of(as_text(cell)) for cell in dict.fromkeys(table.column(index))}


def _ticks(table: Table, index: int) -> set[Any]:
    """The cells that say yes under a title such as "Completed", if the others say no."""
    known, cells = vocabulary().statuses, dict.fromkeys(table.column(index))
    title = table.header[index]
    if "%" in title or all("%" in as_text(cell) for cell in table.sample(index)):
        amounts = {cell: rough_amount(as_text(cell).rstrip("% ")) for cell in cells}
        shares = {cell: found.value for cell, found in amounts.items() if found}
        # A workbook holds 100% as 1.
        are_parts = all(type(cell) is float and cell <= 1 for cell in shares)
        return {cell for cell, share in shares.items() if share >= (1 if are_parts else 100)}
    answers = {
        cell: known.get(compact(as_text(cell)), set()) for cell in cells if cell not in ("", "-")
    }
    if not all(own & {"yes", "no"} for own in answers.values()):
        return set()
    return {cell for cell, own in answers.items() if "yes" in own}


def closed_cells(table: Table, passed_over: set[int]) -> dict[int, set[Any]]:
    """By column: the cells that mark an order as closed."""
    if (given := table.first("status")) is not None:
        states = _states(table, given)
        marks = {cell for cell in states if states[cell] in ("closed", "mixed")}
        return {given: marks or _ticks(table, given)}
    closed = {}
    for index in (at for at in table.unused if at not in passed_over):
        meaning, title = table.meanings[index], table.header[index]
        if meaning.role == "status":
            marks = _from_statuses(table, index, is_sure=meaning.rank <= KNOWN)
        elif state_of(title.replace("%", "")) == "closed":
            marks = _ticks(table, index)
        elif table.holds(index) == "text" and not table.says(index, *_OF_OTHER_THINGS):
            shown = {state_of(as_text(cell)) for cell in table.sample(index)}
            marks = _from_statuses(table, index, False) if shown == {"open", "closed"} else set()
        else:
            continue
        if marks:
            closed[index] = marks
    table.roles |= {"status": list(closed)} if closed else {}
    return closed


def _from_statuses(table: Table, index: int, is_sure: bool) -> set[Any]:
    states = _states(table, index)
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
