"""A file as grids of cells."""

import csv
import io
import itertools
import re
import zipfile
from collections.abc import Callable, Container, Iterator
from typing import NamedTuple

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.text import Row
from gpu_sched.formats.lists.layout.error_cells import with_errors_as_text
from gpu_sched.formats.lists.layout.header import GOOD
from gpu_sched.formats.source import Source
from gpu_sched.limits import MOST_CELLS, MOST_JOBS, MOST_UNPACKED_BYTES

_SEPARATORS = (",", ";", "\t", "|", "，")
_SAMPLE_LINES = 200
_MOST_ROWS = 3 * MOST_JOBS
PLAN_ROW = "row in the first sheet"
"""This title marks the sheets of a plan's workbook that only repeat its first, and are not read."""
_CHUNK = re.compile(r"\S+(?: \S+)*")


class Sheet(NamedTuple):
    name: str
    """Empty for a text file."""
    rows: list[Row]
    """From the file's first row and column. An empty cell is "", and text has no outer spaces."""
    separator: str = ""
    has_header: bool = False
    """Whether the first row is known to be one."""


def is_workbook(source: Source) -> bool:
    return source.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheets_of(
    source: Source, fit: Callable[[list[Row]], int], named: Container[object] = ()
) -> list[Sheet]:
    """`fit` says how well some rows look like the table wanted. Hidden sheets must be `named`."""
    if is_workbook(source):
        return _workbook_sheets(source.data, named)
    return [_text_sheet(source.text, fit)]


def sheet_named(sheets: list[Sheet], chosen: str | int) -> Sheet:
    if not sheets[0].name:
        raise InputError("--sheet applies to workbooks, and this is a text file")
    names = [sheet.name.casefold() for sheet in sheets]
    numbers = [str(number) for number in range(1, len(sheets) + 1)]
    for known in (names, numbers):
        if str(chosen).casefold() in known:
            return sheets[known.index(str(chosen).casefold())]
    raise InputError(
        f"there is no sheet {quoted(chosen)}; the sheets are "
        f"{', '.join(quoted(one.name) for one in sheets)}"
    )


def _text_sheet(text: str, fit: Callable[[list[Row]], int]) -> Sheet:
    if text.count("\n") > 2 * _MOST_ROWS:
        raise InputError(
            f"the file has {text.count(chr(10)):,} lines: the limit is {MOST_JOBS:,} jobs, "
            f"in {2 * _MOST_ROWS:,} lines"
        )
    if max(map(text.count, (*_SEPARATORS, "  "))) > MOST_CELLS:
        raise InputError(f"the file has more than the limit of {MOST_CELLS:,} cells")
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return Sheet(
            "", _delimited("\n" + text[declared.end() :], declared[1], strict=True), declared[1]
        )
    sample = "\n".join(itertools.islice(text.split("\n", _SAMPLE_LINES), _SAMPLE_LINES))
    samples = {
        mark: _delimited(sample, mark, strict=False) for mark in _SEPARATORS if mark in sample
    }
    samples["  "] = [_CHUNK.findall(line.expandtabs()) for line in sample.split("\n")]
    samples[" "] = _delimited(sample.expandtabs(1), " ", strict=False)

    widths = {mark: [len(row) for row in rows if len(row) > 1] for mark, rows in samples.items()}
    alike = {mark: max(map(own.count, own), default=0) for mark, own in widths.items()}
    filled = sum(bool(line.strip()) for line in sample.split("\n"))
    regular = [mark for mark in samples if mark in _SEPARATORS and 2 * alike[mark] > filled]

    def score(mark: str) -> tuple[int, ...]:
        """Spaces within titles and names find more cells, but not the same number in each row."""
        is_ragged = mark not in _SEPARATORS and any(alike[one] > alike[mark] for one in regular)
        found = 0 if is_ragged else fit(samples[mark])
        is_true = mark in _SEPARATORS
        return found >= GOOD, mark in regular, min(found, GOOD), is_true, found, alike[mark]

    mark = max(samples, key=score)
    if mark == "  ":
        return Sheet("", _aligned(text.expandtabs().split("\n"), samples[mark], fit), mark)
    return Sheet(
        "", _delimited(text.expandtabs(1) if mark == " " else text, mark, strict=True), mark
    )


def _delimited(text: str, mark: str, strict: bool) -> list[Row]:
    lines: Iterator[str] = io.StringIO(text)
    if mark == " ":
        lines = (line.strip() + "\n" for line in lines)
    rows, may_be_open = list[Row](), strict and text.count('"') % 2
    try:
        for row in csv.reader(lines, delimiter=mark, skipinitialspace=True):
            rows.append(list(map(str.strip, row)))
            if may_be_open and any(cell.count("\n") > 1 and cell.count(mark) >= 4 for cell in row):
                raise csv.Error("a quotation mark is not closed")
    except (csv.Error, ValueError) as error:
        if strict:
            raise InputError(f"row {len(rows)}: {error}; check the quotation marks") from None
    return rows


def _aligned(lines: list[str], sample: list[Row], fit: Callable[[list[Row]], int]) -> list[Row]:
    """Cells stand two or more spaces apart. A row with fewer is placed under the header by eye."""
    header = max(range(len(sample)), key=lambda index: (fit([sample[index]]), len(sample[index])))
    spans = [chunk.span() for chunk in _CHUNK.finditer(lines[header])]
    rows = []
    for number, line in enumerate(lines):
        cells = _CHUNK.findall(line)
        if number > header and 0 < len(cells) < len(spans):
            if len(line.split()) == len(spans):
                cells = line.split()
            else:
                cells = [""] * len(spans)
                for chunk in _CHUNK.finditer(line):
                    overlaps = [
                        min(stop, chunk.end()) - max(start, chunk.start()) for start, stop in spans
                    ]
                    column = overlaps.index(max(overlaps))
                    cells[column] = f"{cells[column]} {chunk[0]}".strip()
        rows.append(cells)
    return rows


def _check_archive(data: bytes) -> None:
    """A small workbook can unpack to gigabytes, or name one far cell and so a vast range."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(
                f"the workbook unpacks to more than the limit of {MOST_UNPACKED_BYTES >> 20} MB"
            )
        for member in archive.infolist():
            with archive.open(member) as part:
                content = part.read(member.file_size + 1)  # fails if the stated size is false
            if _cells_spanned(content) > MOST_CELLS:
                raise InputError(
                    f"a sheet spans more than the limit of {MOST_CELLS:,} cells: "
                    "clear its far cells"
                )


def _cells_spanned(xml: bytes) -> int:
    if b"table-row" in xml:
        rows = columns = 0
        for row in re.split(rb"<table:table-row\b", xml)[1:]:
            repeats = re.match(rb'[^>]*number-rows-repeated="(\d{1,12})"', row)
            rows += int(repeats[1]) if repeats else 1
            filled = row[: row.rfind(b"office:value-type") + 1]
            if filled:
                filled = row[: row.find(b">", len(filled))]
                extra = sum(map(int, re.findall(rb'number-columns-repeated="(\d{1,12})"', filled)))
                columns = max(columns, filled.count(b"<table:table-cell") + extra)
                if rows * columns > MOST_CELLS:
                    return rows * columns
            rows *= b"</table:table>" not in row
        return 0
    places = re.findall(
        rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]{1,7})(\d{1,12})["'][^>]*(?<!/)>""", xml
    )
    letters = max(
        {column.upper() for column, _ in places}, key=lambda name: (len(name), name), default=b""
    )
    width = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
    return width * max((int(row) for _, row in places), default=0)


def _workbook_sheets(data: bytes, named: Container[object]) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    sheets, cells = list[Sheet](), 0
    try:
        if data.startswith(b"PK"):
            _check_archive(data)
            data = with_errors_as_text(data)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in workbook.sheets_metadata:
            if about.visible == SheetVisibleEnum.Visible or about.name in named:
                rows = workbook.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
                if sheets and about.name not in named and rows and PLAN_ROW in rows[0]:
                    continue
                if (cells := cells + sum(map(len, rows))) > MOST_CELLS:
                    raise InputError(
                        f"the workbook has more than the limit of {MOST_CELLS:,} cells"
                    )
                sheets.append(
                    Sheet(
                        about.name,
                        [
                            [cell.strip() if isinstance(cell, str) else cell for cell in row]
                            for row in rows
                        ],
                    )
                )
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the library is not an Exception
        raise InputError(
            f"the workbook is damaged, truncated or has a password ({error})"
        ) from None
    if not sheets:
        raise InputError("the workbook has no visible sheet")
    return sheets
