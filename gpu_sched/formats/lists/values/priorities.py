"""Weights from a column that may hold ranks or words."""

import re
from collections.abc import Mapping
from typing import Any

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.cells.evidence import has_values
from gpu_sched.formats.lists.cells.text import as_text, narrow
from gpu_sched.formats.lists.doubts import doubt, listing, option
from gpu_sched.formats.lists.language.words import compact, folded, vocabulary, words_in
from gpu_sched.formats.lists.settings import FIRST_IS_HIGHEST
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.times import Values

_LEVELS = ("highest", "urgent", "high", "normal", "low", "lowest")
NORMAL = _LEVELS.index("normal")
_REST = "*"
_MOST_WORDS = 30
Number = int | float


def level_of(word: str) -> int | None:
    name = vocabulary().priorities.get(word)
    return _LEVELS.index(name) if name else None


def _key(cell: Any) -> str:
    return folded(narrow(as_text(cell))).strip()


def _by_word(cell: str) -> int | None:
    levels = [level_of(word) for word in words_in(cell[:100], vocabulary().priorities)]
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


def holds_words(table: Table, index: int) -> bool:
    return table.holds(index) in ("text", "count") and (
        table.says(index, "priority", "rank") or not has_values(table.sample(index))
    )


def weights(table: Table, values: Values, asked: str | Mapping[str, Number] | None) -> list[Number]:
    """`asked` is a direction, or the weight of each word."""
    index = table.roles["weight"][0]
    if isinstance(asked, Mapping):
        return _from_words(table, index, asked)
    if holds_words(table, index):
        scale, is_evident = _scale(table, index, rises=asked != FIRST_IS_HIGHEST)
        if asked is None or not is_evident:
            raise _ask_about_words(table, index)
        return _from_words(table, index, scale)
    numbers = values.numbers(index)
    if asked == FIRST_IS_HIGHEST:
        return _from_ranks(table, index, numbers)
    if table.says(index, "priority", "rank"):
        note = "Priority is used as a weight: a higher number matters more"
        table.notes.append(note + "; --priority 1-highest turns that round" * (not asked) + ".")
    return numbers
