"""Random shops with shop-floor rules. A case has routes, whatever kind of shop it stands for."""

import random

from hypothesis import strategies as st

import floor_oracle
import gpu_sched as gs
import route_cases

RULES = "downtime", "downtime+unbroken", "tools", "pools", "lags", "fixed", "closed"
ALL_RULES = "downtime+unbroken+pools+lags+fixed+closed"
KINDS = "one", "parallel", "flow", "stages", "routes"


def _stops(pick, top, count):
    stops, clock = [], 0
    for _ in range(count):
        begin = clock + pick(0, 2 * top)
        stops.append((begin, clock := begin + pick(0, top)))
    return stops


def build(pick, steps, machines, goal, kind, rules, others="", top=5):
    machines = 1 if kind == "one" else steps[0] if kind == "flow" else machines
    others = others.replace("available", "") if kind == "flow" else others
    shop = f"flexible+{others}" + "+stages" * (kind == "stages")
    case = route_cases.build(pick, steps, machines, goal, shop, top)
    case["kind"], routes = kind, case.get("routes")
    for route in routes if kind == "flow" else ():
        route[:] = [{step: pick(0, top)} for step in range(machines)]
    machines, count = case.get("machines") or sum(case["stages"]), 2 + sum(steps) // machines
    if "downtime" in rules:
        case["downtime"] = {one: _stops(pick, top, pick(0, count)) for one in range(machines)}
    if "unbroken" in rules:
        case["may_pause"] = [bool(pick(0, 1)) for _ in steps]
    if "tools" in rules or "pools" in rules:
        names = [None, *(f"T{one}" for one in range(2 + len(steps) // 6))]
        case["tool"] = [[names[pick(0, len(names) - 1)] for _ in range(own)] for own in steps]
    if "pools" in rules:
        case["tool"][0][0], case["tool_count"] = "T0", {"T0": 2}
    if "lags" in rules:
        case["lag"] = [[pick(0, top) for _ in range(own - 1)] for own in steps]
    if "closed" in rules and goal != "piecewise":
        case["closed"] = _stops(pick, top, count)
    plan = route_cases.random_plan(case, pick)
    timed = floor_oracle.times(case, plan)
    if "fixed" in rules:
        chosen = {plan[pick(0, len(plan) - 1)] for _ in range(2)}
        case["fixed"] = [(*one, timed[one[:2]][1]) for one in sorted(chosen)]
    for job, end in enumerate(floor_oracle.finishes(case, timed) if "deadline" in case else ()):
        case["deadline"][job] = case["deadline"][job] and end + pick(0, top)
    return case


def instance_of(case, **more):
    keywords = {name: value for name, value in case.items() if name != "kind"} | more
    count, kind = case.get("machines") or sum(case["stages"]), case["kind"]
    if kind == "parallel":
        rows = [[route[0].get(one) for one in range(count)] for route in keywords.pop("routes")]
        keywords |= {"duration": rows, "shop": "parallel"}
    elif kind in ("one", "flow"):
        rows = [[step[at] for at, step in enumerate(route)] for route in keywords.pop("routes")]
        keywords["duration"] = rows if kind == "flow" else [row[0] for row in rows]
        del keywords["machines"]
    rules = {name: keywords.pop(name) for name in ("downtime", "fixed") if name in keywords}
    names = gs.Instance(**keywords).machine_names
    downtime = {names[one]: own for one, own in rules.get("downtime", {}).items()}
    fixed = [(job, step, names[one], start) for job, step, one, start in rules.get("fixed", ())]
    return gs.Instance(**keywords, downtime=downtime, fixed=fixed)


@st.composite
def small_cases(draw, goal, kind, rules, others=""):
    pick = draw(st.randoms(use_true_random=True)).randint
    shapes = {"flow": [[2, 2], [2, 2, 2]], "stages": [[2, 2]], "routes": [[3, 2], [2, 2, 1]]}
    own = shapes.get(kind, [[1], [1] * 4, [1] * 4])
    machines = pick(2, 3) if kind != "stages" else 2
    return build(pick, own[pick(0, len(own) - 1)], machines, goal, kind, rules, others)


def seeded_case(size, kind, rules, goal="tardiness", others="", seed=0):
    pick = random.Random(seed).randint
    steps = [1 if kind in ("one", "parallel") else 3] * size
    return build(pick, steps, 3 if kind == "stages" else 4, goal, kind, rules, others, top=12)


def seeded(*shape, **options):
    return instance_of(seeded_case(*shape, **options), name="floor")
