"""Comparing groups of runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpu_sched.errors import InputError
from gpu_sched.runs.measures import check_columns


def compare(runs: pd.DataFrame, by: Sequence[str], baseline: str | None = None) -> pd.DataFrame:
    """A row per group of measured runs.

    Groups that differ only in the method (or else in the first column of `by`) are rivals. `p` is
    from Wilcoxon's signed-rank test on the instances shared with the baseline rival, which is by
    default the one of least mean PRD, with Holm's correction over the table.
    """
    by = list(dict.fromkeys(by))
    check_columns(runs, by)
    runs = runs.assign(
        failed=runs.status == "failed",
        no_solution=runs.status.isin(["no-solution", "infeasible"]),
        proved=runs.status == "optimal",
        left_out=runs.prd.isna() & runs.cost.notna(),
        time_to_best=runs.seconds_to_best.where(runs.cost.notna()),
        group=runs.groupby(by, dropna=False).ngroup(),
    )
    groups = runs.groupby("group")
    sums = groups[["left_out", "reached", "proved", "no_solution", "failed"]].sum()
    figures = groups.agg(
        runs=("id", "size"),
        prd=("prd", "mean"),
        time_to_best=("time_to_best", "mean"),
        mean_seconds=("seconds", "mean"),
    )
    table = runs.drop_duplicates("group").set_index("group")[by].sort_index()
    figures = figures[["runs", "prd"]].join(sums).join(figures[["time_to_best", "mean_seconds"]])
    table = table.join(figures.rename(columns={name: f"{name}_mean" for name in by}))
    table["p"] = _holm(_paired_tests(runs, table, by, baseline))
    return table.reset_index(drop=True)


def _paired_tests(
    runs: pd.DataFrame, table: pd.DataFrame, by: list[str], baseline: str | None
) -> pd.Series:
    from scipy.stats import wilcoxon

    rival = "method" if "method" in by else by[0]
    others = [name for name in by if name != rival]
    levels = table[rival].map(
        lambda level: f"{level:g}" if isinstance(level, float) else str(level)
    )
    if baseline is not None and baseline not in set(levels):
        raise InputError(f"no run has the {rival} {baseline}")
    costs = runs.groupby(["group", "problem"]).cost.mean()
    found = pd.Series(np.nan, index=table.index)
    for _, rivals in table.groupby(others, dropna=False) if others else [(None, table)]:
        candidates = rivals if baseline is None else rivals[levels[rivals.index] == baseline]
        if len(rivals) < 2 or candidates.empty:
            continue
        base: Any = candidates.prd.fillna(np.inf).idxmin()
        for group in rivals.index.drop(base):
            one, other = costs[group].align(costs[base], join="inner")
            changes = ((one - other) / np.maximum(one.abs(), other.abs()).replace(0, 1)).dropna()
            if len(changes):
                differing = changes[changes != 0].to_numpy()
                exact = {"method": "exact"} if len(differing) <= 25 else {}
                found[group] = wilcoxon(differing, **exact).pvalue if len(differing) else 1.0
    return found


def _holm(values: pd.Series) -> pd.Series:
    ordered = values.dropna().sort_values()
    return (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1).reindex(values.index)
