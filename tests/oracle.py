"""Slow, obvious costs in exact fractions. It imports nothing from the product.

A case is a dict of `Instance` keywords; a goal is a dict of objective, idle, due_cv and
setup_weight.
"""

import itertools
import math
from fractions import Fraction
from statistics import NormalDist


def exact(value):
    return Fraction(str(value))


def field(case, name, job, default):
    return exact(case[name][job]) if case.get(name) is not None else default


def piecewise(points, finish):
    points = [(exact(time), exact(cost)) for time, cost in points]
    if finish <= points[0][0]:
        return points[0][1]
    slope = 0
    for (early, low), (late, high) in itertools.pairwise(points):
        if late > early:
            slope = (high - low) / (late - early)
            if finish <= late:
                return low + slope * (finish - early)
    return points[-1][1] + slope * (finish - points[-1][0])


def job_cost(case, goal, job, finish):
    objective = goal.get("objective", "tardiness")
    if callable(objective):
        return objective(job, int(finish) if finish % 1 == 0 else float(finish))
    if objective == "piecewise":
        return piecewise(case["cost_points"][job], finish)
    if objective == "completion":
        return field(case, "weight", job, 1) * finish
    if objective == "makespan":
        return finish
    due, weight = exact(case["due"][job]), field(case, "weight", job, 1)
    if objective == "max-lateness":
        return finish - due
    if objective == "expected-late-jobs" and due > 0 and goal["due_cv"]:
        return weight * NormalDist(float(due), goal["due_cv"] * float(due)).cdf(float(finish))
    if objective.endswith("late-jobs"):
        return weight * (finish > due)
    if objective == "earliness-tardiness" and finish < due:
        return field(case, "early_weight", job, 1) * (due - finish)
    return weight * max(0, finish - due) ** (2 if objective == "squared-tardiness" else 1)


def setup_before(case, order, position, machine=0):
    job, previous = order[position], order[position - 1]
    if position == 0:
        times = case.get("initial_setup", [0] * (job + 1))
        return exact(times[machine][job] if isinstance(times[0], list) else times[job])
    if "family" in case:
        table, previous, job = case["family_setup"], case["family"][previous], case["family"][job]
    elif (table := case.get("setup")) is None:
        return 0
    return exact((table[machine] if isinstance(table[0][0], list) else table)[previous][job])


def setup_time(case, order):
    places = itertools.product(range(len(order)), range(len(times_of(case, 0))))
    return sum(setup_before(case, order, *place) for place in places)


def times_of(case, job):
    times = case["duration"][job]
    return [exact(time) for time in (times if isinstance(times, list) else [times])]


def finishes(case, order, begin=0):
    free, found = [begin] * len(times_of(case, 0)), {}
    for position, job in enumerate(order):
        now = field(case, "release", job, 0)
        for machine, time in enumerate(times_of(case, job)):
            ready = free[machine] + setup_before(case, order, position, machine)
            now = free[machine] = max(now, ready) + time
        found[job] = now
    return found


def deadline_of(case, job):
    deadline = case.get("deadline", [None] * (job + 1))[job]
    return math.inf if deadline is None else exact(deadline)


def overruns(case, order):
    return {job: max(0, end - deadline_of(case, job)) for job, end in finishes(case, order).items()}


def cost(case, goal, order):
    return jobs_cost(case, goal, order) + exact(goal.get("setup_weight", 0)) * setup_time(
        case, order
    )


def jobs_cost(case, goal, order):
    """With chosen idle time, every whole-number timing is tried that adds to no overrun."""
    latest = {job: max(end, deadline_of(case, job)) for job, end in finishes(case, order).items()}
    combine = max if goal.get("objective") in ("makespan", "max-lateness") else sum

    def paid(job, finish):
        return job_cost(case, goal, job, finish) if finish <= latest[job] else math.inf

    def from_time(begin):
        return combine(paid(*pair) for pair in finishes(case, order, begin).items())

    idle = goal.get("idle", "none")
    if idle == "none":
        return from_time(0)
    marks = [*case.get("due", []), *(t for own in case.get("cost_points", []) for t, _ in own)]
    last = int(max(0, *marks, *case.get("release", []))) + 1
    if idle == "start":
        return min(map(from_time, range(last + 1)))
    times = range(int(max(finishes(case, order, last).values())) + 1)
    done_by = [0] * len(times)
    for position, job in enumerate(order):
        length, setup = int(case["duration"][job]), int(setup_before(case, order, position))
        soonest = length + max(setup, field(case, "release", job, 0))
        done_at = [
            done_by[t - length - setup] + paid(job, t) if t >= soonest else math.inf for t in times
        ]
        done_by = list(itertools.accumulate(done_at, min))
    return done_by[-1]


def keeps_precedence(case, order):
    return all(order.index(a) < order.index(b) for a, b in case.get("precedence", []))


def is_feasible(case, order):
    is_on_time = "deadline" not in case or not any(overruns(case, order).values())
    return keeps_precedence(case, order) and is_on_time


def optimum(case, goal):
    """None if no order keeps the deadlines."""
    orders = itertools.permutations(range(len(case["duration"])))
    costs = (cost(case, goal, order) for order in orders if is_feasible(case, order))
    return min(costs, default=None)


def moved(order, kind, origin, target):
    order = list(order)
    if kind == "swap":
        order[origin], order[target] = order[target], order[origin]
    else:
        order.insert(target, order.pop(origin))
    return order


def move_scores(case, goal, order, kind):
    before, places = cost(case, goal, order), range(len(order))
    neighbours = [[moved(order, kind, a, b) for b in places] for a in places]
    return [
        [
            float(cost(case, goal, new) - before) if is_feasible(case, new) else math.inf
            for new in row
        ]
        for row in neighbours
    ]
