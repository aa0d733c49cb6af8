"""What each specialised build gains over the general one, in a solve that it dominates.

python benchmarks/tiers.py [NAME ...]

The two take turns in one process, and the time is the least of the repeats.
"""

import sys
import time

from families import family

import gpu_sched as gs
from gpu_sched.encoding.tiers import SPECIALISED

REPEATS = 9
ALONE = {"params": {"bound_share": 0, "prices": 0}}
PRICED = {"params": {"prices": 1}}
CASES = [
    ("Dynasearch", "tardiness", 200, ALONE | {"iterations": 6000}),
    ("Dynasearch", "earliness-tardiness", 200, ALONE | {"iterations": 4000}),
    ("Waits", "release", 200, ALONE | {"iterations": 2000}),
    ("Retiming", "idle-free", 200, ALONE | {"iterations": 3200}),
    ("Changeovers", "setups", 60, ALONE | {"iterations": 6000}),
    ("Prefixes", "flow-shop-5", 60, ALONE | {"iterations": 800}),
    ("Queues", "parallel", 200, ALONE | {"iterations": 1200}),
    ("Queues", "unrelated", 200, ALONE | {"iterations": 1200}),
    ("ExactMoves", "job-shop-tardiness", 30, ALONE | {"iterations": 400}),
    ("Plain", "tardiness", 200, {"method": "tabu-swap", "iterations": 1000}),
    ("Plain", "late-jobs", 200, {"method": "tabu-swap", "iterations": 1000}),
    ("grow", "flow-shop-5", 3000, PRICED | {"iterations": 20}),
    ("score_scenarios", "tardiness", 100, {"scenarios": 50_000}),
]


def timed(name: str, instance: gs.Instance, options: dict) -> tuple[float, object]:
    began, where = time.perf_counter(), {"device": "cpu", "threads": 1}
    if name == "score_scenarios":
        plans, spread = (
            [range(len(instance))] * 8,
            {"due_cv": 0.1, "reference": None, "keep": False},
        )
        answer = gs.stability(instance, plans, **spread, **options, **where).mean_cost[0]
    else:
        answer = gs.solve(instance, chains=1, **options, **where).sequences
    return time.perf_counter() - began, answer


def main(names: list[str]) -> None:
    print(
        "| build | family | jobs | specialised, s | general against that |\n|---|---|--:|--:|--:|"
    )
    for name, kind, jobs, options in (case for case in CASES if case[0] in (names or SPECIALISED)):
        (instance, goal), tiers, rounds = family(kind, jobs), SPECIALISED[name], []
        for _ in range(REPEATS):
            SPECIALISED[name] = ()
            general = timed(name, instance, goal | options)
            SPECIALISED[name] = tiers
            rounds.append((general, timed(name, instance, goal | options)))
        assert all(general[1] == own[1] for general, own in rounds), f"{name}: the plans differ"
        general, own = (min(one[side][0] for one in rounds) for side in (0, 1))
        print(f"| {name} | {kind} | {jobs:,} | {own:.2f} | {general / own:.2f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
