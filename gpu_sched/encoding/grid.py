"""Scaling decimals to integers."""

from collections.abc import Iterable

import numpy as np

from gpu_sched.limits import LARGEST_COST
from gpu_sched.model.rationals import fractions_of, grid_steps
from gpu_sched.support.bulk import parts

FINEST_SCALE = 10**9
_CLEAR_OF_NOISE = 2**44
"""Below this, a float's noise is far less than a step."""


class TooLarge(Exception):
    """At these scales some value would not fit in 64 bits."""


def exact_scale(arrays: Iterable[np.ndarray | None]) -> int | None:
    """The factor that makes every value whole, which is the one that `evaluate` steps by."""
    return grid_steps(arrays, FINEST_SCALE)


def scaled(values: np.ndarray, scale: int) -> np.ndarray:
    unchanged = values.dtype.kind == "i" and scale == 1
    whole = values if unchanged else np.empty(values.shape, np.int64)
    for part in parts(len(values), values[:1].size):
        rows = values[part]
        largest = max(rows.max().item(), -rows.min().item()) * scale
        if largest > LARGEST_COST:
            raise TooLarge
        if rows.dtype.kind == "f":
            small = largest < _CLEAR_OF_NOISE
            whole[part] = np.rint(rows * scale) if small else _with_every_digit(rows, scale)
        elif not unchanged:
            whole[part] = rows * scale
    return whole


def _with_every_digit(values: np.ndarray, scale: int) -> np.ndarray:
    tops, bottoms = fractions_of(values)
    divisors = np.maximum(bottoms, 1)
    units = np.where(bottoms > 0, tops // divisors, np.floor(values).astype(np.int64))
    rest = np.where(bottoms > 0, tops % divisors / divisors, values % 1)
    return np.asarray(units * scale + np.rint(rest * scale).astype(np.int64))
