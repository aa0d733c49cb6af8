"""Plots of stability."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpu_sched.report.figures import COLOURS, label, line_style

_MOST_BARS = 20


def plot_chances(ax: Any, names: Sequence[str], chances: Mapping[str, Any]) -> None:
    """Each plan's chance that a job is late. Of many jobs, those most in doubt are shown."""
    table = np.array(list(chances.values()))
    shown = np.argsort(-(table * (1 - table)).max(axis=0), kind="stable")[:_MOST_BARS]
    shown = shown[np.argsort(-table[0, shown], kind="stable")]
    height = 0.8 / len(table)
    for index, (plan, row) in enumerate(zip(chances, table, strict=True)):
        places = np.arange(len(shown)) - 0.4 + height * (index + 0.5)
        ax.barh(
            places, 100 * row[shown], height, color=COLOURS[index % len(COLOURS)], label=label(plan)
        )
    ax.set_yticks(range(len(shown)), [label(names[job], 24) for job in shown], fontsize="small")
    ax.set(xlabel="chance of being late (%)", xlim=(0, 100), ylim=(len(shown) - 0.5, -0.5))
    ax.grid(False, axis="y")
    if len(shown) < len(names):
        ax.set_ylabel(f"the {len(shown)} jobs most in doubt, of {len(names):,}")
    if len(table) > 1:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)


def plot_stability(ax: Any, rows: Sequence[Mapping[str, Any]]) -> None:
    """S against the spread of due dates, a line per plan; the mean cost if there is no S."""
    measure = "S" if any(row["S"] is not None for row in rows) else "mean_cost"
    for index, plan in enumerate(dict.fromkeys(row["plan"] for row in rows)):
        own = sorted(
            (row["due_cv"] or 0, row[measure], row.get(f"{measure}_margin") or 0)
            for row in rows
            if row["plan"] == plan and row[measure] is not None
        )
        if own:
            ax.errorbar(*zip(*own, strict=True), capsize=3, label=label(plan), **line_style(index))
    title = "stability S, with 95% interval" if measure == "S" else "mean cost"
    ax.set(xlabel="standard deviation of due dates / due date", ylabel=title)
    ax.legend()
