"""The jobs' names, and the checks of the fields that have a value for each job."""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np

from gpu_sched import limits
from gpu_sched.errors import InputError, quoted
from gpu_sched.model.checks import as_list, check_values, is_missing, is_whole_number, number_array


class Jobs:
    def __init__(self, names: Any, size: int) -> None:
        self.names = _checked_names(names, size)

    def __len__(self) -> int:
        return len(self.names)

    def quoted(self, job: int) -> str:
        return quoted(self.names[job])

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names)}

    def index(self, job: Any, where: str) -> int:
        """From a 0-based index or a name. `where` says, for errors, what mentioned the job."""
        if isinstance(job, str):
            if job not in self._indices:
                raise InputError(f"{where} names the job {quoted(job)}, which does not exist")
            return self._indices[job]
        if not is_whole_number(job):
            raise InputError(
                f"{where} holds {quoted(job)}, which is neither a job index nor a name"
            )
        if not 0 <= int(job) < len(self):
            raise InputError(
                f"{where} holds the index {job}, but jobs run from 0 to {len(self) - 1}"
            )
        return int(job)

    def numbers(self, field: str, values: Any, row: tuple[int, ...] = ()) -> np.ndarray:
        """A number for each job, or a `row` of that shape."""
        array, shape = number_array(field, values), (len(self), *row)
        if array.shape != shape:
            raise wrong_shape(field, array.shape, shape, "jobs")
        check_values(field, array, self.names, signed=field in ("due", "deadline"))
        return read_only(array)

    def optional(self, field: str, values: Any) -> np.ndarray | None:
        return None if values is None else self.numbers(field, values)

    def weights(self, field: str, values: Any) -> np.ndarray:
        return self.numbers(field, np.ones(len(self), np.int64) if values is None else values)

    def durations(self, durations: np.ndarray, is_barred: np.ndarray | None) -> np.ndarray:
        checked = self.numbers("duration", durations, durations.shape[1:])
        if is_barred is None:
            return checked
        for job in np.flatnonzero(is_barred.all(axis=1))[:1]:
            raise InputError(f"job {quoted(self.names[job])} has a duration on no machine")
        if checked.max() > 2**53:
            raise InputError(f"beside gaps, a duration may be at most {2**53:,}: use larger units")
        return read_only(np.where(is_barred, np.nan, checked))

    def deadlines(self, values: Any, is_free: np.ndarray) -> np.ndarray | None:
        times = self.optional("deadline", values)
        if times is None or is_free.all():
            return None
        return read_only(np.where(is_free, np.nan, times)) if is_free.any() else times

    def undated(self, values: Any, has_due_dates: bool) -> np.ndarray | None:
        marks = self.optional("undated", values)
        if marks is None or not marks.any():
            return None
        if not has_due_dates or not np.isin(marks, (0, 1)).all() or marks.all():
            raise InputError("undated must be true or false for each job, and leave some due date")
        return marks


def wrong_shape(
    field: str, found: tuple[int, ...], wanted: tuple[int, ...], owners: str, machines: int = 1
) -> InputError:
    given, needed = (" x ".join(map(str, sizes)) for sizes in (found, wanted))
    each = f", or {machines} x {needed} by machine" * (machines > 1)
    return InputError(
        f"{field} has the wrong shape: {wanted[0]} {owners} need {needed} values{each}, "
        f"not {given or 'a single number'}"
    )


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def filled_deadlines(deadline: Any) -> tuple[Any, np.ndarray]:
    """0 stands in for each missing one. Also returns which those are."""
    if deadline is None:
        return None, np.zeros(0, bool)
    if getattr(deadline, "dtype", None) == np.float32:
        deadline = np.asarray(deadline).astype(str).astype(float)  # a float32 0.1 means 0.1
    times = as_list("deadline", deadline)
    is_free = np.array(list(map(is_missing, times)), bool)
    return [0 if free else time for time, free in zip(times, is_free, strict=True)], is_free


def duration_array(duration: Any) -> np.ndarray:
    array = number_array("duration", duration)
    if array.ndim not in (1, 2):
        raise InputError("duration must list a time per job, or a row of times per job")
    if not array.size:
        raise InputError("there are no jobs: duration is empty")
    if len(array) > limits.MOST_JOBS:
        raise InputError(f"{len(array):,} jobs: the limit is {limits.MOST_JOBS:,}")
    if array.ndim == 2 and array.shape[1] > limits.MOST_MACHINES:
        raise InputError(f"{array.shape[1]:,} machines: the limit is {limits.MOST_MACHINES:,}")
    return array


def _checked_names(names: Any, size: int) -> tuple[str, ...]:
    if names is None:
        return tuple(map(str, range(1, size + 1)))
    listed = tuple(map(str, as_list("names", names)))
    if len(listed) != size:
        raise InputError(f"names has {len(listed)} values for {size} jobs")
    if len(set(listed)) < size:
        raise InputError(f"two jobs have the name {quoted(Counter(listed).most_common(1)[0][0])}")
    try:
        "".join(listed).encode()
    except UnicodeEncodeError:
        raise InputError("a job name holds a character that is not valid Unicode") from None
    return listed
