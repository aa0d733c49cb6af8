"""The jobs to be ordered."""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_sched import limits
from gpu_sched.errors import InputError, quoted
from gpu_sched.model.checks import (
    check_unmasked,
    check_values,
    is_whole_number,
    kinds_in,
    number_array,
)
from gpu_sched.model.curves import joined
from gpu_sched.model.labels import aligned, is_labelled
from gpu_sched.model.origin import Origin
from gpu_sched.model.precedence import check_acyclic
from gpu_sched.model.setups import Setups, check_family_count, numbered_families
from gpu_sched.model.time_types import in_hours

NUMBER_FIELDS = ("duration", "due", "weight", "early_weight", "release", "initial_setup", "setup")
LATER_FIELDS = ("deadline", "family", "family_setup", "undated")
"""They count in the digest only where they are present, so that other instances keep theirs."""
ARRAY_FIELDS = (*NUMBER_FIELDS, "precedence", *LATER_FIELDS)
KEYWORDS = (*ARRAY_FIELDS, "cost_points", "names", "name")
_TIME_FIELDS = (
    "duration", "due", "release", "deadline", "initial_setup", "setup", "family_setup",
    "cost_points",
)  # fmt: skip


class Instance:
    """n jobs to put in one order. Its arrays are read-only copies, indexed by job.

    Series and DataFrames are matched by their labels. Timedeltas are read as hours.

    Args:
        duration: A time per job, or for a flow shop a row per job with a time per machine.
        due: When each job should be finished. Not every objective needs them.
        weight: What lateness, or under `completion` time, costs for each job; 1 by default.
        early_weight: What earliness costs for each job; 1 by default.
        release: The earliest start of each job.
        deadline: The latest finish allowed for each job; None or NaN where there is none.
        initial_setup: The setup before each job if it is first. It may have a row per machine.
        setup: `setup[i][j]` is the time between job i and job j right after it. In a flow shop
            all machines share one such matrix, or there is one for each.
        family: In place of `setup`, each job's row of `family_setup`: a number or a label.
        family_setup: As `setup`, between families. A dict of dicts or a DataFrame has labels.
        undated: True for each job whose due date only stands in: it is never early or late.
        precedence: Pairs `(before, after)` of job indices or names.
        cost_points: For `piecewise`, each job's `(time, cost)` points by rising time.
        names: Distinct job names; "1", "2", ... by default.
        name: A label for the instance.
    """

    def __init__(
        self,
        duration: ArrayLike,
        due: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        *,
        early_weight: ArrayLike | None = None,
        release: ArrayLike | None = None,
        initial_setup: ArrayLike | None = None,
        setup: ArrayLike | None = None,
        precedence: Iterable[Sequence[int | str]] | None = None,
        cost_points: Sequence[ArrayLike] | None = None,
        names: Iterable[str] | None = None,
        name: str = "",
        deadline: Iterable[Any] | None = None,
        family: Iterable[Any] | None = None,
        family_setup: Any = None,
        undated: ArrayLike | None = None,
    ) -> None:
        given = aligned(
            {
                "duration": duration,
                "names": names,
                "due": due,
                "weight": weight,
                "early_weight": early_weight,
                "release": release,
                "initial_setup": initial_setup,
                "setup": setup,
                "cost_points": cost_points,
                "deadline": deadline,
                "family": family,
                "undated": undated,
            }
        )
        given["deadline"], is_free = _without_gaps(given["deadline"])
        given["family"], given["family_setup"] = _families(given["family"], family_setup, setup)
        given |= in_hours({field: given[field] for field in _TIME_FIELDS})
        durations = _durations(given["duration"])
        size = len(durations)
        self.name = str(name)
        self.origin: Origin | None = None
        """Set when it was read from a job list."""
        self.names = _names(given["names"], size)
        self.duration = self._checked("duration", durations, durations.shape)
        self.due = self._optional("due", given["due"], (size,))
        self.weight, self.early_weight = (
            self._checked(field, _or_ones(given[field], size), (size,))
            for field in ("weight", "early_weight")
        )
        self.release = self._optional("release", given["release"], (size,))
        self.deadline = self._deadlines(given["deadline"], is_free)
        """NaN where a job has none."""
        self.undated = self._marks(given["undated"])
        self.initial_setup = self._by_machine("initial_setup", given["initial_setup"], (size,))
        self.setup = self._by_machine("setup", given["setup"], (size, size))
        self.family_setup = self._family_table(given["family_setup"])
        self.family = self._family_rows(given["family"])
        self.precedence = self._pairs(precedence)
        self.cost_points = None if cost_points is None else self._points(given["cost_points"])
        self.curves = joined(self.cost_points, self.names) if self.cost_points else None
        """The same points, for work on all jobs at once."""
        self.setups = self._all_setups()
        """The same times in one form; None if all are 0."""

    def __len__(self) -> int:
        return len(self.duration)

    def __repr__(self) -> str:
        return f"Instance(name={self.name!r}, jobs={len(self)}, machines={self.machines})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @property
    def machines(self) -> int:
        return 1 if self.duration.ndim == 1 else int(self.duration.shape[1])

    @property
    def has_setups(self) -> bool:
        return self.setups is not None

    @property
    def is_dated(self) -> np.ndarray:
        """By job, whether its due date counts."""
        return np.ones(len(self), bool) if self.undated is None else np.asarray(self.undated == 0)

    @cached_property
    def has_releases(self) -> bool:
        return self.release is not None and bool(self.release.any())

    @cached_property
    def digest(self) -> str:
        """Identifies the jobs, whatever the instance is called and wherever it came from."""
        digest = hashlib.sha256(json.dumps(self.names).encode())
        arrays = [getattr(self, field) for field in (*NUMBER_FIELDS, "precedence")]
        for array in (*arrays, *(self.cost_points or ())):
            digest.update(b"-" if array is None else f"{array.dtype}{array.shape}".encode())
            digest.update(b"" if array is None else array.tobytes())
        for field in LATER_FIELDS:
            if (array := getattr(self, field)) is not None:
                digest.update(f"{field}{array.dtype}{array.shape}".encode() + array.tobytes())
        return digest.hexdigest()[:32]

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some keywords changed."""
        return Instance(**{keyword: getattr(self, keyword) for keyword in KEYWORDS} | changes)

    def job_index(self, job: Any, where: str) -> int:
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

    def checked_sequence(
        self, sequence: Iterable[int | str], where: str = "the sequence"
    ) -> np.ndarray:
        """Job indices, if the sequence holds each job once and respects precedence."""
        jobs = _as_list(where, sequence)
        order = np.array([self.job_index(job, where) for job in jobs], dtype=np.int64)
        counts = np.bincount(order, minlength=len(self))
        if (counts != 1).any():
            job = int(np.argmax(counts > 1) if counts.max() > 1 else np.argmin(counts))
            fault = "is missing" if counts[job] == 0 else f"appears {counts[job]} times"
            raise InputError(
                f"{where} is not a permutation of the {len(self)} jobs: "
                f"job {quoted(self.names[job])} {fault}"
            )
        places = np.argsort(order)[self.precedence]
        for before, after in self.precedence[places[:, 0] > places[:, 1]][:1]:
            raise InputError(
                f"{where} breaks precedence: job {quoted(self.names[before])} "
                f"must come before job {quoted(self.names[after])}"
            )
        return order

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names)}

    def _optional(self, field: str, values: Any, shape: tuple[int, ...]) -> np.ndarray | None:
        return None if values is None else self._checked(field, values, shape)

    def _checked(self, field: str, values: Any, shape: tuple[int, ...]) -> np.ndarray:
        array = number_array(field, values)
        if array.shape != shape:
            found, wanted = (" x ".join(map(str, sizes)) for sizes in (array.shape, shape))
            raise InputError(
                f"{field} has the wrong shape: {shape[0]} jobs need {wanted} values, "
                f"not {found or 'a single number'}"
            )
        check_values(field, array, self.names, signed=field in ("due", "deadline"))
        return _read_only(array)

    def _deadlines(self, values: Any, is_free: np.ndarray) -> np.ndarray | None:
        times = self._optional("deadline", values, (len(self),))
        if times is None or is_free.all():
            return None
        return _read_only(np.where(is_free, np.nan, times)) if is_free.any() else times

    def _marks(self, undated: Any) -> np.ndarray | None:
        marks = self._optional("undated", undated, (len(self),))
        if marks is None or not marks.any():
            return None
        if self.due is None or not np.isin(marks, (0, 1)).all() or marks.all():
            raise InputError("undated must be true or false for each job, and leave some due date")
        return marks

    def _by_machine(
        self, field: str, values: Any, shape: tuple[int, ...], owners: Sequence[str] | None = None
    ) -> np.ndarray | None:
        """One array of this shape, or one for each machine. `owners` are families, if not jobs."""
        if values is None:
            return None
        array, kind = number_array(field, values), "families" if owners else "jobs"
        if array.shape not in (shape, (self.machines, *shape)):
            found, wanted = (" x ".join(map(str, sizes)) for sizes in (array.shape, shape))
            each = f", or {self.machines} x {wanted} by machine" * (self.machines > 1)
            raise InputError(
                f"{field} has the wrong shape: {shape[0]} {kind} need {wanted} values{each}, "
                f"not {found or 'a single number'}"
            )
        for own in array.reshape(-1, *shape):
            check_values(field, own, owners or self.names, False, "family" if owners else "job")
        return _read_only(array.reshape(shape) if self.machines == 1 else array)

    def _family_table(self, values: Any) -> np.ndarray | None:
        if values is None:
            return None
        table = number_array("family_setup", values)
        count = max(1, table.shape[-1] if table.ndim else 1)
        check_family_count(count)
        rows = list(map(str, range(count)))
        return self._by_machine("family_setup", table, (count, count), rows)

    def _family_rows(self, values: Any) -> np.ndarray | None:
        rows = self._optional("family", values, (len(self),))
        if rows is not None and self.family_setup is not None:
            count = self.family_setup.shape[-1]
            for job in np.flatnonzero(rows >= count)[:1]:
                raise InputError(
                    f"family of job {quoted(self.names[job])} is {rows[job]}, "
                    f"but the rows of family_setup run from 0 to {count - 1}"
                )
        return rows

    def _all_setups(self) -> Setups | None:
        table = self.family_setup if self.setup is None else self.setup
        if not any(part is not None and part.any() for part in (table, self.initial_setup)):
            return None
        if self.setup is not None and len(self) > limits.MOST_JOBS_WITH_SETUPS:
            raise InputError(
                f"{len(self):,} jobs: the limit with setups is {limits.MOST_JOBS_WITH_SETUPS:,}, "
                "unless they are given by family"
            )
        return Setups.of(table, self.initial_setup, self.family, (len(self), self.machines))

    def _pairs(self, precedence: Any) -> np.ndarray:
        listed = [] if precedence is None else _as_list("precedence", precedence)
        if len(listed) > limits.MOST_PRECEDENCE_PAIRS:
            raise InputError(f"precedence has more than {limits.MOST_PRECEDENCE_PAIRS:,} pairs")
        pairs = set()
        for pair in listed:
            if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
                raise InputError(f"precedence holds {quoted(pair)}, not a (before, after) pair")
            pairs.add(tuple(self.job_index(job, "precedence") for job in pair))
        array = np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2)
        if pairs:
            check_acyclic(array, self.names)
        return _read_only(array)

    def _points(self, cost_points: Any) -> tuple[np.ndarray, ...]:
        lists = _as_list("cost_points", cost_points)
        if len(lists) != len(self):
            raise InputError(f"cost_points has {len(lists)} lists for {len(self)} jobs")
        arrays = []
        for name, points in zip(self.names, lists, strict=True):
            field = f"cost_points of job {quoted(name)}"
            array = number_array(field, points)
            if array.ndim != 2 or array.shape[1] != 2 or not len(array):
                raise InputError(f"{field} must list one or more (time, cost) pairs")
            if len(array) > limits.MOST_COST_POINTS:
                raise InputError(f"{field} has more than {limits.MOST_COST_POINTS:,} points")
            check_values("cost_points", array[None], [name], signed=True)
            arrays.append(_read_only(array))
        return tuple(arrays)


def _as_list(field: str, values: Any) -> list[Any]:
    values = values.to_numpy(object) if is_labelled(values) else values
    if isinstance(values, np.ndarray) and values.ndim:
        check_unmasked(field, kinds_in(values))
        if values.dtype.kind in "mM":
            return list(values)  # `tolist` would turn the finest units into integers
        return list(values.tolist())
    if isinstance(values, str | bytes | dict | np.ndarray) or not isinstance(values, Iterable):
        raise InputError(f"{field} must be a list, not {quoted(values)}")
    return list(values)


def _read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def _is_missing(value: Any) -> bool:
    """NaN and NaT differ from themselves, and pandas' NA gives no plain answer."""
    if value is None or (isinstance(value, float | np.floating) and value == math.inf):
        return True
    return not isinstance(value, list | tuple | np.ndarray) and str(value == value) != "True"


def _without_gaps(deadline: Any) -> tuple[Any, np.ndarray]:
    """0 stands in for each missing one. Also returns which those are."""
    if deadline is None:
        return None, np.zeros(0, bool)
    if getattr(deadline, "dtype", None) == np.float32:
        deadline = np.asarray(deadline).astype(str).astype(float)  # a float32 0.1 means 0.1
    times = _as_list("deadline", deadline)
    is_free = np.array(list(map(_is_missing, times)), bool)
    return [0 if free else time for time, free in zip(times, is_free, strict=True)], is_free


def _families(family: Any, table: Any, setup: Any) -> tuple[Any, Any]:
    if (family is None) != (table is None):
        raise InputError("family and family_setup go together: give both, or neither")
    if family is None:
        return None, None
    if setup is not None:
        raise InputError("setup and family_setup cannot be combined: give the one or the other")
    return numbered_families(_as_list("family", family), table)


def _or_ones(values: Any, size: int) -> Any:
    return np.ones(size, dtype=np.int64) if values is None else values


def _durations(duration: Any) -> np.ndarray:
    array = number_array("duration", duration)
    if array.ndim not in (1, 2):
        raise InputError("duration must list a time per job, or a row of times per job")
    if not array.size:
        raise InputError("there are no jobs: duration is empty")
    if len(array) > limits.MOST_JOBS:
        raise InputError(f"{len(array):,} jobs: the limit is {limits.MOST_JOBS:,}")
    if array.ndim == 2 and array.shape[1] > limits.MOST_MACHINES:
        raise InputError(f"{array.shape[1]:,} machines: the limit is {limits.MOST_MACHINES:,}")
    return array[:, 0] if array.shape[1:] == (1,) else array


def _names(names: Any, size: int) -> tuple[str, ...]:
    if names is None:
        return tuple(map(str, range(1, size + 1)))
    listed = tuple(map(str, _as_list("names", names)))
    if len(listed) != size:
        raise InputError(f"names has {len(listed)} values for {size} jobs")
    if len(set(listed)) < size:
        raise InputError(f"two jobs have the name {quoted(Counter(listed).most_common(1)[0][0])}")
    try:
        "".join(listed).encode()
    except UnicodeEncodeError:
        raise InputError("a job name holds a character that is not valid Unicode") from None
    return listed
