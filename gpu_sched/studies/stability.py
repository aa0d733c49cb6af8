"""Plans for the weight of late jobs when due dates are random."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from gpu_sched.campaign.tasks import Task
from gpu_sched.risk.margins import margin
from gpu_sched.studies.common import (
    Report,
    Scale,
    at_equal_time,
    by_variant,
    draw_lines,
    tardiness_set,
)

REDUCED = Scale(sizes=(40,), count=1, due_cv=(0.02, 0.1, 0.3))
FULL = Scale(
    sizes=(40, 50, 100),
    count=5,
    due_cv=(*(c / 100 for c in range(1, 21)), 0.3, 0.4, 0.5),
    full=True,
)
ALSO_REDUCED = "generated instances unless --data is given; 8 values of α, on the first size only"
ALPHA_SPREAD = 0.1
PUBLISHED_TIME_SAVED = {0.35: "over 50", 1.05: "20"}


def _tasks(
    instance: Any, spread: float, seed: int, alpha: float | None, part: str
) -> Iterator[Task]:
    analysis = {"objective": "late-jobs", "due_cv": spread, "seed": seed}
    tags = {"stability": analysis, "c": spread, "alpha": alpha, "part": part}
    shared: dict[str, Any] = {
        "method": "tabu-swap",
        "params": None if alpha is None else {"alpha": alpha},
    }
    yield Task.of(instance, tags | {"variant": "AD"}, objective="late-jobs", **shared)
    yield Task.of(
        instance, tags | {"variant": "APN"}, objective="expected-late-jobs", due_cv=spread, **shared
    )


def tasks(scale: Scale) -> Iterator[Task]:
    alphas = (
        [a / 100 for a in range(30, 171, 5)]
        if scale.full
        else [0.35, 0.55, 0.75, 0.9, 1.05, 1.2, 1.45, 1.7]
    )
    for size in scale.sizes:
        for instance, _ in tardiness_set(scale, size):
            for spread in scale.due_cv or ():
                yield from _tasks(instance, spread, scale.seed, None, "spread")
            for alpha in (None, *alphas) if scale.full or size == scale.sizes[0] else ():
                yield from _tasks(instance, ALPHA_SPREAD, scale.seed, alpha, "alpha")


def untimed_seconds(task: Task) -> float:
    return 0.02 + 0.5 * (len(task.instance) / 100) ** 4


def engine_tasks(runs: pd.DataFrame) -> Iterator[Task]:
    return at_equal_time(runs[runs.part == "spread"], ["jobs", "c"])


def report(runs: pd.DataFrame) -> Report:
    from gpu_sched.shops.evaluating import evaluate

    runs = runs.astype({"delta": float, "alpha": float})
    main, rows = runs[runs.part == "spread"], ["jobs", "c"]
    expected = [
        evaluate(task.instance, order, "expected-late-jobs", due_cv=c).cost
        for task, order, c in zip(main.task, main.sequence, main.c, strict=True)
    ]
    stability = by_variant(main, rows, "delta")
    margins = main.groupby([*rows, "variant"]).delta.agg(
        lambda values: float(margin(values.dropna().to_numpy()))
    )
    stability = stability.join(margins.unstack("variant")[stability.columns].add_suffix(" ±"))
    stability["zero references"] = by_variant(main, rows, "zero_reference", "sum").iloc[:, 0]
    sweep = runs[runs.part == "alpha"]
    plain, blocks = sweep[sweep.alpha.isna()].groupby("variant"), sweep[sweep.alpha.notna()]
    time_share = 100 * by_variant(blocks, ["alpha"], "seconds") / plain.seconds.mean()
    swept = 100 * by_variant(blocks, ["alpha"], "moves") / plain.moves.mean()
    with_blocks = by_variant(blocks, ["alpha"], "delta")
    alpha = (
        (100 - time_share)
        .add_suffix(" time saved %")
        .join((100 - swept).add_suffix(" swaps skipped %"))
        .join(with_blocks.add_suffix(" S"))
    )
    alpha.insert(0, "published time saved %", pd.Series(PUBLISHED_TIME_SAVED, dtype=object))
    without = ", ".join(f"{name} {value:.3g}" for name, value in plain.delta.mean().items())

    def draw_alpha(axes: list[Any]) -> None:
        draw_lines(axes[0], time_share, xlabel="α", ylabel="time, in % of that without blocks")
        for value in plain.delta.mean():
            axes[1].axhline(value, color="#888888", linewidth=0.8)
        draw_lines(axes[1], with_blocks, xlabel="α", ylabel="stability S (grey: without blocks)")

    def draw_spread(axes: list[Any]) -> None:
        for ax, measure, title in zip(
            axes, ("delta", "mean_regret"), ("stability S", "mean regret"), strict=True
        ):
            draw_lines(ax, by_variant(main, ["c"], measure), xlabel="c", ylabel=title)

    return Report(
        {
            "S against exact references, with 95% margins (published: APN is stabler)": stability,
            "Mean expected weight of late jobs": by_variant(
                main.assign(expected=expected), rows, "expected"
            ),
            f"α-blocks at c = {ALPHA_SPREAD} (S without blocks: {without})": alpha,
        },
        {"alpha": draw_alpha, "spread": draw_spread},
    )
