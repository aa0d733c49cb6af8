"""Depth-first branch and bound over prefixes. It can stop and resume at any node.

A prefix carries its points: each time at which it can end, with the least cost of doing so.
There is just one unless the machine may wait by choice.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.packs import Pointer
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.team import Array, pointer_to, row
from gpu_sched_kernels.costing import run_job
from gpu_sched_kernels.draws import draw
from gpu_sched_kernels.jobs import Jobs, jobs_of, setup_between, terms_of
from gpu_sched_kernels.objectives import Objective, is_convex, is_rising, job_cost

DEPTH, TO_BEAT, STEPS, NODES, UP, DOWN, FLOOR, TREE_WORDS = range(8)
"""DEPTH is -1 once the tree is exhausted. Relaxed values are (cost >> DOWN) << UP."""
_PROBES = 4


class Tree(NamedTuple):
    status: Array
    path: Array
    """By depth: the job being tried."""
    best: Array
    done: Array
    """By depth: the set of jobs before it."""
    clocks: Array
    point_count: Array
    times: Array
    costs: Array
    predecessors: Array
    by_duration: Array
    """Jobs by rising time on the last machine."""
    earliest: Array
    memo: Array
    """Rows of (set, last job, first machine's clock, time, cost) that have been searched."""
    reward: Array
    rest: Array
    """From the relaxation; empty without one."""


def explore(_: int, objective: Objective, data: Array, settings: Array, tree: Tree) -> None:
    """Go on until the steps in the status are spent."""
    own, status, path = pointer_to(settings), tree.status, tree.path
    jobs, depth = jobs_of(pointer_to(data), own, 0), status[DEPTH]
    while depth >= 0 and status[STEPS] > 0:
        path[depth] += 1
        job, done = path[depth], tree.done[depth]
        if job == jobs.size:
            depth -= 1
        elif not done >> job & 1 and not tree.predecessors[job] & ~done:
            tree.done[depth + 1] = done | 1 << job
            status[NODES] += 1
            count = _extend(objective, jobs, own, tree, depth)
            if count and depth + 1 == jobs.size:
                for point in range(count):
                    status[TO_BEAT] = min(status[TO_BEAT], tree.costs[depth + 1, point])
                for position in range(jobs.size):
                    tree.best[position] = path[position]
            elif count:
                depth += 1
                path[depth], tree.point_count[depth] = -1, count
    status[DEPTH] = depth


@routine
def _extend(objective: Objective, jobs: Jobs, settings: Pointer, tree: Tree, depth: int) -> int:
    """Write the points that remain after the next job, and return how many there are."""
    job, previous = tree.path[depth], tree.path[depth - 1] if depth else jobs.size
    clocks, status, idle = row(tree.clocks, depth + 1), tree.status, settings[at.IDLE]
    setup = setup_between(jobs, previous, job) if jobs.has_setup else 0
    rewards = count = point = finish = 0
    for other in range(len(tree.reward)):
        rewards += tree.reward[other] * (1 - (tree.done[depth + 1] >> other & 1))
    floor, points = (jobs.size - depth - 1) * status[FLOOR], tree.point_count[depth]
    status[STEPS] -= jobs.size + 4 * points
    before = cheapest = at.NO_COST
    while point < points or (idle == at.IDLE_FREE and finish < settings[at.HORIZON]):
        soonest = at.NO_COST
        if idle == at.IDLE_NONE:
            soonest = run_job(jobs, previous, job, row(tree.clocks, depth), clocks)
        elif point < points:
            soonest = max(tree.times[depth, point] + setup, jobs.release[job]) + jobs.duration[job]
        if idle == at.IDLE_FREE and point > 0 and finish + 1 < soonest:
            finish += 1
            status[STEPS] -= 2
        else:
            finish, before, point = soonest, tree.costs[depth, point], point + 1
        if finish > settings[at.HORIZON]:
            break
        cost = before + job_cost(objective, terms_of(jobs, job), finish)
        if cost + floor >= status[TO_BEAT] or (idle == at.IDLE_FREE and cost >= cheapest):
            continue
        cheapest = cost
        if len(tree.rest):
            allowed = (status[TO_BEAT] - 1 - cost) >> status[DOWN] << status[UP]
            if tree.rest[finish, job] + rewards > allowed:
                continue
        if idle != at.IDLE_NONE:
            clocks[0] = finish
        if _was_searched(objective, jobs, tree, depth + 1, finish, cost):
            continue
        if count == 0 and not len(tree.rest):
            floor = max(floor, _rest_floor(objective, jobs, tree, depth + 1))
            if cost + floor >= status[TO_BEAT]:
                continue
        if count and tree.times[depth + 1, count - 1] == finish:
            count -= 1
            cost = min(cost, tree.costs[depth + 1, count])
        tree.times[depth + 1, count], tree.costs[depth + 1, count] = finish, cost
        count += 1
    return count


@inlined
def _was_searched(
    objective: Objective, jobs: Jobs, tree: Tree, depth: int, time: int, cost: int
) -> bool:
    """Whether a prefix of the same jobs that is no worse was met. If not, remember this one."""
    if jobs.machines > 2:
        return False
    done, first_clock, memo = tree.done[depth], tree.clocks[depth, 0], tree.memo
    last = tree.path[depth - 1] if jobs.has_setup else 0
    rising = is_rising(objective)
    home = draw(done, last + (0 if rising else 64 * time))
    spare = (home + tree.status[NODES] % _PROBES) & (len(memo) - 1)
    tree.status[STEPS] -= 30
    for probe in range(_PROBES):
        slot = (home + probe) & (len(memo) - 1)
        if memo[slot, 0] == 0:
            spare = slot
            break
        if memo[slot, 0] == done and memo[slot, 1] == last:
            same_time = memo[slot, 2] == first_clock and memo[slot, 3] == time
            no_later = rising and memo[slot, 2] <= first_clock and memo[slot, 3] <= time
            if (same_time or no_later) and memo[slot, 4] <= cost:
                return True
            spare = slot if same_time else spare
    memo[spare, 0], memo[spare, 1], memo[spare, 2] = done, last, first_clock
    memo[spare, 3], memo[spare, 4] = time, cost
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
            now = jobs.release[job] + 0
            for machine in range(machines):
                now = (
                    max(now, tree.clocks[depth, machine]) + jobs.duration[job * machines + machine]
                )
            terms = terms_of(jobs, job)
            now = now if is_rising(objective) else max(now, terms[0])
            least[job] = job_cost(objective, terms, now)
            total += least[job]
    now = tree.clocks[depth, machines - 1]
    for filler in tree.by_duration:
        if not done >> filler & 1:
            now, loss = now + jobs.duration[(filler + 1) * machines - 1], at.NO_COST
            for job in range(jobs.size):
                if not done >> job & 1:
                    terms = terms_of(jobs, job)
                    finish = now if is_rising(objective) else max(now, terms[0])
                    loss = min(loss, job_cost(objective, terms, finish) - least[job])
            total += max(loss, 0)
    tree.status[STEPS] -= 2 * jobs.size * (jobs.size - depth)
    return total
