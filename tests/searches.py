"""Short runs of each method and family, stored to notice when a seed gives another order.

After such a change, raise SEARCH_VERSION, and store them again with: python tests/searches.py
"""

import tempfile
from pathlib import Path

import floor_cases
import gpu_sched as gs
import queue_cases
import route_cases
from cases import GOALS, seeded
from gpu_sched.runs.store import Store
from gpu_sched.runs.table import Record
from gpu_sched_cli.main import main

STORED = Path(__file__).with_name("searches.h5")
FAMILIES = [
    ("tardiness", "plain", 130),
    ("tardiness", "precedence", 300),
    ("tardiness", "setups", 40),
    ("tardiness", "release", 40),
    ("tardiness", "flow", 40),
    ("late-jobs", "plain", 40),
    ("early-tardy", "plain", 60),
    ("early-tardy-start", "setups", 30),
    ("early-tardy-free", "release", 30),
    ("piecewise", "plain", 60),
    ("tardiness", "family setups+deadlines", 120),
    ("greatest-makespan", "flow", 40),
]
ROUTES = [
    ("greatest-makespan", "flexible", 15),
    ("greatest-makespan", "stages", 15),
    ("tardiness", "flexible", 15),
    ("tardiness", route_cases.ALL_RULES, 80),
]


def tasks():
    for goal, shop, size in FAMILIES:
        options = {"chains": 2, "iterations": 25, "params": {"bound_share": 0}}
        yield seeded(size, goal, shop), GOALS[goal] | options
    for shop in "", "unrelated+setups", "precedence", "barred":
        yield queue_cases.seeded(40, 3, shop=shop), options
    for goal, shop, size in ROUTES:
        yield route_cases.seeded(size, 8, 6, goal, shop), GOALS[goal] | options
    for kind in "parallel", "routes":
        yield floor_cases.seeded(30, kind, floor_cases.ALL_RULES, others="family setups"), options
    for method in ("au", "h1", "h2", "tabu-swap", "tabu-insert"):
        yield seeded(40), {"method": method, "iterations": 40}
    yield seeded(30, shop="flow of two"), {"method": "tabu-johnson", "iterations": 20}
    yield seeded(20, "early-tardy", "setups"), GOALS["early-tardy-start"] | {"method": "two-stage"}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        Store(folder).add(
            [
                Record(one, options, gs.solve(one, device="cpu", **options))
                for one, options in tasks()
            ]
        )
        STORED.unlink(missing_ok=True)
        main(["runs", "pack", folder, "--output", str(STORED)])
