"""The machines of an instance: how many, their names, and what each can run."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gpu_sched import limits
from gpu_sched.choices import SHOPS
from gpu_sched.errors import InputError, check_choice, quoted
from gpu_sched.model.checks import as_list, check_values, is_missing, number_array, whole_number
from gpu_sched.model.jobs import read_only
from gpu_sched.model.labels import is_labelled


class Machines(NamedTuple):
    names: tuple[str, ...]
    are_named: bool
    shop: str | None
    """None for one machine."""

    @classmethod
    def of(cls, given: Any, shop: str | None, columns: int | None) -> "Machines":
        """`columns` is the length of the durations' rows, if they have rows."""
        names = _given_names(given)
        count = len(names) if names else columns or 1
        if given is not None and not names:
            count = whole_number("machines", given, 1, limits.MOST_MACHINES)
        if columns not in (None, count):
            raise InputError(f"there are {count} machines, but each job has {columns} durations")
        if columns is None and shop == "flow" and count > 1:
            raise InputError("a flow shop needs a row of durations for each job")
        if columns is None and shop == "parallel" and given is None:
            raise InputError(
                "shop=parallel needs machines, their number or names, or a duration on each"
            )
        numbers = tuple(map(str, range(1, count + 1)))
        kind = None if count == 1 else shop or ("parallel" if columns is None else "flow")
        return cls(names or numbers, names not in ((), numbers), kind)

    def title(self, machine: int) -> str:
        name = self.names[machine]
        return f"machine {name}" if name.isdecimal() else name

    def place_of(self, machine: Any, where: str) -> int:
        """From a name, or from a number that counts from 0."""
        if isinstance(machine, str) and machine in self.names:
            return self.names.index(machine)
        if isinstance(machine, int | np.integer) and 0 <= machine < len(self.names):
            return int(machine)
        known = ", ".join(self.names[:10]) + ", ..." * (len(self.names) > 10)
        raise InputError(f"{where} names the machine {quoted(machine)}; there are only {known}")

    def in_order(self, field: str, labels: list[Any] | None, values: Any, absent: Any = 0) -> Any:
        """Of what `split_labels` gives."""
        if labels is None:
            return [values] if len(self.names) == 1 and np.isscalar(values) else values
        listed = [absent] * len(self.names)
        for machine, value in zip(labels, values, strict=True):
            listed[self.place_of(machine, field)] = value
        return listed

    def free_times(self, labels: list[Any] | None, available: Any) -> np.ndarray | None:
        """The checked `available`, or None if all are free at once."""
        if available is None:
            return None
        times = number_array("available", self.in_order("available", labels, available))
        if times.shape != (len(self.names),):
            raise InputError(f"available needs a time for each of the {len(self.names)} machines")
        check_values("available", times, self.names, False, "machine")
        if self.shop == "flow" and times.any():
            raise InputError("available is not supported in a flow shop, only on parallel machines")
        return read_only(times) if times.any() else None


def split_labels(values: Any) -> tuple[list[Any] | None, Any]:
    """A dict or a Series may go by the machines' names, and leave some out."""
    has_names = is_labelled(values) and values.ndim == 1 and values.index.dtype.kind not in "iu"
    if not (has_names or isinstance(values, Mapping)):
        return None, values
    return [label for label, _ in values.items()], [value for _, value in values.items()]


def check_shop(shop: Any) -> None:
    if shop is not None:
        check_choice("shop", shop, SHOPS)


def _given_names(given: Any) -> tuple[str, ...]:
    if not isinstance(given, Iterable):
        return ()
    names = tuple(map(str, as_list("machines", given)))
    if not 1 <= len(names) <= limits.MOST_MACHINES:
        raise InputError(f"{len(names):,} machines: give from 1 to {limits.MOST_MACHINES:,}")
    if len(set(names)) < len(names):
        twice = Counter(names).most_common(1)[0][0]
        raise InputError(f"two machines have the name {quoted(twice)}")
    if not all(name.strip() and name.isprintable() for name in names):
        raise InputError("a machine's name is blank, or holds a character that cannot be shown")
    return names


def by_columns(duration: Any, machines: Any) -> tuple[Any, Any]:
    """A DataFrame's columns name parallel machines. Names that are given put them in order."""
    if not is_labelled(duration) or duration.ndim != 2 or duration.columns.dtype.kind in "iu":
        return duration, machines
    labels, names = list(map(str, duration.columns)), _given_names(machines)
    if not names:
        return duration, labels if machines in (None, len(labels)) else machines
    if sorted(names) != sorted(labels):
        raise InputError(
            "the columns of duration are not the names in machines: make them the same, "
            "or pass .to_numpy() to read them by position"
        )
    return duration.iloc[:, [labels.index(name) for name in names]], names


def without_gaps(duration: Any, is_parallel: bool) -> tuple[Any, np.ndarray | None]:
    """0 stands in where a job cannot run. Also returns where that is, if anywhere."""
    if not is_parallel:
        rows = duration if isinstance(duration, list) else ()
        if any(isinstance(row, list) and any(time is None for time in row) for row in rows[:1000]):
            raise InputError(
                "duration holds None, which is not a number. In a flow shop a job passes through "
                "all machines: for machines that cannot run some jobs, give shop=parallel"
            )
        return duration, None
    try:
        cells = np.array(duration.to_numpy() if is_labelled(duration) else duration)
    except ValueError:
        return duration, None
    if cells.ndim != 2 or cells.dtype.kind not in "fmO" or np.ma.isMaskedArray(duration):
        return duration, None
    if cells.dtype.kind == "O":
        is_barred = np.frompyfunc(is_missing, 1, 1)(cells).astype(bool)
    else:
        is_barred = ~np.isfinite(cells) & ~(cells < 0)
    if not is_barred.any():
        return duration, None
    cells[is_barred] = 0
    return cells.tolist() if cells.dtype.kind == "O" else cells, is_barred
