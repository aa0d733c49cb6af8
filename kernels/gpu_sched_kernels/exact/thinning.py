"""Dropping from a network what no good path takes."""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Fitted1D, Int1D, Int2D, Long1D
from gpu_sched_kernels.backend.blocks import pointer_to, row
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Vector, ballot, load, smaller, store, where
from gpu_sched_kernels.exact.network import (
    BITS,
    FIRST_LINK,
    FIRST_NEAR,
    JOB,
    OWN_PART,
    PLACE,
    STOP,
    TAIL,
    NetworkArrays,
    onward,
)
from gpu_sched_kernels.layout import CPU_LANES


class Kept(NamedTuple):
    tiles: Int2D
    links: Int2D
    value: Fitted1D
    moves: Int1D
    """By vector of the old places: how far it has moved."""
    counts: Long1D
    """Of tiles, links and places."""


@inlined
def _within(before: Vector, after: Vector, limit: int, far: int) -> int:
    return ballot(before <= where(after < far, smaller(limit - after, far - 1), -far - 1))


@inlined
def _good_nodes(network: NetworkArrays, place: int, limit: int) -> int:
    before, after = pointer_to(network.forward), pointer_to(network.backward)
    return _within(load(before, place), load(after, place), limit, network.far)


def thin(_: int, network: NetworkArrays, reward: Fitted1D, limit: int, kept: Kept) -> None:
    """With all labels made: keep what is on some path of value `limit` or less."""
    moves, places = pointer_to(kept.moves), 0
    for vector in span(0, len(network.value) // CPU_LANES, 1):
        place = vector * CPU_LANES
        if vector == 0 or (network.tile_at[vector] >= 0 and _good_nodes(network, place, limit)):
            store(pointer_to(kept.value), places, load(pointer_to(network.value), place))
            places += CPU_LANES
        # A link may begin in a vector that is dropped, and end in the next.
        moves[vector] = places - CPU_LANES - place
    tiles = links = 0
    for number in span(0, len(network.tiles), 1):
        old, new = row(network.tiles, number), row(kept.tiles, tiles)
        nodes = _good_nodes(network, old[PLACE], limit)
        if not nodes:
            continue
        new[JOB], new[OWN_PART] = old[JOB], old[OWN_PART]
        new[PLACE] = old[PLACE] + moves[old[PLACE] // CPU_LANES]
        rest, new[FIRST_LINK], near = onward(network, pointer_to(reward), old), links, links
        for index in span(old[FIRST_LINK], old[STOP], 1):
            link, copy = row(network.links, index), row(kept.links, links)
            before = load(pointer_to(network.forward), link[TAIL])
            bits = nodes & link[BITS] & _within(before, rest, limit, network.far)
            copy[TAIL], copy[BITS] = link[TAIL] + moves[link[TAIL] // CPU_LANES], bits
            links += bits != 0
            near = links if index < old[FIRST_NEAR] else near
        new[FIRST_NEAR], new[STOP], tiles = near, links, tiles + 1
    kept.counts[0], kept.counts[1], kept.counts[2] = tiles, links, places
