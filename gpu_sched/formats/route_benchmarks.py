"""The text formats of the public sets for job shops, flexible job shops and hybrid flow shops."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from gpu_sched.errors import InputError
from gpu_sched.formats.benchmarks import Numbers
from gpu_sched.limits import MOST_JOBS, MOST_MACHINES, MOST_STEPS
from gpu_sched.model.checks import finite_number
from gpu_sched.model.instance import Instance
from gpu_sched.model.rationals import meant
from gpu_sched.model.routes import routing_of

_COMMENT = re.compile(r"^[ \t]*#.*", re.MULTILINE)


def _rows(text: str) -> list[list[str]]:
    return [words for line in _COMMENT.sub("", text).split("\n") if (words := line.split())]


def _shop_size(numbers: Numbers) -> tuple[int, int]:
    size = numbers.count("the number of jobs", MOST_JOBS)
    return size, numbers.count("the number of machines", MOST_MACHINES)


def _machines_from_zero(
    numbers: Numbers, values: np.ndarray, places: np.ndarray, count: int, first: int
) -> np.ndarray:
    """`values` are the last that were taken. A file that plainly counts the other way may."""
    machines = values[places]
    if (machines == (0 if first else count)).any() and not (machines == count * first).any():
        first = 1 - first
    for place in places[(machines % 1 != 0) | (machines < first) | (machines >= count + first)][:1]:
        raise InputError(
            f"line {numbers.line(place - len(values))}: there is no machine {values[place]:g}; "
            f"they run from {first} to {count + first - 1}"
        )
    return machines.astype(np.int64) - first


def read_job_shop(text: str, stem: str) -> list[Instance]:
    """Routes may differ in length if each has a line. One short last line is a truncated file."""
    numbers, widths = Numbers(_COMMENT.sub("", text)), list(map(len, _rows(text)[1:]))
    size, count = _shop_size(numbers)
    steps = [count] * size
    if len(widths) == size and set(widths[:-1]) - {2 * count}:
        steps = [width // 2 for width in widths]
        for job in (job for job, width in enumerate(widths) if width % 2):
            raise InputError(f"line {numbers.line(sum(widths[:job]))}: a machine lacks its time")
    values = numbers.take(2 * sum(steps), f"the machines and times of {size} jobs")
    machines = _machines_from_zero(numbers, values, np.arange(0, len(values), 2), count, first=0)
    numbers.finish(f"the {size} jobs that the first line announces")
    routing = routing_of(steps, np.ones(len(machines), int), machines, values[1::2])
    return [Instance(routes=routing, machines=count, name=stem)]


def read_fjs(text: str, stem: str) -> list[Instance]:
    numbers = Numbers(_COMMENT.sub("", text))
    size, count = _shop_size(numbers)
    numbers.take(int(len(_rows(text)[0]) == 3), "the mean number of machines of an operation")
    values = numbers.take(len(numbers), "the operations")
    listed, at, steps, choices, places = values.tolist(), 0, [], [], list[int]()

    def counted(what: str, most: int) -> int:
        if at >= len(listed):
            raise InputError(f"line {numbers.line()}: the data ends before {what} (truncated?)")
        if listed[at] % 1 or not 1 <= listed[at] <= most:
            raise InputError(
                f"line {numbers.line(at - len(listed))}: {what} must be a whole number from 1 to "
                f"{most:,}, not {listed[at]:g}"
            )
        return int(listed[at])

    for job in range(1, size + 1):
        steps.append(counted(f"the number of operations of job {job}", MOST_STEPS))
        at += 1
        for _ in range(steps[-1]):
            choices.append(counted(f"the number of machines for a step of job {job}", count))
            places += range(at + 1, at + 2 * choices[-1], 2)
            at += 1 + 2 * choices[-1]
    if at != len(listed):
        cause = "the data ends too soon (truncated?)" if at > len(listed) else "more numbers follow"
        line = numbers.line(min(0, at - len(listed)))
        raise InputError(f"line {line}: {cause}, where the first line announces {size} jobs")
    machines = _machines_from_zero(numbers, values, np.array(places), count, first=1)
    routing = routing_of(steps, choices, machines, values[np.array(places) + 1])
    return [Instance(routes=routing, machines=count, name=stem)]


def read_hybrid_flow(text: str, stem: str) -> list[Instance]:
    numbers = Numbers(_COMMENT.sub("", text))
    size = numbers.count("the number of jobs", MOST_JOBS)
    count = numbers.count("the number of stages", MOST_STEPS)
    stages = [numbers.count("the machines of a stage", MOST_MACHINES) for _ in range(count)]
    times = numbers.take(size * count, f"{size} jobs at {count} stages").reshape(size, count)
    numbers.finish(f"the {size} jobs that the first line announces")
    return [Instance(times, stages=stages, name=stem)]


READERS = {"job-shop": read_job_shop, "fjs": read_fjs, "hybrid-flow": read_hybrid_flow}


def with_due_factor(instance: Instance, factor: float) -> Instance:
    """The due dates and weights of Singer and Pinedo (1998)."""
    exact, routing = Fraction(meant(finite_number("due_factor", factor, 0))), instance.routing
    assert routing
    totals = routing.job_totals(routing.least(routing.time)).tolist()
    due, fifth = [math.floor(exact * meant(total)) for total in totals], len(instance) // 5
    return instance.replace(
        due=due, weight=[4] * fifth + [2] * (len(due) - 2 * fifth) + [1] * fifth
    )


def _is_flexible_job(words: list[int], machines: int) -> bool:
    rest: Iterator[int] = iter(words[1:])
    for _ in range(min(words[0], len(words))):
        if not 1 <= (count := next(rest, 0)) <= machines:
            return False
        pairs = [next(rest, -1) for _ in range(2 * count)]
        if pairs[-1] < 0 or max(pairs[::2]) > machines:
            return False
    return next(rest, None) is None and words[0] > 0


def detected(text: str, suffix: str) -> str | None:
    """By the first rows. The last row does not count, since it may be cut short."""
    if suffix == ".fjs":
        return "fjs"
    if not re.match(r"\s*(\d|#)", text) or len(rows := _rows(text)) < 2:
        return None
    try:
        head, *body = ([int(float(word)) for word in row] for row in rows[:-1][:100] + rows[1:2])
    except (ValueError, OverflowError):
        return None
    if len(head) == 1:
        return "hybrid-flow" if _has_stages(rows, head[0], body[0]) else None
    size, machines, *rest = head
    if len(rest) > 1 or (not rest and sum(map(len, rows[1:])) == size * machines):
        return None  # the second is a flow shop with a row for each machine
    if all(_is_flexible_job(row, machines) for row in body):
        return "fjs"
    are_pairs = not rest and all(len(row) % 2 == 0 and max(row[::2]) <= machines for row in body)
    in_turn = list(map(str, range(machines + 1))) if machines <= MOST_MACHINES else []
    is_flow = all(row[::2] in (in_turn[: len(row[::2])], in_turn[1:]) for row in rows[1:])
    return "job-shop" if are_pairs and not is_flow and ["Reldue"] not in rows else None


def _has_stages(rows: list[list[str]], size: int, second: list[int]) -> bool:
    if len(second) != 1 or {len(row) for row in rows[2:-1]} != {second[0]}:
        return False
    is_whole = len(rows) == size + 3
    # One stage can look like Geiger's format, and three like one with a common due date.
    return is_whole and size > 1 if second[0] == 1 else is_whole or (second[0], len(rows)) != (3, 5)
