"""Reference values from files."""

import csv
import math
import os
from collections.abc import Sequence
from pathlib import Path

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.benchmarks import Numbers, jobs_in_name
from gpu_sched.formats.source import Source


def read_references(path: str | os.PathLike[str], names: Sequence[str] | None) -> dict[str, float]:
    """From a CSV with the columns instance and value, or a bare number for each of `names`."""
    try:
        text = Source(path, has_option=False).text
        if "," not in text:
            numbers = Numbers(text)
            if names is None or len(numbers) != len(names):
                needs = (
                    "a CSV with the columns instance and value"
                    if names is None
                    else f"{len(names)} values"
                )
                raise InputError(f"it holds {len(numbers)} bare values, and this needs {needs}")
            return dict(
                zip(names, numbers.take(len(names), "the references", True).tolist(), strict=True)
            )
        header, *rows = csv.reader(text.strip().split("\n"))
        header = [cell.strip().lower() for cell in header]
        if not {"instance", "value"} <= set(header):
            raise InputError("a table of references needs the columns instance and value")
        return dict(
            _reference(dict(zip(header, row, strict=False)), number)
            for number, row in enumerate(rows, 2)
            if row
        )
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def _reference(row: dict[str, str], number: int) -> tuple[str, float]:
    try:
        if math.isfinite(value := float(row.get("value", ""))):
            return row.get("instance", "").strip(), value
    except ValueError:
        pass
    raise InputError(f"row {number}: the value {quoted(row.get('value', ''))} is not a number")


def optima_beside(path: str | os.PathLike[str], names: Sequence[str]) -> dict[str, float]:
    """OR-Library keeps wt40.txt's optima in wtopt40.txt, and wt100.txt's in wtbest100b.txt."""
    size = jobs_in_name(Path(path).stem)
    for name in (
        (f"wtopt{size}.txt", f"wtbest{size}b.txt") if Path(path).stem == f"wt{size}" else ()
    ):
        if Path(path).with_name(name).is_file():
            return read_references(Path(path).with_name(name), names)
    return {}
