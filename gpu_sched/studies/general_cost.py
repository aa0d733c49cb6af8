"""Procedure H against the assignment bound."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gpu_sched.campaign.tasks import Task
from gpu_sched.datasets.generators import generate
from gpu_sched.shops.permutation.assignment import assignment_bound
from gpu_sched.studies.common import Report, Scale, at_equal_time, by_variant, draw_lines

REDUCED = Scale(sizes=(20, 50, 80, 100), count=3)
FULL = Scale(sizes=(20, 50, 80, 100), count=10, full=True)
ALSO_REDUCED = ""
METHODS = ("h1", "h2", "h2.1", "h2.2")
PUBLISHED_H1 = {(50, 0.2): 7.32, (50, 0.4): 7.58, (50, 0.6): 7.16, (50, 0.8): 4.63}
_GROWTH_SIZES = (1000, 2000, 4000, 8000, 16_000)
_ROWS = ["jobs", "tardiness"]


def tasks(scale: Scale) -> Iterator[Task]:
    for size in scale.sizes:
        for instance, chosen in generate("general-cost", size, scale.count, scale.seed):
            bound = assignment_bound(instance)
            for method in METHODS:
                yield Task.of(
                    instance,
                    chosen | {"variant": method.upper(), "part": "error"},
                    bound,
                    method=method,
                )
    for size in _GROWTH_SIZES:
        for instance, _ in generate("general-cost", size, 3, scale.seed, tardiness=[0.6]):
            yield Task.of(instance, {"variant": "H1", "part": "growth"}, method="h1")


def untimed_seconds(task: Task) -> float:
    return 0.02 + 4e-9 * len(task.instance) ** 2


def engine_tasks(runs: pd.DataFrame) -> Iterator[Task]:
    return at_equal_time(runs[runs.part == "error"], _ROWS)


def report(runs: pd.DataFrame) -> Report:
    growth = by_variant(runs[runs.part == "growth"], ["jobs"], "seconds", "median")
    runs = runs[runs.part == "error"].copy()
    runs["error"] = 100 * (runs.cost - runs.reference) / runs.cost.replace(0, 1)
    least = runs[runs.variant != "engine"].groupby("digest").cost.min()
    runs["best"], runs["ms"] = runs.cost <= runs.digest.map(least), 1000 * runs.seconds
    errors = by_variant(runs, _ROWS, "error")
    errors.insert(0, "published H1", [PUBLISHED_H1.get(row, np.nan) for row in errors.index])
    power = np.polyfit(np.log(growth.index), np.log(growth.H1), 1)[0]

    def draw(axes: list[Any]) -> None:
        draw_lines(
            axes[0], by_variant(runs, ["jobs"], "error"), xlabel="jobs", ylabel="mean error (%)"
        )
        squared = growth.assign(
            **{"n²": growth.H1.iloc[-1] * (growth.index.to_numpy() / growth.index[-1]) ** 2}
        )
        draw_lines(
            axes[1],
            squared,
            xlabel="jobs",
            ylabel="time of one pass (s)",
            xscale="log",
            yscale="log",
        )

    return Report(
        {
            "Mean error (%) above the assignment bound (published: 3.4 to 7.9)": errors,
            "Largest error (%) (published: 5.4 to 13.5)": by_variant(runs, _ROWS, "error", "max"),
            "Instances where it equals or beats the best H": by_variant(runs, _ROWS, "best", "sum"),
            "Mean cost": by_variant(runs, _ROWS, "cost"),
            "Mean time (ms)": by_variant(runs, ["jobs"], "ms"),
            f"Seconds for one pass, which grows as n^{power:.2f} (published: n^2)": growth,
        },
        {"size": draw},
    )
