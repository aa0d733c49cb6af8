"""Times that are worked out from a quantity, or added up: exactly, and then rounded once."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.cells.numbers import Amount
from gpu_sched.formats.lists.cells.text import CellError, as_text
from gpu_sched.formats.lists.language.units import RATE, converted
from gpu_sched.formats.lists.values.columns import Columns, checked
from gpu_sched.formats.lists.values.time_scale import TimeScale, as_written

Ratio = tuple[int, int]
"""A fraction, left unreduced: 100,000 of them are then quick to multiply."""
_LEAST_DIVISOR = 1e-18
NO_TIME = Amount(0)
"""Where a job cannot run. It is told from a 0 by its identity."""


def exact_times(
    columns: Columns, column: int, amounts: dict[Any, Amount], scale: TimeScale, bare_unit: str
) -> list[Ratio]:
    table, title = columns.table, columns.table.units[column]

    def read(cell: Any) -> Ratio:
        if amounts[cell] is NO_TIME:
            return 0, 1
        value, unit, _ = amounts[cell]
        exact = as_written(checked(cell, value))
        if title.ratio == RATE:
            if value < _LEAST_DIVISOR:
                raise CellError("a rate must be above 0")
            exact = 1 / Fraction(exact)
        if title.ratio:
            exact *= unit.scale * converted(title.measure, unit.measure)
        return (exact and exact * scale.factor(unit.time or bare_unit)).as_integer_ratio()

    times = columns.by_job(column, columns.each(column, read))
    for role in ("quantity", "base_quantity") if title.ratio else ():
        for index in table.roles.get(role, ()):
            counts = _counts(columns, index, title.measure, divides=role != "quantity")
            times = [(a * c, b * d) for (a, b), (c, d) in zip(times, counts, strict=True)]
    return times


def _counts(columns: Columns, column: int, measure: str | None, divides: bool) -> list[Ratio]:
    title = columns.table.units[column]

    def read(cell: Any) -> Ratio:
        value, unit, _ = columns.amount(cell)
        if (unit.time and not unit.measure) or unit.ratio or (divides and value < _LEAST_DIVISOR):
            raise CellError(f"{quoted(as_text(cell))} is not a quantity")
        exact = as_written(checked(cell, value)) * title.scale
        top, bottom = (exact * converted(unit.measure or title.measure, measure)).as_integer_ratio()
        return (bottom, top) if divides else (top, bottom)

    return columns.by_job(column, columns.each(column, read))


def rounded_sum(
    total: list[Ratio], *others: list[Ratio], shares: Sequence[Fraction] = ()
) -> list[int | float]:
    """With `shares`, only so much of each sum."""
    for other in others:
        total = [(a * d + c * b, b * d) for (a, b), (c, d) in zip(total, other, strict=True)]
    if shares:
        pairs = zip(total, shares, strict=True)
        total = [(a * share.numerator, b * share.denominator) for (a, b), share in pairs]
    return [top / bottom if top % bottom else top // bottom for top, bottom in total]
