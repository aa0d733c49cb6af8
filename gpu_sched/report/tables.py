"""A DataFrame as text, CSV, Markdown or LaTeX."""

import csv
import io
import itertools
import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpu_sched.report.text import as_spreadsheet_text, in_detail, printable, table

STYLES = ("table", "csv", "markdown", "latex")
_LATEX = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": "$<$",
    ">": "$>$", "|": "$|$", "α": r"$\alpha$", "Δ": r"$\Delta$", "±": r"$\pm$", "[": "{[}",
}  # fmt: skip
_MOST_DECIMALS, _NOTE_WIDTH = 4, 96


class Column(NamedTuple):
    title: str
    cells: list[str]
    is_numeric: bool
    bold: Sequence[bool] = ()
    group: str = ""
    """A title over several columns."""


def decimals_for(values: pd.Series, least: int = 0) -> int:
    """Those that show the values exactly, if few do. Else the typical value keeps three digits."""
    sizes = values.astype(float).abs().replace([0, np.inf], np.nan).dropna()
    if sizes.empty:
        return least
    usual = min(_MOST_DECIMALS, max(least, 2 - math.floor(math.log10(sizes.median()))))
    exact = (one for one in range(least, max(2, usual) + 1) if (sizes.round(one) == sizes).all())
    return next(exact, usual)


def column_of(title: str, values: pd.Series, decimals: int | None = None) -> Column:
    """All its numbers have the same decimals."""
    is_numeric = pd.api.types.is_numeric_dtype(values)
    if pd.api.types.is_float_dtype(values):
        decimals = decimals_for(values) if decimals is None else decimals
        cells = [f"{one:z.{decimals}f}" if math.isfinite(one) else "-" for one in values]
    else:
        cells = [label_text(one) for one in values.tolist()]
    return Column(printable(title), cells, is_numeric)


def label_text(value: Any) -> str:
    if isinstance(value, float) or value is None:
        return in_detail(value)
    return "-" if pd.isna(value) else printable(str(value))


def as_csv(frame: pd.DataFrame) -> str:
    rows, text = frame.astype(object).itertuples(index=False), io.StringIO()
    cells = ([None if pd.isna(one) else as_spreadsheet_text(one) for one in row] for row in rows)
    titles = [as_spreadsheet_text(str(title)) for title in frame.columns]
    csv.writer(text, lineterminator="\n").writerows([titles, *cells])
    return text.getvalue().rstrip("\n")


def rendered(frame: pd.DataFrame, style: str = "table") -> str:
    if style == "csv":
        return as_csv(frame)
    columns = [column_of(str(name).replace("_", " "), values) for name, values in frame.items()]
    return laid_out(columns, style)


def laid_out(
    columns: Sequence[Column], style: str, notes: Sequence[str] = (), last_rows: int = 0
) -> str:
    """In LaTeX, a rule sets the `last_rows` apart."""
    notes = list(map(printable, notes))
    if style == "latex":
        return _latex(columns, notes, last_rows)
    if style == "markdown":
        rows = _rows(columns, _markdown, "**{}**")
        rows[:0] = [
            [_markdown(f"{one.group} {one.title}".strip()) for one in columns],
            ["---:" if one.is_numeric else "---" for one in columns],
        ]
        lines = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        return "\n\n".join([lines, *[_markdown(" ".join(notes))] * bool(notes)])
    rows = [[one.title for one in columns], *_rows(columns, str, "{}")]
    if any(one.group for one in columns):
        pairs = itertools.pairwise(["", *(one.group for one in columns)])
        rows.insert(0, [group * (group != before) for before, group in pairs])
    lines = table(rows[0], rows[1:], str, [not one.is_numeric for one in columns])
    return "\n\n".join([lines, *["\n".join(_wrapped(notes))] * bool(notes)])


def _rows(columns: Sequence[Column], escaped: Any, bold: str) -> list[list[str]]:
    return [
        [
            (bold if one.bold and one.bold[row] else "{}").format(escaped(one.cells[row]))
            for one in columns
        ]
        for row in range(len(columns[0].cells))
    ]


def _wrapped(notes: Sequence[str]) -> list[str]:
    return [
        line for note in notes for line in textwrap.wrap(note, _NOTE_WIDTH, break_on_hyphens=False)
    ]


def _markdown(text: str) -> str:
    return re.sub(r"[\\|*_<`\[]", r"\\\g<0>", text)


def _escaped(text: str) -> str:
    text = re.sub(
        r"[\\~^<>|αΔ±\[&%$#_{}]", lambda found: _LATEX.get(found[0], "\\" + found[0]), text
    )
    return re.sub(r"^-(?=\d)", "$-$", "--" if text == "-" else text)


def _latex(columns: Sequence[Column], notes: Sequence[str], last_rows: int) -> str:
    """It needs the package booktabs."""
    spans, rules, first = [], [], 1
    for group, own in itertools.groupby(one.group for one in columns):
        count = len(list(own))
        spans.append(rf"\multicolumn{{{count}}}{{c}}{{{_escaped(group)}}}")
        rules += [rf"\cmidrule(lr){{{first}-{first + count - 1}}}"] * bool(group)
        first += count
    rows = [[_escaped(one.title) for one in columns], *_rows(columns, _escaped, r"\textbf{{{}}}")]
    header, *body = (" & ".join(row) + r" \\" for row in rows)
    if last_rows and last_rows < len(body):
        body.insert(-last_rows, r"\midrule")
    alignment = "".join("r" if one.is_numeric else "l" for one in columns)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"]
    lines += [" & ".join(spans) + r" \\", " ".join(rules)] if rules else []
    lines += [header, r"\midrule", *body, r"\bottomrule"]
    lines += [
        rf"\multicolumn{{{len(columns)}}}{{@{{}}l@{{}}}}{{\scriptsize {_escaped(line)}}} \\"
        for line in _wrapped(notes)
    ]
    return "\n".join([*lines, r"\end{tabular}"])
