"""Shortest paths through time, which bound the cost of every order on one machine.

A node is a job and its finish. A path may take a job any number of times, and is paid a reward for
each. Nodes come in tiles: one job, and a pack of finishes that makes a column of time. A link holds
the arcs into a tile from a pack of nodes. Two threads label the lattice from both ends, and meet at
a cut between two columns.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Fitted1D, Int1D, Int2D
from gpu_sched_kernels.backend.blocks import pointer_to, row
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Mask,
    Pack,
    Pointer,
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
"""A column ends with the tiles of short jobs, which a path can reach within a pack's time."""
FORWARD, BACKWARD = range(2)


class Lattice(NamedTuple):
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
    """By pack of places."""
    last_place: int
    longest_link: int
    """In columns."""
    size: int
    far: int
    """The label of a node that no path reaches. No part of a good order comes near ± this."""


@inlined
def extended(label: Pack, weight: Pack, far: int) -> Pack:
    """Only a path that repeats jobs many times is clipped."""
    return where(label < far, smaller(larger(label + weight, -far), far), far)


@inlined
def column_count(lattice: Lattice) -> int:
    return len(lattice.parts) // PARTS


@inlined
def first_tile(lattice: Lattice, column: int, part: int) -> int:
    return int(pointer_to(lattice.parts)[PARTS * max(0, column) + part])


@inlined
def _has_arc(lane: Pack, link: Pointer) -> Mask:
    return (filled(lane, 1) << lane) & link[BITS] != 0


@inlined
def _weight(lattice: Lattice, reward: Pointer, tile: Pointer) -> Pack:
    return load(pointer_to(lattice.value), tile[PLACE]) - reward[tile[JOB]]


@inlined
def onward(lattice: Lattice, reward: Pointer, tile: Pointer) -> Pack:
    """The least value from each node of a tile to the end, its own included."""
    after = load(pointer_to(lattice.backward), tile[PLACE])
    return extended(after, _weight(lattice, reward, tile), lattice.far)


@inlined
def _pull(lattice: Lattice, reward: Pointer, tile: Pointer, start: int, stop: int) -> Pack:
    forward = pointer_to(lattice.forward)
    lane = lanes(forward)
    least = filled(lane, lattice.far)
    for number in span(start, stop, 1):
        link = row(lattice.links, number)
        least = smaller(least, where(_has_arc(lane, link), load(forward, link[TAIL]), lattice.far))
    return extended(least, _weight(lattice, reward, tile), lattice.far)


@routine
def label_forward(lattice: Lattice, reward: Pointer, cut: int) -> None:
    forward = pointer_to(lattice.forward)
    for column in span(0, cut, 1):
        short, stop = first_tile(lattice, column, SHORT), first_tile(lattice, column + 1, LONG)
        for number in span(first_tile(lattice, column, LONG), stop, 1):
            tile = row(lattice.tiles, number)
            found = _pull(lattice, reward, tile, tile[FIRST_LINK], tile[FIRST_NEAR])
            store(forward, tile[PLACE], found)
        turn, settled = short, 0
        while settled < stop - short:
            tile = row(lattice.tiles, turn)
            found = _pull(lattice, reward, tile, tile[FIRST_NEAR], tile[STOP])
            known = load(forward, tile[PLACE])
            if ballot(found < known):
                store(forward, tile[PLACE], smaller(found, known))
                settled = 0
                if tile[JOB] >= lattice.size:  # idle time follows itself
                    continue
            turn, settled = turn + 1 if turn + 1 < stop else short, settled + 1


@routine
def label_backward(lattice: Lattice, reward: Pointer, cut: int) -> None:
    """A node before the cut is labelled by its arcs across it."""
    backward = pointer_to(lattice.backward)
    lane = lanes(backward)
    for number in span(
        first_tile(lattice, cut - lattice.longest_link, LONG), len(lattice.tiles), 1
    ):
        store(backward, row(lattice.tiles, number)[PLACE], filled(lane, lattice.far))
    backward[lattice.last_place] = 0
    for column in range(column_count(lattice) - 1, cut - 1, -1):
        short, stop = first_tile(lattice, column, SHORT), first_tile(lattice, column + 1, LONG)
        turn, settled = stop - 1, 0
        while settled < stop - short:
            tile = row(lattice.tiles, turn)
            rest, has_lowered = onward(lattice, reward, tile), False
            for number in span(tile[FIRST_NEAR], tile[STOP], 1):
                link = row(lattice.links, number)
                known = load(backward, link[TAIL])
                if ballot(_has_arc(lane, link) & (rest < known)):
                    lower = where(_has_arc(lane, link), smaller(rest, known), known)
                    store(backward, link[TAIL], lower)
                    has_lowered, settled = True, 0
            if not (has_lowered and tile[JOB] >= lattice.size):
                turn, settled = turn - 1 if turn > short else stop - 1, settled + 1
        for turn in range(stop - 1, first_tile(lattice, column, LONG) - 1, -1):
            tile = row(lattice.tiles, turn)
            rest = onward(lattice, reward, tile)
            for number in span(tile[FIRST_LINK], tile[FIRST_NEAR], 1):
                link = row(lattice.links, number)
                tail, offered = link[TAIL], where(_has_arc(lane, link), rest, lattice.far)
                store(backward, tail, smaller(load(backward, tail), offered))


def label(side: int, lattice: Lattice, reward: Fitted1D, cuts: tuple[int, int]) -> None:
    if side == FORWARD:
        label_forward(lattice, pointer_to(reward), cuts[FORWARD])
    else:
        label_backward(lattice, pointer_to(reward), cuts[BACKWARD])
