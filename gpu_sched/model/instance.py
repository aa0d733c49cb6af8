"""The jobs to be ordered."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_sched import limits
from gpu_sched.errors import InputError, quoted
from gpu_sched.model.checks import (
    as_list,
    check_values,
    is_missing,
    is_whole_number,
    number_array,
)
from gpu_sched.model.curves import joined
from gpu_sched.model.labels import aligned
from gpu_sched.model.machines import Machines, by_columns, check_shop, split_labels, without_gaps
from gpu_sched.model.orders import checked_order
from gpu_sched.model.origin import Origin
from gpu_sched.model.precedence import a_cycle
from gpu_sched.model.setups import Setups, check_family_count, numbered_families
from gpu_sched.model.time_types import in_hours

NUMBER_FIELDS = ("duration", "due", "weight", "early_weight", "release", "initial_setup", "setup")
LATER_FIELDS = ("deadline", "family", "family_setup", "undated", "available")
"""They count in the digest only where they are present, so that other instances keep theirs."""
ARRAY_FIELDS = (*NUMBER_FIELDS, "precedence", *LATER_FIELDS)
KEYWORDS = (*ARRAY_FIELDS, "cost_points", "names", "name", "machines", "shop")
_TIME_FIELDS = (
    "duration", "due", "release", "deadline", "initial_setup", "setup", "family_setup",
    "cost_points", "available",
)  # fmt: skip


class Instance:
    """n jobs to be planned. Its arrays are read-only copies, indexed by job.

    Series and DataFrames are matched by their labels. Timedeltas are read as hours.

    Args:
        duration: A time per job, or a row per job with a time per machine. On parallel machines,
            None or NaN says that the job cannot run there.
        due: When each job should be finished. Not every objective needs them.
        weight: What lateness, or under `completion` time, costs for each job; 1 by default.
        early_weight: What earliness costs for each job; 1 by default.
        release: The earliest start of each job.
        deadline: The latest finish allowed for each job; None or NaN where there is none.
        initial_setup: The setup before each job if it is first. It may have a row per machine.
        setup: `setup[i][j]` is the time between job i and job j right after it. All machines
            share one such matrix, or there is one for each.
        family: In place of `setup`, each job's row of `family_setup`: a number or a label.
        family_setup: As `setup`, between families. A dict of dicts or a DataFrame has labels.
        undated: True for each job whose due date only stands in: it is never early or late.
        precedence: Pairs `(before, after)` of job indices or names.
        cost_points: For `piecewise`, each job's `(time, cost)` points by rising time.
        names: Distinct job names; "1", "2", ... by default.
        name: A label for the instance.
        machines: Their number or their names. With one time per job they are identical.
        shop: "parallel" if a job runs on one of the machines. By default, rows of durations are a
            "flow" shop, where it passes through all.
        available: When each parallel machine comes free. A dict may go by their names.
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
        machines: int | Iterable[str] | None = None,
        shop: str | None = None,
        available: Any = None,
    ) -> None:
        check_shop(shop)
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
        if shop == "parallel":
            given["duration"], machines = by_columns(given["duration"], machines)
        given["duration"], is_barred = without_gaps(given["duration"], shop == "parallel")
        free_machines, given["available"] = split_labels(available)
        given |= in_hours({field: given[field] for field in _TIME_FIELDS})
        durations = _durations(given["duration"])
        size, columns = len(durations), durations.shape[1] if durations.ndim == 2 else None
        self.all_machines = Machines.of(machines, shop, columns)
        durations = durations[:, 0] if columns == 1 else durations
        self.name = str(name)
        self.origin: Origin | None = None
        """Set when it was read from a job list."""
        self.names = _names(given["names"], size)
        self.duration = self._with_gaps(durations, is_barred)
        """NaN where a job cannot run."""
        self.available = self._free_times(free_machines, given["available"])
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
        return len(self.all_machines.names)

    @property
    def machine_names(self) -> tuple[str, ...]:
        return self.all_machines.names

    @property
    def shop(self) -> str | None:
        """ "flow" or "parallel"; None for one machine."""
        return self.all_machines.shop

    @property
    def is_parallel(self) -> bool:
        """Whether it is planned as queues side by side. So is one machine that comes free later."""
        return self.shop == "parallel" or self.available is not None

    @property
    def queue_count(self) -> int:
        return self.machines if self.is_parallel else 1

    @cached_property
    def can_run(self) -> np.ndarray:
        """jobs × machines"""
        rows = self.duration.reshape(len(self), -1)
        return np.broadcast_to(~np.isnan(rows), (len(self), self.machines))

    @cached_property
    def has_choice(self) -> bool:
        """Whether some job may go to any of several machines."""
        return self.is_parallel and bool((self.can_run.sum(axis=1) > 1).any())

    @cached_property
    def times(self) -> np.ndarray:
        """The durations, with 0 where a job cannot run and one column for identical machines."""
        rows = self.duration.reshape(len(self), -1)
        has_gaps = self.is_parallel and not self.can_run.all()
        return number_array("duration", np.nan_to_num(rows)) if has_gaps else rows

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
        if keywords := self.machine_keywords():
            digest.update(json.dumps(keywords).encode())
        return digest.hexdigest()[:32]

    def machine_keywords(self) -> dict[str, Any]:
        """`machines` and `shop`, where the durations alone do not tell them."""
        keywords: dict[str, Any] = {}
        if self.all_machines.are_named:
            keywords["machines"] = list(self.machine_names)
        elif self.machines > 1 and self.duration.ndim == 1:
            keywords["machines"] = self.machines
        if self.shop == "parallel" and self.duration.ndim == 2:
            keywords["shop"] = self.shop
        return keywords

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some keywords changed."""
        kept = {name: getattr(self, name) for name in KEYWORDS if name not in ("machines", "shop")}
        return Instance(**kept | self.machine_keywords() | changes)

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

    def checked_sequence(self, sequence: Iterable[Any], where: str = "the sequence") -> np.ndarray:
        """As `model/orders.py` has it, if it holds each job once and can be worked through."""
        return checked_order(self, sequence, where)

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

    def _with_gaps(self, durations: np.ndarray, is_barred: np.ndarray | None) -> np.ndarray:
        checked = self._checked("duration", durations, durations.shape)
        if is_barred is None:
            return checked
        for job in np.flatnonzero(is_barred.all(axis=1))[:1]:
            raise InputError(f"job {quoted(self.names[job])} has a duration on no machine")
        if checked.max() > 2**53:
            raise InputError(f"beside gaps, a duration may be at most {2**53:,}: use larger units")
        return _read_only(np.where(is_barred, np.nan, checked))

    def _free_times(self, labels: list[Any] | None, available: Any) -> np.ndarray | None:
        if available is None:
            return None
        times = number_array(
            "available", self.all_machines.in_order("available", labels, available)
        )
        if times.shape != (self.machines,):
            raise InputError(f"available needs a time for each of the {self.machines} machines")
        check_values("available", times, self.machine_names, False, "machine")
        if self.shop == "flow" and times.any():
            raise InputError("available is not supported in a flow shop, only on parallel machines")
        return _read_only(times) if times.any() else None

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
        listed = [] if precedence is None else as_list("precedence", precedence)
        if len(listed) > limits.MOST_PRECEDENCE_PAIRS:
            raise InputError(f"precedence has more than {limits.MOST_PRECEDENCE_PAIRS:,} pairs")
        pairs = set()
        for pair in listed:
            if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
                raise InputError(f"precedence holds {quoted(pair)}, not a (before, after) pair")
            pairs.add(tuple(self.job_index(job, "precedence") for job in pair))
        array = np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2)
        if pairs and (cycle := a_cycle(array, self.names)):
            raise InputError(f"precedence has a cycle: {cycle}")
        return _read_only(array)

    def _points(self, cost_points: Any) -> tuple[np.ndarray, ...]:
        lists = as_list("cost_points", cost_points)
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


def _read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def _without_gaps(deadline: Any) -> tuple[Any, np.ndarray]:
    """0 stands in for each missing one. Also returns which those are."""
    if deadline is None:
        return None, np.zeros(0, bool)
    if getattr(deadline, "dtype", None) == np.float32:
        deadline = np.asarray(deadline).astype(str).astype(float)  # a float32 0.1 means 0.1
    times = as_list("deadline", deadline)
    is_free = np.array(list(map(is_missing, times)), bool)
    return [0 if free else time for time, free in zip(times, is_free, strict=True)], is_free


def _families(family: Any, table: Any, setup: Any) -> tuple[Any, Any]:
    if (family is None) != (table is None):
        raise InputError("family and family_setup go together: give both, or neither")
    if family is None:
        return None, None
    if setup is not None:
        raise InputError("setup and family_setup cannot be combined: give the one or the other")
    return numbered_families(as_list("family", family), table)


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
    return array


def _names(names: Any, size: int) -> tuple[str, ...]:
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
