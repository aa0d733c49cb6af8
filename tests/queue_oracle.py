"""Parallel machines, slowly and obviously. A plan is a list of jobs for each machine."""

import functools
import itertools
import math

import oracle
from oracle import exact


def machine_count(case):
    return case["machines"] if "machines" in case else len(case["duration"][0])


def duration_on(case, job, machine):
    times = case["duration"][job]
    return times[machine] if isinstance(times, list) else times


def free_from(case, machine):
    return exact(case["available"][machine]) if "available" in case else 0


def finishes(case, plan):
    """None if jobs wait for each other, or one stands on a machine that cannot run it."""
    ends = {}
    for _ in case["duration"]:
        for machine, queue in enumerate(plan):
            now = free_from(case, machine)
            for position, job in enumerate(queue):
                before = [first for first, second in case.get("precedence", []) if second == job]
                if duration_on(case, job, machine) is None or not ends.keys() >= set(before):
                    break
                now += oracle.setup_before(case, queue, position, machine)
                now = max(
                    now, oracle.field(case, "release", job, 0), *(ends[one] for one in before)
                )
                now = ends[job] = now + exact(duration_on(case, job, machine))
        if len(ends) == sum(map(len, plan)):
            return ends
    return None


def _cost_with_waits(case, goal, machine, queue, earliest):
    """Every whole-number timing is tried that adds to no overrun."""
    marks = [*case.get("due", []), *(t for own in case.get("cost_points", []) for t, _ in own)]
    free = int(free_from(case, machine))
    last = int(max(free, *marks, *case.get("release", []))) + 1

    def paid(job, finish):
        is_allowed = finish <= max(earliest[job], oracle.deadline_of(case, job))
        return oracle.job_cost(case, goal, job, finish) if is_allowed else math.inf

    @functools.cache
    def rest(position, now):
        if position == len(queue):
            return 0
        job = queue[position]
        start = now + oracle.setup_before(case, queue, position, machine)
        end = max(start, oracle.field(case, "release", job, 0)) + duration_on(case, job, machine)
        may_wait = now < last and (goal["idle"] == "free" or position == 0)
        later = rest(position, now + 1) if may_wait else math.inf
        return min(paid(job, end) + rest(position + 1, end), later)

    return rest(0, free)


def cost(case, goal, plan):
    ends = finishes(case, plan)
    setups = sum(
        oracle.setup_before(case, queue, position, machine)
        for machine, queue in enumerate(plan)
        for position in range(len(queue))
    )
    if goal.get("idle", "none") != "none":
        own = sum(_cost_with_waits(case, goal, *one, ends) for one in enumerate(plan))
    else:
        combine = max if goal.get("objective") in ("makespan", "max-lateness") else sum
        own = combine(oracle.job_cost(case, goal, *pair) for pair in ends.items())
    return own + exact(goal.get("setup_weight", 0)) * setups


def is_feasible(case, plan):
    ends = finishes(case, plan)
    return ends is not None and all(
        end <= oracle.deadline_of(case, job) for job, end in ends.items()
    )


def plans(case):
    size, count = len(case["duration"]), machine_count(case)
    for order in itertools.permutations(range(size)):
        for cuts in itertools.combinations_with_replacement(range(size + 1), count - 1):
            yield [list(order[start:stop]) for start, stop in itertools.pairwise((0, *cuts, size))]


def optimum(case, goal):
    """None if no plan keeps the deadlines."""
    return min(
        (cost(case, goal, one) for one in plans(case) if is_feasible(case, one)), default=None
    )
