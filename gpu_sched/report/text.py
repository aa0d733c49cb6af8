"""Numbers and tables as plain text."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from decimal import ROUND_FLOOR, Decimal
from typing import Any

_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Control characters are spelled out, so that a job's name cannot drive the terminal."""
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def number(value: Any) -> str:
    """For people: two decimals, or two digits of a small number."""
    if isinstance(value, float) and math.isfinite(value) and value % 1:
        value = round(value, 2) if abs(value) >= 0.1 else float(f"{value:.2g}")
    return in_detail(value)


def cell_text(value: Any) -> str:
    """Of any cell that a list or a plan can hold."""
    if isinstance(value, str | int | float | date | timedelta) and not isinstance(value, bool):
        return number(value)
    return "" if value is None else printable(str(value))


def some_of(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(map(printable, names[:most])) + ", ..." * (len(names) > most)


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def at_least(value: int | float) -> str:
    """Rounded down, so that a bound still holds."""
    if value % 1 == 0:
        return in_detail(value)
    exact = Decimal(repr(float(value)))
    step = Decimal(1).scaleb(min(-2, exact.adjusted() - 1))
    return in_detail(float(exact.quantize(step, ROUND_FLOOR)))


def in_detail(value: Any) -> str:
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, date):
        return value.strftime("%a %Y-%m-%d %H:%M" if isinstance(value, datetime) else "%a %Y-%m-%d")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)
    if value is None or not math.isfinite(value):
        return "-"
    if value % 1 == 0:
        return str(int(value))
    return f"{value:.6f}".rstrip("0").rstrip(".") if abs(value) >= 1e-4 else f"{value:.3g}"


def for_json(value: Any) -> Any:
    if isinstance(value, date):
        return value.isoformat()
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def table(
    header: Sequence[str],
    rows: Sequence[Sequence[Any]],
    shown: Callable[[Any], str] = number,
    left: Sequence[bool] = (),
) -> str:
    """Unless `left` says which, columns of text align left, and those with numbers right."""
    cells = [list(map(shown, row)) for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    left = left or [
        all(isinstance(row[index], str | date) for row in rows) for index in range(len(header))
    ]

    def line(row: list[str]) -> str:
        pads = (" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True))
        parts = (
            cell + pad if flush else pad + cell
            for cell, pad, flush in zip(row, pads, left, strict=True)
        )
        return "  ".join(parts).rstrip()

    return "\n".join(map(line, cells))


def as_spreadsheet_text(value: Any) -> Any:
    """In a CSV, an apostrophe keeps text that looks like a formula from being run as one."""
    risky = isinstance(value, str) and re.match(r"'*\s*[=+\-@]", value)
    return f"'{value}" if risky and not re.fullmatch(r"[-+]?[\d.,]+", value) else value
