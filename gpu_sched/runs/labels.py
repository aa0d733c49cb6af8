"""The options, parameters and tags of runs as columns, to select and group them by."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from gpu_sched.errors import check_choice
from gpu_sched.runs.frame import SCENARIO_LISTS

_NOT_LABELS = (
    "sequence", "sequences", "history", "schedule", "options", "versions", "tags", "details",
    "notes", "settings", *SCENARIO_LISTS,
)  # fmt: skip
SPREAD = ("due_cv", "duration_cv", "distribution", "scenarios")


def analysis_of(tags: Mapping[str, Any], details: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords and figures of a run's stability analysis, if it has one."""
    return tags.get("stability", {}) | details["stability"] if "stability" in details else {}


def as_label(value: Any) -> Any:
    return json.dumps(value, sort_keys=True) if isinstance(value, list | dict) else value


def param_label(name: str, runs: pd.DataFrame) -> str:
    """A user's parameter may have the name of another column."""
    return f"params.{name}" if f"params.{name}" in runs else name


def with_labels(runs: pd.DataFrame) -> pd.DataFrame:
    rows, taken = [], {*runs.columns, *SPREAD, "time_limit", "target", "setup_weight"}
    for options, tags, details in zip(runs.options, runs.tags, runs.details, strict=True):
        params, analysis = options.get("params", {}), analysis_of(tags, details)
        row = tags | options | {name: analysis[name] for name in SPREAD if name in analysis}
        row |= {"params." * (name in taken) + name: value for name, value in params.items()}
        rows.append({name: as_label(value) for name, value in row.items()})
    labels = pd.DataFrame(rows, index=runs.index)
    usual: dict[str, Any] = {"params": "", "stability": "", "start_from": "", "setup_weight": 0}
    labels = labels.fillna({name: value for name, value in usual.items() if name in labels})
    return runs.join(labels[labels.columns.difference(runs.columns)])


def check_columns(runs: pd.DataFrame, names: Iterable[str]) -> None:
    for name in names:
        check_choice("column", name, sorted(set(runs.columns) - set(_NOT_LABELS)))


def selected(runs: pd.DataFrame, conditions: Mapping[str, str] | None) -> pd.DataFrame:
    """A condition's value may list alternatives with commas."""
    check_columns(runs, conditions or ())
    for name, text in (conditions or {}).items():
        wanted = pd.Series(text.split(","))
        numbers = pd.to_numeric(wanted, errors="coerce").dropna()
        is_numeric = pd.api.types.is_numeric_dtype(runs[name])
        runs = runs[runs[name].isin(numbers if is_numeric else [*wanted, *numbers])]
    return runs


def numbered(runs: pd.DataFrame, names: Iterable[str]) -> pd.Series:
    """Equal for the rows that agree in those of the columns that there are."""
    present = [name for name in dict.fromkeys(names) if name in runs]
    if not present:
        return pd.Series(0, index=runs.index)
    return runs.groupby(present, dropna=False, sort=False).ngroup()
