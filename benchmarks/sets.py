"""The public benchmark sets, from the folder that GPU_SCHED_BENCHMARKS names."""

import csv
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import gpu_sched as gs

EARLY_TARDY = {"objective": "earliness-tardiness"}
OPTIMA = {"wt40": "wtopt40.txt", "wt50": "wtopt50.txt", "wt100": "wtbest100b.txt"}
OTHER_VALUES = {
    "tanaka-wet-free": ("tanaka-wet", "reference-idle-free.csv"),
    "taillard-makespan": ("taillard", "reference-makespan.csv"),
    "job-shop-tardiness": ("job-shop", "reference-tardiness.csv"),
}
ROUTED = {
    "job-shop": "makespan",
    "flexible": "makespan",
    "job-shop-tardiness": "tardiness",
    "hybrid-flow": "makespan",
    "workshops": "tardiness",
}
DUE_FACTOR = 1.3


class Case(NamedTuple):
    group: str
    instance: gs.Instance
    reference: float
    options: dict[str, Any]


def folder() -> Path:
    if "GPU_SCHED_BENCHMARKS" not in os.environ:
        sys.exit("Set GPU_SCHED_BENCHMARKS to the folder of benchmark sets (docs/benchmarks.md).")
    return Path(os.environ["GPU_SCHED_BENCHMARKS"])


def cases(name: str) -> Iterator[Case]:
    """`name` is a key of OPTIMA or of OTHER_VALUES, or the name of a folder."""
    if name in OPTIMA:
        optima = (folder() / "orlib" / OPTIMA[name]).read_text().split()
        for instance, value in zip(
            gs.read_all(folder() / "orlib" / f"{name}.txt"), optima, strict=False
        ):
            yield Case(name, instance, int(value), {})
        return
    free = name == "tanaka-wet-free"
    own_folder, values = OTHER_VALUES.get(name, (name, "reference.csv"))
    current = folder() / own_folder
    with open(current / values) as file:
        rows = list(csv.DictReader(file))
    paths = {path.stem: path for path in current.iterdir()}
    for row in rows:
        label, value = row["instance"], float(row["value"])
        if name in ROUTED:
            factor = float(row["due factor"]) if "due factor" in row else None
            if factor in (None, DUE_FACTOR):
                instance = gs.read(paths[label], due_factor=factor)
                yield Case(name, instance, value, {"objective": ROUTED[name]})
        elif name == "common-due-date":
            stem, number, share = label.split("-")
            instance = gs.read_all(paths[stem], due_fraction=float(share[1:]))[int(number) - 1]
            yield Case(f"{name} {stem}", instance, value, EARLY_TARDY | {"idle": "start"})
        elif name == "vallada":
            instance = gs.read(paths[label])
            yield Case(f"{name} {len(instance)} × {instance.machines}", instance, value, {})
        elif name in ("parallel", "vallada-ruiz"):
            objective = "tardiness" if name == "parallel" else "makespan"
            yield Case(name, gs.read(paths[label]), value, {"objective": objective})
        elif own_folder == "taillard":
            instance, objective = gs.read(paths[label]), name.partition("-")[2] or "completion"
            group = f"{name} {'up to 200' if len(instance) <= 200 else 'above 200'} jobs"
            yield Case(group, instance, value, {"objective": objective})
        elif name in ("generated", "large"):
            options: dict[str, Any] = {"objective": row["objective"], "idle": row["idle"]}
            if row.get("due_cv"):
                options["due_cv"] = float(row["due_cv"])
            yield Case(label.rsplit("-", 1)[0], gs.read(paths[label]), value, options)
        else:
            options = EARLY_TARDY | {"idle": "free" if free else "none"} if "wet" in name else {}
            instance = gs.read(paths[label])
            yield Case(f"{name} {len(instance)}", instance, value, options)
