"""The table of a comparison, as it goes into a paper."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpu_sched.errors import InputError, check_choice
from gpu_sched.report.tables import (
    STYLES,
    Column,
    as_csv,
    column_of,
    decimals_for,
    label_text,
    laid_out,
    rendered,
)
from gpu_sched.runs.labels import numbered

_TITLES = {
    "prd": "PRD", "prd_median": "median", "prd_std": "std", "S_margin": "±95%", "p": "p (Holm)",
    "delta_median": "median Δ", "delta_max": "max Δ", "friedman_p": "p (Friedman)",
    "mean_seconds": "seconds", "mean_cpu_seconds": "CPU seconds", "reference_kind": "reference",
}  # fmt: skip
_DEVIATIONS, _STABILITY = (
    ["prd", "prd_median", "prd_std"],
    ["S", "S_margin", "delta_median", "delta_max"],
)
_BEST: dict[str, Any] = {
    **dict.fromkeys(("prd", "prd_median", "mean_cost", "S", "delta_median", "rank"), "min"),
    "reached": "max",
}
_LEAST_P = 0.0001


def format_table(
    table: pd.DataFrame,
    style: str = "table",
    *,
    wide: bool = False,
    measures: Sequence[str] | None = None,
) -> str:
    """Write what `compare` gives, with even decimals, the best in bold, and its notes below.

    Args:
        table: From `compare`. Any other DataFrame is written plainly.
        style: "table" for the terminal, "markdown", "latex" (which needs booktabs), or "csv",
            which has every column with all its digits.
        wide: Give each rival columns in place of rows, as in a table of size by method. The last
            rows are over all instances: the same measures, the Friedman rank and the p-value.
        measures: The columns to show, such as ["prd", "mean_seconds"].
    """
    check_choice("style", style, STYLES)
    if "rivals" not in table.attrs:
        return rendered(table, style)
    strata, rivals = (
        [one for one in table.attrs[own] if one in table] for own in ("strata", "rivals")
    )
    labels = [name for name in table.columns if name in (*strata, *rivals)]
    for name in measures or ():
        check_choice("measure", name, table.columns.drop(labels))
    if wide:
        return _wide(table, style, strata, rivals, list(measures or _main_measures(table)[:3]))
    if style == "csv":
        return as_csv(table[[*labels, *measures]] if measures else table)
    columns = [_label_column(name, table[name]) for name in labels]
    measures = measures or _usual_measures(table)
    columns += [_measure_column(table, name, numbered(table, strata)) for name in measures]
    return laid_out(columns, style, _notes(table, measures))


def _notes(table: pd.DataFrame, measures: Sequence[str]) -> list[str]:
    is_of_stability = "S" in table and not {*_DEVIATIONS, "reached"} & set(measures)
    notes = table.attrs["notes"].items()
    return [text for column, text in notes if not (column == "prd" and is_of_stability)]


def _main_measures(table: pd.DataFrame) -> list[str]:
    has_s = table.S.notna() if "S" in table else pd.Series(False, table.index)
    has_prd = "prd" in table and table.prd[~has_s].notna().any()
    main = [*_DEVIATIONS * bool(has_prd), *_STABILITY * bool(has_s.any())] or ["mean_cost"]
    return [name for name in main if name in table]


def _usual_measures(table: pd.DataFrame) -> list[str]:
    """Without those that have nothing to say."""
    main = _main_measures(table)
    wanted = ["runs", "instances", *main, *["left_out", "reached"] * ("prd" in main), "proved"]
    wanted += "no_solution", "failed", "time_to_best", "mean_seconds", "rank", "p", "reference_kind"
    wanted = [name for name in wanted if name in table and table[name].notna().any()]
    quiet = {name for name in ("left_out", "failed") if name in table and not table[name].any()}
    if "instances" in table and table.instances.nunique() < 2:
        quiet.add("instances")
    if not table.attrs["mixes_references"]:
        quiet.add("reference_kind")
    return [name for name in wanted if name not in quiet]


def _label_column(name: str, values: pd.Series) -> Column:
    is_numeric = pd.api.types.is_numeric_dtype(values)
    return Column(
        label_text(name.replace("_", " ")), list(map(label_text, values.tolist())), is_numeric
    )


def _measure_column(table: pd.DataFrame, name: str, strata: pd.Series) -> Column:
    title, values = _TITLES.get(name, name.replace("_", " ")), table[name]
    if name in ("p", "friedman_p"):
        cells = column_of(title, values, 4).cells
        is_tiny = zip(cells, values < _LEAST_P, strict=True)
        return Column(title, [f"<{_LEAST_P}" if tiny else cell for cell, tiny in is_tiny], True)
    decimals = {"rank": 2}.get(name)
    for alike in (own for own in (_DEVIATIONS, _STABILITY) if name in own):
        decimals = decimals_for(table[alike[0] if alike[0] in table else name], least=2)
    column = column_of(title, values, decimals)
    if name not in _BEST:
        return column
    shown = pd.to_numeric(pd.Series(column.cells, table.index), errors="coerce")
    rivals = shown.groupby(strata)
    is_best = (shown == rivals.transform(_BEST[name])) & (rivals.transform("count") > 1)
    return column._replace(bold=is_best.tolist())


def rival_name(levels: Mapping[Any, Any]) -> str:
    """As in "m2, gurobi" or "auto, chains 4"."""
    given = {name: label_text(value) for name, value in levels.items()}
    return ", ".join(
        text if name in ("method", "solver") else f"{name} {text}"
        for name, text in given.items()
        if text not in ("", "-")
    )


def _wide(
    table: pd.DataFrame, style: str, strata: list[str], rivals: list[str], measures: list[str]
) -> str:
    if not (strata and rivals):
        raise InputError("a wide table needs rows and columns: group by two, as in jobs,method")
    table = table.assign(line=numbered(table.sort_values(strata), strata))
    lines = table.sort_values("line").drop_duplicates("line").set_index("line")[strata]
    overall, notes = pd.DataFrame(table.attrs["overall"]), _notes(table, measures)
    cells = pd.concat([table, overall.assign(line=len(lines))] if len(overall) else [table])
    cells = cells.reset_index(drop=True).fillna(np.nan).infer_objects()
    cells["rival"] = [rival_name(one) or "default" for one in cells[rivals].to_dict("records")]
    if style == "csv":
        spread: Any = cells[: len(table)].pivot(index="line", columns="rival", values=measures)
        spread.columns = [f"{rival} {name}" for name, rival in spread.columns]
        return as_csv(lines.join(spread))
    last_rows = ["all", "Friedman rank", _TITLES["p"]] * (not overall.empty)
    columns = [_label_column(name, lines[name]) for name in strata]
    for column in columns:
        column.cells.extend(last_rows if column is columns[0] else [""] * len(last_rows))
    shown = {name: _measure_column(cells, name, cells.line) for name in (*measures, "rank", "p")}
    for (rival, own), name in itertools.product(cells.groupby("rival", sort=False), measures):
        row_of = dict(zip(own.line, own.index, strict=True))
        taken = [(shown[name], row_of.get(line)) for line in range(cells.line.max() + 1)]
        if last_rows and name == measures[0]:
            taken += [(shown[one], row_of.get(len(lines))) for one in ("rank", "p")]
        title = "mean" if name == "prd" and len(measures) > 1 else shown[name].title
        columns.append(_gathered(taken, len(columns[0].cells), title, str(rival)))
    if last_rows and not np.isnan(friedman := overall.friedman_p.astype(float).max()):
        notes.append(f"Friedman's test over all instances gives p = {friedman:.2g}.")
    return laid_out(columns, style, notes, len(last_rows))


def _gathered(taken: list[tuple[Column, Any]], length: int, title: str, group: str) -> Column:
    """From a row of each of some columns. A row of None is missing."""
    cells = ["-" if row is None else column.cells[row] for column, row in taken]
    bold = [row is not None and any(column.bold[row : row + 1]) for column, row in taken]
    blanks = length - len(cells)
    return Column(title, cells + [""] * blanks, True, bold + [False] * blanks, group)
