"""Random problems of every family, as plain dicts. The identity order is always feasible."""

import random

import numpy as np
from hypothesis import strategies as st

import gpu_sched as gs
import oracle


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
    "early-tardy-start": {"objective": "earliness-tardiness", "idle": "start"},
    "early-tardy-free": {"objective": "earliness-tardiness", "idle": "free"},
    "piecewise-start": {"objective": "piecewise", "idle": "start"},
    "piecewise-free": {"objective": "piecewise", "idle": "free"},
}
SHOPS = ("plain", "release", "setups", "setups+release", "flow", "flow+release")


def shops_for(goal):
    return [shop for shop in SHOPS if "idle" not in GOALS[goal] or "flow" not in shop]


def build(pick, size, goal, shop, top):
    """`pick(low, high)` gives an integer. A small `top` makes zeros and ties common."""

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
        case["setup"] = [numbers(0, top // 2) for _ in range(size)]
        case["initial_setup"] = numbers(0, top // 2)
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
    for kind in ("swap", "insert"):
        found = gs.score_moves(instance, order, kind, device=device, **goal)
        expected = oracle.move_scores(case, goal, order, kind)
        np.testing.assert_allclose(found, expected, rtol=1e-15, atol=0 if exact else 1e-6)
