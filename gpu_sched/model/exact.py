"""Users' numbers as the exact fractions that they stand for."""

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

_CLOCK_PARTS = 360_000
"""Hundredths of a second in an hour: thirds and sixtieths are multiples of one part."""
Exact = Fraction | int


def quotient(top: Exact, bottom: int) -> Exact:
    """An int wherever it can be, which is many times quicker."""
    return top // bottom if top % bottom == 0 else Fraction(top, bottom)


def ratio(value: int | float) -> tuple[int, int]:
    """0.1 is 1/10, and 0.8333333333333334 is 5/6, so that 1/6 + 5/6 is not later than 1."""
    if isinstance(value, int):
        return value, 1
    numerator, denominator = Decimal(repr(value)).as_integer_ratio()
    if denominator > 10**9 and round(value * _CLOCK_PARTS) / _CLOCK_PARTS == value:
        return Fraction(round(value * _CLOCK_PARTS), _CLOCK_PARTS).as_integer_ratio()
    return numerator, denominator


def on_one_grid(*lists: Iterable[int | float]) -> tuple[int, list[list[int]]]:
    """The steps per unit of a grid that holds every value, and the values in those steps.

    For decimals a step is the last decimal place in use.
    """
    values = [list(part) for part in lists]
    mixed = [part for part in values if set(map(type, part)) != {int}]
    ratios = {value: ratio(value) for part in mixed for value in part if type(value) is not int}
    if not ratios:
        return 1, values  # type: ignore[return-value]
    steps = math.lcm(*{denominator for _, denominator in ratios.values()})
    steps = next((10**places for places in range(7) if 10**places % steps == 0), steps)
    known = {value: top * (steps // bottom) for value, (top, bottom) in ratios.items()}
    return steps, [[known.get(value) or int(value) * steps for value in part] for part in values]


def plain(value: Fraction | int | float, whole: bool) -> int | float:
    """An int if the data were whole numbers and so is the result, else the nearest float."""
    return int(value) if whole and not isinstance(value, float) and value % 1 == 0 else float(value)
