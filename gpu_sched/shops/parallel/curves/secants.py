"""Which way to move thousands of prices: limited-memory BFGS, in integers."""

from collections import deque
from fractions import Fraction
from typing import NamedTuple

import numpy as np

_MEMORY = 6
_BITS = 22
"""Two vectors of so many bits have a product that fits, up to 2**18 entries."""
_FACTOR_BITS = 30
_COMMON_WEIGHT = 4


class Scaled(NamedTuple):
    """A vector that is `unit` times its values."""

    values: np.ndarray
    unit: Fraction

    @classmethod
    def of(cls, values: np.ndarray, unit: Fraction = Fraction(1)) -> "Scaled":
        spare = _BITS - int(max(values.max(), -values.min())).bit_length()
        shifted = values << spare if spare >= 0 else (values + (1 << -spare - 1)) >> -spare
        return cls(shifted, unit / Fraction(2) ** spare)

    @property
    def longest(self) -> Fraction:
        return int(np.abs(self.values).max()) * self.unit

    def dot(self, other: "Scaled") -> Fraction:
        return int(self.values.ravel() @ other.values.ravel()) * self.unit * other.unit

    def times(self, factor: Fraction) -> np.ndarray:
        """Rounded to whole numbers, which must fit 62 bits."""
        factor *= self.unit
        bits = _FACTOR_BITS - factor.numerator.bit_length() + factor.denominator.bit_length()
        product = self.values * round(factor * Fraction(2) ** bits)
        return np.asarray(
            product << -bits if bits <= 0 else (product >> min(bits, 62) - 1) + 1 >> 1
        )

    def plus(self, factor: Fraction, other: "Scaled") -> "Scaled":
        unit = self.unit * 2 ** int(abs(factor) * other.unit / self.unit).bit_length()
        own = self.values if unit == self.unit else self.times(1 / unit)
        return Scaled.of(own + other.times(factor / unit), unit)


class _Secant(NamedTuple):
    step: Scaled
    relief: Scaled
    """By how much it lowered the excess."""
    product: Fraction


class Secants:
    def __init__(self, machines: np.ndarray, cells: int, job_cells: int) -> None:
        """`machines` is their number by kind, and `job_cells` a mean job's length."""
        self._machines, self._kept = machines[:, None], deque[_Secant](maxlen=_MEMORY)
        self._boxes, reach = [], max(1, job_cells)
        while reach < cells:
            cell = np.arange(cells)
            self._boxes.append(
                (np.maximum(cell - reach, 0), np.minimum(cell + reach + 1, cells), reach)
            )
            reach *= 4

    def note(self, step: np.ndarray, relief: np.ndarray) -> None:
        one, other = Scaled.of(step), Scaled.of(relief * (step != 0))
        if (product := one.dot(other)) > 0:
            self._kept.append(_Secant(one, other, product))

    def forget(self) -> None:
        self._kept.clear()

    def direction(self, excess: np.ndarray, is_free: np.ndarray, first_reach: int) -> Scaled:
        """The step that should drain the excess. With nothing noted yet, it has that reach."""
        rest, shares = Scaled.of(excess * is_free), []
        for step, relief, product in reversed(self._kept):
            shares.append(step.dot(rest) / product)
            rest = rest.plus(-shares[-1], relief)
        found = self._smoothed(rest, is_free)
        if not self._kept:
            return Scaled(found.values, found.unit * first_reach / (found.longest or 1))
        _, relief, product = self._kept[-1]
        stiffness = relief.dot(self._smoothed(relief, is_free))
        found = Scaled(
            found.values, found.unit * product / (stiffness if stiffness > 0 else product)
        )
        for (step, relief, product), share in zip(self._kept, reversed(shares), strict=True):
            found = found.plus(share - relief.dot(found) / product, step)
        return Scaled(found.values * is_free, found.unit)

    def _smoothed(self, excess: Scaled, is_free: np.ndarray) -> Scaled:
        """Long waves need larger steps to drain, and most of all those that all kinds share."""
        own = (excess.values * is_free << 10) // self._machines
        waves, through = np.zeros_like(own), np.zeros((len(own), own.shape[1] + 1), np.int64)
        for level, (low, high, reach) in enumerate(self._boxes):
            blurred = own
            for _ in range(2):
                np.cumsum(blurred, axis=1, out=through[:, 1:])
                sums = through.take(high, axis=1) - through.take(low, axis=1)
                blurred = sums // (2 * reach + 1)
            waves += blurred << level + 1
        if len(own) > 1:
            waves += _COMMON_WEIGHT * (waves * self._machines).sum(axis=0) // self._machines.sum()
        return Scaled.of((own + waves) * is_free, excess.unit)
