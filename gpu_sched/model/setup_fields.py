"""The checks of the fields that give setup times."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpu_sched import limits
from gpu_sched.errors import InputError, quoted
from gpu_sched.model.checks import as_list, check_values, is_whole_number, number_array
from gpu_sched.model.jobs import Jobs, read_only, wrong_shape
from gpu_sched.model.labels import is_labelled
from gpu_sched.model.setups import Setups


class SetupFields(NamedTuple):
    initial_setup: np.ndarray | None
    setup: np.ndarray | None
    family_setup: np.ndarray | None
    family: np.ndarray | None

    @classmethod
    def checked(cls, given: Mapping[str, Any], jobs: Jobs, machines: int) -> "SetupFields":
        initial = _by_machine("initial_setup", given["initial_setup"], jobs.names, 1, machines)
        pairs = _by_machine("setup", given["setup"], jobs.names, 2, machines)
        if given["family_setup"] is None:
            return cls(initial, pairs, None, None)
        table = number_array("family_setup", given["family_setup"])
        count = max(1, table.shape[-1] if table.ndim else 1)
        check_family_count(count)
        by_family = _by_machine("family_setup", table, list(map(str, range(count))), 2, machines)
        rows = jobs.numbers("family", given["family"])
        for job in np.flatnonzero(rows >= count)[:1]:
            raise InputError(
                f"family of job {quoted(jobs.names[job])} is {rows[job]}, "
                f"but the rows of family_setup run from 0 to {count - 1}"
            )
        return cls(initial, pairs, by_family, rows)

    def in_one_form(self, size: int, machines: int) -> Setups | None:
        table = self.family_setup if self.setup is None else self.setup
        if not any(part is not None and part.any() for part in (table, self.initial_setup)):
            return None
        if self.setup is not None and size > limits.MOST_JOBS_WITH_SETUPS:
            raise InputError(
                f"{size:,} jobs: the limit with setups is {limits.MOST_JOBS_WITH_SETUPS:,}, "
                "unless they are given by family"
            )
        return Setups.of(table, self.initial_setup, self.family, (size, machines))


def _by_machine(
    field: str, values: Any, owners: Sequence[str], axes: int, machines: int
) -> np.ndarray | None:
    """One array with so many axes by job or by family, or one such for each machine."""
    if values is None:
        return None
    array, shape = number_array(field, values), (len(owners),) * axes
    owner, plural = ("family", "families") if field == "family_setup" else ("job", "jobs")
    if array.shape not in (shape, (machines, *shape)):
        raise wrong_shape(field, array.shape, shape, plural, machines)
    for own in array.reshape(-1, *shape):
        check_values(field, own, owners, False, owner)
    return read_only(array.reshape(shape) if machines == 1 else array)


def family_fields(family: Any, table: Any, setup: Any) -> tuple[Any, Any]:
    if (family is None) != (table is None):
        raise InputError("family and family_setup go together: give both, or neither")
    if family is None:
        return None, None
    if setup is not None:
        raise InputError("setup and family_setup cannot be combined: give the one or the other")
    return numbered_families(as_list("family", family), table)


def numbered_families(family: list[Any], table: Any) -> tuple[list[int], Any]:
    """Each job's row of the table, and the table as plain rows.

    A table with labels keeps only the families in use, in the order of their first jobs.
    """
    by_machine = isinstance(table, list | tuple) and bool(table) and all(map(_has_labels, table))
    if not (by_machine or _has_labels(table)):
        for own in family:
            if not is_whole_number(own) and not (isinstance(own, float) and own.is_integer()):
                raise InputError(
                    f"family holds {quoted(own)}, but family_setup has no labels: give row "
                    "numbers from 0, or the table as a dict of dicts or a DataFrame"
                )
        return list(map(int, family)), table
    rows = {label: row for row, label in enumerate(dict.fromkeys(map(str, family)))}
    check_family_count(len(rows))
    tables = [_rows_by_label(one, list(rows)) for one in (table if by_machine else [table])]
    return [rows[str(own)] for own in family], tables if by_machine else tables[0]


def check_family_count(count: int) -> None:
    if count > limits.MOST_JOBS_WITH_SETUPS:
        raise InputError(f"{count:,} families: the limit is {limits.MOST_JOBS_WITH_SETUPS:,}")


def _has_labels(table: Any) -> bool:
    return isinstance(table, Mapping) or (is_labelled(table) and table.ndim == 2)


def _by_text(entries: Any, where: str) -> dict[str, Any]:
    if not (isinstance(entries, Mapping) or is_labelled(entries)):
        raise InputError(f"{where} must give a time for each next family, not {quoted(entries)}")
    pairs = list(entries.iterrows() if getattr(entries, "ndim", 1) == 2 else entries.items())
    found = {str(label): entry for label, entry in pairs}
    if len(found) < len(pairs):
        raise InputError(f"{where} names a family twice")
    return found


def _rows_by_label(table: Any, labels: list[str]) -> list[list[Any]]:
    """Within a family there is no setup, unless the table gives one."""
    given, rows = _by_text(table, "family_setup"), []
    for before in labels:
        times = {before: 0} | _by_text(given.get(before, {}), f"family_setup of {quoted(before)}")
        for after in (label for label in labels if label not in times):
            raise InputError(
                f"family_setup lacks the time to change from {quoted(before)} to {quoted(after)}"
            )
        rows.append([times[after] for after in labels])
    return rows
