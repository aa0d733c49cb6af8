"""Random problems of every family, as plain dicts. The identity order is always feasible."""

import itertools
import os
import random

import numpy as np
from hypothesis import strategies as st

import gpu_sched as gs
import oracle
from gpu_sched.shops.registry import shop_for


def wavy(job, finish):
    return (finish * (job + 2)) % 7 + 0.25 * finish


def spiky(job, finish):
    return -500.0 * (job + 1) if abs((finish * 3) % 97 - job - 1) < 0.01 else 0.1 * job * finish


GOALS = {
    "tardiness": {},
    "late-jobs": {"objective": "late-jobs"},
    "expected": {"objective": "expected-late-jobs", "due_cv": 0.2},
    "early-tardy": {"objective": "earliness-tardiness"},
    "squared": {"objective": "squared-tardiness"},
    "piecewise": {"objective": "piecewise"},
    "function": {"objective": wavy},
    "tardiness-completion": {"objective": "completion"},
    "greatest-makespan": {"objective": "makespan"},
    "greatest-lateness": {"objective": "max-lateness"},
    "early-tardy-start": {"objective": "earliness-tardiness", "idle": "start"},
    "early-tardy-free": {"objective": "earliness-tardiness", "idle": "free"},
    "piecewise-start": {"objective": "piecewise", "idle": "start"},
    "piecewise-free": {"objective": "piecewise", "idle": "free"},
}
CLASSIC_GOALS = ("tardiness-completion", "greatest-makespan", "greatest-lateness")
IS_THOROUGH = "GPU_SCHED_THOROUGH" in os.environ
"""Every objective with every rule takes long, so by default some stand for the rest."""
SHOPS = ("plain", "release", "setups", "setups+release", "flow", "flow+release")


def shops_for(goal):
    return [shop for shop in SHOPS if "idle" not in GOALS[goal] or "flow" not in shop]


def build(pick, size, goal, shop, top):
    """`pick(low, high)` gives an integer. A small `top` makes zeros and ties common.

    Deadlines follow some order's finishes. If they are `tight`, there may be none that keeps them.
    """

    def numbers(low, high, count=size):
        return [pick(low, high) for _ in range(count)]

    span = top * size // 2 + 1
    case = {"duration": numbers(0, top), "due": numbers(-2, span), "weight": numbers(0, 5)}
    if "flow" in shop:
        machines = 2 if "two" in shop else pick(2, 3)
        case["duration"] = [numbers(0, top, machines) for _ in range(size)]
    if "release" in shop:
        case["release"] = numbers(0, span // 2)
    if "setups" in shop:
        rows = max(1, min(size // 2, 4)) if "family" in shop else size
        layers = len(case["duration"][0]) if "own" in shop else 1
        tables = [[numbers(0, top // 2, rows) for _ in range(rows)] for _ in range(layers)]
        initial = [numbers(0, top // 2) for _ in range(layers)]
        case["initial_setup"] = initial if "own" in shop else initial[0]
        case["family_setup" if "family" in shop else "setup"] = (
            tables if "own" in shop else tables[0]
        )
        if "family" in shop:
            case["family"] = numbers(0, rows - 1)
            for table, row in itertools.product(tables, range(rows)):
                table[row][row] //= 4
    if "precedence" in shop:
        pairs = zip(numbers(0, size - 1), numbers(0, size - 1), strict=True)
        case["precedence"] = [(a, b) for a, b in pairs if a < b]
    if goal.startswith("early"):
        case["early_weight"] = numbers(0, 5)
    if goal.startswith("piecewise"):
        case["cost_points"] = []
        for _ in range(size):
            times = sorted(numbers(-2, span, pick(1, 3)))
            points = [(time, pick(-3, 12)) for time in times]
            if goal != "piecewise":  # waiting needs a cost that stops falling
                points.append((times[-1] + 2, points[-1][1] + pick(0, 3)))
            case["cost_points"].append(points)
    if "deadlines" in shop:
        hidden = sorted(range(size), key=lambda job: pick(0, 0 if "precedence" in shop else size))
        ends, least = oracle.finishes(case, hidden), -top // 2 if "tight" in shop else 0
        case["deadline"] = [
            int(ends[job]) + pick(least, top) if pick(0, 3) else None for job in range(size)
        ]
    return case


@st.composite
def small_cases(draw, goal, shop="plain", most=6, precedence=True):
    shop += "+precedence" * (precedence and draw(st.booleans()))
    size = draw(st.integers(1, most))
    return build(lambda low, high: draw(st.integers(low, high)), size, goal, shop, top=6)


def seeded_case(size, goal="tardiness", shop="plain", seed=0, top=40):
    return build(random.Random(seed).randint, size, goal, shop, top)


def seeded(size, goal="tardiness", shop="plain", seed=0, top=40):
    return gs.Instance(**seeded_case(size, goal, shop, seed, top), name=f"seeded-{size}-{seed}")


def check_move_scores(case, goal, device):
    instance, order = gs.Instance(**case), list(range(len(case["duration"])))
    exact = goal.get("objective", "tardiness") in ("tardiness", "late-jobs", "squared-tardiness")
    exact = exact and "setup_weight" not in goal
    for kind in ("swap", "insert"):
        found = gs.score_moves(instance, order, kind, device=device, **goal)
        expected = oracle.move_scores(case, goal, order, kind)
        np.testing.assert_allclose(found, expected, rtol=1e-15, atol=0 if exact else 1e-6)


def encode(instance, goal):
    return shop_for(instance).solver.encode(instance, goal)
