"""A list's operations and machines, with the rows that they come from."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpu_sched.errors import InputError, each_once, quoted
from gpu_sched.formats.lists.applying.shops import Shop
from gpu_sched.formats.lists.choices import Chosen
from gpu_sched.formats.lists.doubts import listing
from gpu_sched.formats.lists.settings import ListSettings, by_machine, pairs_in
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.due_dates import is_blank
from gpu_sched.formats.lists.values.machine_names import key_of_machine, machines_called
from gpu_sched.formats.lists.values.times import Values
from gpu_sched.model.instance import Instance
from gpu_sched.model.route_plans import routing_in
from gpu_sched.model.routes import Routing


@dataclass
class Machinery:
    """The machines, and what options or columns say of each."""

    table: Table
    whole: Table
    """With the rows that are not planned."""
    shop: Shop
    settings: ListSettings

    @cached_property
    def _pairs(self) -> list[tuple[int, int]]:
        """Of a row and a machine that it may run on."""
        if modes := self.shop.modes:
            return list(zip(modes.row.tolist(), modes.machine.tolist(), strict=True))
        shape, can_run = (len(self.table.rows), len(self.shop.machines)), self.table.can_run
        rows, machines = np.nonzero(np.ones(shape) if can_run is None else can_run)
        return list(zip(rows.tolist(), machines.tolist(), strict=True))

    @cached_property
    def _work_centres(self) -> dict[str, set[int]]:
        """By the labels that join a table of machines."""
        found = defaultdict(set)
        for column in (at for one in self.table.parts if one.lists_machines for at in one.keys):
            texts = self.table.texts(column)
            for text, machine in {(texts[row], machine) for row, machine in self._pairs}:
                found[key_of_machine(text)].add(machine)
        return found

    def called(self, label: str) -> list[int]:
        own = machines_called(label, self.shop.machines)
        return own or sorted(self._work_centres.get(key_of_machine(label), ()))

    def _named(self, label: str, flag: str) -> Iterator[int]:
        """A machine that only has rows which are not planned is passed over."""
        for part in [label] if self.called(label) else label.split(","):
            texts = (self.whole.texts(at) for at in self.whole.roles.get("machine", ()))
            is_idle = (machines_called(part, list(set(own))) for own in texts)
            if not (own := self.called(part)) and not any(is_idle):
                raise InputError(
                    f"{flag}: {quoted(part.strip())} is none of the machines "
                    f"{listing(map(quoted, self.shop.machines), 8)}. If no order names it, list "
                    "all with --machines"
                )
            yield from own

    def entries(self, option: str, role: str) -> dict[int, list[Any]]:
        """By machine: what the option gives it, and else its cell."""
        found: dict[int, list[Any]] = defaultdict(list)
        parse = pairs_in if option == "mounted" else by_machine
        for label, own in parse(getattr(self.settings, option)).items():
            for machine in self._named(label, f"--{option.replace('_', '-')}") if label else ():
                found[machine] += own
        cells = self.cells(role)
        return {
            machine: [self.table.texts(at)[row]] for machine, (row, at) in cells.items()
        } | found

    def cells(self, role: str) -> dict[int, tuple[int, int]]:
        """By machine, the row and the column of its entry."""
        if (column := self.table.first(role)) is None:
            return {}
        table, texts, found = self.table, self.table.texts(column), dict[int, tuple[int, int]]()
        for row, machine in self._pairs:
            if is_blank(texts[row]):
                continue
            if texts[first := found.setdefault(machine, (row, column))[0]] != texts[row]:
                raise InputError(
                    f"{table.place(row, column)}: {quoted(self.shop.machines[machine])} has "
                    f"another value in {table.row_name(first, column)}"
                )
        return found


@dataclass
class Plant:
    instance: Instance
    """As yet without shop-floor rules."""
    machinery: Machinery
    values: Values
    chosen: Chosen

    @property
    def table(self) -> Table:
        return self.machinery.table

    @cached_property
    def routing(self) -> Routing:
        return routing_in(self.instance.with_routing())

    @cached_property
    def mode_rows(self) -> np.ndarray:
        modes = self.machinery.shop.modes
        return modes.row if modes else self.routing.job[self.routing.operation]

    def by_operation(self, column: int, by_row: list[Any]) -> list[Any]:
        """The rows of a step's machines must agree, where they are not None."""
        found, rows = [None] * self.routing.operations, dict[int, int]()
        pairs = zip(self.routing.operation.tolist(), self.mode_rows.tolist(), strict=True)
        for operation, row in pairs:
            if by_row[row] is None:
                continue
            found[operation] = by_row[rows.setdefault(operation, row)]
            if found[operation] != by_row[row]:
                raise InputError(
                    f"{self.table.place(row, column)}: the step has another value in "
                    f"{self.table.row_name(rows[operation], column)}, but it holds on all of its "
                    "machines"
                )
        return found


def mounted_families(machinery: Machinery) -> dict[int, str]:
    """By machine. With only one, it needs no name."""
    found = machinery.entries("mounted", "mounted")
    if bare := pairs_in(machinery.settings.mounted).get(""):
        if len(machinery.shop.machines) > 1:
            raise InputError(f"--mounted takes MACHINE=FAMILY, not {quoted(bare[0])}")
        found[0] = bare
    names = machinery.shop.machines
    families = ((names[at], str(one).strip()) for at, own in found.items() for one in own)
    return {names.index(name): one for name, one in each_once("--mounted", families).items()}
