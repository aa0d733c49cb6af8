"""Which arcs a network has: none between neighbours that would be better the other way round.

Of the optimal plans, take the order that is first by rank, at the earliest of its best times. No
arc of that plan is left out. At first there are too many arcs to store, so a survey finds the
nodes worth linking by working each arc out as it is needed.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Fitted1D, Fitted2D, Int3D, Long1D, Long2D
from gpu_sched_kernels.backend.blocks import Array, offset, pointer_to, row
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Mask,
    Vector,
    ballot,
    filled,
    lanes,
    load,
    smaller,
    store,
    where,
)
from gpu_sched_kernels.exact.network import (
    BITS,
    END,
    FIRST_LINK,
    FIRST_NEAR,
    FORWARD,
    IDLE_JOBS,
    JOB,
    LONG,
    PARTS,
    PLACE,
    SHORT,
    START,
    STOP,
    TAIL,
    NetworkArrays,
    first_tile,
)
from gpu_sched_kernels.layout import CPU_LANES

ORIGIN, FIRST, LAST, LENGTH, PART, BAND_WORDS = range(6)
"""A job's band: the place that a finish at 0 would have, and its first and last finish."""
TOOK, RULE, PINNED, PAIR_WORDS = range(4)
"""From the tail's finish to the head's; 0 for no arc. At the head's finish PINNED, one of the two
has waited for its release, and the rule does not apply."""
IF_BETTER, IF_NO_WORSE, ALWAYS, NEVER = range(4)
"""When the head may follow the tail, by the cost of the other way round."""


class Rules(NamedTuple):
    bands: Long2D
    value: Fitted1D
    """By place. There is room for a link's length on both sides of each band."""
    pairs: Int3D
    """heads × tails × PAIR_WORDS"""
    longest_link: int
    far: int


@inlined
def _pair(rules: Rules, head: int, tail: int) -> Array:
    return offset(pointer_to(rules.pairs), (head * len(rules.bands) + tail) * PAIR_WORDS)


@inlined
def _may_follow(rules: Rules, head: int, tail: int, time: int) -> Mask:
    """For the head's finishes from `time` on."""
    pair, value = _pair(rules, head, tail), pointer_to(rules.value)
    lane = lanes(value)
    if pair[RULE] >= ALWAYS:
        return (lane == pair[PINNED] - time) | (filled(lane, pair[RULE]) == ALWAYS)
    of_head = offset(value, row(rules.bands, head)[ORIGIN] + time)
    of_tail = offset(value, row(rules.bands, tail)[ORIGIN] + time)
    swapped = load(of_head, -row(rules.bands, tail)[LENGTH]) + load(of_tail, 0)
    is_good = load(of_head, 0) + load(of_tail, -pair[TOOK]) - pair[RULE] < swapped
    return is_good | (lane == pair[PINNED] - time)


@inlined
def _overlaps(rules: Rules, job: int, time: int) -> bool:
    band = row(rules.bands, job)
    return bool(band[FIRST] - CPU_LANES < time <= band[LAST])


class Survey(NamedTuple):
    """Each array is by side. No value is negative."""

    labels: Fitted2D
    """A label includes its node. Until it is made, it is the node's own value."""
    seen: Long2D
    """By job: the last column in which it had a node worth keeping."""
    nearby: Long2D
    """Scratch for a list of jobs."""
    columns: Long2D
    """The range to label. Going backward, a node is in the column of its first moment."""
    limit: int


@inlined
def _finish_in(rules: Rules, side: int, job: int, column: int) -> int:
    return int(column * CPU_LANES + (0 if side == FORWARD else row(rules.bands, job)[LENGTH] - 1))


@routine
def _list_nearby(rules: Rules, survey: Survey, side: int, column: int) -> tuple[int, int]:
    """The jobs that a path can come from, short ones last. Returns where both parts end."""
    seen, nearby, count, long = row(survey.seen, side), row(survey.nearby, side), 0, 0
    for part in range(PARTS):
        long = count
        for job in span(0, len(rules.bands), 1):
            if row(rules.bands, job)[PART] == part:
                is_near = abs(seen[job] - column) <= rules.longest_link
                is_open = _overlaps(rules, job, _finish_in(rules, side, job, column))
                nearby[count] = job
                count += is_near or (part == SHORT and is_open)
    return long, count


@inlined
def _least_way_in(
    rules: Rules, survey: Survey, node: tuple[int, int, int], others: range, least: Vector
) -> Vector:
    side, job, time = node
    labels, nearby = row(survey.labels, side), row(survey.nearby, side)
    for index in others:
        other = nearby[index]
        head, tail = (job, other + 0) if side == FORWARD else (other + 0, job)
        took = _pair(rules, head, tail)[TOOK]
        finish = time - took if side == FORWARD else time + took
        if took and _overlaps(rules, other, finish):
            known = load(labels, row(rules.bands, other)[ORIGIN] + finish)
            if ballot(known < least):
                may_follow = _may_follow(rules, head, tail, max(time, finish))
                least = where(may_follow, smaller(known, least), least)
    return least


@routine
def _survey_tile(
    rules: Rules, survey: Survey, node: tuple[int, int, int], others: tuple[int, int]
) -> bool:
    """Lower a tile's labels by way of some of the nearby jobs. Returns whether any fell."""
    (side, job, column), labels = node, row(survey.labels, node[0])
    time = _finish_in(rules, side, job, column)
    if not _overlaps(rules, job, time):
        return False
    place = row(rules.bands, job)[ORIGIN] + time
    value, known = load(pointer_to(rules.value), place), load(labels, place)
    hopeless = survey.limit + 1 - load(row(survey.labels, 1 - side), place)
    if not ballot(hopeless > 0):
        return False
    least = to_beat = where(known < rules.far, known - value, hopeless)
    if job == len(rules.bands) - IDLE_JOBS + (START if side == FORWARD else END):
        origin = row(rules.bands, job)[FIRST if side == FORWARD else LAST]
        least = where(lanes(labels) == origin - time, smaller(least, 0), least)
    least = _least_way_in(rules, survey, (side, job, time), span(others[0], others[1], 1), least)
    if not ballot(least < to_beat):
        return False
    store(labels, place, where(least < to_beat, least + value, known))
    row(survey.seen, side)[job] = column
    return True


def survey_columns(side: int, rules: Rules, survey: Survey) -> None:
    """Label the nodes that can be on a path within the limit, and make the others' labels far."""
    labels, nearby = row(survey.labels, side), row(survey.nearby, side)
    start, stop = survey.columns[side, 0], survey.columns[side, 1]
    for turn in range(stop - start):
        column = start + turn if side == FORWARD else stop - 1 - turn
        _, count = _list_nearby(rules, survey, side, column)
        for job in range(len(rules.bands)):
            time, band = _finish_in(rules, side, job, column), row(rules.bands, job)
            if _overlaps(rules, job, time):
                store(labels, band[ORIGIN] + time, filled(lanes(labels), rules.far))
                if band[PART] == LONG:
                    _survey_tile(rules, survey, (side, job, column), (0, count))
        long, count = _list_nearby(rules, survey, side, column)
        for index in range(long, count):
            _survey_tile(rules, survey, (side, nearby[index], column), (0, long))
        index, settled = long, 0
        while settled < count - long:
            if _survey_tile(rules, survey, (side, nearby[index], column), (long, count)):
                settled = 0
                if nearby[index] >= len(rules.bands) - IDLE_JOBS:  # idle time follows itself
                    continue
            index, settled = index + 1 if index + 1 < count else long, settled + 1


def link(
    _: int, network: NetworkArrays, rules: Rules, columns: tuple[int, int], nearby: Long1D
) -> None:
    """Link the tiles of range(*columns), from where the tile before them stops."""
    value, bands, far = pointer_to(network.value), rules.bands, network.far
    start = first_tile(network, columns[0], LONG)
    found = network.tiles[start - 1, STOP] + 0 if start else 0
    for column in range(columns[0], columns[1]):
        time, count = column * CPU_LANES, 0
        for job in range(len(bands)):
            is_open = row(bands, job)[LAST] >= time - network.longest_link * CPU_LANES
            nearby[count] = job
            count += is_open and row(bands, job)[FIRST] < time + CPU_LANES
        start, stop = first_tile(network, column, LONG), first_tile(network, column + 1, LONG)
        for number in span(start, stop, 1):
            tile = row(network.tiles, number)
            head, alive, tile[FIRST_LINK] = tile[JOB], load(value, tile[PLACE]) < far, found
            if column == 0 and head == network.size + START:
                network.links[found, TAIL], network.links[found, BITS], found = 0, 1, found + 1
            for near in range(1 + row(bands, head)[PART]):
                for index in span(0, count, 1):
                    tail = pointer_to(nearby)[index]
                    band, took = row(bands, tail), _pair(rules, head, tail)[TOOK]
                    is_near = took < CPU_LANES and band[PART] == SHORT
                    if took and is_near == near and _overlaps(rules, tail, time - took):
                        new = row(network.links, found)
                        new[TAIL] = band[ORIGIN] + time - took
                        arcs = ballot(alive & (load(value, new[TAIL]) < far))
                        if arcs:
                            new[BITS] = arcs & ballot(_may_follow(rules, head, tail, time))
                            found += new[BITS] != 0
                tile[FIRST_NEAR] = tile[FIRST_NEAR] if near else found
            tile[STOP] = found
