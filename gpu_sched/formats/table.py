"""A plain CSV with a header row."""

import csv
import io

from gpu_sched.errors import InputError, quoted
from gpu_sched.model.instance import Instance

_NUMBER_COLUMNS = ("duration", "due", "weight", "early_weight", "release")


def read_table(text: str, stem: str) -> list[Instance]:
    try:
        header, *rows = csv.reader(io.StringIO(text.rstrip()))
    except csv.Error as error:
        raise InputError(f"not a readable CSV: {error}") from None
    header = [cell.strip().lower() for cell in header]
    for needed in ("duration", "due"):
        if needed not in header:
            raise InputError(f"there is no {needed} column; the columns are {', '.join(header)}")
    columns: dict[str, list[float]] = {name: [] for name in header if name in _NUMBER_COLUMNS}
    for number, row in enumerate(rows, 2):
        if len(row) != len(header):
            raise InputError(f"row {number} has {len(row)} cells, and the header {len(header)}")
        for name, values in columns.items():
            cell = row[header.index(name)]
            try:
                values.append(float(cell))
            except ValueError:
                raise InputError(
                    f"row {number}, column {name}: {quoted(cell)} is not a number"
                ) from None
    names = [row[header.index("job")] for row in rows] if "job" in header else None
    return [Instance(names=names, name=stem, **columns)]  # type: ignore[arg-type]
