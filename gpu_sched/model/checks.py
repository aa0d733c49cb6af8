"""Turning what a caller passes into checked arrays and numbers."""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.limits import LARGEST_NUMBER
from gpu_sched.model.labels import is_labelled

_NOT_NUMBERS = (bool, np.timedelta64)
"""Python counts them among the integers."""
_NESTED = (list, tuple, np.ndarray)


def is_whole_number(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, _NOT_NUMBERS)


def kinds_in(values: Any) -> set[type]:
    """The types of the innermost values, with MaskedArray among them if any is masked."""
    if isinstance(values, list | tuple):
        kinds = set(map(type, values))
        if not any(issubclass(kind, _NESTED) or hasattr(kind, "to_numpy") for kind in kinds):
            return kinds
        return set().union(*map(kinds_in, values))
    if not hasattr(values, "__array__"):
        return {type(values)}
    array = np.asanyarray(values)
    if type(array) is not np.ndarray and np.ma.is_masked(array):  # np.ma is slow to import
        return {np.ma.MaskedArray}
    return (
        kinds_in(list(array.flat)) if array.dtype.kind == "O" and array.ndim else {array.dtype.type}
    )


def check_unmasked(field: str, kinds: set[type]) -> None:
    if np.ma.MaskedArray in kinds:
        raise InputError(
            f"{field} has masked values, but every job needs one: fill them, as with .filled(0)"
        )


def as_list(field: str, values: Any) -> list[Any]:
    values = values.to_numpy(object) if is_labelled(values) else values
    if isinstance(values, np.ndarray) and values.ndim:
        check_unmasked(field, kinds_in(values))
        if values.dtype.kind in "mM":
            return list(values)  # `tolist` would turn the finest units into integers
        return list(values.tolist())
    if isinstance(values, str | bytes | dict | np.ndarray) or not isinstance(values, Iterable):
        raise InputError(f"{field} must be a list, not {quoted(values)}")
    return list(values)


def is_missing(value: Any) -> bool:
    """NaN and NaT differ from themselves, and pandas' NA gives no plain answer."""
    if value is None or (isinstance(value, float | np.floating) and value == math.inf):
        return True
    return not isinstance(value, list | tuple | np.ndarray) and str(value == value) != "True"


def number_array(field: str, values: Any) -> np.ndarray:
    """A private copy: int64 if every value is whole, else float64."""
    kinds = kinds_in(values)
    check_unmasked(field, kinds)
    if kinds & {np.timedelta64, np.datetime64}:
        raise InputError(f"{field} holds NumPy time values, where plain numbers are needed")
    try:
        array = np.array(values, order="C")
    except ValueError:
        raise InputError(f"{field} has rows of different lengths") from None
    if array.dtype.kind not in "iufb":
        for value in np.array(values, dtype=object).flat:
            if isinstance(value, complex) or not isinstance(value, numbers.Number):
                raise InputError(f"{field} holds {quoted(value)}, which is not a number")
        try:
            array = array.astype(float)
        except (OverflowError, ValueError):
            raise InputError(f"{field} holds a number that does not fit in 64 bits") from None
    if array.dtype.kind == "f" and array.itemsize < 8:
        array = array.astype(str).astype(float)  # a float32 0.1 means 0.1
    if (
        array.size
        and not -LARGEST_NUMBER <= array.min().item() <= array.max().item() <= LARGEST_NUMBER
    ):
        return array.astype(float)  # for check_values to name the job
    if array.dtype.kind != "f" or (array == np.rint(array)).all():
        return array.astype(np.int64, copy=False)
    return array.astype(float, copy=False)


def check_values(
    field: str, array: np.ndarray, names: Sequence[str], signed: bool, owner: str = "job"
) -> None:
    """The array's first axis is by `owner`."""
    low, high = (array.min(), array.max()) if array.size else (0, 0)
    if (-LARGEST_NUMBER if signed else 0) <= low and high <= LARGEST_NUMBER:
        return
    for wrong, cause in (
        (~np.isfinite(array), "it must be a finite number"),
        (np.abs(array) > LARGEST_NUMBER, "that is too large for 64-bit integers"),
        (array < 0, "it cannot be negative"),
    ):
        if wrong.any():
            place = tuple(np.argwhere(wrong)[0])
            name = quoted(names[place[0]])
            raise InputError(f"{field} of {owner} {name} is {array[place]}: {cause}")


def whole_number(name: str, value: Any, least: int, most: int = LARGEST_NUMBER) -> int:
    if not is_whole_number(value):
        raise InputError(f"{name} must be a whole number, not {quoted(value)}")
    if not least <= int(value) <= most:
        limit = f"at least {least:,}" if int(value) < least else f"at most {most:,}"
        raise InputError(f"{name} must be {limit}, not {value}")
    return int(value)


def finite_number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    is_real = isinstance(value, numbers.Real) and not isinstance(value, _NOT_NUMBERS)
    if not is_real or not abs(value) < 1e308:
        raise InputError(f"{name} must be a finite number, not {quoted(value)}")
    if float(value) < least:
        cause = "cannot be negative" if least == 0 else f"must be at least {least:g}"
        raise InputError(f"{name} {cause}, but is {value}")
    if float(value) > most:
        raise InputError(f"{name} must be at most {most:g}, but is {value}")
    return int(value) if isinstance(value, numbers.Integral) else float(value)
