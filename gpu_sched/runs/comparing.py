"""Comparing groups of runs."""

import os
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpu_sched.errors import InputError
from gpu_sched.risk.margins import margin
from gpu_sched.runs.grouping import Grouping, grouped
from gpu_sched.runs.labels import analysis_of, numbered
from gpu_sched.runs.measures import GOAL, measured, reaches
from gpu_sched.runs.significance import Contest, holm

TEST = "Wilcoxon signed-rank, Holm-corrected"
_FIRST_COLUMNS = [
    "runs", "prd", "left_out", "reached", "proved", "no_solution", "failed", "time_to_best",
    "mean_seconds", "p",
]  # fmt: skip
"""Scripts read these by position, so new ones come after them."""


def compare(
    runs: pd.DataFrame,
    by: str | Sequence[str] = "method",
    *,
    reference: str | os.PathLike[str] | None = None,
    baseline: str | None = None,
) -> pd.DataFrame:
    """Summarise runs, rank the rivals among them, and test their differences.

    Runs with different methods, solvers, `params` or objectives never share a row: the columns
    that tell them apart are added. Whatever makes a comparison doubtful causes a warning.

    Args:
        runs: As `load_runs` and `bench` give them.
        by: Columns, options, parameters or tags to group by.
        reference: What deviations are from: a method, a CSV file, or "best" for the least cost.
            By default it is the stored one, and else what rival methods found.
        baseline: The rival that the others are tested against. By default it is the best.

    Returns:
        A row for each group. `prd`, `prd_median` and `prd_std` describe the percentage deviation
        from the reference, which `reference_kind` names. `rank` is the mean Friedman rank, and `p`
        is from the `test` against the baseline. `format_table` writes it out.
    """
    if not isinstance(runs, pd.DataFrame) or "options" not in runs or runs.empty:
        raise InputError("compare needs some runs, as load_runs or bench gives them")
    return summary(grouped(measured(runs, reference), by), baseline)


def summary(grouping: Grouping, baseline: str | None = None) -> pd.DataFrame:
    runs, columns, rivals = grouping
    analyses = list(map(analysis_of, runs.tags, runs.details))
    runs = runs.assign(row=runs.groupby(columns, dropna=False).ngroup(), score=runs.cost)
    if any(analyses):  # plans that were analysed compete by their mean cost in the scenarios
        found = pd.DataFrame(analyses, runs.index)
        numbers = found[["delta", "delta_margin", "mean_cost"]].astype(float)
        runs = runs.assign(**numbers, solved_by=found.reference_method)
        runs["score"] = runs.mean_cost.fillna(runs.cost)
    table = runs.drop_duplicates("row").set_index("row")[columns].sort_index()
    done = runs[runs.status != "failed"]
    ranked = _ranked(done, table, grouping, baseline)
    figures = _figures(runs).join(ranked).assign(test=TEST)
    figures = figures[[*_FIRST_COLUMNS, *figures.columns.drop(_FIRST_COLUMNS)]]
    table = table.join(figures.drop(columns=[name for name in columns if name in figures]))
    overall = _overall(done, grouping, baseline)
    for doubt in _doubts(done, grouping):
        warnings.warn(doubt, stacklevel=3)
    table = table.reset_index(drop=True)
    table.attrs = {"rivals": rivals, "strata": grouping.strata, "overall": overall}
    table.attrs["mixes_references"] = _mixes_references(done)
    table.attrs["notes"] = _notes(runs, table, baseline)
    return table


def _figures(runs: pd.DataFrame) -> pd.DataFrame:
    rows = runs.assign(
        failed=runs.status == "failed",
        no_solution=runs.status.isin(["no-solution", "infeasible"]),
        proved=runs.status == "optimal",
        left_out=runs.prd.isna() & runs.cost.notna(),
        time_to_best=runs.seconds_to_best.where(runs.cost.notna()),
    ).groupby("row")
    figures = (
        rows[["left_out", "reached", "proved", "no_solution", "failed"]]
        .sum()
        .join(
            rows.agg(
                runs=("id", "size"),
                prd=("prd", "mean"),
                time_to_best=("time_to_best", "mean"),
                mean_seconds=("seconds", "mean"),
                instances=("block", "nunique"),
                prd_median=("prd", "median"),
                prd_std=("prd", "std"),
                mean_cost=("score", "mean"),
                mean_cpu_seconds=("cpu_seconds", "mean"),
            )
        )
    )
    if "delta" in runs:
        deltas = runs.groupby(["row", "block"]).delta.mean().dropna().groupby("row")
        margins = deltas.agg(lambda own: float(margin(own.to_numpy())))
        figures["S"] = deltas.mean()
        figures["S_margin"] = margins.fillna(rows.delta_margin.mean())  # as for one instance
        figures["delta_median"], figures["delta_max"] = deltas.median(), deltas.max()
    kinds = rows.reference_kind.agg(lambda own: "; ".join(sorted(set(own) - {""})) or "none")
    return figures.assign(reference_kind=kinds)


def _is_named(table: pd.DataFrame, rivals: list[str], baseline: str) -> pd.Series:
    """By any of the rivals' columns, or by several with commas between."""
    texts = table[rivals].map(lambda one: f"{one:g}" if isinstance(one, float) else str(one))
    parts = [baseline] if texts.eq(baseline).any(axis=None) else baseline.split(",")
    named = pd.concat([texts.eq(part.strip()).any(axis=1) for part in parts], axis=1).all(axis=1)
    if not named.any():
        raise InputError(f"no run has the {' or '.join(rivals) or 'method'} {baseline}")
    return named


def _ranked(
    runs: pd.DataFrame, table: pd.DataFrame, grouping: Grouping, baseline: str | None
) -> pd.DataFrame:
    found = pd.DataFrame(np.nan, table.index, ["rank", "p", "friedman_p"])
    may_be_base = pd.Series(True, table.index)
    if baseline is not None:
        may_be_base = _is_named(table, grouping.rivals, str(baseline))
    for _, own in runs.groupby(numbered(runs, grouping.strata)):
        if len((contest := Contest(own)).rivals) < 2:
            continue
        rows, by_row = contest.rivals, own.assign(unsolved=own.score.isna()).groupby("row")
        found.loc[rows, "rank"] = contest.ranks().mean()
        found.loc[rows, "friedman_p"] = contest.friedman()
        order = by_row[["unsolved", "delta" if "delta" in own else "prd"]].mean()
        order = order.join(found["rank"])[may_be_base[rows]]
        for base in order.sort_values(list(order.columns)).index[:1]:
            for row in (row for row in rows if row != base):
                found.loc[row, "p"] = contest.wilcoxon(row, base)
    return found.assign(p=holm(found.p))


def _parts_instances(runs: pd.DataFrame, grouping: Grouping) -> bool:
    """Whether each instance is in one stratum, as with sizes."""
    return bool(numbered(runs, grouping.strata).groupby(runs.digest).nunique().max() == 1)


def _mixes_references(runs: pd.DataFrame) -> bool:
    """Those of all files are one kind, which the notes tell apart."""
    return len({"file" if " in " in kind else kind for kind in set(runs.reference_kind) - {""}}) > 1


def _overall(runs: pd.DataFrame, grouping: Grouping, baseline: str | None) -> list[dict[str, Any]]:
    """Each rival over all strata, if those only part the instances."""
    if not (rivals := grouping.rivals) or runs.empty or not _parts_instances(runs, grouping):
        return []
    runs = runs.assign(row=numbered(runs, rivals))
    table = runs.drop_duplicates("row").set_index("row")[rivals]
    whole = _figures(runs).join(_ranked(runs, table, Grouping(runs, rivals, rivals), baseline))
    records = table.join(whole.drop(columns=rivals, errors="ignore")).to_dict("records")
    return [{str(key): None if own != own else own for key, own in one.items()} for one in records]


def _doubts(runs: pd.DataFrame, grouping: Grouping) -> Iterator[str]:
    strata = grouping.strata
    if _parts_instances(runs, grouping):  # then a size that one rival lacks matters too
        strata = [name for name in strata if name in GOAL]
    for _, own in runs.assign(row=numbered(runs, grouping.rivals)).groupby(numbered(runs, strata)):
        if (met := Contest(own)).shared < met.instances:
            yield (
                f"the rivals ran on different instances: {met.shared} of {met.instances} are "
                "common to all, so their means cannot be compared. Ranks and tests use shared ones."
            )
            break
    if _mixes_references(runs):
        kinds = sorted(set(runs.reference_kind) - {""})
        yield f"this table mixes kinds of reference: {'; '.join(kinds)}."
    is_lower = ~reaches(runs.reference.to_numpy(), runs.cost.to_numpy()) & runs.cost.notna()
    wrong = runs[is_lower & runs.reference_kind.str.startswith("optima")]
    for run in wrong.head(1).itertuples():
        yield (
            f"{len(wrong)} run(s) cost less than the {run.reference_kind!s}, as on "
            f"{run.instance!s}: those values cannot be for this problem."
        )


def _notes(runs: pd.DataFrame, table: pd.DataFrame, baseline: str | None) -> dict[str, str]:
    """By the column that each explains."""
    counts = runs.groupby("reference_kind").problem.nunique()
    kinds = [
        f"{kind} ({count:,} instance{'s' * (count > 1)})" for kind, count in counts.items() if kind
    ]
    notes = {"prd": "There is no reference, and so no PRD: give one, or run a rival method."}
    if kinds:
        notes["prd"] = f"PRD is the deviation in % from the reference: {'; '.join(kinds)}."
        if left_out := table.left_out.sum():
            notes["prd"] += f" It leaves out {left_out:,} run(s) whose reference is missing or 0."
    if "S" in table:
        ways = ", ".join(sorted(set(runs.solved_by.dropna()))) or "none"
        notes["S"] = (
            f"Δ is the mean deviation from each scenario solved afresh (reference: {ways}), and S "
            "is the mean Δ of the instances. Ranks and tests go by the scenarios' mean cost."
        )
    if unsolved := table.no_solution.sum():
        notes["no_solution"] = (
            f"{unsolved:,} run(s) have no solution and no PRD. In ranks and tests they come last."
        )
    if table["rank"].notna().any() or table.p.notna().any():
        notes["p"] = (
            "Rank is the mean Friedman rank. p is from Wilcoxon's signed-rank test over "
            f"instances, against {baseline or 'the best rival'}, with Holm's correction."
        )
    solvers = runs[runs.solver != ""].groupby("method").solver.first()
    if "solver" not in table and len(solvers):
        notes["solver"] = " ".join(f"{name} ran on {own}." for name, own in solvers.items())
    return notes
