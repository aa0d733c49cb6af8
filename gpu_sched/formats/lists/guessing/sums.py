"""Seeing from the figures that one column of times was worked out from others."""

import itertools

from gpu_sched.formats.lists.cells.evidence import rough_amount
from gpu_sched.formats.lists.cells.text import cell_at
from gpu_sched.formats.lists.language.units import RATE
from gpu_sched.formats.lists.table import Table

_FACTORS = (1, 60, 3600, 1 / 60, 1 / 3600)
"""Between the units of two columns."""
_ROWS = 60


def _rounding(value: float) -> float:
    """Half of the last place that it shows, but no more than a tenth of it."""
    places = len(f"{value:.4f}".rstrip("0").partition(".")[2])
    return min(0.51 * 10.0**-places, value / 10)


def _figures(table: Table, columns: list[int | None]) -> list[list[float]]:
    """Of the first rows that have them all. A column that is None holds ones."""
    rows = (
        [rough_amount(1 if at is None else cell_at(row, at)) for at in columns]
        for row in table.rows[:_ROWS]
    )
    return [[one.value for one in row if one] for row in rows if all(row)]


def is_total_of(table: Table, total: int, part: int, count: int | None, setup: int | None) -> bool:
    """Whether total = count × part + setup, in any units. A rate divides the count."""
    unit = table.units[part]
    if table.units[total].ratio or (unit.ratio and count is None):
        return False
    rows = [
        (whole, float(unit.scale) * (pieces / time if unit.ratio == RATE else pieces * time), extra)
        for whole, time, pieces, extra in _figures(table, [total, part, count, setup])
        if time
    ]
    return len(rows) > 1 and any(
        all(
            abs(whole - run * for_run - extra * for_setup)
            <= min(0.01 * whole + _rounding(whole), run * for_run / 2)
            for whole, run, extra in rows
        )
        for for_run, for_setup in itertools.product(_FACTORS, [0] if setup is None else _FACTORS)
    )
