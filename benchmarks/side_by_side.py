"""This checkout beside another: equal sequences, and time per iteration.

python benchmarks/side_by_side.py OTHER [--device cuda] [--jobs 100] [--repeats 15] [NAME ...]

Each checkout has a process, and they take turns. The time is the least of the repeats.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import click

HERE = Path(__file__).resolve()
SCENARIOS = {"scenarios": 4, "duration_cv": 0.1}
METHODS = {
    "robust": ("tardiness", SCENARIOS),
    "robust-idle": ("idle-free", SCENARIOS),
    **{name: ("tardiness", {"method": name}) for name in ("exact", "h1", "h2", "h2.1", "h2.2")},
    **{name: ("tardiness", {"method": name}) for name in ("tabu-swap", "tabu-insert", "au")},
    **{name: ("flow-shop-2", {"method": name}) for name in ("tabu-blocks", "tabu-johnson")},
    "tabu-alpha": ("tardiness", {"method": "tabu-swap", "params": {"alpha": 0.9}}),
    "tabu-idle": ("idle-free", {"method": "tabu-insert"}),
    "h2-setups": ("setups", {"method": "h2"}),
    "branch-and-bound": ("setups", {"method": "branch-and-bound"}),
    "two-stage": ("idle-start", {"method": "two-stage"}),
}


def serve() -> None:
    """Answer a line of JSON with a line of JSON."""
    from families import family

    import gpu_sched as gs

    for name, jobs, options in map(json.loads, sys.stdin):
        own_family, own = METHODS.get(name, (name, {}))
        method = own.get("method", "auto")
        instance, goal = family(own_family, min(jobs, 40) if method == "branch-and-bound" else jobs)
        options |= {"device": "cpu"} if method == "au" else {}
        result = gs.solve(instance, seed=1, chains=1, threads=1, **goal, **own, **options)
        print(json.dumps([result.sequence, result.iterations, result.seconds]), flush=True)


def environment_of(checkout: Path) -> dict[str, str]:
    own = [str(checkout / folder) for folder in (".", "kernels", "cli")]
    places = os.pathsep.join(filter(None, [*own, os.environ.get("PYTHONPATH")]))
    return os.environ | {"PYTHONPATH": places}


def server(checkout: Path) -> subprocess.Popen:
    return subprocess.Popen(
        [sys.executable, "-c", f"import {HERE.stem}; {HERE.stem}.serve()"],
        cwd=HERE.parent, env=environment_of(checkout),
        stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
    )  # fmt: skip


def ask_both(servers: list[subprocess.Popen], *task: object) -> list[list]:
    answers = []
    for one in servers:
        print(json.dumps(task), file=one.stdin, flush=True)
        answers.append(json.loads(one.stdout.readline()))
    return answers


@click.command(help=__doc__)
@click.argument("other", type=click.Path(exists=True, resolve_path=True, path_type=Path))
@click.argument("names", nargs=-1)
@click.option("--device", default="cpu")
@click.option("--jobs", default=100)
@click.option("--iterations", type=int, help="[default: those of a tenth of a second]")
@click.option("--repeats", default=15)
def main(
    other: Path, names: list[str], device: str, jobs: int, iterations: int | None, repeats: int
) -> None:
    from families import FAMILIES

    differing = 0
    with server(other) as theirs, server(HERE.parents[1]) as ours:
        for name in names or [*FAMILIES, *METHODS]:
            count = iterations
            if count is None:
                (_, count, _), _ = ask_both([theirs, ours], name, jobs, {"time_limit": 0.1})
            options = {"device": device, "iterations": max(1, count)}
            rounds = [ask_both([theirs, ours], name, jobs, options) for _ in range(repeats)]
            is_same = all(there[:2] == here[:2] for there, here in rounds)
            there, here = (min(one[side][2] for one in rounds) for side in (0, 1))
            differing += not is_same
            print(
                f"{name}: {'the same' if is_same else 'ANOTHER'} sequence after "
                f"{rounds[0][1][1]:,} iterations; {here / there:.2f} of the other's time",
                flush=True,
            )
    sys.exit(differing > 0)


if __name__ == "__main__":
    main()
