"""Random shops with routes, as plain dicts."""

import random

from hypothesis import strategies as st

import cases
import gpu_sched as gs
import route_oracle

GOALS = {name: goal for name, goal in cases.GOALS.items() if "idle" not in goal}
RULES = "release", "tight deadlines", "precedence", "available", "family setups", "own setups"
ALL_RULES = "flexible+release+deadlines+precedence+available+own family setups"


def build(pick, steps, machines, goal, shop, top):
    """`steps` is by job. Machines are drawn freely, so a job often visits one twice."""
    size = len(steps)
    case = cases.build(pick, size, goal, shop.replace("own ", "").replace("deadlines", ""), top)
    del case["duration"]
    case["due"] = [due * max(steps) // machines + pick(0, top) for due in case["due"]]
    if "stages" in shop:
        case["stages"] = [pick(1, machines) for _ in range(steps[0])]
        case["duration"] = [[pick(0, top) for _ in case["stages"]] for _ in steps]
        machines = sum(case["stages"])
    else:
        choices = 2 if "flexible" in shop else 1
        case["machines"] = machines
        case["routes"] = [
            [
                {pick(0, machines - 1): pick(0, top) for _ in range(pick(1, choices))}
                for _ in range(count)
            ]
            for count in steps
        ]
    if "own" in shop:
        for name in {"setup", "family_setup"} & case.keys():
            rows = range(len(case[name]))
            case[name] = [[[pick(0, top) for _ in rows] for _ in rows] for _ in range(machines)]
        case["initial_setup"] = [[pick(0, top // 2) for _ in steps] for _ in range(machines)]
    if "available" in shop:
        case["available"] = [pick(0, top) for _ in range(machines)]
    if "deadlines" in shop:
        ends = route_oracle.finishes(case, route_oracle.times(case, random_plan(case, pick)))
        least = -top if "tight" in shop else 0
        case["deadline"] = [int(end) + pick(least, top) if pick(0, 2) else None for end in ends]
    return case


def random_plan(case, pick):
    """It does not deadlock."""
    routes, plan = route_oracle.routes_of(case), []
    done = [0] * len(routes)
    while open_jobs := [job for job, own in enumerate(routes) if done[job] < len(own)]:
        held = {b for a, b in case.get("precedence", []) if a in open_jobs}
        free = [job for job in open_jobs if job not in held]
        job = free[pick(0, len(free) - 1)]
        machines = list(routes[job][done[job]])
        plan.append((job, done[job], machines[pick(0, len(machines) - 1)]))
        done[job] += 1
    return plan


@st.composite
def small_cases(draw, goal, shop):
    pick = draw(st.randoms(use_true_random=True)).randint
    shapes = (
        [[1], [2, 2], [1, 1, 1]] if "stages" in shop else [[1], [3, 2], [2, 2, 1], [1, 2, 1, 1]]
    )
    return build(pick, shapes[pick(0, len(shapes) - 1)], pick(1, 5) // 2 + 1, goal, shop, top=5)


def seeded_case(size, steps, machines, goal="tardiness", shop="", seed=0, top=30):
    pick = random.Random(seed).randint
    lengths = [steps if "stages" in shop else pick(1 + steps // 2, steps) for _ in range(size)]
    return build(pick, lengths, machines, goal, shop, top)


def seeded(*shape, **options):
    return gs.Instance(**seeded_case(*shape, **options), name="routes")


def as_operations(plan):
    return [dict(zip(("job", "step", "machine"), one, strict=True)) for one in plan]


def plan_of(schedule):
    return [one[:3] for one in schedule.operations]
