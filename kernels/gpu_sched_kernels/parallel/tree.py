"""Depth-first branch and bound that fills one machine's queue after another.

A step appends a job to the open queue, or closes it. It can stop and resume at any node.
"""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.arrays import Fitted1D, Long1D, Long2D
from gpu_sched_kernels.backend.blocks import pointer_to
from gpu_sched_kernels.backend.named_words import Record, Word, row_reader
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.draws import draw
from gpu_sched_kernels.exact import DEAD
from gpu_sched_kernels.exact.tree_records import searched_in, status_in
from gpu_sched_kernels.jobs import ruled_jobs
from gpu_sched_kernels.objectives import Objective, gains_by_waiting, is_rising, takes_greatest
from gpu_sched_kernels.parallel.costing import (
    Plan,
    duration_on,
    free_from,
    plan_costs,
    plan_in,
    setup_at,
)
from gpu_sched_kernels.records import Shape, shape_in

_PROBES = 4


class Node(Record):
    tried: Word  # of the candidates; closing the queue comes after them
    done: Word  # the jobs that are placed, as a set
    count: Word
    machine: Word
    opened_at: Word  # the open queue's first position
    last_job: Word  # in it, or the size
    clock: Word  # no later than when that job ends
    closed_cost: Word  # of the closed queues, without their maximum lateness
    cost: Word  # with the open queue
    max_lateness: Word


node_in = row_reader(Node)


class Rests(NamedTuple):
    """What the jobs that are left must add. The first three are [machine][job]."""

    work: Long2D
    """The least on that machine or a later one; DEAD if none can run it."""
    max_lateness: Long2D
    cost: Long2D
    head: Long1D
    least_lead: int
    reward: Long1D
    """This and the next three are those of the relaxation by paths, if there is one."""
    path: Long2D
    kind: Long1D
    later_paths: Long1D
    """By machine: the value of the paths of those after it."""
    cell: int


class QueueTree(NamedTuple):
    status: Long2D
    nodes: Long2D
    candidates: Long1D
    alike_from: int
    """From this machine on, any two can exchange their queues."""
    rests: Rests
    memo: Long2D
    scratch: Fitted1D
    best: Long1D


def explore_queues(
    _: int, objective: Objective, data: Fitted1D, shapes: Long2D, tree: QueueTree
) -> None:
    shape, status, words = shape_in(shapes, 0), status_in(tree.status, 0), pointer_to(data)
    plan, size = plan_in(pointer_to(tree.scratch), shape), shape.size
    while status.depth >= 0 and status.steps > 0:
        node = node_in(tree.nodes, status.depth)
        if node.tried > size:
            status.depth -= 1
            continue
        job, node.tried = tree.candidates[node.tried], node.tried + 1
        status.steps -= 1
        if job < size and node.done >> job & 1:
            continue
        child = node_in(tree.nodes, status.depth + 1)
        if job < size:
            status.steps -= 4 * (node.count + 8) * (1 + 8 * shape.idle)
            is_open = _append(objective, words, shape, tree, plan, job)
        else:
            is_open = _close(words, shape, tree)
        status.nodes += is_open
        if is_open and child.count == size:
            if child.cost + child.max_lateness * shape.lateness_weight < status.to_beat:
                status.to_beat = child.cost + child.max_lateness * shape.lateness_weight
                _keep(tree, plan)
        elif is_open and _may_win(objective, words, shape, tree):
            status.depth += _is_new(objective, shape, tree)


@inlined
def _next_nodes(tree: QueueTree) -> tuple[Node, Node]:
    """The node at the present depth, and its child as a copy of it."""
    depth = status_in(tree.status, 0).depth
    for word in range(tree.nodes.shape[1]):
        tree.nodes[depth + 1, word] = tree.nodes[depth, word]
    node_in(tree.nodes, depth + 1).tried = 0
    return node_in(tree.nodes, depth), node_in(tree.nodes, depth + 1)


@inlined
def _append(
    objective: Objective, data: Pointer, shape: Shape, tree: QueueTree, plan: Plan, job: int
) -> bool:
    """Under precedence all queues so far are costed again, as the job may hold up any of them."""
    (node, child), jobs, count = _next_nodes(tree), ruled_jobs(data, shape, 0), 1
    length = duration_on(jobs, node.machine, job)
    if length < 0:
        return False
    ready = node.clock + setup_at(jobs, node.machine, node.last_job, job)
    child.done, child.count, child.last_job = node.done | 1 << job, node.count + 1, job
    child.clock, plan.jobs[node.count] = max(ready, tree.rests.head[job]) + length, job
    plan.machine[0], plan.start[0] = node.machine, node.opened_at
    if shape.has_precedence:
        count = node.machine + 1
        for depth in range(status_in(tree.status, 0).depth + 1):
            earlier = node_in(tree.nodes, depth)
            plan.machine[earlier.machine] = earlier.machine
            plan.start[earlier.machine] = earlier.opened_at
    plan.start[count] = child.count
    costs = plan_costs(objective, data, shape, plan, count)
    for queue in range(count * takes_greatest(objective)):
        child.max_lateness = max(child.max_lateness, plan.max_lateness[queue])
    own_lateness = child.max_lateness if shape.has_precedence else costs.latenesses
    child.cost = costs.total - own_lateness * shape.lateness_weight
    child.cost += 0 if shape.has_precedence else node.closed_cost
    if shape.has_precedence and not is_rising(objective) and child.count < shape.size:
        child.cost = 0  # a later job may yet delay these to their gain
    return costs.total < at.NO_COST


@inlined
def _close(data: Pointer, shape: Shape, tree: QueueTree) -> bool:
    """Of machines that are alike, each takes the first job that those before it have left."""
    node, child = _next_nodes(tree)
    needed = (1 << min(shape.size, max(0, node.machine - tree.alike_from + 1))) - 1
    is_idle = node.machine >= tree.alike_from and node.last_job == shape.size
    if node.machine + 1 == shape.queues or node.done & needed != needed or is_idle:
        return False
    child.machine, child.opened_at, child.last_job = node.machine + 1, node.count, shape.size
    child.clock, child.closed_cost = free_from(data, shape, child.machine), node.cost
    return True


@inlined
def _may_win(objective: Objective, data: Pointer, shape: Shape, tree: QueueTree) -> bool:
    status, rests = status_in(tree.status, 0), tree.rests
    node = node_in(tree.nodes, status.depth + 1)
    work, max_lateness, cost, reward = 0, node.max_lateness, node.cost, 0
    for job in range(shape.size):
        if not node.done >> job & 1:
            if rests.work[node.machine, job] == DEAD:
                return False
            work, cost = work + rests.work[node.machine, job], cost + rests.cost[node.machine, job]
            max_lateness = max(max_lateness, rests.max_lateness[node.machine, job])
            reward += rests.reward[job] if len(rests.reward) else 0
    if cost + max_lateness * shape.lateness_weight >= status.to_beat:
        return False
    if takes_greatest(objective):
        latest = (status.to_beat - 1 - cost) // shape.lateness_weight - rests.least_lead
        work -= max(0, latest - node.clock)
        for machine in range(node.machine + 1, shape.queues):
            work -= max(0, latest - free_from(data, shape, machine)) * (work > 0)
        return work <= 0
    if len(rests.reward):
        cell = min(node.clock // rests.cell, rests.path.shape[1] - 1)
        value = (
            reward + rests.path[rests.kind[node.machine], cell] + rests.later_paths[node.machine]
        )
        return node.cost + (-(-value >> status.up) << status.down) < status.to_beat
    return True


@inlined
def _is_new(objective: Objective, shape: Shape, tree: QueueTree) -> bool:
    """Unless a node with the same jobs left was at least as good. It is remembered."""
    node = node_in(tree.nodes, status_in(tree.status, 0).depth + 1)
    is_empty = node.last_job == shape.size
    waits = gains_by_waiting(objective) and shape.idle != at.IDLE_NONE
    if shape.has_precedence or (waits and not is_empty) or node.done == 0:
        return True
    last_job = node.last_job if shape.has_setup or is_empty else 0
    first = draw(node.done, node.machine * 64 + last_job + 1)
    if not is_rising(objective):
        first += draw(node.clock, 1)
    free = first + status_in(tree.status, 0).nodes % _PROBES
    for place in range(first, first + _PROBES):
        seen = searched_in(tree.memo, place & len(tree.memo) - 1)
        is_alike = seen.jobs == node.done and seen.last_job == last_job
        is_alike &= seen.first_clock == node.machine
        is_alike &= is_rising(objective) or seen.time == node.clock
        if (
            is_alike
            and seen.time <= node.clock
            and seen.cost <= node.cost
            and seen.max_lateness <= node.max_lateness
        ):
            return False
        if seen.jobs == 0 or (is_alike and seen.time >= node.clock and seen.cost >= node.cost):
            free = place
    seen = searched_in(tree.memo, free & len(tree.memo) - 1)
    seen.jobs, seen.last_job, seen.first_clock = node.done, last_job, node.machine
    seen.time, seen.cost, seen.max_lateness = node.clock, node.cost, node.max_lateness
    return True


@inlined
def _keep(tree: QueueTree, plan: Plan) -> None:
    for depth in range(1, status_in(tree.status, 0).depth + 2):
        node = node_in(tree.nodes, depth)
        if node.count > node.opened_at:
            tree.best[node.count - 1] = node.machine << at.JOB_BITS | plan.jobs[node.count - 1]
