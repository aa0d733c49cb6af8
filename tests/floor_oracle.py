"""Shop-floor rules minute by minute, for whole times. Cases and plans are as in route_oracle."""

import itertools
from collections import Counter

from oracle import deadline_of, exact, field, job_cost, setup_before
from route_oracle import routes_of

FROM_ZERO = "makespan", "completion"


def is_within(pairs, minute):
    return any(begin <= minute < end for begin, end in pairs)


def works(case, machine, minute):
    return not is_within(case.get("downtime", {}).get(machine, ()), minute)


def may_pause(case, job):
    return "may_pause" not in case or case["may_pause"][job]


def tool_of(case, job, step):
    own = case["tool"][job] if "tool" in case else None
    return own[step] if isinstance(own, list) else own


def lag_before(case, job, step):
    return case["lag"][job][step - 1] if step and "lag" in case else 0


def fixed_starts(case):
    return {(job, step): start for job, step, _, start in case.get("fixed", ())}


def minutes_from(case, machine, minute, count, pauses=True):
    """The first `count` minutes in which the machine can do the work."""
    found = []
    while len(found) < count:
        if works(case, machine, minute):
            found.append(minute)
        elif not pauses:
            found = []
        minute += 1
    return found


def is_running(case, job, step, machine):
    start, free = fixed_starts(case).get((job, step)), int(field(case, "available", machine, 0))
    return start is not None and not any(works(case, machine, at) for at in range(free, start))


def times(case, plan):
    """(setup, start, finish) by (job, step). Each takes its tool in the order of the plan."""
    routes, found, queues, copies = routes_of(case), {}, {}, {}
    for job, step, machine in plan:
        queue, tool = queues.setdefault(machine, []), tool_of(case, job, step)
        clock = found[queue[-1]][2] if queue else int(field(case, "available", machine, 0))
        queue.append((job, step))
        setup = int(setup_before(case, [one[0] for one in queue], len(queue) - 1, machine))
        setup *= not (len(queue) == 1 and is_running(case, job, step, machine))
        own = copies.setdefault(tool, [0] * case.get("tool_count", {}).get(tool, 1))
        is_scarce = tool is not None and len(own) < (case.get("machines") or sum(case["stages"]))
        clock = max(clock, min(own) * is_scarce)
        clock = minutes_from(case, machine, clock, setup)[-1] + 1 if setup else clock
        waits = [found[job, step - 1][2] + lag_before(case, job, step)] if step else []
        waits += [
            found[a, len(routes[a]) - 1][2] for a, b in case.get("precedence", []) if b == job
        ]
        waits += [int(field(case, "release", job, 0)), fixed_starts(case).get((job, step), 0)]
        clock, pauses = max(clock, *waits), may_pause(case, job)
        busy = minutes_from(case, machine, clock, routes[job][step][machine], pauses)
        found[job, step] = (setup, busy[0], busy[-1] + 1) if busy else (setup, clock, clock)
        own[own.index(min(own))] = found[job, step][2]
    return found


def finishes(case, timed):
    return [timed[job, len(route) - 1][2] for job, route in enumerate(routes_of(case))]


def cost(case, goal, timed):
    costs, closed = [], case.get("closed", ())
    for job, end in enumerate(finishes(case, timed)):
        due = 0 if goal.get("objective") in FROM_ZERO else case["due"][job]
        lost = sum(is_within(closed, minute) for minute in range(min(due, end), max(due, end)))
        costs.append(job_cost(case, goal, job, end - lost if end > due else end + lost))
    total = max(costs) if goal.get("objective") in ("makespan", "max-lateness") else sum(costs)
    return total + exact(goal.get("setup_weight", 0)) * sum(one[0] for one in timed.values())


def is_allowed(case, timed):
    """Whether it keeps the deadlines and the fixed starts."""
    ends = enumerate(finishes(case, timed))
    is_on_time = all(timed[key][1] == start for key, start in fixed_starts(case).items())
    return is_on_time and all(end <= deadline_of(case, job) for job, end in ends)


def every_plan(case, plan=()):
    routes, done = routes_of(case), Counter(one[0] for one in plan)
    left = [job for job, route in enumerate(routes) if done[job] < len(route)]
    if not left:
        yield plan
    fixed = {one[:2]: [one[2]] for one in case.get("fixed", ())}
    for job in left:
        if not any(a in left and b == job for a, b in case.get("precedence", [])):
            for machine in fixed.get((job, done[job]), routes[job][done[job]]):
                yield from every_plan(case, (*plan, (job, done[job], machine)))


def optimum(case, goal):
    """None if no plan is allowed."""
    timed = (times(case, plan) for plan in every_plan(case))
    return min((cost(case, goal, one) for one in timed if is_allowed(case, one)), default=None)


def check_on_the_floor(case, operations):
    """From the stated times alone, whatever order made them."""
    routes, used, by_step = routes_of(case), Counter(), {one[:2]: one for one in operations}
    for job, step, machine, *moments in operations:
        setup_start, start, finish = map(int, moments)
        busy = [minute for minute in range(start, finish) if works(case, machine, minute)]
        assert len(busy) == routes[job][step][machine]
        assert may_pause(case, job) or len(busy) == finish - start
        assert not step or by_step[job, step - 1][5] + lag_before(case, job, step) <= start
        assert fixed_starts(case).get((job, step), start) == start
        held = machine, tool_of(case, job, step)
        used.update(itertools.product(held, range(setup_start, finish)))
    for (resource, _), count in used.items():
        assert resource is None or count <= case.get("tool_count", {}).get(resource, 1)
