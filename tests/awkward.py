"""Small random problems whose numbers are hard on floats: as fractions, and as a user's floats."""

import math
import random
from fractions import Fraction

import oracle
from cases import GOALS, build, shops_for, spiky

AWKWARD_GOALS = GOALS | {
    "spikes": {"objective": spiky},
    "tardiness-start": {"idle": "start"},
    "late-jobs-free": {"objective": "late-jobs", "idle": "free"},
    "squared-free": {"objective": "squared-tardiness", "idle": "free"},
    "expected-start": GOALS["expected"] | {"idle": "start"},
}
TIMES = ("duration", "due", "release", "setup", "initial_setup")
WEIGHTS = ("weight", "early_weight")
_LONG_UNIT = 1_000_003
"""Makes a function's table too large to hold."""
_COMPUTATIONS = (
    float,
    lambda value: value.numerator * (1 / value.denominator),
    lambda value: (
        math.copysign(sum([1 / value.denominator] * (abs(value.numerator) % 8)), value)
        + math.copysign(abs(value.numerator) // 8 * 8 / value.denominator, value)
    ),
    lambda value: float(value) / 0.7 * 0.7,
    lambda value: float(value) * 60 * (1 / 60),
)


def mapped(function, values):
    if isinstance(values, list | tuple):
        return [mapped(function, value) for value in values]
    return function(values)


def with_units(case, time, weight):
    """`time` and `weight` are applied to each time, and to each weight or cost."""
    changed = {name: mapped(time, case[name]) for name in TIMES if name in case}
    changed |= {name: mapped(weight, case[name]) for name in WEIGHTS if name in case}
    if "cost_points" in case:
        changed["cost_points"] = [
            [(time(when), weight(cost)) for when, cost in own] for own in case["cost_points"]
        ]
    return case | changed


def _jumping_points(draw, span):
    points = []
    for time in sorted(draw.sample(range(span + 1), draw.randint(1, 2))):
        points += [(time, draw.randint(-5, 30)) for _ in range(draw.randint(1, 2))]
    return [*points, (points[-1][0] + draw.randint(1, 3), points[-1][1] + draw.randint(0, 50))]


def fractional_case(name, seed):
    draw, goal = random.Random(f"{name} {seed}"), AWKWARD_GOALS[name]
    waits = "idle" in goal
    shops = shops_for("early-tardy-free" if waits else "tardiness")
    shop = draw.choice(["plain", *shops]) + "+precedence" * (draw.random() < 0.2)
    size = draw.randint(2, 4 if waits else 5)
    case = build(draw.randint, size, name, shop, top=6)
    if name.startswith("piecewise"):
        case["cost_points"] = [_jumping_points(draw, 3 * size) for _ in range(size)]
    # One denominator keeps ties common, and the timing oracle's grid small.
    unit = Fraction(1, draw.choice([1, 3, 6, 6, 10, 12] + [7, 60, 100, 3600] * (not waits)))
    if callable(goal.get("objective")) and shop == "plain" and draw.random() < 0.3:
        unit = Fraction(_LONG_UNIT)
    cost_unit = Fraction(1, draw.choice([1, 1, 3, 10]))
    return with_units(case, lambda time: time * unit, lambda cost: cost * cost_unit)


def computed(case, seed):
    """Each number is reached by some arithmetic in floats."""
    draw = random.Random(seed)

    def noisy(value):
        return draw.choice(_COMPUTATIONS)(value)

    return with_units(case, noisy, noisy)


def with_long_floats(case, seed):
    """Numbers that are no short decimal or simple fraction."""
    unit = math.sqrt(random.Random(seed).choice([2, 3, 5]))
    return with_units(case, lambda time: float(time) * unit, float)


def in_whole_steps(case, goal):
    """The same costs with whole times, which the oracle needs in order to try every wait."""
    if "idle" not in goal:
        return case
    times = []
    used = case if goal.get("objective") == "piecewise" else case | {"cost_points": []}
    with_units(used, times.append, float)
    steps = math.lcm(*(oracle.exact(time).denominator for time in times))
    steps = 10 if steps in (2, 5) else 100 if steps == 4 else steps  # a decimal's last place
    power = {"late-jobs": 0, "expected-late-jobs": 0, "piecewise": 0, "squared-tardiness": 2}
    divisor = steps ** power.get(goal.get("objective"), 1)
    return with_units(case, lambda time: time * steps, lambda cost: cost / divisor)
