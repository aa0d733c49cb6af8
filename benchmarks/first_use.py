"""The seconds that one process takes to solve ten kinds of problem from an empty kernel cache.

python benchmarks/first_use.py [OTHER]

OTHER is another checkout, which is timed after this one.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from side_by_side import environment_of

HERE = Path(__file__).resolve()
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
    seconds = cold_seconds(HERE.parents[1])
    print(f"this checkout: {seconds:.1f} s", flush=True)
    for other in sys.argv[1:]:
        theirs = cold_seconds(Path(other).resolve())
        print(f"{other}: {theirs:.1f} s, so this one takes {seconds / theirs:.2f} of its time")
