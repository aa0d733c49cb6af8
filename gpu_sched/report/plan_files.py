"""Writing a plan with the user's own columns. The order of the rows is the order of work."""

import csv
import io
import json
import os
from datetime import timedelta
from pathlib import Path
from typing import Any

from gpu_sched.errors import InputError, check_choice
from gpu_sched.formats.lists.cells.text import as_text
from gpu_sched.formats.lists.plans import JOB_NUMBER, survives_a_cell
from gpu_sched.report.plan import Plan
from gpu_sched.report.text import as_spreadsheet_text, for_json
from gpu_sched.report.workbook import workbook
from gpu_sched.support.files import check_writable, write_whole


def check_target(path: str, endings: tuple[str, ...], *inputs: str | None) -> None:
    """Before the work, so that none is lost."""
    check_choice("file ending", Path(path).suffix.lower(), endings)
    check_writable(path)
    if os.path.exists(path) and any(
        one and os.path.exists(one) and os.path.samefile(path, one) for one in inputs
    ):
        raise InputError(f"{path} is the input file: write the plan under another name")


def _columns(plan: Plan) -> list[tuple[str, list[Any]]]:
    if plan.instance.origin or all(map(survives_a_cell, plan.instance.names)):
        return plan.all_columns()
    return [(JOB_NUMBER, [job + 1 for job in plan.row_jobs]), *plan.all_columns()]


def _csv(plan: Plan, suffix: str) -> bytes:
    origin, text, columns = plan.instance.origin, io.StringIO(), _columns(plan)
    separator = "\t" if suffix == ".tsv" else ";" if origin and origin.separator == ";" else ","

    def cell(value: Any) -> str:
        if value is None:
            return ""
        if isinstance(value, timedelta):
            seconds = round(value.total_seconds())
            return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        if isinstance(value, float):
            return as_text(round(value, 12) if value % 1 == 0 else value).replace(
                ".", origin.decimal if origin else "."
            )
        if isinstance(value, str):
            return str(as_spreadsheet_text(value.replace("\0", "")))
        return as_text(value)

    rows = zip(*([title, *cells] for title, cells in columns), strict=True)
    csv.writer(text, delimiter=separator).writerows(map(cell, row) for row in rows)
    # Excel needs the mark to see UTF-8.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _json(plan: Plan) -> dict[str, Any]:
    values = plan.as_json()
    if plan.instance.origin:
        titles, columns = zip(*plan.users_columns(), strict=True)
        for entry, cells in zip(values["schedule"], zip(*columns, strict=True), strict=True):
            entry["columns"] = dict(zip(titles, map(for_json, cells), strict=True))
    return values


def write_plans(path: str, plans: list[Plan]) -> None:
    """Only JSON can hold several, one per line."""
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        content = "".join(
            json.dumps(_json(plan), ensure_ascii=False) + "\n" for plan in plans
        ).encode()
    else:
        content = (
            workbook(plans[0], _columns(plans[0])) if suffix == ".xlsx" else _csv(plans[0], suffix)
        )
    write_whole(path, content)
