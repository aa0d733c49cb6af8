"""Finding the table of jobs in a file."""

import functools

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.evidence import has_values, is_value
from gpu_sched.formats.lists.cells.text import Row, as_text, cell_at, is_filled, line_name, texts_of
from gpu_sched.formats.lists.choices import Chosen
from gpu_sched.formats.lists.doubts import doubt, listing, option
from gpu_sched.formats.lists.layout.header import (
    FAIR,
    GOOD,
    SEARCHED,
    HeaderPlace,
    adds_to_titles,
    best_either_way,
    turned,
    unknown_header,
)
from gpu_sched.formats.lists.layout.sheets import Sheet
from gpu_sched.formats.lists.layout.stacks import Block, chosen_blocks
from gpu_sched.formats.lists.table import Table
from gpu_sched.limits import MOST_CELLS


def fit(rows: list[Row], chosen: Chosen) -> int:
    header = best_either_way(rows, chosen)[0]
    return header.score if header.has_data or len(rows) == 1 else min(header.score, GOOD - 1)


def job_sheet(sheets: list[Sheet], chosen: Chosen) -> Sheet:
    """A legend or an empty form has the titles too, but no figures under them."""
    if len(sheets) == 1:
        return sheets[0]
    headers = [best_either_way(sheet.rows, chosen)[0] for sheet in sheets]
    lists = [
        sheet.name
        for sheet, header in zip(sheets, headers, strict=True)
        if header.has_data and header.score >= GOOD
    ]
    if len(lists) > 1:
        raise doubt(
            f"the sheets {listing(map(quoted, lists))} each hold a job list",
            (option("sheet", name) for name in lists),
        )

    def standing(place: int) -> tuple[bool, int, int]:
        rows, header = sheets[place].rows[:SEARCHED], headers[place]
        figures = sum(sum(map(is_value, row[:50])) > 1 for row in rows)
        return header.has_data or figures > 1, header.score * (header.score >= FAIR), figures

    return sheets[max(range(len(sheets)), key=standing)]


def check_size(sheet: Sheet) -> None:
    if len(sheet.rows) * max(map(len, sheet.rows), default=0) > MOST_CELLS:
        raise InputError(f"the table has more than the limit of {MOST_CELLS:,} cells")
    if not any(map(is_filled, sheet.rows[:SEARCHED])):
        raise InputError("there is no table in it")


def likely_header(sheet: Sheet, chosen: Chosen, is_the_list: bool) -> HeaderPlace:
    """In another table, a row of machines such as M1 and M2 is no header without figures below."""
    header, across = best_either_way(sheet.rows, chosen)
    if header.score >= FAIR and (is_the_list or header.has_data):
        return HeaderPlace(header.number, True, across)
    return HeaderPlace(0) if sheet.has_header else HeaderPlace(*unknown_header(sheet.rows))


def table_at(sheet: Sheet, place: HeaderPlace, chosen: Chosen, wanted: int | str | None) -> Table:
    """Its rows are as yet all that stand under the header."""
    top, is_titled, across = place
    rows = turned(sheet.rows) if across else sheet.rows
    line = functools.partial(line_name, across=across)
    blocks = chosen_blocks(rows, top if is_titled else -1, top + is_titled, chosen, wanted, line)
    titles, asides, first = _titles(rows, blocks[0])
    numbers = [number for block in blocks for number in block.body if number >= first]
    if any(asides) and len(blocks) > 1:
        numbers = [number for number in numbers if rows[number] != rows[first - 1]]
    table = Table(titles, asides, [rows[number] for number in numbers], numbers, across)
    table.separator = sheet.separator
    if sheet.separator == " " and 0 < max(map(len, table.rows), default=0) < len(titles):
        raise InputError(
            "the header has more words than any row has cells: "
            "part the columns by commas, or join each title's words, as in due_date"
        )
    start = blocks[0].top if is_titled else first
    _note_skipped(table, rows, range(start), "before the header")
    _note_skipped(table, rows, range(blocks[-1].body.stop, len(rows)), "after the table")
    if len(blocks) > 1:
        table.notes.append(f"The list goes on under its header again, {len(blocks) - 1:,} time(s).")
    return table


def _note_skipped(table: Table, rows: list[Row], numbers: range, where: str) -> None:
    if skipped := [number for number in numbers if is_filled(rows[number])]:
        lines = [" ".join(texts_of(rows[number])) for number in skipped[:20]]
        table.remarks += lines
        table.notes.append(
            f"Skipped {len(skipped):,} line(s) {where}, "
            f"from {table.line(skipped[0])} ({quoted(lines[0])})."
        )


def _titles(rows: list[Row], block: Block) -> tuple[list[str], list[str], int]:
    """The titles, what the next row adds to them, and the row at which the jobs begin."""
    if block.top < 0:
        width = max(map(len, rows))
        return [""] * width, [""] * width, block.body.start
    titles = [as_text(cell) for cell in rows[block.top]]
    below = [number for number in block.body[:4] if is_filled(rows[number])]
    leading = next((below[:at] for at, one in enumerate(below) if has_values(rows[one])), [])
    lower = next((number for number in leading if adds_to_titles(rows[number])), None)
    if lower is None:
        return titles, [""] * len(titles), block.body.start
    titles += [""] * (len(rows[lower]) - len(titles))
    asides = [as_text(cell_at(rows[lower], index)).strip("()[]") for index in range(len(titles))]
    # A merged cell holds its title in the first of its columns.
    for index in range(1, len(titles)):
        if asides[index] and asides[index - 1] and not titles[index]:
            titles[index] = titles[index - 1]
    shared = {title for title in titles if not title or titles.count(title) > 1}
    for index, title in enumerate(titles):
        if asides[index] and title in shared:
            titles[index], asides[index] = f"{title} {asides[index]}".strip(), ""
    return titles, asides, lower + 1
