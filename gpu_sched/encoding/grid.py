"""Scaling decimals to integers."""

from collections.abc import Iterable

import numpy as np

from gpu_sched.limits import LARGEST_COST

_EXACT_SCALES = (*(10**places for places in range(7)), 60, 3_600, 360_000)
ROUNDED_SCALE = 10**9


class TooLarge(Exception):
    """At these scales some value would not fit in 64 bits."""


def exact_scale(arrays: Iterable[np.ndarray | None]) -> int | None:
    """The least factor that makes every value whole: a power of ten, or one for clock times."""
    decimals = [array.ravel() for array in arrays if array is not None and array.dtype.kind == "f"]
    if not decimals:
        return 1
    values = np.concatenate(decimals)
    values = values[values != np.rint(values)]
    for scale in _EXACT_SCALES:
        whole = np.rint(values * scale)
        if (whole / scale == values).all() and (np.abs(whole) < 2**51).all():
            return scale
    return None


def scaled(values: np.ndarray, scale: int) -> np.ndarray:
    if values.size and max(values.max().item(), -values.min().item()) * scale > LARGEST_COST:
        raise TooLarge
    if values.dtype.kind == "i":
        return values if scale == 1 else values * scale
    whole = np.trunc(values)  # apart, so that a large value keeps all its digits
    return whole.astype(np.int64) * scale + np.rint((values - whole) * scale).astype(np.int64)
