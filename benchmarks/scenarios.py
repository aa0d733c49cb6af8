"""Stability at scale, and robust plans beside deterministic ones.

python benchmarks/scenarios.py exact | tabu | million | robust
"""

import resource
import sys
import time

import numpy as np
from sets import OPTIMA, cases

import gpu_sched as gs


def references(kind: str) -> None:
    instances = [case.instance for name in OPTIMA for case in cases(name)]
    options = {"due_cv": 0.1, "reference": kind, "device": "cpu"}
    gs.stability(instances[0], range(40), "late-jobs", **options)  # compiles
    began = time.perf_counter()
    for instance in instances:
        gs.stability(instance, range(len(instance)), "late-jobs", **options)
    print(f"{100 * len(instances):,} scenarios, {kind}: {time.perf_counter() - began:.1f} s")


def million() -> None:
    instance, began = list(cases("wt100"))[60].instance, time.perf_counter()
    options = {"due_cv": 0.1, "device": "cpu", "reference": None, "keep": False}
    gs.stability(instance, range(100), scenarios=10**6, **options)
    max_lateness = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(
        f"1,000,000 scenarios of 100 jobs: {time.perf_counter() - began:.1f} s, {max_lateness} MB"
    )


def robust() -> None:
    instances = [case.instance for case in cases("wt40")][2::5]
    for objective, spread in (
        ("tardiness", {"due_cv": 0.1}),
        ("tardiness", {"due_cv": 0.3}),
        ("tardiness", {"duration_cv": 0.3}),
        ("late-jobs", {"due_cv": 0.1}),
    ):
        plain = gs.solve_many(instances, objective=objective)
        hedged = gs.solve_many(
            instances, objective=objective, scenarios=200, time_limit=0.5, **spread
        )
        fresh = {"scenarios": 10_000, "seed": 1, "reference": None, "keep": False, **spread}
        costs = np.array(
            [
                gs.stability(instance, [one.sequence, other.sequence], objective, **fresh).mean_cost
                for instance, one, other in zip(instances, plain, hedged, strict=True)
            ]
        )
        before, after = costs.mean(axis=0)
        wins = (costs[:, 1] < costs[:, 0]).sum()
        print(
            f"{objective} {spread}: mean cost {before:.1f}, robust {after:.1f}; "
            f"better on {wins} of {len(costs)}"
        )


if __name__ == "__main__":
    kind = sys.argv[1]
    references(kind) if kind in ("exact", "tabu") else {"million": million, "robust": robust}[
        kind
    ]()
