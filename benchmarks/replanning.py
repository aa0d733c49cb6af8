"""What a change cost saves in moves and loses in cost, and how long a quote takes.

A presses instance is planned. Then five orders are added, and the busiest press stops for a day.
The gain is against a replan in which no order may change its press.

python benchmarks/replanning.py [--time-limit 5] [--seeds 3] [--instance presses-250-0]
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
import numpy as np

import gpu_sched as gs
from gpu_sched.formats.json_format import to_json

CHANGE_COSTS = 0, 10, 30, 100, 300, 1000, 1_000_000
ADDED, DAY = 5, 1440
BY_JOB = "duration", "due", "release", "weight", "family", "initial_setup", "tool", "early_weight"


def with_orders(instance: gs.Instance, count: int, seed: int) -> gs.Instance:
    """Each repeats an order that is due in the first week."""
    soon = np.flatnonzero((instance.due < 7 * DAY) & (instance.release == 0))
    jobs = [*range(len(instance)), *np.random.default_rng(seed).choice(soon, count, replace=False)]
    fields = {name: [getattr(instance, name)[job] for job in jobs] for name in BY_JOB}
    return instance.replace(
        **fields, names=[*instance.names, *map(str, np.arange(count) + len(instance) + 1)]
    )


def with_a_stop(instance: gs.Instance, plan: gs.Result) -> gs.Instance:
    busiest = instance.machine_names[np.bincount(plan.schedule.machine).argmax()]
    stops = [*instance.downtime.get(busiest, ()), (0, DAY)]
    return instance.replace(downtime=instance.downtime | {busiest: stops})


def quote_seconds(instance: gs.Instance, plan: gs.Result) -> tuple[float, dict]:
    """Of the whole command, once its kernels are compiled."""
    named = [
        {"job": instance.names[job], "step": step, "machine": instance.machine_names[machine]}
        for job, step, machine, *_ in plan.schedule.operations
    ]
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("list.json", "plan.json")]
        files[0].write_text(json.dumps(to_json(instance)))
        files[1].write_text(json.dumps({"operations": named}))
        command = [sys.executable, "-m", "gpu_sched_cli", "quote", *files, "--json"]
        for _ in range(2):
            began = time.perf_counter()
            done = subprocess.run(
                [*command, "--job", instance.names[-1]], capture_output=True, check=True
            )
    return time.perf_counter() - began, json.loads(done.stdout)


@click.command()
@click.option("--time-limit", default=5.0)
@click.option("--seeds", default=3)
@click.option("--instance", "name", default="presses-250-0")
def main(time_limit: float, seeds: int, name: str) -> None:
    monday = gs.read(Path(os.environ["GPU_SCHED_BENCHMARKS"]) / "presses" / f"{name}.json")
    options = {"device": "cpu", "threads": 2}
    curves = []
    for seed in range(seeds):
        plan = gs.solve(monday, seed=seed, time_limit=time_limit, **options)
        tuesday = with_a_stop(with_orders(monday, ADDED, seed), plan)
        kept = gs.replan(tuesday, plan, iterations=0, **options).cost
        runs = [
            gs.replan(tuesday, plan, change_cost=cost, seed=seed, time_limit=time_limit, **options)
            for cost in CHANGE_COSTS
        ]
        still = runs[-1].cost
        curves.append([(one.cost, len(one.changes.moved)) for one in runs])
        curves[-1] = [(*one, (still - one[0]) / (still - runs[0].cost)) for one in curves[-1]]
        shown = ", ".join(f"{cost} ({moves})" for cost, moves, _ in curves[-1])
        print(f"seed {seed}: {plan.cost} before, {kept} if kept; replans (moves): {shown}")
        seconds, found = quote_seconds(with_orders(tuesday, 1, seed + 100), runs[3])
        print(
            f"  a quote in {seconds:.1f} s: safe {found['safe']} with {len(found['safe_moves'])} "
            f"moves, rush {found['rush']} with {len(found['who_pays'])} who pay",
            flush=True,
        )
    print("| Change cost | Cost | Orders moved | Share of the gain |\n|--:|--:|--:|--:|")
    for cost, points in zip(CHANGE_COSTS, zip(*curves, strict=True), strict=True):
        own, moves, gain = map(statistics.fmean, zip(*points, strict=True))
        print(f"| {cost:,} | {own:,.0f} | {moves:.0f} | {gain:.0%} |")


if __name__ == "__main__":
    main()
