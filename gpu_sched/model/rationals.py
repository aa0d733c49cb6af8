"""Users' numbers as the fractions that they stand for. The search and the costing both ask here.

A float within its last four bits of a short decimal or a simple fraction means that number: 3 * 0.1
is 3/10, and 0.8333333333333334 is 5/6. Any other float is long, and means the decimal it prints as.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np

from gpu_sched.support.bulk import parts

Exact = Fraction | int

_NOISE_ULPS = 16
_MOST_NOISE = 4e-7
"""Under half of the sixth decimal place, so that no such decimal is taken for its neighbour."""
_COINCIDENCE = 1e-4
"""The share of arbitrary numbers that one family of fractions may take for its own."""
_SHORT_DECIMALS = tuple(10**places for places in range(7))
_LARGEST_SIMPLE_DENOMINATOR = 1000
_CLOCK_PARTS = (3_600, 86_400, 360_000, 3_600_000)
"""Seconds in an hour and in a day, and hundredths and thousandths of a second in an hour."""
_LONGER_DECIMALS = tuple(10**places for places in range(7, 13))
_LARGEST_TOP = 2**51
_LONGEST_LIST = 200_000
_WORK_PER_FLOAT = 8


def _simple_denominators(values: np.ndarray) -> np.ndarray:
    """Of each value's last convergent that is simple."""
    rest, before, found = values % 1, np.zeros_like(values), np.ones_like(values)
    going = rest > 0
    with np.errstate(all="ignore"):
        while going.any():
            term, rest = np.divmod(1 / rest, 1)
            after = term * found + before
            going &= after <= _LARGEST_SIMPLE_DENOMINATOR
            before, found = np.where(going, found, before), np.where(going, after, found)
    return found


def _candidates(values: np.ndarray, denominator: int | None) -> tuple[np.ndarray, np.ndarray]:
    """A denominator for each value, and about how many such fractions lie between 0 and 1."""
    if denominator is None:
        found = _simple_denominators(np.abs(values))
        return found, found**2
    return (np.full(len(values), denominator),) * 2


def fractions_of(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Numerators and denominators in lowest terms. A long number has the denominator 0."""
    if values.dtype.kind != "f":
        return values, np.ones_like(values)
    flat = values.ravel()
    whole = (flat == np.rint(flat)) & (np.abs(flat) < 2.0**63)
    tops, bottoms = np.where(whole, flat, 0).astype(np.int64), whole.astype(np.int64)
    open_places = np.flatnonzero(~whole)
    rest = flat[open_places]
    noise = np.minimum(_NOISE_ULPS * np.spacing(np.abs(rest)), _MOST_NOISE)
    for denominator in (*_SHORT_DECIMALS, None, *_CLOCK_PARTS, *_LONGER_DECIMALS):
        if not len(rest):
            break
        bottom, density = _candidates(rest, denominator)
        top = np.rint(rest * bottom)
        allowed = np.minimum(noise, _COINCIDENCE / density)
        fits = (np.abs(top / bottom - rest) <= allowed) & (np.abs(top) < _LARGEST_TOP)
        if fits.any():
            tops[open_places[fits]], bottoms[open_places[fits]] = top[fits], bottom[fits]
            open_places, rest, noise = open_places[~fits], rest[~fits], noise[~fits]
    common = np.maximum(np.gcd(tops, bottoms), 1)
    return (tops // common).reshape(values.shape), (bottoms // common).reshape(values.shape)


def denoised(values: np.ndarray) -> np.ndarray:
    """The floats nearest to what is meant, which compare as the fractions do."""
    if values.dtype.kind != "f":
        return values
    tops, bottoms = fractions_of(values)
    return np.where(bottoms > 0, tops / np.maximum(bottoms, 1), values)


def meant(value: int | float) -> Exact:
    if isinstance(value, int):
        return value
    steps, ((top,),) = on_one_grid(np.array([value]))
    return quotient(top, steps)


def _steps_for(denominators: Iterable[int]) -> int:
    """For decimals a step is the last decimal place in use."""
    steps = math.lcm(*denominators)
    return next((power for power in _SHORT_DECIMALS if power % steps == 0), steps)


def grid_steps(arrays: Iterable[np.ndarray | None], most: int) -> int | None:
    """The steps per unit that `on_one_grid` would choose; None if there are more than `most`."""
    denominators = {1}
    for flat in (one.ravel() for one in arrays if one is not None and one.dtype.kind == "f"):
        for part in parts(len(flat), _WORK_PER_FLOAT):
            denominators.update(np.unique(fractions_of(np.unique(flat[part]))[1]).tolist())
            if 0 in denominators or _steps_for(denominators) > most:
                return None
    return _steps_for(denominators)


def _python_ints(values: np.ndarray) -> Sequence[int]:
    """A list of millions takes a second to make, though few of them may be read."""
    if len(values) <= _LONGEST_LIST:
        return list(values.tolist())
    return np.ascontiguousarray(values, np.int64).view(np.uint8).data.cast("q")


def on_one_grid(*arrays: np.ndarray) -> tuple[int, list[Sequence[int]]]:
    """The steps per unit of a grid that holds every value, and the values in those steps."""
    decimals = [array.ravel() for array in arrays if array.dtype.kind == "f"]
    if not decimals:
        return 1, [_python_ints(array.ravel()) for array in arrays]
    values = np.unique(np.concatenate(decimals))
    ratios = [
        (top, bottom) if bottom else Decimal(repr(value)).as_integer_ratio()
        for value, top, bottom in zip(
            values.tolist(), *(part.tolist() for part in fractions_of(values)), strict=True
        )
    ]
    steps = _steps_for({bottom for _, bottom in ratios})
    known = np.array([top * (steps // bottom) for top, bottom in ratios], object)
    return steps, [
        known[np.searchsorted(values, array.ravel())].tolist()
        if array.dtype.kind == "f"
        else [value * steps for value in array.ravel().tolist()]
        for array in arrays
    ]


def quotient(top: int, bottom: int) -> Exact:
    """An int wherever it can be, which is many times quicker."""
    return Fraction(top, bottom) if top % bottom else top // bottom


def exact_sum(values: Iterable[Exact]) -> Exact:
    """In pairs, since the denominator of a running total would soon have thousands of digits."""
    tops: dict[int, int] = defaultdict(int)
    for value in values:
        tops[value.denominator] += value.numerator
    sums = [quotient(top, bottom) for bottom, top in tops.items()]
    while len(sums) > 1:
        sums = [sum(sums[first : first + 2]) for first in range(0, len(sums), 2)]
    return sums[0]


def plain(value: Fraction | int | float, whole: bool) -> int | float:
    """An int if the data were whole numbers and so is the result, else the nearest float."""
    return int(value) if whole and not isinstance(value, float) and value % 1 == 0 else float(value)
