"""Lengths of time from NumPy, pandas and Python, as hours."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.model.checks import check_unmasked, kinds_in, number_array

_LENGTHS = (timedelta, np.timedelta64)
_MOMENTS = (date, np.datetime64)
_NO_FIXED_LENGTH = ("Y", "M", "generic")


def in_hours(times: Mapping[str, Any]) -> dict[str, Any]:
    """Either all of an instance's times have a unit, or none has. Zeros need none."""
    kinds = {field: kinds_in(values) for field, values in times.items() if values is not None}
    for field, own in kinds.items():
        check_unmasked(field, own)
        if any(issubclass(kind, _MOMENTS) for kind in own):
            raise InputError(
                f"{field} holds dates, but times count from the start of work: "
                f"subtract that start, as in {field} - start"
            )
    timed = [
        field for field, own in kinds.items() if any(issubclass(kind, _LENGTHS) for kind in own)
    ]
    for field in kinds if timed else ():
        if field == "cost_points":
            raise InputError(
                "cost_points takes plain numbers: give all times as numbers in one unit"
            )
        if field not in timed and number_array(field, times[field]).any():
            raise InputError(
                f"{timed[0]} holds lengths of time, but {field} holds numbers with no unit: "
                "give all times as lengths of time, or all as numbers in one unit"
            )
    return {
        field: _hours(field, values) if field in timed else values
        for field, values in times.items()
    }


def _hours(field: str, values: Any) -> Any:
    """Nested as it came. What has no length stays as it is, for `number_array` to refuse."""
    if isinstance(values, list | tuple):
        return [_hours(field, value) for value in values]
    if isinstance(values, timedelta) and not hasattr(values, "to_numpy"):
        return values / timedelta(hours=1)
    array = np.asarray(values.to_numpy() if hasattr(values, "to_numpy") else values)
    if array.dtype.kind == "O" and array.ndim:
        return _hours(field, array.tolist())
    if array.dtype.kind != "m":
        if array.dtype.kind in "iuf" and array.any():
            raise InputError(
                f"{field} mixes lengths of time with {quoted(values)}, which has no unit"
            )
        return values
    if np.datetime_data(array.dtype)[0] in _NO_FIXED_LENGTH:
        raise InputError(f"{field} is a {array.dtype}, which has no fixed length: use days or less")
    if np.isnat(array).any():
        raise InputError(f"{field} holds NaT, a missing time: every job needs a value")
    return array / np.timedelta64(1, "h")
