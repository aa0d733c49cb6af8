"""Loading and comparing a store of 50,000 runs, and adding to it beside an empty one."""

import dataclasses
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import gpu_sched as gs
from gpu_sched.runs.store import Store
from gpu_sched.runs.table import Record

RUNS, PER_FILE, ADDS = 50_000, 1024, 96


def main() -> None:
    random = np.random.default_rng(0)
    instances = [
        gs.Instance(*(random.integers(1, top, 100) for top in (100, 3000, 10))) for _ in range(125)
    ]
    results = gs.solve_many(instances, device="cpu", iterations=500)
    records = [
        Record(
            instances[k % 125],
            {"seed": k},
            dataclasses.replace(
                results[k % 125],
                seed=k,
                method=f"method {k % 4}",
                cost=results[k % 125].cost + k % 7,
            ),
        )
        for k in range(RUNS)
    ]
    with tempfile.TemporaryDirectory() as name:
        full, empty = Store(Path(name) / "full"), Store(Path(name) / "empty")
        for first in range(0, RUNS, PER_FILE):  # the files that merging leaves
            full.add(records[first : first + PER_FILE])
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "gpu_sched_cli", "runs", "compare", full.folder], check=True
        )
        print(f"runs compare, whole process: {time.perf_counter() - began:.1f} s")
        times = {full: [], empty: []}
        for record in records[:ADDS]:
            for store, own in times.items():
                began = time.perf_counter()
                store.add([record])
                own.append(1000 * (time.perf_counter() - began))
        for store, own in times.items():
            print(
                f"adding to the {store.folder.name} store: median {np.median(own):.1f} ms, "
                f"mean {np.mean(own):.1f} ms"
            )


if __name__ == "__main__":
    main()
