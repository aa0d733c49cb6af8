"""Closing the gap: a dynamic programme over sets of jobs, along the arcs that a bound left."""

from typing import NamedTuple

from gpu_sched_kernels.backend.named_words import Record, Word, row_reader
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.team import Array
from gpu_sched_kernels.proofs import DEAD

# Columns of a state; the words of its set follow.
COST, VALUE, NODE, PARENT, HASH, SET = range(6)
WORD_BITS = 62


class Network(NamedTuple):
    first_arc: Array
    """By node; the arcs are sorted by their tail."""
    head: Array
    rest: Array
    """By arc: the least value from its head, included, to the sink."""
    job: Array
    cost: Array
    weight: Array
    required: Array
    """By node: the set of jobs that can no longer come after it."""
    predecessors: Array
    """By job, as a set."""
    job_hash: Array


@inlined
def _same_set(states: Array, one: int, other: int) -> bool:
    same = states[one, HASH] == states[other, HASH]
    for word in range(SET, states.shape[1]):
        same &= states[one, word] == states[other, word]
    return bool(same)


@inlined
def _keep(states: Array, new: int, slots: Array) -> bool:
    """A prefix of an optimal order is the cheapest for its set. Ties with other last jobs stay."""
    slot = states[new, HASH] & (len(slots) - 1)
    while slots[slot]:
        old = slots[slot] - 1
        if states[old, COST] < DEAD and _same_set(states, old, new):
            if states[old, COST] > states[new, COST]:
                states[old, COST] = DEAD
            elif states[old, COST] < states[new, COST] or states[old, NODE] == states[new, NODE]:
                return False
        slot = (slot + 1) & (len(slots) - 1)
    slots[slot] = new + 1
    return True


class Found(Record):
    count: Word  # of states, which stops at their capacity
    least_bound: Word


found_in = row_reader(Found)


class Layer(NamedTuple):
    """The states with one job more than their parents."""

    parents: Array
    states: Array
    slots: Array
    """A hash table of the states."""
    found: Array


def extend(_: int, network: Network, layer: Layer, span: tuple[int, int], limit: int) -> None:
    """Add a job to each of the parents in range(*span), keeping values up to `limit`."""
    parents, states, slots, (start, stop) = layer.parents, layer.states, layer.slots, span
    found = found_in(layer.found, 0)
    count, least = found.count, found.least_bound
    for parent in range(start, stop):
        node = parents[parent, NODE]
        for arc in range(network.first_arc[node], network.first_arc[node + 1]):
            head, bound = network.head[arc], parents[parent, VALUE] + network.rest[arc]
            job = network.job[head]
            if bound > limit or job < 0 or count == len(states) or parents[parent, COST] >= DEAD:
                continue
            own_word, bit = job // WORD_BITS, 1 << (job % WORD_BITS)
            faults = parents[parent, SET + own_word] & bit
            for word in range(states.shape[1] - SET):
                done = states[count, SET + word] = parents[parent, SET + word] | bit * (
                    word == own_word
                )
                faults |= (network.required[head, word] | network.predecessors[job, word]) & ~done
            if faults:
                continue
            states[count, COST] = parents[parent, COST] + network.cost[head]
            states[count, VALUE] = parents[parent, VALUE] + network.weight[head]
            states[count, NODE], states[count, PARENT] = head, parent
            states[count, HASH] = parents[parent, HASH] ^ network.job_hash[job]
            if _keep(states, count, slots):
                count, least = count + 1, min(least, bound)
    found.count, found.least_bound = count, least
