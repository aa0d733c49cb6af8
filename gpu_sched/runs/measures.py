"""Measuring stored runs against reference values."""

import json
import os
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gpu_sched.errors import InputError, check_choice

_TOLERANCE = 1e-9
_NOT_LABELS = (
    "sequence",
    "sequences",
    "history",
    "schedule",
    "options",
    "versions",
    "tags",
    "details",
    "notes",
)


def with_labels(runs: pd.DataFrame) -> pd.DataFrame:
    """Each option, method parameter and tag becomes a column, to filter and group by."""
    pairs = zip(runs.options, runs.tags, strict=True)
    labels = pd.DataFrame(
        [tags | options | options.get("params", {}) for options, tags in pairs], index=runs.index
    )
    for name in {"params", "stability", "start_from"} & set(labels):
        labels[name] = [
            json.dumps(value, sort_keys=True) if value == value else "" for value in labels[name]
        ]
    return runs.join(labels[labels.columns.difference(runs.columns)])


def check_columns(runs: pd.DataFrame, names: Sequence[str]) -> None:
    for name in names:
        check_choice("column", name, sorted(set(runs.columns) - set(_NOT_LABELS)))


def selected(runs: pd.DataFrame, conditions: dict[str, str] | None) -> pd.DataFrame:
    """A condition's value may list alternatives with commas."""
    check_columns(runs, list(conditions or ()))
    for name, text in (conditions or {}).items():
        wanted = pd.Series(text.split(","))
        numeric = pd.api.types.is_numeric_dtype(runs[name])
        runs = runs[
            runs[name].isin(pd.to_numeric(wanted, errors="coerce").dropna() if numeric else wanted)
        ]
    return runs


def prd(cost: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """100 × (cost - reference) / reference. A zero reference gives 0 at cost 0, and else nan."""
    with np.errstate(divide="ignore", invalid="ignore"):
        share = 100 * (cost - reference) / np.abs(reference)
    return np.where(reference != 0, share, np.where(cost == 0, 0.0, np.nan))


def reaches(cost: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Whole costs are compared exactly."""
    return np.asarray(cost <= reference + _TOLERANCE * np.abs(reference) * (reference % 1 != 0))


def measured(runs: pd.DataFrame, reference: str | None = None) -> pd.DataFrame:
    """Labelled runs with `problem`, `reference`, `prd` and `reached`.

    `reference` is a method, a CSV file, or "best" for the least stored cost. By default it is the
    one stored with each run, and else the best.
    """
    failed = runs.status == "failed"
    runs = runs[~failed | ~runs.key.isin(runs.key[~failed])].copy()
    runs["cost"] = runs.cost.astype(float)
    asked = [
        "digest",
        "objective",
        "idle",
        *({"due_cv", "duration_cv", "distribution", "setup_weight"} & set(runs)),
    ]
    runs["problem"] = runs.groupby(asked, dropna=False, sort=False).ngroup()
    best = runs.groupby("problem").cost.transform("min")

    def of_method(chosen: pd.Series) -> pd.Series:
        return runs.problem.map(runs[chosen].groupby("problem").cost.min())

    if reference is None:
        stored = runs.reference.fillna(runs.groupby("problem").reference.transform("min"))
        if "reference_method" in runs:
            stored = stored.fillna(of_method(runs.method == runs.reference_method))
        runs["reference"] = stored.fillna(best)
    elif reference == "best":
        runs["reference"] = best
    elif reference in set(runs.method):
        runs["reference"] = of_method(runs.method == reference)
    elif os.path.isfile(reference):
        from gpu_sched.formats.references import read_references

        runs["reference"] = runs.instance.map(read_references(reference, None)).astype(float)
    else:
        raise InputError(
            f"the reference {reference} is not best, a file, or a method of these runs"
        )
    cost, value = runs.cost.to_numpy(), runs.reference.to_numpy()
    return runs.assign(prd=prd(cost, value), reached=reaches(cost, value))
