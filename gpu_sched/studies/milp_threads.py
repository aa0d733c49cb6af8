"""Two MILP models of weighted tardiness, by size and thread count."""

import importlib.util
from collections.abc import Iterator
from typing import Any

import pandas as pd

from gpu_sched.campaign.tasks import Task
from gpu_sched.runs.measures import prd
from gpu_sched.studies.common import Report, Scale, by_variant, draw_lines, tardiness_set

REDUCED = Scale(sizes=(40,), count=1, time_limit=2, threads=(1, 2))
FULL = Scale(
    sizes=(40, 50, 100, 200), count=5, time_limit=1800, threads=(1, 2, 4, 8, 16), full=True
)
ALSO_REDUCED = "five of the 25 classes, generated here unless --data is given"
_LARGEST_WITH_OPTIMA = 100
PUBLISHED = {
    (40, 1): (0.0162, 0.0237), (40, 16): (0.0035, 0.0058),
    (50, 1): (0.0354, 0.3693), (50, 16): (0.0167, 0.0158),
    (100, 1): (0.2803, 0.1331), (100, 16): (0.1591, 0.0895),
    (200, 1): (0.3779, None), (200, 16): (0.4831, None),
}  # fmt: skip


def _positional_model(size: int) -> str:
    if importlib.util.find_spec("gurobipy"):
        from gpu_sched.milp.gurobi import takes_quadratic

        if takes_quadratic(size * (size + 1)):
            return "m1"
    return "m1-linear"


def tasks(scale: Scale) -> Iterator[Task]:
    for size in scale.sizes:
        limit = (scale.time_limit or 0) * (2 if size > _LARGEST_WITH_OPTIMA else 1)
        methods = {"M1": _positional_model(size), "M2": "m2", "engine": "auto"}
        instances = tardiness_set(scale, size)
        for instance, optimum in instances if scale.full else instances[2::5]:
            if optimum is None:
                yield Task.of(
                    instance,
                    {"variant": "reference"},
                    method="au" if size > _LARGEST_WITH_OPTIMA else "exact",
                )
            for threads in scale.threads or ():
                for variant, method in methods.items():
                    yield Task.of(
                        instance,
                        {"variant": variant},
                        optimum,
                        method=method,
                        threads=threads,
                        time_limit=limit,
                        seed=scale.seed,
                    )


def untimed_seconds(task: Task) -> float:
    return 1


def engine_tasks(runs: pd.DataFrame) -> Iterator[Task]:
    return iter(())


def report(runs: pd.DataFrame) -> Report:
    references = runs[runs.variant == "reference"].set_index("digest").cost
    runs, rows = runs[runs.variant != "reference"].copy(), ["jobs", "threads"]
    runs["prd"] = prd(
        runs.cost.to_numpy(), runs.reference.fillna(runs.digest.map(references)).to_numpy(float)
    )
    runs["unsolved"], runs["left_out"] = runs.cost.isna(), runs.prd.isna() & runs.cost.notna()
    runs["ran"] = runs.method + " on " + runs.solver.where(runs.solver != "", runs.device)
    means = by_variant(runs, rows, "prd")
    published = pd.DataFrame(
        [PUBLISHED.get(row, (None, None)) for row in means.index],
        means.index,
        ["published M1", "published M2"],
        dtype=float,
    )
    counts = runs.groupby([*rows, "ran"]).agg(
        runs=("key", "size"), no_solution=("unsolved", "sum"), left_out=("left_out", "sum"),
        mean_cost=("cost", "mean"), seconds=("seconds", "mean"),
    )  # fmt: skip

    def draw(axes: list[Any]) -> None:
        for ax, measure, title in zip(
            axes, ("prd", "seconds"), ("mean PRD (%)", "mean time (s)"), strict=True
        ):
            table = by_variant(runs, rows, measure).unstack("jobs")
            named = table.set_axis([f"{key[0]}, {key[1]} jobs" for key in table.columns], axis=1)
            ax.set_xscale("log", base=2)
            draw_lines(
                ax,
                pd.DataFrame(named),
                xlabel="threads",
                ylabel=title,
                xticks=table.index,
                xticklabels=table.index,
            )

    return Report(
        {
            "Mean PRD (%), against optima up to 100 jobs and against au beyond": published.join(
                means
            ),
            "What ran (published: M2 had no solution for 30 of 125 at 200 jobs)": counts,
        },
        {"threads": draw},
    )
