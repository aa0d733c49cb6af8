"""Instruction counts on CUDA, from an emulator that logs each launch. They are not times.

python benchmarks/cuda_counts.py LOG [--jobs 10000 --iterations 1] [FAMILY | wt100 | scenarios ...]

LOG is the file where the emulator appends a JSON line per launch, with `kernel`,
`warp_steps`, `thread_steps`, `longest_path`, `registers` and `spill_bytes`.
"""

import json
from pathlib import Path

import click
from families import FAMILIES, family
from sets import cases

import gpu_sched as gs


def search(instance: gs.Instance, **options: object) -> int:
    cpu, cuda = (gs.solve(instance, device=name, chains=1, **options) for name in ("cpu", "cuda"))
    if cuda.sequence != cpu.sequence:
        raise click.ClickException("CUDA and the CPU differ")
    return cuda.moves


def work(name: str, jobs: int, iterations: int) -> int:
    """Returns the number of moves, or of job costs for scenarios."""
    if name == "wt100":
        return sum(search(case.instance, iterations=60) for case in list(cases(name))[7::12])
    if name == "scenarios":
        instance, _ = family("tardiness", jobs)
        gs.stability(instance, range(jobs), due_cv=0.1, device="cuda", reference=None)
        return 100 * jobs
    instance, options = family(name, jobs)
    return search(instance, iterations=iterations, **options)


@click.command(help=__doc__)
@click.argument("log", type=Path)
@click.argument("names", nargs=-1)
@click.option("--jobs", default=100)
@click.option("--iterations", default=12)
def main(log: Path, names: list[str], jobs: int, iterations: int) -> None:
    for name in names or ["wt100", *FAMILIES, "scenarios"]:
        log.write_text("")
        moves = work(name, jobs, iterations)
        launches = [json.loads(line) for line in log.read_text().splitlines()]
        # Prices and beams score no moves.
        scoring = [one for one in launches if one["kernel"].startswith("advance")] or launches
        slots = 32 * sum(launch["warp_steps"] for launch in scoring)
        used = sum(launch["thread_steps"] for launch in scoring)
        most = ("registers", "spill_bytes", "longest_path")
        print(
            f"{name}: {slots / moves if moves else float('nan'):.1f} lane slots per move,",
            f"lane use {used / slots:.2f},",
            ", ".join(f"{key} {max(one[key] for one in launches):,}" for key in most),
            flush=True,
        )


if __name__ == "__main__":
    main()
