"""Times that are worked out from a quantity, or added up: exactly, and then rounded once."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.cells.numbers import Amount, number
from gpu_sched.formats.lists.cells.text import CellError, as_text
from gpu_sched.formats.lists.language.units import RATE, converted
from gpu_sched.formats.lists.values.columns import Columns, checked
from gpu_sched.formats.lists.values.time_scale import TimeScale, as_written

Ratio = tuple[int, ...]
"""A fraction, left unreduced: 100,000 of them are then quick to multiply."""
_LEAST_DIVISOR = 1e-18
_GREATEST_SHARE = 5
"""An efficiency above it is in percent."""
NO_TIME = Amount(0)
"""Where a job cannot run. It is told from a 0 by its identity."""


def exact_times(
    columns: Columns, column: int, amounts: dict[Any, Amount], scale: TimeScale, bare_unit: str,
    shares: Sequence[Fraction] = (),
) -> list[Ratio]:  # fmt: skip
    """With `shares`, of only so much of each order."""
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
    left: list[Ratio] = [share.as_integer_ratio() for share in shares]
    if not title.ratio:
        return product(times, left)
    counts = product(_counts(columns, table.roles["quantity"][0], title.measure, False), left)
    for index in table.roles.get("per_cycle", ()):
        cycles = product(counts, _counts(columns, index, title.measure, divides=True))
        counts = [(-(-top // bottom), 1) for top, bottom in cycles]
    for index in table.roles.get("base_quantity", ()):
        counts = product(counts, _counts(columns, index, title.measure, divides=True))
    return product(times, counts)


def product(times: list[Ratio], factors: list[Ratio]) -> list[Ratio]:
    """No factors leave the times as they are."""
    if not factors:
        return times
    return [(a * c, b * d) for (a, b), (c, d) in zip(times, factors, strict=True)]


def slowness(columns: Columns) -> list[Ratio]:
    """By row, what its machine's speed and efficiency multiply the time by. Empty without any."""
    factors = list[Ratio]()
    for role in ("speed", "efficiency"):
        for index in columns.table.roles.get(role, ()):
            factors = product(_inverse_speeds(columns, index, role == "efficiency"), factors)
    return factors


def _inverse_speeds(columns: Columns, column: int, is_share: bool) -> list[Ratio]:
    """A workbook holds 85% as 0.85, whatever the title says. So the size of the figures decides."""

    def read(cell: Any) -> Fraction:
        if (value := Fraction(1) if cell == "" else figure(columns, cell)) < _LEAST_DIVISOR:
            raise CellError("a speed must be above 0")
        return value

    speeds = columns.each(column, read)
    plain = {cell: one for cell, one in speeds.items() if cell != "" and "%" not in str(cell)}
    is_share |= "%" in columns.table.full_title(column)
    if is_share and max(plain.values(), default=0) > _GREATEST_SHARE:
        speeds |= {cell: one / 100 for cell, one in plain.items()}
        for cell in (cell for cell, one in plain.items() if one <= _GREATEST_SHARE):
            fault = CellError(f"{as_text(cell)} stands among percentages: write it as one")
            raise columns.fault(column, cell, fault)
    return columns.by_job(
        column, {cell: one.as_integer_ratio()[::-1] for cell, one in speeds.items()}
    )


def figure(columns: Columns, cell: Any) -> Fraction:
    """A plain number or a percentage, exactly."""
    bare = cell.rstrip("% ") if isinstance(cell, str) else cell
    value = checked(cell, number(bare, columns.mark_for(cell)), signed=True)
    return Fraction(as_written(value), 1 if bare == cell else 100)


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


def exact_sum(total: list[Ratio], *others: list[Ratio]) -> list[Ratio]:
    for other in others:
        total = [(a * d + c * b, b * d) for (a, b), (c, d) in zip(total, other, strict=True)]
    return total


def rounded(times: list[Ratio]) -> list[int | float]:
    return [top / bottom if top % bottom else top // bottom for top, bottom in times]
