"""Weights from a column that may hold ranks or words."""

import re
from collections.abc import Mapping
from typing import Any

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.evidence import has_values
from gpu_sched.formats.lists.cells.text import as_text, narrow
from gpu_sched.formats.lists.doubts import doubt, listing, option
from gpu_sched.formats.lists.language.titles import KNOWN, meaning_of
from gpu_sched.formats.lists.language.words import compact, folded, vocabulary, words_in
from gpu_sched.formats.lists.settings import FIRST_IS_HIGHEST
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.times import Values

_LEVELS = ("highest", "urgent", "high", "normal", "low", "lowest")
_NORMAL = _LEVELS.index("normal")
_REST = "*"
_MOST_WORDS, _LEGEND_LINES = 30, 4
Number = int | float


def _level(word: str) -> int | None:
    name = vocabulary().priorities.get(word)
    return _LEVELS.index(name) if name else None


def _legend(text: str) -> str | None:
    """Which way it says that the numbers run: "weights", "ranks", or None if it does not say."""
    words = words_in(text[:300], vocabulary().priorities)
    levels = [
        (at, level)
        for at, word in enumerate(words)
        if (level := _level(word)) not in (None, _NORMAL)
    ]
    numbers = [(at, int(word[:9])) for at, word in enumerate(words) if word.isdecimal()]
    if not levels:
        return None
    at, level = levels[0]
    if not numbers:
        is_rising = len(levels) > 1 and len({level < _NORMAL for _, level in levels}) == 1
        return "weights" if is_rising else "ranks"
    before = [number for place, number in numbers if place < at]
    number = before[-1] if before else numbers[0][1]
    is_least = number <= 1 or (len(numbers) > 1 and number == min(one for _, one in numbers))
    return "ranks" if is_least == (level < _NORMAL) else "weights"


def _stated_direction(table: Table, index: int) -> str | None:
    """In the title, or in a remark that speaks of priority."""
    title = table.full_title(index)
    if not table.says(index, "priority", "rank"):
        return _legend(title)
    stated = next(filter(None, map(_legend, (title, *_remarks_on_priority(table)))), None)
    return stated or ("ranks" if table.says(index, "legend") else None)


def _remarks_on_priority(table: Table) -> list[str]:
    """Around the table or on other sheets, where the levels may follow a heading."""

    def speaks_of_it(line: str) -> bool:
        return bool(meaning_of(line[:99]).kinds & {"priority", "rank"})

    lines, more = table.remarks[:40], table.legends
    remarks = [line for line in lines if speaks_of_it(line) and re.search(r"[=:\d]", narrow(line))]
    return remarks + [
        line if _legend(line) else " ".join(more[at : at + _LEGEND_LINES])
        for at, line in enumerate(more)
        if speaks_of_it(line)
    ]


def _key(cell: Any) -> str:
    return folded(narrow(as_text(cell))).strip()


def _by_word(cell: str) -> int | None:
    levels = [_level(word) for word in words_in(cell[:100], vocabulary().priorities)]
    known = [level for level in levels if level is not None]
    return known[0] if len(known) == 1 else None


def _by_code(cell: str) -> int | None:
    """As in P2, or B."""
    if digits := re.search(r"\d{1,9}", cell):
        return int(digits[0])
    return ord(compact(cell)) if re.fullmatch("[a-z]", compact(cell)) else None


def _scale(table: Table, index: int, rises: bool = False) -> tuple[dict[str, int], bool]:
    """Its words with weights from 1 up, and whether their order is evident. Blanks come last."""
    cells = {_key(cell): as_text(cell) for cell in dict.fromkeys(table.column(index))}
    words, is_evident = [word for word in cells.values() if word not in ("", "-")], False
    for place_of in (_by_word, _by_code):
        if not is_evident and None not in map(place_of, words):
            words.sort(key=lambda word: place_of(word) or 0, reverse=rises and place_of is _by_code)
            is_evident = True
    words += [_REST] * (len(words) < len(cells))
    return {word: len(words) - at for at, word in enumerate(words)}, is_evident


def _ask_about_words(table: Table, index: int) -> InputError:
    scale, is_evident = _scale(table, index)
    answers = ["--priority 1-highest"] * is_evident
    if len(scale) <= _MOST_WORDS and not any(re.search("[,=]", word) for word in scale):
        listed = ",".join(f"{word}={weight}" for word, weight in scale.items())
        answers = [f"with these weights, or your own: {option('priority', listed)}"]
    shown = listing((quoted(word) for word in scale if word != _REST), 8)
    return doubt(
        f"{table.title(index)} holds words ({shown}): how much does each matter?",
        [*answers, f"for equal weights: {table.naming('weight')}"],
    )


def _from_words(table: Table, index: int, scale: Mapping[str, Number]) -> list[Number]:
    weights, column = {_key(word): weight for word, weight in scale.items()}, table.column(index)
    known = {cell: weights.get(_key(cell), weights.get(_REST)) for cell in dict.fromkeys(column)}
    for cell in (cell for cell, weight in known.items() if weight is None):
        raise InputError(
            f"{table.place(column.index(cell), index)}: --priority gives {quoted(as_text(cell))} "
            f"no weight; name it there, or give all others one, as in {_REST}=1"
        )
    shown = listing(f"{word} = {weight:g}" for word, weight in scale.items())
    table.notes.append(f"Weights from {table.title(index)}: {shown}.")
    return [known[cell] or 0 for cell in column]


def _from_ranks(table: Table, index: int, ranks: list[Number]) -> list[Number]:
    least, most = min(ranks), max(ranks)
    turn = most + max(least, 1)
    table.notes.append(
        f"{table.title(index)} is a rank: {least:g} has weight {turn - least:g}, "
        f"and {most:g} has weight {turn - most:g}."
    )
    return [round(turn - rank, 9) for rank in ranks]


def weights(
    table: Table, values: Values, asked: str | Mapping[str, Number] | None, is_chosen: bool
) -> list[Number]:
    """`asked` is a direction, or the weight of each word."""
    index = table.roles["weight"][0]
    is_priority = table.says(index, "priority", "rank")
    if isinstance(asked, Mapping):
        return _from_words(table, index, asked)
    if table.holds(index) in ("text", "count") and (
        is_priority or not has_values(table.sample(index))
    ):
        scale, is_evident = _scale(table, index, rises=asked != FIRST_IS_HIGHEST)
        if asked is None or not is_evident:
            raise _ask_about_words(table, index)
        return _from_words(table, index, scale)
    numbers = values.numbers(index)
    if asked == FIRST_IS_HIGHEST:
        return _from_ranks(table, index, numbers)
    stated = _stated_direction(table, index) or ("ranks" if table.rank(index) >= KNOWN else None)
    if stated == "ranks" and not (asked or is_chosen):
        if len(set(numbers)) == 1:
            return [1] * len(numbers)
        raise doubt(
            f"{table.title(index)} seems to be a rank, "
            "and a weight must be higher where a job matters more",
            [
                "if the lowest number matters most: --priority 1-highest",
                "if the highest number does: --priority 1-lowest",
                f"for equal weights: {table.naming('weight')}",
            ],
        )
    if is_priority and not (stated or asked or is_chosen):
        for remark in [one for one in _remarks_on_priority(table) if re.search("=", one)][:1]:
            table.warn(
                f"{table.title(index)} is taken for a weight, but a remark says {quoted(remark)}",
                "if the lowest number matters most: --priority 1-highest",
                "if the highest number does: --priority 1-lowest",
            )
    if is_priority:
        note = "Priority is used as a weight: a higher number matters more"
        table.notes.append(note + "; --priority 1-highest turns that round" * (not asked) + ".")
    return numbers
