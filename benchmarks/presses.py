"""Presses with moulds, changeovers and shifts, against the references, over several seeds.

python benchmarks/presses.py [--time-limit 5] [--seeds 5] [--only NAME]
"""

import csv
import os
import statistics
from pathlib import Path

import click

import gpu_sched as gs


@click.command()
@click.option("--time-limit", type=float, help="Without it, the search stops by itself.")
@click.option("--seeds", default=5)
@click.option("--only", default="")
def main(time_limit: float | None, seeds: int, only: str) -> None:
    folder, by_seed = Path(os.environ["GPU_SCHED_BENCHMARKS"]) / "presses", []
    for row in csv.DictReader((folder / "reference.csv").read_text().splitlines()):
        if only not in row["instance"]:
            continue
        instance = gs.read(folder / f"{row['instance']}.json")
        options = {"time_limit": time_limit, "device": "cpu", "threads": 2}
        runs = [gs.solve(instance, seed=seed, **options) for seed in range(seeds)]
        by_seed.append([100 * (run.cost / float(row["value"]) - 1) for run in runs])
        print(
            f"{instance.name}: {' '.join(f'{one:+.1f}' for one in by_seed[-1])}% above; "
            f"gap {statistics.fmean(run.gap for run in runs):.0%}; "
            f"at most {max(run.seconds for run in runs):.1f} s; "
            f"{statistics.fmean(run.moves / run.seconds for run in runs) / 1e6:.1f} M moves/s",
            flush=True,
        )
    means = list(map(statistics.fmean, zip(*by_seed, strict=True)))
    print(f"mean {statistics.fmean(means):+.2f}%; worst seed {max(means):+.2f}%")


if __name__ == "__main__":
    main()
