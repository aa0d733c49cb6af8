"""Shortest paths through time on a machine that never waits.

A node is a job and its finish. Dropping the rule that each job comes once, and paying each job
a `reward` instead, leaves a path problem whose value bounds every order's cost from below.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.team import Array
from gpu_sched_kernels.proofs import DEAD

# Columns of a label: the two best values with different neighbours, and those neighbours.
BEST, SECOND, BEST_JOB, BEST_FROM, SECOND_FROM, LABEL_WORDS = range(6)
SOURCE_JOB, SINK_JOB, NO_JOB = -1, -2, -3


class Times(NamedTuple):
    cost: Array
    """times × jobs"""
    duration: Array


class Arcs(NamedTuple):
    ends: Array
    """arcs × (tail, head)"""
    job: Array
    """By node."""


class Labels(NamedTuple):
    from_source: Array
    from_sink: Array


class Dominance(NamedTuple):
    """Which of two neighbours goes first."""

    precedes: Array
    rank: Array


@inlined
def _avoiding(labels: Array, node: int, job: int) -> int:
    return labels[node, SECOND if labels[node, BEST_JOB] == job else BEST] + 0


@inlined
def _offer(labels: Array, node: int, value: int, job: int, source: int) -> None:
    if value < labels[node, SECOND]:
        if value < labels[node, BEST]:
            labels[node, SECOND], labels[node, SECOND_FROM] = (
                labels[node, BEST],
                labels[node, BEST_FROM],
            )
            labels[node, BEST], labels[node, BEST_JOB], labels[node, BEST_FROM] = value, job, source
        else:
            labels[node, SECOND], labels[node, SECOND_FROM] = value, source


@inlined
def _clear(labels: Array, start: int) -> None:
    for node in range(len(labels)):
        labels[node, BEST] = labels[node, SECOND] = DEAD
        labels[node, BEST_JOB] = NO_JOB
    labels[start, BEST] = 0


def label_times(
    _: int, times: Times, reward: Array, forward: bool, both: Labels, uses: Array
) -> None:
    """Paths in which no job follows itself, labelled by time."""
    (cost, duration), labels = times, both.from_source if forward else both.from_sink
    end = len(cost) - 1
    _clear(labels, 0 if forward else end)
    for step in range(1, end + 1):
        now = step if forward else end - step
        for job in range(len(duration)):
            if duration[job] <= step:
                other = now - duration[job] if forward else now + duration[job]
                own, before = cost[max(now, other), job], _avoiding(labels, other, job)
                if own < DEAD and before < DEAD:
                    _offer(labels, now, before + own - reward[job], job, job)
    now, job = end, NO_JOB
    while forward and now > 0 and labels[end, BEST] < DEAD:
        job = labels[now, SECOND_FROM if labels[now, BEST_JOB] == job else BEST_FROM]
        uses[job] += 1
        now -= duration[job]


def drop_nodes(_: int, times: Times, reward: Array, labels: Labels, limit: int) -> None:
    """Mark dead each node that no path of value `limit` or less goes through."""
    cost, duration = times
    for now in range(len(cost)):
        for job in range(len(duration)):
            if cost[now, job] < DEAD:
                through = _avoiding(labels.from_source, now - duration[job], job)
                through += _avoiding(labels.from_sink, now, job)
                if through + cost[now, job] - reward[job] > limit:
                    cost[now, job] = DEAD


def list_arcs(
    _: int, times: Times, dominance: Dominance, node: Array, arcs: Array, count: Array
) -> None:
    """The arcs between live nodes, by time, but for neighbours that are better the other way round.

    Ties go by `rank`, so the optimal order that is first by rank keeps all its arcs. `node` is
    times × jobs and holds 0 for a dead node; node 0 is the source and node 1 the sink.
    """
    (cost, duration), (precedes, rank) = times, dominance
    end, size, found = len(cost) - 1, len(duration), 0
    for now in range(end + 1):
        for job in range(size):
            tail = node[now, job]
            if now > 0 and tail == 0:
                continue
            for other in range(size + 1):
                head = 0
                if other == size:
                    head = int(now == end)
                elif now == 0:
                    head = node[duration[other], other] if other == job else 0
                elif other != job and now + duration[other] <= end and not precedes[other, job]:
                    finish = now + duration[other]
                    head = node[finish, other]
                    if head and not precedes[job, other]:
                        loss = cost[now, job] + cost[finish, other]
                        loss -= cost[finish - duration[job], other] + cost[finish, job]
                        head = 0 if loss > 0 or (loss == 0 and rank[other] < rank[job]) else head
                if head:
                    if found < len(arcs):
                        arcs[found, 0], arcs[found, 1] = tail, head
                    found += 1
    count[0] = found


def label_nodes(
    _: int, graph: Arcs, weight: Array, forward: bool, both: Labels, uses: Array
) -> None:
    """Paths with no job twice among three in a row. A label includes its own node's weight."""
    (arcs, job), labels = graph, both.from_source if forward else both.from_sink
    side = 0 if forward else 1
    _clear(labels, side)
    for step in range(len(arcs)):
        arc = step if forward else len(arcs) - 1 - step
        known, reached = arcs[arc, side], arcs[arc, 1 - side]
        before = _avoiding(labels, known, job[reached])
        if before < DEAD:
            _offer(labels, reached, before + weight[reached], job[known], known)
    node, after = 1, SINK_JOB
    while forward and node != 0 and labels[1, BEST] < DEAD:
        source = labels[node, SECOND_FROM if labels[node, BEST_JOB] == after else BEST_FROM]
        node, after = source, job[node]
        if node != 0:
            uses[job[node]] += 1


def drop_arcs(_: int, graph: Arcs, labels: Labels, limit: int, rest: Array, count: Array) -> None:
    """Move to the front the arcs on some path of value at most `limit`, with that path's rest."""
    (arcs, job), kept = graph, 0
    for arc in range(len(arcs)):
        tail, head = arcs[arc, 0], arcs[arc, 1]
        onward = _avoiding(labels.from_sink, head, job[tail])
        if _avoiding(labels.from_source, tail, job[head]) + onward <= limit:
            arcs[kept, 0], arcs[kept, 1] = tail, head
            if kept < len(rest):
                rest[kept] = onward
            kept += 1
    count[0] = kept
