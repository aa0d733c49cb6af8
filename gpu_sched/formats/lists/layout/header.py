"""Which row is the header."""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from gpu_sched.formats.lists.cells.evidence import has_values, is_value
from gpu_sched.formats.lists.cells.text import Row, as_text, cell_at, is_filled, texts_of
from gpu_sched.formats.lists.choices import TIME_ROLES, Chosen, find_stages
from gpu_sched.formats.lists.language.titles import HINT, LOOSE, meaning_of
from gpu_sched.formats.lists.language.units import unit_of
from gpu_sched.formats.lists.language.words import compact, terms_in
from gpu_sched.formats.lists.table import find_column, without_aside

FAIR, GOOD = 3, 6
"""The score of a header with a duration or a due date, and of one with both."""
SEARCHED = 1000
"""The table must start within so many rows and columns."""
_NEAR = 12
_UNCOUNTED = None, "measured", "unit", "teardown", "route", "efficiency", "operation", "component"


class Header(NamedTuple):
    score: int
    number: int
    has_data: bool = False


class HeaderPlace(NamedTuple):
    number: int
    """The row of the titles; if there are none, the first row of the table."""
    is_titled: bool = True
    across: bool = False


def place_by_titles(rows: list[Row], titles: list[str]) -> tuple[int, HeaderPlace]:
    """The first row or column that has the most of these titles, and how many it has."""
    wanted = {compact(title) for title in titles if not title.isdecimal()} - {""}
    wanted |= {compact(title.partition(".")[2]) for title in titles} - {""}
    most, best = 0, HeaderPlace(0)
    for across, lines in ((False, rows[:SEARCHED]), (True, turned(rows[:200], 50))):
        for number, row in enumerate(lines):
            texts = [cell[:200] for cell in row[:SEARCHED] if type(cell) is str and cell]
            count = len(wanted & set(map(compact, [*texts, *map(without_aside, texts)])))
            if count > most:
                most, best = count, HeaderPlace(number, True, across)
            if most == len(wanted) > 0:
                return most, best
    return most, best if most else HeaderPlace(*unknown_header(rows))


def turned(rows: list[Row], most: int | None = None) -> list[Row]:
    return list(map(list, itertools.islice(itertools.zip_longest(*rows, fillvalue=""), most)))


def _rows_below(rows: list[Row], number: int) -> Iterator[Row]:
    return (row[:SEARCHED] for row in rows[number + 1 : number + _NEAR] if is_filled(row))


def _first_data(rows: list[Row], number: int) -> Row | None:
    """A rule and a row of units may come first."""
    return next(filter(has_values, itertools.islice(_rows_below(rows, number), 3)), None)


def _roles_of(titles: dict[int, str], width: int, chosen: Chosen) -> dict[int, str]:
    meanings = {index: meaning_of(title) for index, title in titles.items()}
    roles = {
        index: str(one.role)
        for index, one in meanings.items()
        if one.role not in _UNCOUNTED and one.rank < (LOOSE if one.role == "due" else HINT)
    }
    header = [titles.get(index, "") for index in range(width)]
    find = functools.partial(find_column, header, by_place=False)
    for role, names in chosen.items():
        stages = find_stages(find, names) if any(names) else []
        roles |= {stage[0]: role for stage in stages}
    return {index: "duration" if role in TIME_ROLES else role for index, role in roles.items()}


def header_at(rows: list[Row], number: int, chosen: Chosen) -> Header:
    """A row that holds values is data, unless its titles stand over values. So is a lone title."""
    row, below = rows[number][:SEARCHED], _first_data(rows, number)
    titles = {
        at: cell for at, cell in enumerate(row) if isinstance(cell, str) and not is_value(cell)
    }
    heads = {at for at in titles if titles[at] and below and is_value(cell_at(below, at))}
    is_mixed = has_values(row)
    if is_mixed and not heads:
        return Header(0, number)
    roles = _roles_of(titles, len(row), chosen)
    if is_mixed or (below and len(roles) == 1):
        is_titled = len(heads & roles.keys()) > (is_mixed and 2 * len(titles) <= len(row))
        roles = roles if is_titled else {}
    found = set(roles.values())
    return Header(
        len(found) + 2 * len(found & {"duration", "due"}), number, bool(heads & roles.keys())
    )


def best_header(rows: list[Row], chosen: Chosen) -> Header:
    """The first good one that has data under it, or else the best."""
    best = Header(0, 0)
    for number, row in enumerate(rows[:SEARCHED]):
        if best.has_data and best.score >= GOOD and has_values(row[:SEARCHED]):
            break
        if is_filled(row):
            found = header_at(rows, number, chosen)
            if _standing(found) > _standing(best):
                best = found
    return best


def _standing(header: Header) -> tuple[bool, int]:
    return header.has_data and header.score >= GOOD, header.score


def best_either_way(rows: list[Row], chosen: Chosen) -> tuple[Header, bool]:
    """Also whether the jobs run across, one in each column."""
    down, side = best_header(rows, chosen), best_header(turned(rows[:200], 50), chosen)
    # A column of codes such as P and D is no header if the jobs' names stand before it.
    left = [cell for row in rows[:200] for cell in row[: side.number] if cell != ""]
    is_first = 2 * sum(not is_value(cell) for cell in left) < sum(map(is_filled, rows[:200]))
    across = _standing(side) > _standing(down) and side.score > FAIR and is_first
    return (side if across else down), across


def unknown_header(rows: list[Row]) -> tuple[int, bool]:
    """With no title known: the row of text over the first values, or else the row of those.

    Also returns whether it is a header.
    """
    counts = [sum(map(is_value, row[:SEARCHED])) for row in rows[:200]]
    usual = max(set(counts) - {0}, key=counts.count, default=0)
    filled = [number for number, row in enumerate(rows[:SEARCHED]) if is_filled(row)]
    if not usual:
        return max(filled[:20], key=lambda number: sum(cell != "" for cell in rows[number])), True
    full = counts.index(usual)
    columns = [index for index, cell in enumerate(rows[full]) if is_value(cell)]

    def count(number: int, wanted: bool) -> int:
        cells = (cell_at(rows[number], index) for index in columns)
        return sum(
            is_value(cell) == wanted and bool(as_text(cell).strip("-=_+: ")) for cell in cells
        )

    above = [number for number in filled if number < full]
    titled = [number for number in above if 2 * count(number, False) > len(columns)]
    if titled:
        is_units = len(titled) > 1 and adds_to_titles(rows[titled[-1]])
        return titled[-1 - is_units], True
    data = [number for number in (*above, full) if 2 * count(number, True) >= len(columns)]
    return data[0], False


def adds_to_titles(row: Row) -> bool:
    """Whether it is a row of units, or the lower row of a header in two."""
    cells = texts_of(row)
    if has_values(row) or not cells:
        return False
    is_known = all(
        (terms := terms_in(cell[:100])) and all("unknown" not in term.kinds for term in terms)
        for cell in cells
    )
    return (is_known and row[0] == "") or any(
        unit_of(cell) or "=" in cell[1:-1].strip("=") for cell in cells
    )
