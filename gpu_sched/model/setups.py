"""Setup times in one form, whether they were given by job or by family, for one machine or each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_sched import limits
from gpu_sched.errors import InputError, quoted
from gpu_sched.model.checks import is_whole_number
from gpu_sched.model.labels import is_labelled
from gpu_sched.model.orders import jobs_in, machines_in


@dataclass(frozen=True, eq=False)
class Setups:
    """The first axis of both arrays is by machine, or has one entry that all machines share."""

    table: np.ndarray
    """[machine][from][to]"""
    initial: np.ndarray
    """[machine][job]"""
    family: np.ndarray | None
    """By job, its row and column of the table. None if each job has its own."""
    machines: int

    @classmethod
    def of(
        cls,
        table: np.ndarray | None,
        initial: np.ndarray | None,
        family: np.ndarray | None,
        shop: tuple[int, int],
    ) -> "Setups":
        """`shop` is the number of jobs and of machines."""
        size, machines = shop
        if table is None:
            table, family = np.zeros((1, 1), np.int64), np.zeros(size, np.int64)
        initial = np.zeros(size, np.int64) if initial is None else initial
        layers = machines if table.ndim == 3 or initial.ndim == 2 else 1
        if (count := layers * table.shape[-1] ** 2) > limits.MOST_SETUP_TIMES:
            raise InputError(
                f"{count:,} setup times over all machines: the limit is "
                f"{limits.MOST_SETUP_TIMES:,}. Setups by family take far fewer"
            )
        table = np.broadcast_to(table, (layers, *table.shape[-2:]))
        return cls(table, np.broadcast_to(initial, (layers, size)), family, machines)

    @property
    def sharers(self) -> int:
        """How many machines each entry of the first axis stands for."""
        return self.machines // len(self.table)

    def rows_of(self, jobs: np.ndarray) -> np.ndarray:
        return jobs if self.family is None else self.family[jobs]

    def by_layer(self, order: np.ndarray) -> np.ndarray:
        """The setup before each position, with a column for each entry of the first axis."""
        rows = self.rows_of(order)
        first, later = self.initial[:, order[:1]], self.table[:, rows[:-1], rows[1:]]
        return np.concatenate([first, later], axis=1).T

    def along(self, order: np.ndarray) -> np.ndarray:
        """The same with a column for each machine."""
        return np.broadcast_to(self.by_layer(order), (len(order), self.machines))

    def in_queues(self, order: np.ndarray) -> np.ndarray:
        """On parallel machines: the setup before each entry of an order."""
        places = np.argsort(machines_in(order), kind="stable")
        jobs, machines = jobs_in(order[places]), machines_in(order[places])
        rows, layers = self.rows_of(jobs), machines // self.sharers
        is_first = np.diff(machines, prepend=-1) != 0
        times = self.table[layers, np.roll(rows, 1), rows]
        return np.asarray(np.where(is_first, self.initial[layers, jobs], times)[np.argsort(places)])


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
