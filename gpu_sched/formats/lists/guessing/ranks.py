"""Whether a column of priorities holds weights, or ranks that run the other way."""

import re

from gpu_sched.errors import quoted
from gpu_sched.formats.lists.cells.text import narrow, texts_of
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.language.titles import KNOWN, meaning_of
from gpu_sched.formats.lists.language.words import vocabulary, words_in
from gpu_sched.formats.lists.layout.sheets import Sheet
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.priorities import NORMAL, holds_words, level_of

_LEGEND_LINES, _LEGEND_ROWS, _LEGEND_CELLS = 4, 100, 4
_WAYS = (
    "if the lowest number matters most: --priority 1-highest",
    "if the highest number does: --priority 1-lowest",
)


def doubt_ranks(table: Table, others: list[Sheet]) -> None:
    """Of a weight column that was taken by its title. Equal ranks are equal weights."""
    if (index := table.first("weight")) is None or holds_words(table, index):
        return
    remarks = _remarks_on_priority(table, others)
    stated = _stated_direction(table, index, remarks)
    if (stated or ("ranks" if table.rank(index) >= KNOWN else None)) == "ranks":
        if len(set(table.texts(index))) == 1:
            table.ignored.update(table.roles.pop("weight"))
            return
        raise doubt(
            f"{table.title(index)} seems to be a rank, "
            "and a weight must be higher where a job matters more",
            [*_WAYS, f"for equal weights: {table.naming('weight')}"],
        )
    if table.says(index, "priority", "rank") and not stated:
        for remark in [one for one in remarks if "=" in one][:1]:
            cause = (
                f"{table.title(index)} is taken for a weight, but a remark says {quoted(remark)}"
            )
            table.warn(cause, *_WAYS)


def _legend(text: str) -> str | None:
    """Which way it says that the numbers run: "weights", "ranks", or None if it does not say."""
    words = words_in(text[:300], vocabulary().priorities)
    levels = [
        (at, level)
        for at, word in enumerate(words)
        if (level := level_of(word)) not in (None, NORMAL)
    ]
    numbers = [(at, int(word[:9])) for at, word in enumerate(words) if word.isdecimal()]
    if not levels:
        return None
    at, level = levels[0]
    if not numbers:
        is_rising = len(levels) > 1 and len({level < NORMAL for _, level in levels}) == 1
        return "weights" if is_rising else "ranks"
    before = [number for place, number in numbers if place < at]
    number = before[-1] if before else numbers[0][1]
    is_least = number <= 1 or (len(numbers) > 1 and number == min(one for _, one in numbers))
    return "ranks" if is_least == (level < NORMAL) else "weights"


def _stated_direction(table: Table, index: int, remarks: list[str]) -> str | None:
    """In the title, or in a remark that speaks of priority."""
    title = table.full_title(index)
    if not table.says(index, "priority", "rank"):
        return _legend(title)
    stated = next(filter(None, map(_legend, (title, *remarks))), None)
    return stated or ("ranks" if table.says(index, "legend") else None)


def _remarks_on_priority(table: Table, others: list[Sheet]) -> list[str]:
    """Around the table or on other sheets, where the levels may follow a heading."""

    def speaks_of_it(line: str) -> bool:
        return bool(meaning_of(line[:99]).kinds & {"priority", "rank"})

    rows = (texts_of(row) for other in others for row in other.rows[:_LEGEND_ROWS])
    more = [" ".join(cells) for cells in rows if 0 < len(cells) <= _LEGEND_CELLS]
    lines = table.remarks[:40]
    remarks = [line for line in lines if speaks_of_it(line) and re.search(r"[=:\d]", narrow(line))]
    return remarks + [
        line if _legend(line) else " ".join(more[at : at + _LEGEND_LINES])
        for at, line in enumerate(more)
        if speaks_of_it(line)
    ]
