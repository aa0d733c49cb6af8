"""How long a solve with no limit takes, against the most work that the stopping rule allows.

python benchmarks/stopping.py [--jobs 100] [FAMILY ...]
"""

import sys

import click
from families import EXTREMES, FAMILIES, family, size_limit

import gpu_sched as gs
from gpu_sched.search.stopping import work_cap

MOST_OVERRUN = 3


@click.command(help=__doc__)
@click.argument("names", nargs=-1)
@click.option("--jobs", default=100)
def main(names: list[str], jobs: int) -> None:
    worst = 0.0
    for name in names or FAMILIES | EXTREMES:
        instance, goal = family(name, min(jobs, size_limit(name)))
        result = gs.solve(instance, device="cpu", threads=2, **goal)
        ratio = result.seconds / (work_cap(len(instance), is_wide=True) / 1e9)
        how = "the clock" if any("the clock" in note for note in result.notes) else result.status
        print(f"{name}: {result.seconds:.1f} s, {ratio:.2f} of the cap ({how})", flush=True)
        worst = max(worst, ratio)
    sys.exit(worst > MOST_OVERRUN)


if __name__ == "__main__":
    main()
