"""The two-stage algorithm for earliness and tardiness with setups, against branch and bound."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from gpu_sched.campaign.tasks import Task
from gpu_sched.datasets.generators import generate
from gpu_sched.runs.measures import prd
from gpu_sched.studies.common import Report, Scale, at_equal_time, by_variant, draw_lines

REDUCED = Scale(sizes=(10, 15, 20, 50, 100), count=2, time_limit=5)
FULL = Scale(sizes=(10, 15, 20, 25, 50, 100, 150, 200, 250), count=20, time_limit=600, full=True)
ALSO_REDUCED = "three values each of T, R and the setup share; the time limit is branch and bound's"
HARDEST = ((1.0, 0.6), (0.8, 0.6), (0.2, 0.6))
"""(R, T)"""
PUBLISHED_DISTANCE = {10: "0", 15: "2.5 to 5", 20: "7 to 12", 25: "18 to 21"}
_MOST_PROVED = 25
_GRID_SIZE = 50
_GOAL: dict[str, Any] = {"objective": "earliness-tardiness", "idle": "start"}
_ROWS = ["jobs", "due_range", "tardiness"]


def tasks(scale: Scale) -> Iterator[Task]:
    def two_stage(part: str, size: int, **classes: Any) -> Iterator[Task]:
        for instance, chosen in generate(
            "early-tardy-setups", size, scale.count, scale.seed, **classes
        ):
            yield Task.of(
                instance, chosen | {"variant": "A", "part": part}, method="two-stage", **_GOAL
            )

    for size in scale.sizes:
        for due_range, tardiness in HARDEST:
            for task in two_stage("size", size, due_range=[due_range], tardiness=[tardiness]):
                yield task
                if size <= _MOST_PROVED:
                    tags = {**task.tags, "variant": "B&B", "part": "proof"}
                    yield Task.of(
                        task.instance,
                        tags,
                        method="branch-and-bound",
                        time_limit=scale.time_limit,
                        **_GOAL,
                    )
    levels = [] if scale.full else [0.2, 0.6, 1.0]
    yield from two_stage("class", _GRID_SIZE, tardiness=levels, due_range=levels)
    shares = [share / 10 for share in range(1, 11)] if scale.full else [0.1, 0.5, 1.0]
    yield from two_stage("share", _GRID_SIZE, tardiness=[0.6], due_range=[0.8], setup_share=shares)


def untimed_seconds(task: Task) -> float:
    return 0.1 + 10 * (len(task.instance) / 250) ** 3


def engine_tasks(runs: pd.DataFrame) -> Iterator[Task]:
    """Where there is a proof, the slowest published method is branch and bound."""
    for task in at_equal_time(runs[runs.part.isin(["size", "proof"])], _ROWS):
        yield Task(task.instance, task.options, tags={**task.tags, "part": "size"})


def report(runs: pd.DataFrame) -> Report:
    proofs, sized = runs[runs.part == "proof"], runs[runs.part == "size"]
    optima = sized.digest.map(proofs[proofs.status == "optimal"].set_index("digest").cost)
    known, optimum = sized[optima.notna()], optima.dropna().to_numpy(float)
    known = known.assign(
        prd=prd(known.cost.to_numpy(), optimum),
        kept=prd(known.cost_at_kept_delay.to_numpy(float), optimum),
    )
    distance = proofs.assign(proved=proofs.status == "optimal").groupby(_ROWS).agg(
        runs=("key", "size"), proved=("proved", "sum"), proof_seconds=("seconds", "mean"),
        most_seconds=("seconds", "max"),
    )  # fmt: skip
    distance["published A"] = [PUBLISHED_DISTANCE.get(jobs) for jobs, _, _ in distance.index]
    distance["A at kept delay"] = known.groupby(_ROWS).kept.mean()
    distance = distance.join(by_variant(known, _ROWS, "prd"))
    published = sized[sized.variant == "A"]
    by_size = published.groupby(_ROWS).seconds.mean().unstack(_ROWS[1:])
    by_size = by_size.set_axis([f"R {key[0]:g}, T {key[1]:g}" for key in by_size.columns], axis=1)
    by_share = by_variant(runs[runs.part == "share"], ["setup_share"], "seconds")
    by_class = (
        runs[runs.part == "class"]
        .groupby(["tardiness", "due_range"])
        .seconds.mean()
        .unstack()
        .add_prefix("R ")
    )

    def draw(axes: list[Any]) -> None:
        draw_lines(axes[0], pd.DataFrame(by_size), xlabel="jobs", ylabel="mean time of A (s)")
        draw_lines(
            axes[1],
            by_share,
            xlabel=f"share of {_GRID_SIZE} jobs with setups",
            ylabel="mean time of A (s)",
            ylim=(0, 1.2 * by_share.A.max()),
        )

    return Report(
        {
            "Distance (%) from proved optima (published: 77 to 119 s a proof at 25 jobs)": distance,
            "Mean cost": by_variant(sized, _ROWS, "cost"),
            "Seconds of A by size (published: 5.5 to 7.5 at 250 jobs)": pd.DataFrame(by_size),
            f"Seconds of A by class, at {_GRID_SIZE} jobs": pd.DataFrame(by_class),
            f"Seconds of A by setup share, at {_GRID_SIZE} jobs": by_share,
        },
        {"time": draw},
    )
