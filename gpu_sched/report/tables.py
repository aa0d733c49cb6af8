"""A DataFrame as text, CSV, Markdown or LaTeX."""

import csv
import io
import re
from typing import Any

import pandas as pd

from gpu_sched.report.text import as_spreadsheet_text, in_detail, table

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "α": r"$\alpha$",
}


def _rounded(value: Any) -> Any:
    if pd.isna(value):
        return None
    if isinstance(value, float):
        return float(f"{value:.4g}") if abs(value) < 1000 else round(value, 1)
    return value if isinstance(value, int) else str(value)


def rendered(frame: pd.DataFrame, style: str = "table") -> str:
    header, rows = list(map(str, frame.columns)), list(frame.astype(object).itertuples(index=False))
    if style == "csv":
        text = io.StringIO()
        cells = (
            [None if pd.isna(value) else as_spreadsheet_text(value) for value in row]
            for row in rows
        )
        csv.writer(text, lineterminator="\n").writerows([header, *cells])
        return text.getvalue().rstrip("\n")
    header = [name.replace("_", " ") for name in header]
    values = [list(map(_rounded, row)) for row in rows]
    if style == "table":
        return table(header, values, in_detail)
    numeric = [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]
    lines = [list(map(in_detail, row)) for row in (header, *values)]
    if style == "markdown":
        lines = [[re.sub(r"[\\|*_<`\[]", r"\\\g<0>", cell) for cell in line] for line in lines]
        lines.insert(1, ["---:" if right else "---" for right in numeric])
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)
    escaped = [
        " & ".join(
            re.sub(r"[\\~^<>α&%$#_{}]", lambda found: _LATEX.get(found[0], "\\" + found[0]), cell)
            for cell in line
        )
        + r" \\"
        for line in lines
    ]
    alignment = "".join("r" if right else "l" for right in numeric)
    return "\n".join(
        [
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            escaped[0],
            r"\midrule",
            *escaped[1:],
            r"\bottomrule",
            r"\end{tabular}",
        ]
    )
