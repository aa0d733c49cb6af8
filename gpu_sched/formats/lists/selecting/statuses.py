"""Which orders are finished or cancelled."""

import functools
from typing import Any

from gpu_sched.formats.lists.cells.evidence import rough_amount
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.language.words import compact, vocabulary, words_in
from gpu_sched.formats.lists.table import Table

_SHORTEST_INFLECTED = 7
_OPEN = {"open", "started", "running"}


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
        return "open" if any(own & _OPEN for own in kinds) else "unknown"
    if any("not" in own for own in kinds):
        return "open"
    return "closed" if all(own & {"closed", "aside"} for own in kinds) else "mixed"


@functools.lru_cache(maxsize=1024)
def progress_in(text: str) -> str:
    """Running, if the order is on a machine now; started, if it only may be; else empty."""
    known = vocabulary().statuses
    kinds = [known.get(word, set()) for word in words_in(text[:100], known) if word.isalpha()]
    for progress in "running", "started":
        if any(progress in own for own in kinds):
            return progress * all(own & {"running", "started", "aside"} for own in kinds)
    return ""


def answer_in(cell: Any) -> bool | None:
    """Yes or no."""
    kinds = vocabulary().statuses.get(compact(as_text(cell)), set())
    return True if "yes" in kinds or cell in ("✓", "✔") else False if "no" in kinds else None


def states_in(table: Table, index: int) -> dict[Any, str]:
    return {cell: state_of(as_text(cell)) for cell in dict.fromkeys(table.column(index))}


def ticks_in(table: Table, index: int) -> set[Any]:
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


def is_ticked(table: Table, index: int) -> bool:
    """Whether its title is such as "Completed", so that its cells say yes or no."""
    title = table.header[index].replace("%", "")
    return table.meanings[index].role != "status" and state_of(title) == "closed"


def closed_cells(table: Table, index: int) -> set[Any]:
    """Those of a status column that mark an order as closed."""
    marks = {
        cell for cell, state in states_in(table, index).items() if state in ("closed", "mixed")
    }
    ticks = ticks_in(table, index)
    return (ticks or marks) if is_ticked(table, index) else (marks or ticks)
