"""Whole-process time and peak memory of the command line.

python benchmarks/startup.py [--families]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

DATA = Path(__file__).parents[1] / "data"
FAMILIES = {
    "setups.json": [],
    "flow-shop.json": [],
    "piecewise.json": ["--objective", "piecewise", "--idle", "free"],
    "just-in-time.json": ["--objective", "earliness-tardiness", "--idle", "start"],
    "orders.csv": ["--objective", "expected-late-jobs", "--due-cv", "0.1"],
}


def measure(label: str, words: list[object], cache: Path, repeats: int = 1) -> None:
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "gpu_sched_cli", *map(str, words)],
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
        )
        compiled = b"Compiling" in process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
        times.append(time.perf_counter() - began)
        if status:
            sys.exit(f"{label} failed")
    print(f"{label}: {np.median(times):.2f} s, {usage.ru_maxrss >> 10} MB, compiled: {compiled}")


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
        measure("6 jobs, cold", ["solve", six], folder)
        measure("6 jobs, warm", ["solve", six], folder, 5)
        measure("10,000 jobs for 3 s", ["solve", large, "--time-limit", 3], folder)
        for file, options in FAMILIES.items() if "--families" in sys.argv else ():
            measure(
                f"cold {file} {' '.join(options)}", ["solve", DATA / file, *options], folder / file
            )


if __name__ == "__main__":
    main()
