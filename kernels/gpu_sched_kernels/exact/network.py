"""Shortest paths through time, which bound the cost of every order on one machine.

A node is a job and its finish. A path may take a job any number of times, and is paid a reward for
each. Nodes come in tiles: one job, and a vector of finishes, a column of time. A link holds
the arcs into a tile from a vector of nodes. Two threads label it from both ends, and meet at
a cut between two columns.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Fitted1D, Int1D, Int2D
from gpu_sched_kernels.backend.blocks import pointer_to, row
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Mask,
    Pointer,
    Vector,
    ballot,
    filled,
    lanes,
    larger,
    load,
    smaller,
    store,
    where,
)

START, WAIT, END, IDLE_JOBS = range(4)
"""The idle machine, as further jobs of one time step and no reward. They follow the real ones."""
JOB, PLACE, OWN_PART, FIRST_LINK, FIRST_NEAR, STOP, TILE_WORDS = range(7)
"""Parts are numbered through all columns. A near link's tail may in turn depend on its tile."""
TAIL, BITS, LINK_WORDS = range(3)
"""The place of the first lane's tail, and the lanes that have an arc."""
LONG, SHORT, PARTS = range(3)
"""A column ends with the tiles of short jobs, which a path can reach within a vector's time."""
FORWARD, BACKWARD = range(2)


class NetworkArrays(NamedTuple):
    parts: Int1D
    """The first tile of each part of each column, and then their number."""
    tiles: Int2D
    links: Int2D
    value: Fitted1D
    """By place, as are the labels. A job's places follow its finishes."""
    forward: Fitted1D
    """The least value of a path up to a node, its own included. Paths start at place 0."""
    backward: Fitted1D
    """The least value of what can follow it."""
    tile_at: Int1D
    """By vector of places."""
    last_place: int
    longest_link: int
    """In columns."""
    size: int
    far: int
    """The label of a node that no path reaches. No part of a good order comes near ± this."""


@inlined
def extended(label: Vector, weight: Vector, far: int) -> Vector:
    """Only a path that repeats jobs many times is clipped."""
    return where(label < far, smaller(larger(label + weight, -far), far), far)


@inlined
def column_count(network: NetworkArrays) -> int:
    return len(network.parts) // PARTS


@inlined
def first_tile(network: NetworkArrays, column: int, part: int) -> int:
    return int(pointer_to(network.parts)[PARTS * max(0, column) + part])


@inlined
def _has_arc(lane: Vector, link: Pointer) -> Mask:
    return (filled(lane, 1) << lane) & link[BITS] != 0


@inlined
def _weight(network: NetworkArrays, reward: Pointer, tile: Pointer) -> Vector:
    return load(pointer_to(network.value), tile[PLACE]) - reward[tile[JOB]]


@inlined
def onward(network: NetworkArrays, reward: Pointer, tile: Pointer) -> Vector:
    """The least value from each node of a tile to the end, its own included."""
    after = load(pointer_to(network.backward), tile[PLACE])
    return extended(after, _weight(network, reward, tile), network.far)


@inlined
def _pull(network: NetworkArrays, reward: Pointer, tile: Pointer, start: int, stop: int) -> Vector:
    forward = pointer_to(network.forward)
    lane = lanes(forward)
    least = filled(lane, network.far)
    for number in span(start, stop, 1):
        link = row(network.links, number)
        least = smaller(least, where(_has_arc(lane, link), load(forward, link[TAIL]), network.far))
    return extended(least, _weight(network, reward, tile), network.far)


@routine
def label_forward(network: NetworkArrays, reward: Pointer, cut: int) -> None:
    forward = pointer_to(network.forward)
    for column in span(0, cut, 1):
        short, stop = first_tile(network, column, SHORT), first_tile(network, column + 1, LONG)
        for number in span(first_tile(network, column, LONG), stop, 1):
            tile = row(network.tiles, number)
            found = _pull(network, reward, tile, tile[FIRST_LINK], tile[FIRST_NEAR])
            store(forward, tile[PLACE], found)
        turn, settled = short, 0
        while settled < stop - short:
            tile = row(network.tiles, turn)
            found = _pull(network, reward, tile, tile[FIRST_NEAR], tile[STOP])
            known = load(forward, tile[PLACE])
            if ballot(found < known):
                store(forward, tile[PLACE], smaller(found, known))
                settled = 0
                if tile[JOB] >= network.size:  # idle time follows itself
                    continue
            turn, settled = turn + 1 if turn + 1 < stop else short, settled + 1


@routine
def label_backward(network: NetworkArrays, reward: Pointer, cut: int) -> None:
    """A node before the cut is labelled by its arcs across it."""
    backward = pointer_to(network.backward)
    lane = lanes(backward)
    for number in span(
        first_tile(network, cut - network.longest_link, LONG), len(network.tiles), 1
    ):
        store(backward, row(network.tiles, number)[PLACE], filled(lane, network.far))
    backward[network.last_place] = 0
    for column in range(column_count(network) - 1, cut - 1, -1):
        short, stop = first_tile(network, column, SHORT), first_tile(network, column + 1, LONG)
        turn, settled = stop - 1, 0
        while settled < stop - short:
            tile = row(network.tiles, turn)
            rest, has_lowered = onward(network, reward, tile), False
            for number in span(tile[FIRST_NEAR], tile[STOP], 1):
                link = row(network.links, number)
                known = load(backward, link[TAIL])
                if ballot(_has_arc(lane, link) & (rest < known)):
                    lower = where(_has_arc(lane, link), smaller(rest, known), known)
                    store(backward, link[TAIL], lower)
                    has_lowered, settled = True, 0
            if not (has_lowered and tile[JOB] >= network.size):
                turn, settled = turn - 1 if turn > short else stop - 1, settled + 1
        for turn in range(stop - 1, first_tile(network, column, LONG) - 1, -1):
            tile = row(network.tiles, turn)
            rest = onward(network, reward, tile)
            for number in span(tile[FIRST_LINK], tile[FIRST_NEAR], 1):
                link = row(network.links, number)
                tail, offered = link[TAIL], where(_has_arc(lane, link), rest, network.far)
                store(backward, tail, smaller(load(backward, tail), offered))


def label(side: int, network: NetworkArrays, reward: Fitted1D, cuts: tuple[int, int]) -> None:
    if side == FORWARD:
        label_forward(network, pointer_to(reward), cuts[FORWARD])
    else:
        label_backward(network, pointer_to(reward), cuts[BACKWARD])
