"""Random problems on parallel machines, as plain dicts."""

import random

from hypothesis import strategies as st

import cases
import gpu_sched as gs
import queue_oracle

RULES = ("unrelated", "barred", "available", "release", "setups", "own", "family", "precedence")


def build(pick, size, machines, goal, shop, top):
    """As `cases.build`, with the rules above, and `dedicated` for jobs with no choice."""
    plain = shop.replace("own", "").replace("deadlines", "")
    case = cases.build(pick, size, goal, plain, top) | {"machines": machines, "shop": "parallel"}
    case["due"] = [due // machines + top // 3 for due in case["due"]]
    if "release" in case:
        case["release"] = [time // machines for time in case["release"]]
    homes = [pick(0, machines - 1) for _ in range(size)]
    if "unrelated" in shop or "barred" in shop or "dedicated" in shop:
        case["duration"] = [
            [
                None
                if machine != current and ("dedicated" in shop or ("barred" in shop and pick(0, 1)))
                else pick(0, top)
                if "unrelated" in shop
                else time
                for machine in range(machines)
            ]
            for time, current in zip(case["duration"], homes, strict=True)
        ]
    if "available" in shop:  # one that comes free very late stays idle
        case["available"] = [pick(0, top) * (1 if pick(0, 4) else 3) for _ in range(machines)]
    if "own" in shop and "setups" in shop:
        others = [cases.build(pick, size, goal, plain, top) for _ in range(machines)]
        for name in {"setup", "family_setup", "initial_setup"} & case.keys():
            case[name] = [other[name] for other in others]
    if "deadlines" in shop:
        hidden = [[job for job in range(size) if homes[job] == own] for own in range(machines)]
        ends, least = queue_oracle.finishes(case, hidden), -top if "tight" in shop else 0
        case["deadline"] = [
            int(ends[job]) + pick(least, top) if pick(0, 3) else None for job in range(size)
        ]
    return case


@st.composite
def small_cases(draw, goal, shop="", most=5):
    """With any of the rules. There may be more machines than jobs."""
    rules = [rule for rule in RULES if draw(st.booleans())]
    if "idle" in cases.GOALS[goal] or "separate" in shop:
        rules = [rule for rule in rules if rule != "precedence"]
    size = draw(st.integers(1, most))
    machines = draw(st.integers(1, 5 if size < 4 else 3 if size == 4 else 2))
    rules += ["available"] * (machines == 1)
    shop = "+".join([*rules, shop])
    return build(lambda low, high: draw(st.integers(low, high)), size, machines, goal, shop, 6)


def seeded_case(size, machines, goal="tardiness", shop="", seed=0, top=40):
    return build(random.Random(seed).randint, size, machines, goal, shop, top)


def seeded(size, machines, goal="tardiness", shop="", seed=0, top=40):
    case = seeded_case(size, machines, goal, shop, seed, top)
    return gs.Instance(**case, name=f"seeded-{size}-{machines}-{seed}")
