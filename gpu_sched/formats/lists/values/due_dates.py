"""Due dates for jobs that the list gives none."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.cells.text import CellError, as_text
from gpu_sched.formats.lists.language.words import cell_words, compact

_ZERO_DATES = ("00000000", "0000-00-00", "00.00.0000", "99999999")
_FAR = 10
"""Times the end of the longest plan, so that varying times leave it far too."""


def is_blank(cell: Any) -> bool:
    if not isinstance(cell, str):
        return False
    return cell in ("", "-", *_ZERO_DATES) or (
        cell[0].isalpha() and compact(cell) in cell_words("none")
    )


def no_due_date(cell: Any) -> CellError:
    return CellError(
        "the cell is empty" if cell == "" else f"{quoted(as_text(cell))} is no due date",
        "to plan such orders where they do no harm: --blank-due never-late",
        "to leave them out: --blank-due leave-out",
    )


def busiest(fields: dict[str, Any]) -> np.ndarray:
    """The jobs' times on the machine with the most work; on parallel machines, their shortest."""
    times = np.array(fields["duration"]).reshape(len(fields["duration"]), -1)
    if "machines" in fields:
        return np.asarray(np.nanmin(times, axis=1))
    return np.asarray(times[:, times.sum(axis=0, dtype=float).argmax()])


def common_due(fields: dict[str, Any], own_setups: list[int | float], share: float) -> int | float:
    """A share of a machine's work. Whole times give a whole one, as in benchmarks."""
    parts, count = [*busiest(fields).tolist(), *own_setups], len(fields.get("machines", "1"))
    if all(part % 1 == 0 for part in parts):
        return math.floor(Fraction(str(share)) * sum(map(int, parts)) / count)
    return float(f"{share * math.fsum(parts) / count:.12g}")


def make_never_late(fields: dict[str, Any]) -> None:
    """They are marked, and due after any plan has ended."""
    size, due = len(fields["due"]), fields["due"]
    tables = ("setup", "family_setup", "initial_setup")
    setups = sum(float(np.max(fields[name])) for name in tables if name in fields)
    known = [
        time
        for time in (*due, *fields.get("release", ()), *fields.get("available", ()))
        if time is not None
    ]
    end = max([0, *known]) + float(np.nansum(fields["duration"], dtype=float)) + size * setups
    fields["undated"] = [time is None for time in due]
    fields["due"] = [_FAR * math.ceil(end + 1) if time is None else time for time in due]
