"""Reading a column cell by cell. Cells repeat a lot, so each distinct one is worked out once."""

import itertools
import re
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple, TypeVar

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.numbers import SIMPLE_DECIMAL, Amount, amount, decimal_mark
from gpu_sched.formats.lists.cells.text import CellError, as_text
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.language.units import unit_of
from gpu_sched.formats.lists.table import Table
from gpu_sched.limits import LARGEST_NUMBER

Value = TypeVar("Value")
_PLAIN_CELLS = re.compile(rf"(?:(?:{SIMPLE_DECIMAL.pattern}|\d+)\0)*+", re.ASCII)


class _WithUnit(NamedTuple):
    """A cell, and the one that gives its unit."""

    figure: Any
    unit: str

    def __str__(self) -> str:
        return f"{as_text(self.figure)} {self.unit}"


def _are_plain(cells: Collection[Any]) -> bool:
    kinds = set(map(type, cells))
    if kinds != {str}:
        return kinds <= {int, float}
    return bool(_PLAIN_CELLS.fullmatch("\0".join([*cells, ""])))


class Columns:
    def __init__(self, table: Table, read: Iterable[int], decimal: str | None) -> None:
        self.table, self._by_job = table, {index: table.column(index) for index in read}
        self.distinct = {index: dict.fromkeys(cells) for index, cells in self._by_job.items()}
        self.plain = {index for index, own in self.distinct.items() if _are_plain(own)}
        """The columns that can hold neither dates nor a doubtful mark, as most do."""
        telling = (
            itertools.islice((cell for cell in own if "." in str(cell)), 1)
            if at in self.plain
            else own
            for at, own in self.distinct.items()
        )
        self.decimal = decimal or decimal_mark(itertools.chain.from_iterable(telling))
        # With commas between cells the point is the decimal mark; "1,234" stays doubtful.
        self._point_assumed = self.decimal is None and table.separator != ";"
        for index, units in table.unit_columns.items():
            pairs = zip(table.column(index), table.texts(units), strict=True)
            self._by_job[index] = [
                _WithUnit(*pair) if "" not in pair else pair[0] for pair in pairs
            ]
            self.distinct[index] = dict.fromkeys(self._by_job[index])

    def mark_for(self, cell: Any) -> str | None:
        return "." if self._point_assumed and "," not in str(cell) else self.decimal

    def amount(self, cell: Any, clock_unit: str = "hours") -> Amount:
        if not isinstance(cell, _WithUnit):
            return amount(cell, self.mark_for(cell), clock_unit)
        if not (unit := unit_of(cell.unit)):
            raise CellError(f"its unit, {quoted(cell.unit)}, is not known")
        found = self.amount(cell.figure)
        return found if found.unit.time else Amount(found.value, unit)

    def fault(self, column: int, cell: Any, error: CellError) -> InputError:
        place = self.table.place(self._by_job[column].index(cell), column)
        return doubt(f"{place}: {error}", error.answers)

    def each(self, column: int, read: Callable[[Any], Value]) -> dict[Any, Value]:
        found = {}
        for cell in self.distinct[column]:
            try:
                found[cell] = read(cell)
            except CellError as error:
                raise self.fault(column, cell, error) from None
        return found

    def by_job(self, column: int, known: dict[Any, Value]) -> list[Value]:
        return [known[cell] for cell in self._by_job[column]]


def checked(cell: Any, value: int | float, signed: bool = False) -> int | float:
    if value < 0 and not signed:
        raise CellError(f"{as_text(cell)} is negative")
    if abs(value) > LARGEST_NUMBER:
        raise CellError(f"{quoted(cell)} is too large for 64-bit integers")
    return value
