"""A cell as text."""

import re
from datetime import datetime
from typing import Any

Row = list[Any]
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20}


class CellError(Exception):
    """What is wrong with a cell, and the options that would mend it. The caller knows its place."""

    def __init__(self, fault: str, *answers: str) -> None:
        super().__init__(fault)
        self.answers = answers


def as_text(cell: Any) -> str:
    """A cell as a name. Workbooks hold 7 as 7.0, and a CSV may shield text with ' or ="..."."""
    if isinstance(cell, str):
        cell = cell.replace("\N{NO-BREAK SPACE}", " ")
        if cell[:1] in ("'", "="):
            return re.sub(r"""^'(?='*\s*[=+\-@])|^="(.*)"$""", lambda found: found[1] or "", cell)
        return cell
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds" if cell.second else "minutes")
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def narrow(text: str) -> str:
    """Full-width digits and signs as plain ones. Unicode's own rule would also read 10² as 102."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def cell_at(row: Row, index: int) -> Any:
    return row[index] if index < len(row) else ""


def texts_of(row: Row) -> list[str]:
    return [as_text(cell) for cell in row if cell != ""]


def is_filled(row: Row) -> bool:
    return row.count("") < len(row)


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def line_name(number: int, across: bool) -> str:
    return f"column {column_letters(number)}" if across else f"row {number + 1}"
