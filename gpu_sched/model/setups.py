"""Setup times in one form, whether they were given by job or by family, for one machine or each."""

from dataclasses import dataclass

import numpy as np

from gpu_sched import limits
from gpu_sched.errors import InputError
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
        return self.on_machines(jobs_in(order), machines_in(order))

    def on_machines(self, jobs: np.ndarray, machines: np.ndarray) -> np.ndarray:
        """The setup before each job, if each machine takes its own in turn."""
        places = np.argsort(machines, kind="stable")
        jobs, machines = jobs[places], machines[places]
        rows, layers = self.rows_of(jobs), machines // self.sharers
        is_first = np.diff(machines, prepend=-1) != 0
        times = self.table[layers, np.roll(rows, 1), rows]
        return np.asarray(np.where(is_first, self.initial[layers, jobs], times)[np.argsort(places)])
