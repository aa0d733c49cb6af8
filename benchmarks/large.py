"""Cost, stated gap, time and memory on random instances of any size, each in its own process.

python benchmarks/large.py --jobs 10000,100000 --time-limit 10 [FAMILY ...]

With --other CHECKOUT, that checkout solves the same instances, with --other-time-limit.
"""

import itertools
import json
import resource
import subprocess
import sys
from pathlib import Path
from statistics import mean

import click
from side_by_side import environment_of

HERE = Path(__file__).resolve()


def report(name: str, size: int, seed: int, due: list[float], limit: float | None) -> None:
    from families import family

    import gpu_sched as gs

    instance, options = family(name, size, seed, *due)
    result = gs.solve(instance, device="cpu", threads=2, time_limit=limit, **options)
    near = (step for step in result.history if step.cost - result.cost <= abs(result.cost) / 100)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(json.dumps([result.cost, result.gap, result.seconds, next(near).seconds, megabytes]))


def measured(checkout: Path, *task: object) -> list:
    command = [sys.executable, "-c", f"import {HERE.stem}; {HERE.stem}.report{task!r}"]
    output = subprocess.check_output(command, cwd=HERE.parent, env=environment_of(checkout))
    return json.loads(output)


@click.command(help=__doc__)
@click.argument("names", nargs=-1)
@click.option("--jobs", default="10000")
@click.option("--time-limit", type=float, help="[default: none]")
@click.option("--due", default="0.6,0.6", help="Tardiness factor and range; several with spaces.")
@click.option("--seeds", default=1, help="Instances of each kind.")
@click.option("--other", type=click.Path(exists=True, resolve_path=True, path_type=Path))
@click.option("--other-time-limit", type=float, help="[default: the same]")
def main(
    names: list[str],
    jobs: str,
    time_limit: float | None,
    due: str,
    seeds: int,
    other: Path | None,
    other_time_limit: float | None,
) -> None:
    from families import FAMILIES

    for name, size, dates in itertools.product(names or FAMILIES, jobs.split(","), due.split()):
        factors = [float(part) for part in dates.split(",")]
        tasks = [(name, int(size), seed, factors) for seed in range(seeds)]
        runs = [measured(HERE.parents[1], *task, time_limit) for task in tasks]
        costs, gaps, seconds, near, megabytes = zip(*runs, strict=True)
        gap = "none" if None in gaps else f"{100 * mean(gaps):.3f}%"
        line = (
            f"{name}, {int(size):,} jobs, due {dates}: cost {mean(costs):,.0f}, gap {gap}, "
            f"{max(seconds):.1f} s, within 1% after {max(near):.1f} s, {max(megabytes)} MB"
        )
        if other:
            theirs = [measured(other, *task, other_time_limit or time_limit)[0] for task in tasks]
            above = [
                (own - cost) / (abs(cost) or 1) for own, cost in zip(costs, theirs, strict=True)
            ]
            line += (
                f"; against the other {100 * mean(above):+.3f}%, at most {100 * max(above):+.3f}%"
            )
        print(line, flush=True)


if __name__ == "__main__":
    main()
