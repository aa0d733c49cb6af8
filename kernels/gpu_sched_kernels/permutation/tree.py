"""Depth-first branch and bound over prefixes. It can stop and resume at any node.

A prefix carries its points: each time at which it can end, with the least cost of doing so.
There is just one unless the machine may wait by choice.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.arrays import Fitted1D, Long1D, Long2D
from gpu_sched_kernels.backend.blocks import pointer_to, row
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.draws import draw
from gpu_sched_kernels.exact.tree_records import searched_in, status_in
from gpu_sched_kernels.jobs import Jobs, jobs_of, setup_between, setup_cost, terms_of
from gpu_sched_kernels.objectives import (
    Objective,
    cost_without_penalty,
    has_deadlines,
    is_convex,
    is_rising,
    job_cost,
    job_lateness,
    lateness_lead,
    takes_greatest,
)
from gpu_sched_kernels.permutation.costing import run_job
from gpu_sched_kernels.records import Shape, shape_in

_PROBES = 4


class Tree(NamedTuple):
    status: Long2D
    path: Long1D
    """By depth: the job being tried."""
    best: Long1D
    done: Long1D
    """By depth: the set of jobs before it."""
    clocks: Long2D
    point_count: Long1D
    times: Long2D
    costs: Long2D
    """Without the maximum lateness."""
    latenesses: Long1D
    """By depth: no order that begins so has a lower one."""
    predecessors: Long1D
    by_duration: Long1D
    """Jobs by rising time on the last machine, with their least setups."""
    least_setups: Long2D
    tails: Long2D
    """Both by machine and job. A tail leads from leaving the machine to the job's lateness."""
    by_tail: Long2D
    """For each machine, the jobs from the longest tail on."""
    earliest: Long1D
    memo: Long2D
    """A hash table of `Searched`."""
    reward: Long1D
    rest: Long2D
    """From the relaxation; empty without one."""


def explore(_: int, objective: Objective, data: Fitted1D, shapes: Long2D, tree: Tree) -> None:
    """Go on until the steps in the status are spent."""
    shape, status, path = shape_in(shapes, 0), status_in(tree.status, 0), tree.path
    jobs, depth = jobs_of(objective, pointer_to(data), shape, 0), status.depth
    while depth >= 0 and status.steps > 0:
        path[depth] += 1
        job, done = path[depth], tree.done[depth]
        if job == jobs.size:
            depth -= 1
        elif not done >> job & 1 and not tree.predecessors[job] & ~done:
            tree.done[depth + 1] = done | 1 << job
            status.nodes += 1
            count = _extend(objective, jobs, shape, tree, depth)
            if count and depth + 1 == jobs.size:
                for point in range(count):
                    status.to_beat = min(status.to_beat, tree.costs[depth + 1, point])
                status.to_beat += tree.latenesses[depth + 1] * shape.lateness_weight
                for position in range(jobs.size):
                    tree.best[position] = path[position]
            elif count:
                depth += 1
                path[depth], tree.point_count[depth] = -1, count
    status.depth = depth


@routine
def _extend(objective: Objective, jobs: Jobs, shape: Shape, tree: Tree, depth: int) -> int:
    """Write the points that remain after the next job, and return how many there are."""
    job, previous = tree.path[depth], tree.path[depth - 1] if depth else jobs.size
    clocks, status, idle = row(tree.clocks, depth + 1), status_in(tree.status, 0), shape.idle
    setup = setup_between(jobs, previous, job) if jobs.has_setup else 0
    rewards = count = point = finish = 0
    for other in range(len(tree.reward)):
        rewards += tree.reward[other] * (1 - (tree.done[depth + 1] >> other & 1))
    floor, points = (jobs.size - depth - 1) * status.floor, tree.point_count[depth]
    status.steps -= jobs.size + 4 * points
    price = setup_cost(jobs, previous, job)
    terms = terms_of(jobs, job)
    max_lateness = tree.latenesses[depth]
    later_price = _least_setup_cost(jobs, tree, depth + 1)
    before = cheapest = at.NO_COST
    while point < points or (idle == at.IDLE_FREE and finish < shape.horizon):
        soonest = at.NO_COST
        if idle == at.IDLE_NONE:
            soonest = run_job(jobs, previous, job, row(tree.clocks, depth), clocks)
        elif point < points:
            soonest = max(tree.times[depth, point] + setup, jobs.release[job]) + jobs.duration[job]
        if idle == at.IDLE_FREE and point > 0 and finish + 1 < soonest:
            finish += 1
            status.steps -= 2
        else:
            finish, before, point = soonest, tree.costs[depth, point], point + 1
        if finish > shape.horizon:
            break
        cost = before + price + job_cost(objective, terms, finish)
        if takes_greatest(objective):
            max_lateness = max(
                max_lateness, job_lateness(terms, finish), _least_lateness(jobs, tree, depth + 1)
            )
            tree.latenesses[depth + 1] = max_lateness
        room = status.to_beat - cost - max_lateness * shape.lateness_weight - later_price
        if floor >= room or (idle == at.IDLE_FREE and cost >= cheapest):
            continue
        cheapest = cost
        if len(tree.rest):
            allowed = (status.to_beat - 1 - cost) >> status.down << status.up
            if tree.rest[finish, job] + rewards > allowed:
                continue
        if idle != at.IDLE_NONE:
            clocks[0] = finish
        if _was_searched(objective, jobs, tree, depth + 1, finish, cost):
            continue
        if count == 0 and not len(tree.rest):
            floor = max(floor, _rest_floor(objective, jobs, tree, depth + 1))
            if floor >= room:
                continue
        if count and tree.times[depth + 1, count - 1] == finish:
            count -= 1
            cost = min(cost, tree.costs[depth + 1, count])
        tree.times[depth + 1, count], tree.costs[depth + 1, count] = finish, cost
        count += 1
    return count


@inlined
def _least_setup_cost(jobs: Jobs, tree: Tree, depth: int) -> int:
    """Of the jobs that are left, as is the next."""
    time = 0
    for job in range(jobs.size if jobs.setup_weight else 0):
        for machine in range(0 if tree.done[depth] >> job & 1 else jobs.machines):
            time += tree.least_setups[machine, job]
    return int(time * jobs.setup_weight)


@inlined
def _least_lateness(jobs: Jobs, tree: Tree, depth: int) -> int:
    """Each machine alone does best by Jackson's rule, and no job does better than by being next."""
    done, clocks, max_lateness = tree.done[depth], row(tree.clocks, depth), 0
    for machine in range(jobs.machines):
        now = clocks[machine]
        for job in tree.by_tail[machine]:
            if not done >> job & 1:
                now += (
                    tree.least_setups[machine, job] + jobs.duration[job * jobs.machines + machine]
                )
                max_lateness = max(max_lateness, now + tree.tails[machine, job])
    for job in range(jobs.size):
        if not done >> job & 1:
            max_lateness = max(
                max_lateness,
                _finish_if_next(jobs, tree, depth, job) + lateness_lead(terms_of(jobs, job)),
            )
    status_in(tree.status, 0).steps -= 3 * jobs.size * jobs.machines
    return max_lateness


@inlined
def _finish_if_next(jobs: Jobs, tree: Tree, depth: int, job: int) -> int:
    now = jobs.release[job] + 0
    for machine in range(jobs.machines):
        free = tree.clocks[depth, machine] + tree.least_setups[machine, job]
        now = max(now, free) + jobs.duration[job * jobs.machines + machine]
    return int(now)


@inlined
def _least_cost_from(objective: Objective, jobs: Jobs, job: int, finish: int) -> int:
    """At that finish or later, for a cost that is rising or V-shaped."""
    terms = terms_of(jobs, job)
    cost = cost_without_penalty(
        objective, terms, finish if is_rising(objective) else max(finish, terms.due)
    )
    if has_deadlines(objective):
        cost += job_cost(objective, terms, finish) - cost_without_penalty(objective, terms, finish)
    return int(cost)


@inlined
def _was_searched(
    objective: Objective, jobs: Jobs, tree: Tree, depth: int, time: int, cost: int
) -> bool:
    """Whether a prefix of the same jobs that is no worse was met. If not, remember this one."""
    if jobs.machines > 2:
        return False
    done, first_clock, memo = tree.done[depth], tree.clocks[depth, 0], tree.memo
    last = tree.path[depth - 1] if jobs.has_setup else 0
    rising, status = is_rising(objective), status_in(tree.status, 0)
    hashed = draw(done, last + (0 if rising else 64 * time))
    spare = (hashed + status.nodes % _PROBES) & (len(memo) - 1)
    status.steps -= 30
    for probe in range(_PROBES):
        slot = (hashed + probe) & (len(memo) - 1)
        met = searched_in(memo, slot)
        if met.jobs == 0:
            spare = slot
            break
        if met.jobs == done and met.last_job == last:
            same_time = met.first_clock == first_clock and met.time == time
            no_later = rising and met.first_clock <= first_clock and met.time <= time
            if (
                (same_time or no_later)
                and met.cost <= cost
                and met.max_lateness <= tree.latenesses[depth]
            ):
                return True
            spare = slot if same_time else spare
    new = searched_in(memo, spare)
    new.jobs, new.last_job, new.first_clock = done, last, first_clock
    new.time, new.cost, new.max_lateness = time, cost, tree.latenesses[depth]
    return False


@inlined
def _rest_floor(objective: Objective, jobs: Jobs, tree: Tree, depth: int) -> int:
    """Each job costs at least what it would if it were next; each later position adds the least
    that any job would lose by finishing there."""
    done, machines, total, least = tree.done[depth], jobs.machines, 0, tree.earliest
    if not (is_rising(objective) or is_convex(objective)):
        return -at.NO_COST
    for job in range(jobs.size):
        if not done >> job & 1:
            least[job] = _least_cost_from(
                objective, jobs, job, _finish_if_next(jobs, tree, depth, job)
            )
            total += least[job]
    now = tree.clocks[depth, machines - 1]
    for filler in tree.by_duration:
        if not done >> filler & 1:
            now += (
                jobs.duration[(filler + 1) * machines - 1] + tree.least_setups[machines - 1, filler]
            )
            loss = at.NO_COST
            for job in range(jobs.size):
                if not done >> job & 1:
                    loss = min(loss, _least_cost_from(objective, jobs, job, now) - least[job])
            total += max(loss, 0)
    status_in(tree.status, 0).steps -= 2 * jobs.size * (jobs.size - depth)
    return total
