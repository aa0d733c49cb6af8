"""The text formats of the public benchmark sets."""

import itertools
import math
import re
from fractions import Fraction

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.limits import MOST_JOBS, MOST_JOBS_WITH_SETUPS, MOST_MACHINES
from gpu_sched.model.checks import whole_number
from gpu_sched.model.instance import Instance

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
TAILLARD_HEADING = re.compile(r"number of jobs, number of machines, initial seed.*")


class Numbers:
    """The numbers of a text in turn, with errors that name the line."""

    def __init__(self, text: str, first_line: int = 1) -> None:
        self._text, self._first_line = text, first_line
        self._words, self._next = text.split(), 0

    def __len__(self) -> int:
        return len(self._words) - self._next

    def line(self, ahead: int = 0) -> int:
        remaining = self._next + ahead
        lines = self._text.rstrip().split("\n")
        for index, line in enumerate(lines):
            remaining -= len(line.split())
            if remaining < 0:
                return index + self._first_line
        return len(lines) - 1 + self._first_line

    def take(self, count: int, what: str, signed: bool | tuple[bool, ...] = False) -> np.ndarray:
        """`signed` says whether values may be negative; a tuple says it for each column."""
        if count > len(self):
            raise InputError(
                f"line {self.line(count)}: the data ends too soon (truncated?): "
                f"expected {count:,} numbers for {what}, found {len(self):,}"
            )
        words = self._words[self._next : self._next + count]
        try:
            values = np.array(words, dtype=np.int64)
        except (ValueError, OverflowError):
            for index, word in enumerate(words):
                if not _NUMBER.fullmatch(word) or not math.isfinite(float(word)):
                    cause = f"{quoted(word)} in {what} is not a finite number"
                    raise InputError(f"line {self.line(index)}: {cause}") from None
            values = np.array(words, dtype=float)
        for index in np.flatnonzero((values < 0) & ~np.resize(signed, count))[:1]:
            raise InputError(f"line {self.line(index)}: {words[index]} in {what} is negative")
        self._next += count
        return values

    def count(self, what: str, most: int) -> int:
        value = self.take(1, what)[0]
        if value % 1 or not 1 <= value <= most:
            cause = f"{what} must be a whole number from 1 to the limit of {most:,}, not {value}"
            raise InputError(f"line {self.line(-1)}: {cause}")
        return int(value)

    def finish(self, after: str) -> None:
        if len(self):
            raise InputError(f"line {self.line()}: {len(self):,} more numbers follow {after}")


def jobs_in_name(stem: str) -> int | None:
    match = re.match(r"wt0*(\d+)(?!\d)", stem, re.IGNORECASE)
    return int(match[1]) if match else None


def _by_field(numbers: Numbers, size: int, name: str) -> Instance:
    duration = numbers.take(size, f"the durations of {name}")
    weight = numbers.take(size, f"the weights of {name}")
    due = numbers.take(size, f"the due dates of {name}", signed=True)
    return Instance(duration, due, weight, name=name)


def read_orlib(text: str, stem: str, jobs: int | None) -> list[Instance]:
    size = jobs_in_name(stem) if jobs is None else jobs
    if size is None:
        raise InputError("an OR-Library file does not state its size: give it with --jobs")
    size, numbers = whole_number("the number of jobs", size, 1, MOST_JOBS), Numbers(text)
    if len(numbers) % (3 * size):
        raise InputError(
            f"line {numbers.line(len(numbers))}: the file is truncated, "
            "or its instances do not have "
            f"{size} jobs: it holds {len(numbers):,} numbers, and each instance needs {3 * size}"
        )
    return [_by_field(numbers, size, f"{stem}-{k + 1}") for k in range(len(numbers) // (3 * size))]


def read_geiger(text: str, stem: str) -> list[Instance]:
    numbers = Numbers(text)
    instance = _by_field(numbers, numbers.count("the number of jobs", MOST_JOBS), stem)
    numbers.finish(f"the {len(instance)} jobs that line 1 announces")
    return [instance]


def read_sips(text: str, stem: str) -> list[Instance]:
    numbers = Numbers(text)
    size = numbers.count("the number of jobs", MOST_JOBS)
    rows = [(line, len(row.split())) for line, row in enumerate(text.split("\n"), 1) if row.strip()]
    width = 4 if len(rows) > 1 and rows[1][1] == 4 else 3
    for line, found in rows[1:]:
        if found != width:
            raise InputError(f"line {line}: a job needs {width} numbers, not {found} (truncated?)")
    signed = (False, True, False, False)[:width]
    table = numbers.take(size * width, f"{size} jobs", signed).reshape(size, width)
    numbers.finish(f"the {size} jobs that line {rows[0][0]} announces")
    early = table[:, 2] if width == 4 else None
    return [Instance(table[:, 0], table[:, 1], table[:, -1], early_weight=early, name=stem)]


def read_common_due_date(text: str, stem: str, due_fraction: float | None) -> list[Instance]:
    if due_fraction is None:
        raise InputError(
            "a common-due-date file has no due dates: give --due-fraction, the share of the total "
            "duration at which all jobs are due (0.2, 0.4, 0.6 and 0.8 are usual)"
        )
    share = Fraction(str(due_fraction))
    numbers, instances = Numbers(text), []
    for index in range(1, numbers.count("the number of instances", 10**6) + 1):
        size = numbers.count(f"the number of jobs of instance {index}", MOST_JOBS)
        duration, early, weight = numbers.take(3 * size, f"instance {index}").reshape(size, 3).T
        due = [math.floor(share * Fraction(sum(duration.tolist())))] * size
        name = f"{stem}-{index}-h{due_fraction:g}"
        instances.append(Instance(duration, due, weight, early_weight=early, name=name))
    numbers.finish(f"the {len(instances)} instances that line 1 announces")
    return instances


def _times_by_machine(numbers: Numbers, size: int, machines: int) -> np.ndarray:
    """All that are left: for each job, pairs of a machine and a time."""
    pairs = numbers.take(2 * size * machines, "machines and times").reshape(size, machines, 2)
    expected = np.arange(machines) + (pairs[0, 0, 0] != 0)
    for index in np.flatnonzero(pairs[..., 0] != expected)[:1]:
        line = numbers.line(2 * index - pairs.size)
        raise InputError(f"line {line}: each job must list its {machines} machines in order")
    numbers.finish(f"the {size} jobs that line 1 announces")
    return pairs[..., 1]


def read_flow_shop(text: str, stem: str) -> list[Instance]:
    head, mark, tail = text.partition("Reldue")
    numbers = Numbers(head)
    size = numbers.count("the number of jobs", MOST_JOBS)
    machines = numbers.count("the number of machines", MOST_MACHINES)
    duration = _times_by_machine(numbers, size, machines)
    if not mark:
        raise InputError(
            "the Reldue section, with the due dates, is missing (truncated?). "
            "If this is a job shop whose routes are all alike, give --format job-shop"
        )
    numbers = Numbers(tail, head.count("\n") + 1)
    signed = True, True, True, False
    table = numbers.take(4 * size, "due dates and weights", signed).reshape(-1, 4)
    numbers.finish(f"the due dates of {size} jobs")
    release = np.maximum(table[:, 0], 0) if (table[:, 0] > 0).any() else None
    return [Instance(duration, table[:, 1], table[:, 3], release=release, name=stem)]


def read_taillard(text: str, stem: str) -> list[Instance]:
    """Bare, or as Taillard published them: several under headings, with a seed and two bounds."""
    bare, headings = TAILLARD_HEADING.subn("", text)
    numbers, tables = Numbers(re.sub(r"processing times *:", "", bare)), []
    for _ in range(headings or 1):
        size = numbers.count("the number of jobs", MOST_JOBS)
        machines = numbers.count("the number of machines", MOST_MACHINES)
        numbers.take(3 * bool(headings), "the seed and the bounds")
        times = numbers.take(size * machines, f"{size} jobs on {machines} machines")
        tables.append(times.reshape(machines, size).T)
    numbers.finish(f"the {size} jobs on {machines} machines that were announced")
    names = [f"{stem}-{k + 1}" for k in range(headings)] if headings > 1 else [stem]
    return [Instance(table, name=name) for table, name in zip(tables, names, strict=True)]


def read_vallada_ruiz(text: str, stem: str) -> list[Instance]:
    """Unrelated machines, each with its own setups. The first job of a queue has none."""
    head, mark, tail = text.partition("SSD")
    numbers = Numbers(head)
    size = numbers.count("the number of jobs", MOST_JOBS_WITH_SETUPS)
    machines = numbers.count("the number of machines", MOST_MACHINES)
    numbers.count("the number of stages", 1)
    if numbers.count("the number of machines", MOST_MACHINES) != machines:
        raise InputError(f"line {numbers.line(-1)}: line 1 announces {machines} machines")
    duration = _times_by_machine(numbers, size, machines)
    if not mark:
        raise InputError("the SSD section, with the setups, is missing (truncated?)")
    before, *sections = re.split(r"\bM(\d+)\b", tail)
    line, setups = head.count("\n") + 1, list[np.ndarray]()
    Numbers(before, line).finish("SSD")
    line += before.count("\n")
    for label, section in zip(sections[::2], sections[1::2], strict=True):
        if label != str(len(setups)) or len(setups) == machines:
            raise InputError(
                f"line {line}: the setups must run from M0 to M{machines - 1}, in turn"
            )
        numbers = Numbers(section, line)
        setups.append(numbers.take(size**2, f"the setups of M{label}").reshape(size, size))
        numbers.finish(f"the setups of M{label}")
        line += section.count("\n")
    if len(setups) < machines:
        raise InputError(f"line {line}: the setups of M{len(setups)} are missing (truncated?)")
    return [Instance(duration, setup=np.array(setups), shop="parallel", name=stem)]


def read_cicirello(text: str, stem: str) -> list[Instance]:
    def section(start: str, end: str) -> Numbers:
        for label in (start, end):
            if label not in text:
                raise InputError(f"the line {label!r} is missing (truncated?)")
        begin = text.index(start) + len(start)
        stop = text.find(end, begin)
        return Numbers(text[begin : stop if stop >= 0 else None], text.count("\n", 0, begin) + 1)

    size = section("Problem Size:", "\n").count("the problem size", MOST_JOBS_WITH_SETUPS)
    labels = ("Process Times:", "Weights:", "Duedates:", "Setup Times:")
    fields = []
    for label, following in itertools.pairwise(labels):
        numbers = section(label, following)
        fields.append(numbers.take(size, label[:-1], signed=label == "Duedates:"))
        numbers.finish(f"the {size} {label[:-1]}")
    numbers = section(labels[3], "End Problem Specification")
    rows = numbers.take(
        max(3 * size**2, len(numbers) // 3 * 3), "Setup Times", (True, False, False)
    )
    numbers.finish("the Setup Times")
    before, after, time = rows.reshape(-1, 3).T
    for index in np.flatnonzero(
        (before < -1) | (before >= size) | (after >= size) | (before % 1 + after % 1 > 0)
    )[:1]:
        raise InputError(f"line {numbers.line(3 * index - len(rows))}: there is no such job")
    setup, given = np.zeros((size + 1, size), time.dtype), np.eye(size + 1, size, dtype=bool)
    setup[before.astype(int), after.astype(int)] = time
    given[before.astype(int), after.astype(int)] = True
    for first, second in np.argwhere(~given)[:1]:
        raise InputError(
            f"the setup from job {first if first < size else -1} to job {second} is missing"
        )
    duration, weight, due = fields
    return [Instance(duration, due, weight, setup=setup[:-1], initial_setup=setup[-1], name=stem)]
