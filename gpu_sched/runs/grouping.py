"""Which runs may share a row of a table, and which rows are rivals."""

import json
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from gpu_sched.runs.labels import (
    analysis_of,
    as_label,
    check_columns,
    numbered,
    param_label,
)
from gpu_sched.runs.measures import GOAL

_RESOURCES = ("threads", "chains", "time_limit", "iterations", "target", "device", "scenarios")
"""These part runs only where they differ on one instance: a limit may grow with the size."""
_TAGS_OF_INSTANCES = ("set", "reference_kind", "reference_method", "stability")
_OF_ANALYSES = ("objective", "idle", "setup_weight", "seed")


class Grouping(NamedTuple):
    runs: pd.DataFrame
    """With `block`, which is equal for the runs whose costs can be compared."""
    columns: list[str]
    """Those that were asked for, and then any that keep unlike runs apart."""
    rivals: list[str]
    """Rows that differ only in these are tested against each other."""

    @property
    def strata(self) -> list[str]:
        return [name for name in self.columns if name not in self.rivals]


def _varies(runs: pd.DataFrame, values: pd.Series, within: Sequence[str]) -> bool:
    return bool(values.groupby(numbered(runs, within)).nunique(dropna=False).max() > 1)


def _blocks(runs: pd.DataFrame) -> pd.Series:
    """Plans for different objectives are compared in the same scenarios."""
    analyses = list(map(analysis_of, runs.tags, runs.details))
    shared = [one and json.dumps([one.get(name) for name in _OF_ANALYSES]) for one in analyses]
    scenarios = pd.Series([one or "" for one in shared], runs.index)
    goal = numbered(runs, ["objective", "idle", "setup_weight"]).where(scenarios == "", -1)
    spread = [name for name in GOAL if name not in _OF_ANALYSES]
    return numbered(runs.assign(drawn=scenarios, goal=goal), ["digest", "drawn", "goal", *spread])


def grouped(runs: pd.DataFrame, by: str | Sequence[str]) -> Grouping:
    """Of measured runs."""
    columns = list(dict.fromkeys([by] if isinstance(by, str) else by))
    check_columns(runs, columns)
    # A run that failed, or had no time, has not told which solver it would have had.
    solver = runs.solver.where(runs.solver != "")
    by_method = solver.groupby(runs.method)
    sole = by_method.transform("first").where(by_method.transform("nunique") == 1)
    runs = runs.assign(solver=solver.fillna(sole).fillna(""), block=_blocks(runs))
    params = dict.fromkeys(name for own in runs.options for name in own.get("params", ()))
    variants = ["method", "solver", *(param_label(name, runs) for name in params), "code"]
    tags = dict.fromkeys(
        name for own in runs.tags for name in own if name not in _TAGS_OF_INSTANCES
    )
    for name in (*variants, *GOAL, *_RESOURCES, *tags):
        if name in columns or name not in runs:
            continue
        values = runs[name]
        if name in ("threads", "chains", "iterations", "device"):  # as asked for, not as counted
            values = pd.Series([as_label(own.get(name)) for own in runs.options], runs.index)
        within = columns if name in (*variants, *GOAL) else [*columns, "block"]
        if _varies(runs, values, within):
            runs, columns = runs.assign(**{name: values}), [*columns, name]
    rivals = [name for name in columns if _varies(runs, runs[name], ["block"])]
    if set(rivals) & {*variants, "params"}:  # then methods meet only with equal means
        asked = [by] if isinstance(by, str) else by
        rivals = [name for name in rivals if name in (*variants, "params") or name not in asked]
    return Grouping(runs, columns, [n for n in columns if n in (*rivals, *variants, "params")])
