"""Random shops of every kind, each with a plan that was made for an earlier list."""

import random
from typing import NamedTuple

from hypothesis import strategies as st

import floor_oracle
from floor_cases import instance_of, seeded_case, small_cases
from route_cases import random_plan
from route_oracle import routes_of

RULES = "", "", "downtime", "tools+lags", "downtime+unbroken+pools+lags+closed"
OTHERS = "", "release+available", "family setups", "release+precedence+own family setups"


class Week(NamedTuple):
    case: dict
    instance: object
    plan: list
    """Of all of today's jobs, with the new ones last."""
    new: set

    @property
    def old(self):
        return [one for one in self.plan if one[0] not in self.new]

    @property
    def earlier(self):
        """The old part as a user would give it, with its times."""
        timed, instance = floor_oracle.times(self.case, self.plan), self.instance
        return [
            {
                "job": instance.names[job], "step": step, "start": timed[job, step][1],
                "machine": instance.machine_names[machine],
            }
            for job, step, machine in self.old
        ]  # fmt: skip

    def every_plan(self):
        plans = floor_oracle.every_plan(self.case)
        return filter(is_one_order, plans) if has_one_order(self.instance) else plans


def has_one_order(instance):
    return instance.routing is None and instance.shop == "flow"


def is_one_order(plan):
    return len({tuple(one[0] for one in own) for own in queues(plan).values()}) == 1


def queues(plan):
    found = {}
    for job, step, machine in plan:
        found.setdefault(machine, []).append((job, step))
    return found


def week_of(case, pick, new_count):
    count = len(routes_of(case))
    if has_one_order(instance_of(case)):  # there it only orders the queue, unlike in the oracle
        case.pop("precedence", None)
    instance = instance_of(case, names=[f"job {chr(97 + job % 26)}{job}" for job in range(count)])
    plan = random_plan(case, pick)
    if has_one_order(instance):
        jobs = dict.fromkeys(one[0] for one in plan)
        plan = [(job, step, step) for job in jobs for step in range(instance.machines)]
    last = sorted(set(range(count)) - {before for before, _ in case.get("precedence", ())})
    new = {last[pick(0, len(last) - 1)] for _ in range(min(new_count, count - 1))}
    return Week(case, instance, sorted(plan, key=lambda one: one[0] in new), new)


@st.composite
def small_weeks(draw, kind, goal="tardiness", new_count=1, rules=RULES, others=OTHERS):
    case = draw(
        small_cases(goal, kind, draw(st.sampled_from(rules)), draw(st.sampled_from(others)))
    )
    return week_of(case, draw(st.randoms(use_true_random=True)).randint, new_count)


def seeded_week(size, kind, rules, others, new_count, seed=0):
    case = seeded_case(size, kind, rules, others=others, seed=seed)
    return week_of(case, random.Random(seed).randint, new_count)
