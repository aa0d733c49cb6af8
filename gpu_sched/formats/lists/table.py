"""A table of jobs, and what is known of its columns."""

import copy
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.evidence import rough_amount, sample_of, usual_kind
from gpu_sched.formats.lists.cells.numbers import Amount
from gpu_sched.formats.lists.cells.text import Row, as_text, cell_at, column_letters, line_name
from gpu_sched.formats.lists.doubts import option, titles_of, warning
from gpu_sched.formats.lists.language.titles import Meaning, meaning_of
from gpu_sched.formats.lists.language.units import Unit
from gpu_sched.formats.lists.language.words import compact

_ASIDE = re.compile(r"\s*[(\[].*")


def find_column(header: Sequence[str], wanted: str, by_place: bool = True) -> int | None:
    """By its title, with or without the aside, or else by its number or letter."""
    wanted, titles = wanted.strip(), [title.casefold() for title in header]
    if wanted.casefold() not in titles:
        titles = [_ASIDE.sub("", title) for title in titles]
    if wanted.casefold() in titles:
        return titles.index(wanted.casefold())
    for index in range(len(header) * by_place):
        if wanted.upper() in (str(index + 1), column_letters(index)):
            return index
    alike = [index for index, title in enumerate(header) if compact(title) == compact(wanted) != ""]
    return alike[0] if len(alike) == 1 and not re.search("[,+]", wanted) else None


def is_formula(text: str) -> bool:
    """Or a title that looks like one. "Time [min]" does not."""
    return "[" in text and not re.fullmatch(r"[^\[\]]*[\w.)]\s*\[[^\[\]]*\]\s*", text[:999])


def without_aside(title: str) -> str:
    return _ASIDE.sub("", title)


class Part(NamedTuple):
    """One of the tables that a joined one is made of."""

    name: str
    """It tells titles apart that several have, as in Routing.Time."""
    label: str
    """For messages; empty if it is the only table of the only file."""
    titles: list[str]
    columns: range
    numbers: Sequence[int]
    """For each of the joined rows, its row in the file; -1 if it has no partner here."""
    across: bool
    keys: dict[int, int]
    """From a column of the tables before it to its own."""
    lists_machines: bool = False

    def line(self, number: int) -> str:
        return f"{self.label}, " * bool(self.label) + line_name(self.numbers[number], self.across)


@dataclass
class Table:
    header: list[str]
    asides: list[str]
    """What a row under the header adds to each title, such as its unit."""
    rows: list[Row]
    numbers: list[int]
    """Of each row in the file, from 0; or among the joined rows, if it has `parts`."""
    across: bool = False
    separator: str = ""
    parts: list[Part] = field(default_factory=list)
    sources: dict[int, int] = field(default_factory=dict)
    """By a column that was worked out: the one that it came from."""
    serials: dict[int, str] = field(default_factory=dict)
    """By the first table's row: its number as a job, which it keeps if others are left out."""
    filled: set[int] = field(default_factory=set)
    """The columns whose empty cells repeat the one above."""
    stated_in: dict[int, int] = field(default_factory=dict)
    """By column: the line of the mapping file that gives it its role."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """The text around the table."""
    ignored: set[int] = field(default_factory=set)
    """The columns that the user wants no role for."""
    roles: dict[str, list[int]] = field(default_factory=dict)
    """Each role's columns. While they are guessed, `job` lists the candidates."""
    stages: list[list[int]] = field(default_factory=list)
    """For each machine, the columns whose times add up to a job's."""
    stage_setups: list[int | None] = field(default_factory=list)
    """For each machine, the column of the jobs' setups there, if they differ by machine."""
    unit_columns: dict[int, int] = field(default_factory=dict)
    """By column: the one that gives each row's unit."""
    machines: list[str] = field(default_factory=list)
    """Their names, if they are parallel."""
    can_run: Any = None
    """Then jobs × machines."""

    def __post_init__(self) -> None:
        self.meanings: list[Meaning] = [meaning_of(self.full_title(at)) for at in self.places]
        self.units = [meaning.unit for meaning in self.meanings]
        self.take(self.rows, self.numbers)

    @property
    def places(self) -> range:
        return range(len(self.header))

    def full_title(self, index: int) -> str:
        return (
            f"{self.header[index]} ({self.asides[index]})"
            if self.asides[index]
            else self.header[index]
        )

    def line(self, number: int) -> str:
        lines = (part.line(number) for part in self.parts if part.numbers[number] >= 0)
        return " with ".join(lines) or line_name(number, self.across)

    def part_of(self, column: int) -> Part:
        column = self.sources.get(column, column)
        return next(part for part in self.parts if column in part.columns)

    def source_rows(self, column: int) -> list[int]:
        """By row: the one of its file that this column's cell is from."""
        return list(map(self.part_of(column).numbers.__getitem__, self.numbers))

    def row_name(self, job: int, column: int) -> str:
        part, number = self.part_of(column), self.numbers[job]
        return part.line(number) if part.numbers[number] >= 0 else self.line(number)

    def place(self, job: int, column: int) -> str:
        title = quoted(self.header[column]) if self.header[column] else column + 1
        across = self.part_of(column).across
        place = f"{self.row_name(job, column)}, {'row' if across else 'column'} {title}"
        return f"line {self.stated_in[column]}: {place}" if column in self.stated_in else place

    def add_column(self, title: str, source: int, unit: Unit, cells: Iterable[Any]) -> int:
        index = len(self.header)
        rows = [[*row, cell] for row, cell in zip(self.rows, cells, strict=True)]
        self.header, self.asides = [*self.header, title], [*self.asides, ""]
        self.meanings, self.units = [*self.meanings, Meaning(unit=unit)], [*self.units, unit]
        self.sources[index] = self.sources.get(source, source)
        self.stated_in |= {index: self.stated_in[source]} if source in self.stated_in else {}
        self.take(rows, self.numbers)
        return index

    def title(self, index: int) -> str:
        return quoted(self.header[index]) if self.header[index] else f"column {index + 1}"

    def titles(self, columns: Iterable[int]) -> str:
        *others, last = map(self.title, columns)
        return f"{', '.join(others)} and {last}" if others else last

    def column(self, index: int) -> list[Any]:
        if index not in self._columns:
            self._columns[index] = [row[index] for row in self.rows]
        return self._columns[index]

    def texts(self, index: int) -> list[str]:
        if index not in self._texts:
            self._texts[index] = list(map(as_text, self.column(index)))
        return self._texts[index]

    def sample(self, index: int) -> list[Any]:
        """Its first cells that are not blank."""
        if index not in self._samples:
            self._samples[index] = sample_of(cell_at(row, index) for row in self.rows)
        return self._samples[index]

    def amounts(self, index: int, most: int | None = None) -> list[Amount]:
        """Those of its sample, or of so many first cells, that seem to be figures."""
        return [found for found in map(rough_amount, self.sample(index)[:most]) if found]

    def holds(self, index: int) -> str:
        return usual_kind(self.sample(index))

    def take(self, rows: list[Row], numbers: list[int]) -> None:
        self.rows, self.numbers = rows, numbers
        self._columns, self._texts, self._samples = (dict[int, list[Any]]() for _ in range(3))

    def part(self, jobs: list[int]) -> "Table":
        """It shares the roles and the notes."""
        part = copy.copy(self)
        part.take([self.rows[job] for job in jobs], [self.numbers[job] for job in jobs])
        return part

    @property
    def used(self) -> set[int]:
        return {index for columns in self.roles.values() for index in columns}

    @property
    def unused(self) -> list[int]:
        taken = self.used | self.ignored | {*self.sources, *self.sources.values()}
        return [index for index in self.places if index not in taken]

    def rank(self, index: int) -> int:
        return self.meanings[index].rank

    def says(self, index: int, *kinds: str) -> bool:
        """Whether its title has a word of one of these kinds."""
        return not self.meanings[index].kinds.isdisjoint(kinds)

    def is_letter(self, index: int) -> bool:
        """Whether its title is a single one, such as the textbooks' d."""
        return bool(re.fullmatch("[A-Za-z]", without_aside(self.header[index])))

    def titled(self, *roles: str) -> list[int]:
        """The unused columns whose titles speak for one of them."""
        return [index for index in self.unused if self.meanings[index].role in roles]

    def first(self, role: str) -> int | None:
        return self.roles[role][0] if self.roles.get(role) else None

    @property
    def own_header(self) -> list[str]:
        """Without the columns that were worked out."""
        return self.header[: len(self.header) - len(self.sources)]

    def find(self, wanted: str, by_place: bool = True) -> int | None:
        """As `find_column`, and also by the name of its table and its title."""
        if is_formula(wanted) and not any(
            wanted.strip().casefold() in (title.casefold(), f"{part.name}.{title}".casefold())
            for part in self.parts
            for title in part.titles
        ):
            return None  # a formula must not pass for a title that is spelt much like it
        for part in self.parts if wanted not in self.header else ():
            if wanted.casefold().startswith(f"{part.name.casefold()}."):
                own = find_column(part.titles, wanted[len(part.name) + 1 :], by_place=False)
                if own is not None:
                    return part.columns[own]
        return find_column(self.own_header, wanted, by_place)

    def found(self, wanted: str, asked_by: str) -> int:
        if (index := self.find(wanted)) is None:
            raise self.no_such_column(wanted, asked_by)
        return index

    def no_such_column(self, wanted: str, asked_by: str) -> InputError:
        names = [f"{part.name}.{wanted}" for part in self.parts]
        if len(rivals := [name for name in names if self.find(name) is not None]) > 1:
            return InputError(
                f"{asked_by}: several tables have {quoted(wanted)}; "
                f"write {' or '.join(map(quoted, rivals))}"
            )
        known = titles_of(self.own_header) or f"1 to {len(self.header)}"
        return InputError(f"{asked_by}: no such column; the columns are {known}")

    @property
    def has_routes(self) -> bool:
        """Whether its roles give an order several steps, and not a job to each row."""
        is_by_operation = "operation" in self.roles and "chain" not in self.roles
        return is_by_operation or "route" in self.roles or len(self.roles.get("machine", ())) > 1

    def reference(self, index: int) -> str:
        """How an option can name it: by its title, unless that has a sign which options use."""
        title = self.header[index := self.sources.get(index, index)]
        names = [title] if title.isprintable() and not re.search("[,+=]|!$|^-|^$", title) else []
        names += [str(index + 1), column_letters(index)]
        return next((one for one in names if self.find(one) == index), names[-1])

    def naming(self, role: str, *columns: int, joint: str = ",") -> str:
        """The option that gives them that role; with none, it turns the role off."""
        return option("column", joint.join(map(self.reference, columns)), role)

    def warn(self, cause: str, *answers: str) -> None:
        self.warnings.append(warning(cause, answers))
