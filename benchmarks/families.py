"""A random instance of each family, at any size."""

import os
from pathlib import Path

import numpy as np

import gpu_sched as gs
from gpu_sched import limits
from gpu_sched.datasets.generators import generate

EARLY_TARDY = {"objective": "earliness-tardiness"}
PIECEWISE = {"objective": "piecewise"}
FAMILIES = {
    "tardiness": ({}, ""),
    "squared-tardiness": ({"objective": "squared-tardiness"}, ""),
    "late-jobs": ({"objective": "late-jobs"}, ""),
    "expected-late-jobs": ({"objective": "expected-late-jobs", "due_cv": 0.1}, ""),
    "earliness-tardiness": (EARLY_TARDY, "early_weight"),
    "idle-start": (EARLY_TARDY | {"idle": "start"}, "early_weight"),
    "idle-free": (EARLY_TARDY | {"idle": "free"}, "early_weight"),
    "piecewise": (PIECEWISE, "cost_points"),
    "function": ({"objective": lambda job, finish: (1 + job % 7) * finish**0.5}, ""),
    "precedence": ({}, "precedence"),
    "release": ({}, "release"),
    "setups": ({}, "setup"),
    "setups-release": ({}, "setup release"),
    "flow-shop-2": ({}, "2"),
    "flow-shop-5": ({}, "5"),
    "flow-shop-10": ({}, "10"),
    "flow-shop-20": ({}, "20"),
    "deadlines": ({}, "deadline"),
    "families": ({"setup_weight": 5}, "family"),
    "makespan-20": ({"objective": "makespan"}, "20"),
    "lateness-families": ({"objective": "max-lateness"}, "family"),
    "parallel": ({}, "identical"),
    "unrelated": ({"objective": "makespan"}, "20 side_by_side"),
}
ROUTED = {
    "job-shop": ({"objective": "makespan"}, "job-shop", {"machines": 20}, "job-shop/ta41.txt"),
    "flexible": ({"objective": "makespan"}, "fjs", {"machines": 10}, "flexible/dpp13a.fjs"),
    "job-shop-tardiness": ({}, "job-shop", {"machines": 10}, "job-shop/la31.txt"),
    "hybrid-flow": ({"objective": "makespan"}, "hybrid-flow", {"stages": [3] * 10}, None),
}
"""The options, the generator with its keywords, and a public instance of that shape."""
EXTREMES = {
    "squared-short-jobs": (FAMILIES["squared-tardiness"][0], "short"),
    "piecewise-start": (PIECEWISE | {"idle": "start"}, "windows"),
    "piecewise-free": (PIECEWISE | {"idle": "free"}, "windows"),
    "piecewise-1000-points": (PIECEWISE, "long_curves"),
    "idle-start-release": (EARLY_TARDY | {"idle": "start"}, "early_weight release"),
    "idle-free-all": (EARLY_TARDY | {"idle": "free"}, "early_weight release setup precedence"),
    "dense-precedence": ({}, "dense_precedence"),
    "decimals": ({}, "decimals release"),
    "decimal-setups": ({}, "decimals setup"),
    "function-setups": (FAMILIES["function"][0], "setup"),
    "function-flow-shop": (FAMILIES["function"][0], "5 release"),
    "flow-shop-1000": ({}, "1000"),
    "makespan-1000": ({"objective": "makespan"}, "1000"),
    "lateness-setups": ({"objective": "max-lateness"}, "setup"),
    "lawler": ({"objective": "max-lateness"}, "dense_precedence deadline"),
    "late-jobs-families": ({"objective": "late-jobs"}, "family deadline"),
    "flow-shop-rules": ({"objective": "makespan"}, "5 release family deadline"),
    "parallel-rules": ({}, "identical family deadline release"),
    "parallel-precedence": ({}, "identical precedence"),
    "parallel-idle-free": (EARLY_TARDY | {"idle": "free"}, "identical early_weight"),
    "parallel-late-jobs": ({"objective": "late-jobs"}, "identical"),
    "parallel-1000": ({}, "crowded"),
    "unrelated-tardiness": ({}, "20 side_by_side"),
    "unrelated-1000": ({}, "1000 side_by_side"),
}
"""Combinations at which the work outside the search is heaviest."""
_IDENTICAL_MACHINES = 10
_MOST_VALUES = 10_000_000
"""Times or cost points. No limit is stated for the product of two sizes."""


def size_limit(name: str) -> int:
    options, extras = (FAMILIES | EXTREMES)[name]
    if "windows" in extras or (options.get("idle") == "start" and "release" in extras):
        return limits.MOST_JOBS_FOR_HARD_TIMING
    if "setup" in extras:
        return limits.MOST_JOBS_WITH_SETUPS
    first = extras.partition(" ")[0]
    per_job = int(first) if first.isdigit() else 2000 if first == "long_curves" else 1
    return min(limits.MOST_JOBS, _MOST_VALUES // per_job)


def public_or_random(name: str, size: int, seed: int = 0) -> tuple[gs.Instance, dict]:
    """As `family`, but a shop with routes is its public instance, if the sets are at hand."""
    options, _, _, file = ROUTED.get(name, ({}, "", {}, None))
    if seed or not (file and "GPU_SCHED_BENCHMARKS" in os.environ):
        return family(name, size, seed)
    path = Path(os.environ["GPU_SCHED_BENCHMARKS"], file)
    return gs.read(path, due_factor=None if options else 1.3), options


def family(
    name: str, size: int, seed: int = 0, tardiness: float = 0.6, due_range: float = 0.6
) -> tuple[gs.Instance, dict]:
    """The instance, and the keywords to solve it with. Due dates are drawn as in OR-Library."""
    if name in ROUTED:
        options, kind, shop, _ = ROUTED[name]
        classes = {"tardiness": [tardiness], "due_range": [due_range]}
        return next(generate(kind, size, 1, seed, **shop, **classes))[0], options
    (options, extras), draw = (FAMILIES | EXTREMES)[name], np.random.default_rng(seed).integers
    first, last = (round(50 * size * (1 - tardiness + side * due_range / 2)) for side in (-1, 1))
    due, weight = np.maximum(draw(first, last, size), 0), draw(1, 11, size)
    jobs = list(zip(due.tolist(), weight.tolist(), strict=True))

    def dense_precedence() -> np.ndarray:
        after = draw(1, size, min(limits.MOST_PRECEDENCE_PAIRS, 50 * size))
        return np.stack([draw(0, after), after], axis=1)

    def long_curve(due: int, weight: int) -> np.ndarray:
        steps = draw(1, 9, (limits.MOST_COST_POINTS, 2))
        return steps.cumsum(axis=0) * (1, weight) + (due, 0)

    def crowded() -> dict:
        release = draw(0, 50 * size // limits.MOST_MACHINES, size)
        due = release + draw(100, 120, size)
        return {"machines": limits.MOST_MACHINES, "release": release, "due": due}

    def side_by_side() -> dict:
        machines = fields["duration"].shape[1]
        return {"shop": "parallel", "due": due * 2 // machines**2}

    makers = {
        "early_weight": lambda: {"early_weight": draw(1, 11, size)},
        "cost_points": lambda: {
            "cost_points": [[(d, 0), (d, 50 * w), (d + 1, 51 * w)] for d, w in jobs]
        },
        "windows": lambda: {
            "cost_points": [
                [(d - 70, 30), (d, 0), (d, 5), (d + draw(1, 200), 50 * w)] for d, w in jobs
            ]
        },
        "long_curves": lambda: {"cost_points": [long_curve(*job) for job in jobs]},
        "precedence": lambda: {"precedence": [(draw(job), job) for job in range(1, size, 3)]},
        "dense_precedence": lambda: {"precedence": dense_precedence()},
        "release": lambda: {"release": draw(0, 25 * size, size)},
        "setup": lambda: {"setup": draw(0, 41, (size, size), np.int16)},
        "deadline": lambda: {"deadline": np.where(draw(0, 10, size), np.nan, due + 15 * size)},
        "family": lambda: {
            "family": draw(0, 30, size),
            "family_setup": draw(1, 101, (30, 30)) * (1 - np.eye(30, dtype=int)),
        },
        "short": lambda: {"duration": draw(1, 10, size), "due": due // 10},
        "decimals": dict,
        "identical": lambda: {"machines": _IDENTICAL_MACHINES, "due": due // _IDENTICAL_MACHINES},
        "crowded": crowded,
        "side_by_side": side_by_side,
    }
    fields = {"duration": draw(1, 101, size), "due": due, "weight": weight}
    for extra in extras.split():
        fields |= (
            {"duration": draw(1, 101, (size, int(extra)))} if extra.isdigit() else makers[extra]()
        )
    if "decimals" in extras:
        fields = {field: values * 0.1 for field, values in fields.items()}
    return gs.Instance(**fields), options
