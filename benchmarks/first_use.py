"""The seconds that one process takes to solve ten kinds of problem from an empty kernel cache.

python benchmarks/first_use.py [OTHER]

OTHER is another checkout. The two take turns, since single times vary by a third.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from side_by_side import environment_of

HERE = Path(__file__).resolve()
REPEATS = 3
KINDS = [
    ("tardiness", "tardiness"),
    ("tardiness", "squared-tardiness"),
    ("earliness-tardiness", "earliness-tardiness"),
    ("release", "late-jobs"),
    ("release", "tardiness"),
    ("setups", "completion"),
    ("setups", "max-lateness"),
    ("flow-shop-5", "makespan"),
    ("flow-shop-5", "squared-tardiness"),
    ("parallel", "late-jobs"),
]


def solve_each() -> None:
    from families import family

    import gpu_sched as gs

    for name, objective in KINDS:
        found = gs.solve(family(name, 40)[0], objective, iterations=30, device="cpu")
        print(f"  {name}, {objective}: {found.compile_seconds:.1f} s compiling", flush=True)


def cold_seconds(checkout: Path) -> float:
    command = [sys.executable, "-c", f"import {HERE.stem}; {HERE.stem}.solve_each()"]
    with tempfile.TemporaryDirectory() as cache:
        environment, began = environment_of(checkout) | {"NUMBA_CACHE_DIR": cache}, time.monotonic()
        subprocess.run(command, cwd=HERE.parent, env=environment, check=True)
        return time.monotonic() - began


if __name__ == "__main__":
    checkouts = [HERE.parents[1], *(Path(other).resolve() for other in sys.argv[1:])]
    rounds = [[cold_seconds(checkout) for checkout in checkouts] for _ in range(REPEATS)]
    times = list(zip(*rounds, strict=True))
    for checkout, seconds in zip(checkouts, times, strict=True):
        median, spread = statistics.median(seconds), f"{min(seconds):.1f} to {max(seconds):.1f}"
        share = statistics.median(times[0]) / median
        print(f"{checkout}: median {median:.1f} s ({spread}); this one takes {share:.2f} of that")
