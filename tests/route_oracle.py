"""Slow, obvious costs for routes. A plan is a list of (job, step, machine), all numbered from 0."""

import itertools

from oracle import deadline_of, exact, field, job_cost, setup_before


def routes_of(case):
    if "routes" in case:
        return case["routes"]
    firsts = [0, *itertools.accumulate(case["stages"])]
    return [
        [dict.fromkeys(range(*firsts[stage : stage + 2]), time) for stage, time in enumerate(row)]
        for row in case["duration"]
    ]


def times(case, plan):
    """(setup, start, finish) by (job, step); None if the plan deadlocks."""
    routes, found = routes_of(case), {}
    while len(found) < len(plan):
        known = len(found)
        for place, (job, step, machine) in enumerate(plan):
            queue = [one[:2] for one in plan[: place + 1] if one[2] == machine]
            waits = [(job, step - 1)] if step else []
            waits += [(a, len(routes[a]) - 1) for a, b in case.get("precedence", []) if b == job]
            if (job, step) in found or not all(one in found for one in waits + queue[:-1]):
                continue
            setup = setup_before(case, [one[0] for one in queue], len(queue) - 1, machine)
            free = found[queue[-2]][2] if queue[1:] else field(case, "available", machine, 0)
            start = max(free + setup, field(case, "release", job, 0), *(found[w][2] for w in waits))
            found[job, step] = setup, start, start + exact(routes[job][step][machine])
        if len(found) == known:
            return None
    return found


def finishes(case, timed):
    return [timed[job, len(route) - 1][2] for job, route in enumerate(routes_of(case))]


def cost(case, goal, timed):
    costs = [job_cost(case, goal, job, end) for job, end in enumerate(finishes(case, timed))]
    total = max(costs) if goal.get("objective") in ("makespan", "max-lateness") else sum(costs)
    return total + exact(goal.get("setup_weight", 0)) * sum(one[0] for one in timed.values())


def keeps_deadlines(case, timed):
    return all(end <= deadline_of(case, job) for job, end in enumerate(finishes(case, timed)))


def every_plan(case):
    """Each choice of machines, with each order on each machine. Many deadlock."""
    steps = [(job, *one) for job, own in enumerate(routes_of(case)) for one in enumerate(own)]
    for machines in itertools.product(*(modes for *_, modes in steps)):
        placed = [(*step[:2], machine) for step, machine in zip(steps, machines, strict=True)]
        queues = [[one for one in placed if one[2] == machine] for machine in set(machines)]
        for orders in itertools.product(*map(itertools.permutations, queues)):
            yield [one for order in orders for one in order]


def optimum(case, goal):
    """None if no plan keeps the deadlines."""
    timed = filter(None, (times(case, plan) for plan in every_plan(case)))
    return min((cost(case, goal, one) for one in timed if keeps_deadlines(case, one)), default=None)
