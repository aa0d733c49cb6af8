"""Cells in which a formula has failed, or has not been worked out. Neither is a blank."""

import io
import re
import zipfile

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.table import Table

_NO_RESULT = "#FORMULA!"
_ERROR = re.compile(r"#(N/[AD]|NV|[^\W\d][\w/ ]*[!?])|Err:\d{3}")
_AS_TEXT = [
    (b't="e"', rb'(<(?:\w+:)?c\s[^>]*?\bt=)"e"', rb'\1"str"'),
    (
        b"</f>",
        rb'<c (r="\w+")(?![^>]*t="str")[^>]*><f\b[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>',
        rb'<c \1 t="str"><v>%s</v></c>' % _NO_RESULT.encode(),
    ),
    (
        b'value-type="error"',
        rb' office:string-value=""(?=[^>]*value-type="error")| calcext:value-type="error"',
        b"",
    ),
]
"""A sign that a part of an XLSX or ODS file has such cells, their pattern, and its replacement."""


def with_errors_as_text(workbook: bytes) -> bytes:
    """Calamine reads them as empty cells."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    changes = 0
    for name in (name for name in parts if name.endswith(".xml")):
        for sign, pattern, replacement in _AS_TEXT:
            if sign in parts[name]:
                parts[name], count = re.subn(pattern, replacement, parts[name])
                changes += count
    if not changes:
        return workbook
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def refuse_error_cells(table: Table) -> None:
    """In the columns that have a role."""
    for index in sorted(table.used):
        for job, cell in enumerate(table.column(index)):
            if type(cell) is str and cell[:1] in "#E" and _ERROR.fullmatch(cell):
                cause = f"{quoted(cell)} is a formula's error: mend the cell, or clear it"
                if cell == _NO_RESULT:
                    cause = "its formula has no result: open and save the file in a spreadsheet"
                raise InputError(f"{table.place(job, index)}: {cause}")
