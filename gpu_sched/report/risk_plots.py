"""Plots of stability."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpu_sched.report.figures import COLOURS, label, legend, line_style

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
        legend(ax)


def plot_stability(ax: Any, rows: Sequence[Mapping[str, Any]]) -> None:
    """S against the spread, a line per plan; the mean cost if there is no S."""
    measure = "S" if any(row["S"] is not None for row in rows) else "mean_cost"
    counts = {name: len({row[name] for row in rows}) for name in ("due_cv", "duration_cv")}
    is_of_dates = rows[0]["due_cv"] is not None and counts["due_cv"] >= counts["duration_cv"]
    across, other = counts if is_of_dates else reversed(counts)
    lines = defaultdict(list)
    for row in (row for row in rows if row[measure] is not None):
        name = row["plan"] + f", {other} {row[other]}" * (counts[other] > 1)
        lines[name].append((row[across] or 0, row[measure], row.get(f"{measure}_margin") or 0))
    for index, (name, own) in enumerate(lines.items()):
        points = zip(*sorted(own), strict=True)
        ax.errorbar(*points, capsize=3, label=label(name), **line_style(index))
    what = "due date" if is_of_dates else "duration"
    title = "stability S, with 95% interval" if measure == "S" else "mean cost"
    ax.set(xlabel=f"standard deviation of {what}s / {what}", ylabel=title)
    legend(ax)
