"""Tabu search with and without blocks in the two-machine flow shop."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from gpu_sched.campaign.tasks import Task
from gpu_sched.datasets.generators import generate
from gpu_sched.runs.measures import prd
from gpu_sched.studies.common import Report, Scale, by_variant, draw_lines

REDUCED = Scale(sizes=(10, 20, 50, 100, 200), count=1, time_limit=0.3)
FULL = Scale(sizes=(10, 20, 50, 100, 200, 500, 1000), count=10, time_limit=60, full=True)
ALSO_REDUCED = ""
METHODS = {"TS": "tabu-insert", "TS-B": "tabu-blocks", "TS-BJ": "tabu-johnson", "engine": "auto"}
PUBLISHED = {"TS": 0.0, "TS-B": -2.45, "TS-BJ": -35.97}


def tasks(scale: Scale) -> Iterator[Task]:
    for size in scale.sizes:
        for instance, chosen in generate("flow-shop", size, scale.count, scale.seed):
            for variant, method in METHODS.items():
                yield Task.of(
                    instance,
                    chosen | {"variant": variant},
                    method=method,
                    time_limit=scale.time_limit,
                )


def untimed_seconds(task: Task) -> float:
    return 0


def engine_tasks(runs: pd.DataFrame) -> Iterator[Task]:
    return iter(())


def report(runs: pd.DataFrame) -> Report:
    plain = runs[runs.variant == "TS"].set_index("digest").cost
    runs = runs.assign(prd=prd(runs.cost.to_numpy(), runs.digest.map(plain).to_numpy(float)))
    overall = runs.groupby("variant", sort=False).agg(
        prd=("prd", "mean"), left_out=("prd", lambda values: values.isna().sum()),
        mean_cost=("cost", "mean"), mean_iterations=("iterations", "mean"),
    )  # fmt: skip
    overall.insert(0, "published prd", pd.Series(PUBLISHED))
    by_size = by_variant(runs, ["jobs"], "prd")

    def draw(axes: list[Any]) -> None:
        draw_lines(axes[0], by_size, xlabel="jobs", ylabel="mean PRD against TS (%)", xscale="log")
        searches = runs[(runs.variant != "engine") & (runs.iterations > 0)]
        swept = by_variant(
            searches.assign(
                swept=searches.moves / searches.iterations / (searches.jobs * (searches.jobs - 1))
            ),
            ["jobs"],
            "swept",
        )
        draw_lines(
            axes[1],
            100 * swept,
            xlabel="jobs",
            ylabel="inserts scored per iteration (%)",
            xscale="log",
        )

    return Report(
        {
            "Over all instances (PRD in % against TS)": overall,
            "Mean PRD (%) by size": by_size,
            "Mean PRD (%) by class": by_variant(runs, ["tardiness", "due_range"], "prd"),
            "Mean cost by size": by_variant(runs, ["jobs"], "cost"),
        },
        {"size": draw},
    )
