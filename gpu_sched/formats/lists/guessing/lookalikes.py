"""Columns whose figures or titles look like those of a role, and are not."""

import itertools

from gpu_sched.formats.lists.cells.evidence import TIMES
from gpu_sched.formats.lists.language.titles import HINT, KNOWN, Meaning
from gpu_sched.formats.lists.table import Table

_LEAST_CODE = 1000
_SIZE_LETTERS = set("LWBHDT")


def holds_identifiers(table: Table, index: int) -> bool:
    """Whole numbers that count the rows, or long ones that lie close together, as order numbers."""
    values = [one.value for one in table.amounts(index) if not one.unit.time]
    if len(values) < max(2, len(table.sample(index))) or any(value % 1 for value in values):
        return False
    steps = {after - before for before, after in itertools.pairwise(values)}
    if len(values) > 2 and len(steps) == 1 and values[0] in steps and values[0] in (1, 10):
        return index == 0 or len(values) > 4
    is_round = all(value % 10 == 0 for value in values)
    return _LEAST_CODE <= min(values) > max(values) / 2 and not is_round


def may_be_time(table: Table, index: int) -> bool:
    """Whether its figures could be offered as times."""
    meaning = table.meanings[index]
    if table.holds(index) not in TIMES or table.says(index, "money", "share"):
        return False
    if table.holds(index) == "time" or meaning.unit.time or meaning.role in ("duration", "rate"):
        return meaning.role != "measured"
    is_other = meaning.role in ("job", "quantity", "measured", "done")
    is_other |= table.says(index, "dimension", "mass", "number")
    return not (is_other or holds_identifiers(table, index))


def tell_sizes_from_symbols(table: Table) -> None:
    """Where the duration has a full title, L, W and D are a length, a width and a depth."""
    letters = {table.header[at][0].upper(): at for at in table.unused if table.is_letter(at)}
    has_full_title = any(
        table.rank(at) <= KNOWN and not table.is_letter(at)
        for at in table.titled("duration", "rate")
    )
    sizes = letters.keys() & _SIZE_LETTERS
    if (has_full_title or table.stages) and sizes & set("LH") and sizes & set("WB"):
        for index in map(letters.__getitem__, sizes):
            table.meanings[index] = Meaning("measured", HINT, kinds=frozenset({"dimension"}))


def less_letters(table: Table, columns: list[int]) -> list[int]:
    """A full title beats a single letter."""
    full = [at for at in columns if not table.is_letter(at)]
    return full if any(table.rank(at) <= KNOWN for at in full) else columns
