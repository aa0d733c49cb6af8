"""Whole-process time and peak memory of the command line.

python benchmarks/startup.py [--families] [OTHER]

OTHER is another checkout, whose six-job list is timed in turns with this one's.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from side_by_side import environment_of

HERE = Path(__file__).resolve().parents[1]
DATA = HERE / "data"
FAMILIES = {
    "setups.json": [],
    "flow-shop.json": [],
    "piecewise.json": ["--objective", "piecewise", "--idle", "free"],
    "just-in-time.json": ["--objective", "earliness-tardiness", "--idle", "start"],
    "orders.csv": ["--objective", "expected-late-jobs", "--due-cv", "0.1"],
}


def run(words: list[object], cache: Path, checkout: Path) -> tuple[float, int, bool]:
    """The seconds, the megabytes, and whether it compiled."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "gpu_sched_cli", *map(str, words)],
        env=environment_of(checkout) | {"NUMBA_CACHE_DIR": str(cache)},
        cwd=checkout,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
    )
    compiled = b"Compiling" in process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{words} failed in {checkout}")
    return time.perf_counter() - began, usage.ru_maxrss >> 10, compiled


def measure(
    label: str, words: list[object], cache: Path, repeats: int = 1, others: Sequence[Path] = ()
) -> None:
    runs = np.array([[run(words, cache, one) for one in (HERE, *others)] for _ in range(repeats)])
    (seconds, megabytes, compiled), *theirs = np.median(runs, axis=0)
    beside = "".join(f"; {seconds / one[0]:.2f} times the other's {one[0]:.2f} s" for one in theirs)
    print(f"{label}: {seconds:.2f} s, {megabytes:.0f} MB, compiled: {bool(compiled)}{beside}")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, random = Path(name), np.random.default_rng(0)
        six, large = folder / "six.csv", folder / "large.json"
        six.write_text("".join((DATA / "orders.csv").read_text().splitlines(keepends=True)[:7]))
        tops = {"duration": 100, "weight": 10, "due": 400_000}
        large.write_text(
            json.dumps({k: random.integers(1, top, 10_000).tolist() for k, top in tops.items()})
        )
        measure("--help", ["--help"], folder, 5)
        others = [Path(word).resolve() for word in sys.argv[1:] if word != "--families"]
        measure("6 jobs, cold", ["solve", six], folder, 1, others)
        measure("6 jobs, warm", ["solve", six], folder, 7, others)
        measure("10,000 jobs for 3 s, cold", ["solve", large, "--time-limit", 3], folder)
        measure("10,000 jobs for 3 s", ["solve", large, "--time-limit", 3], folder)
        for file, options in FAMILIES.items() if "--families" in sys.argv else ():
            measure(
                f"cold {file} {' '.join(options)}", ["solve", DATA / file, *options], folder / file
            )


if __name__ == "__main__":
    main()
