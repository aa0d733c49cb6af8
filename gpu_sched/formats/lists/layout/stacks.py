"""Several tables in one sheet: a header that is repeated on each page, or lists of their own."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.evidence import has_values, is_value, kind_of
from gpu_sched.formats.lists.cells.text import Row, as_text, cell_at, texts_of
from gpu_sched.formats.lists.choices import Chosen
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.language.words import cell_words, words_in
from gpu_sched.formats.lists.layout.header import FAIR, header_at

_FEWEST_REPEATED = 3


class Block(NamedTuple):
    top: int
    """The row of its header; -1 if it has none."""
    body: range
    caption: str = ""


def _placed(row: Row) -> dict[int, str]:
    return {index: as_text(cell).casefold() for index, cell in enumerate(row) if cell != ""}


def _is_caption(row: Row) -> bool:
    return len(texts_of(row)) <= 2 and not has_values(row)


def _caption_start(rows: list[Row], top: int, least: int) -> int:
    start = top
    while start > least and _is_caption(rows[start - 1]):
        start -= 1
    return start


def _caption(rows: list[Row]) -> str:
    """Less the lines that count pages, and rules."""
    lines = [" ".join(texts_of(row)) for row in rows]
    words = [words_in(line[:200], cell_words("page")) for line in lines]
    return " ".join(
        line
        for line, own in zip(lines, words, strict=True)
        if any(map(str.isalnum, own)) and not cell_words("page") & set(own)
    )


def _later_headers(rows: list[Row], top: int, chosen: Chosen) -> list[int]:
    """Only rows that lack a figure where the first job has one are looked at closely."""
    first = next((row for row in rows[top + 1 : top + 20] if has_values(row)), [])
    heads = [not is_value(cell_at(rows[top], at)) for at in range(len(first))]
    probe = next((at for at, cell in enumerate(first) if heads[at] and is_value(cell)), None)
    if probe is None:
        return []

    def is_header(number: int) -> bool:
        if (texts := texts_of(rows[number])) == texts_of(rows[top]):
            return True
        if len(texts) < 2 or has_values(rows[number]):
            return False
        found = header_at(rows, number, chosen)
        return found.has_data and found.score >= FAIR

    suspects = (
        number
        for number, row in enumerate(rows[top + 1 :], top + 1)
        if probe >= len(row) or (type(row[probe]) is str and not row[probe][:1].isdigit())
    )
    return [number for number in suspects if is_header(number) and number > rows.index(first, top)]


def _blocks(rows: list[Row], top: int, first: int, chosen: Chosen) -> list[Block]:
    tops = [top, *(_later_headers(rows, top, chosen) if top >= 0 else ())]
    starts = [
        _caption_start(rows, one, before + 1)
        for before, one in zip([-1, *tops], tops, strict=False)
    ]
    blocks = [
        Block(one, range(max(first, one + 1), stop), _caption(rows[max(0, start) : max(0, one)]))
        for one, start, stop in zip(tops, starts, [*starts[1:], len(rows)], strict=True)
    ]
    # One line of figures, under a header of its own, sums up the list.
    counts = [sum(map(has_values, rows[one.body.start : one.body.stop][:20])) for one in blocks]
    longest = texts_of(rows[tops[counts.index(max(counts))]])
    return [
        block
        for block, count in zip(blocks, counts, strict=True)
        if count > 1 or max(counts) < 2 or texts_of(rows[block.top]) == longest
    ]


def _keys(rows: list[Row], like: Row) -> list[tuple[Any, ...]]:
    """Rows as they compare, less a first column that only counts them."""
    counts = [as_text(cell_at(row, 0)) for row in rows[:3]]
    is_counter = (
        all(map(str.isdecimal, counts))
        and len(like) > 2
        and counts == [str(int(counts[0][:18]) + step) for step in range(len(counts))]
    )
    return [tuple(row[is_counter:]) for row in rows]


def _halves(rows: list[Row], block: Block) -> list[Block]:
    """The same rows twice, with no header between."""
    data = rows[block.body.start : block.body.stop]
    sample = next(filter(has_values, data), [])
    # Most lists never repeat their first job, and that is quick to see.
    if sum(row[1:] == sample[1:] for row in data) < 2:
        return [block]
    numbers = [number for number in block.body if has_values(rows[number])]
    keys, half = _keys([rows[number] for number in numbers], sample), len(numbers) // 2
    if len(set(keys)) < _FEWEST_REPEATED or Counter(keys[:half]) != Counter(keys[half:]):
        return [block]
    bodies = range(block.body.start, numbers[half - 1] + 1), range(numbers[half], block.body.stop)
    return [block._replace(body=body) for body in bodies]


def _repeats_jobs(rows: list[Row], blocks: list[Block]) -> bool:
    """Whether most of the second table's rows, or of its names, are also in the first."""
    first, second = ([rows[at] for at in one.body if has_values(rows[at])] for one in blocks[:2])
    if not (first and second):
        return False
    ways: list[Sequence[Sequence[Any]]] = [(_keys(first, first[0]), _keys(second, first[0]))]
    for column in [at for at, cell in enumerate(first[0]) if kind_of(cell) == "text"][:1]:
        ways.append([[cell_at(row, column) for row in part] for part in (first, second)])
    return any(
        len(set(old)) == len(old) > 1 and 2 * len(set(old) & set(new)) > min(len(old), len(new))
        for old, new in ways
    )


def chosen_blocks(
    rows: list[Row],
    top: int,
    first: int,
    chosen: Chosen,
    wanted: int | str | None,
    line: Callable[[int], str],
) -> list[Block]:
    """Those that hold the jobs. They have one header. `line` names a row in words."""
    blocks = _blocks(rows, top, first, chosen)
    is_twice = len(blocks) > 1 and _repeats_jobs(rows, blocks)
    if len(blocks) == 1:
        is_twice = len(blocks := _halves(rows, blocks[0])) > 1
    are_alike = len({tuple(_placed(rows[one.top]).items()) for one in blocks}) == 1
    if str(wanted) in map(str, range(1, len(blocks) + 1)):
        return [blocks[int(str(wanted)) - 1]]
    if wanted is not None and not (wanted == "all" and are_alike):
        raise InputError(
            f"--table {wanted}: choose from 1 to {len(blocks)}"
            + (", or all" if are_alike else "; their titles differ")
        )
    captions = {one.caption for one in blocks[1:]} - {"", blocks[0].caption}
    if wanted or (are_alike and not is_twice and not captions):
        return blocks
    captioned = [f"{quoted(one.caption)}, " * bool(one.caption) for one in blocks]
    answers = [
        f"{captioned[at]}from {line(one.body.start)}: --table {at + 1}"
        for at, one in enumerate(blocks)
    ]
    cause = (
        "the same jobs seem to be listed twice" if is_twice else f"there are {len(blocks)} tables"
    )
    raise doubt(cause, answers + ["as one list: --table all"] * are_alike)
