"""Following a network's labels along a best path."""

from gpu_sched_kernels.backend.blocks import pointer_to, row
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer, ballot, load, lowest_lane, vector_min, where
from gpu_sched_kernels.exact.network import (
    BITS,
    FIRST_LINK,
    JOB,
    LONG,
    PLACE,
    STOP,
    TAIL,
    NetworkArrays,
    column_count,
    extended,
    first_tile,
    label_forward,
    onward,
)
from gpu_sched_kernels.exact.r_algorithm import Climb, progress_in, take_step
from gpu_sched_kernels.layout import CPU_LANES


@routine
def best_path(network: NetworkArrays, reward: Pointer, cut: int, climb: Climb) -> int:
    """With both sides labelled up to the cut: its value, or `far`. The climb notes its jobs."""
    forward, backward = pointer_to(network.forward), pointer_to(network.backward)
    far = least = network.far
    middle, beyond = 0, first_tile(network, cut, LONG)
    for number in span(first_tile(network, cut - network.longest_link, LONG), beyond, 1):
        place = row(network.tiles, number)[PLACE]
        after = load(backward, place)
        through = where(after < far, extended(load(forward, place), after, far), far)
        if ballot(through < least):
            least = vector_min(through)
            middle = place + lowest_lane(ballot(through == least))
    place = middle
    while place >= CPU_LANES:
        tile = row(network.tiles, pointer_to(network.tile_at)[place // CPU_LANES])
        climb.uses[tile[JOB]] += 1
        climb.places[tile[JOB]] = place
        place = _best_tail(network, tile, place % CPU_LANES)
    place, column = middle, cut
    while 0 < place != network.last_place:
        number = pointer_to(network.tile_at)[(place + 1) // CPU_LANES]
        head = _head_in(network, reward, number, place) if number >= beyond else 0
        if not head:
            for number in span(first_tile(network, column, LONG), len(network.tiles), 1):
                head = _head_in(network, reward, number, place)
                if head:
                    break
        while head and first_tile(network, column + 1, LONG) <= number:
            column += 1
        job = row(network.tiles, number)[JOB]
        climb.uses[job] += head > 0
        climb.places[job] = place = head
    return least


@inlined
def _best_tail(network: NetworkArrays, tile: Pointer, lane: int) -> int:
    forward, least, best = pointer_to(network.forward), network.far, 0
    for number in span(tile[FIRST_LINK], tile[STOP], 1):
        link = row(network.links, number)
        if link[BITS] >> lane & 1 and forward[link[TAIL] + lane] < least:
            least, best = forward[link[TAIL] + lane], link[TAIL] + lane
    return best


@routine
def _head_in(network: NetworkArrays, reward: Pointer, number: int, place: int) -> int:
    """The place in this tile by which a node gets its backward label, or 0."""
    tile = row(network.tiles, number)
    alike = ballot(onward(network, reward, tile) == pointer_to(network.backward)[place])
    for index in span(tile[FIRST_LINK], tile[STOP] if alike else 0, 1):
        link = row(network.links, index)
        lane = place - link[TAIL]
        if 0 <= lane < CPU_LANES and (link[BITS] & alike) >> lane & 1:
            return int(tile[PLACE] + lane)
    return 0


def climb_network(
    _: int, network: NetworkArrays, climb: Climb, cut: int, goal: tuple[int, int]
) -> None:
    """Until the bound passes a limit, or for so many evaluations.

    If the cut is within the network, its two sides have just been labelled.
    """
    (limit, evaluations), reward = goal, pointer_to(climb.reward)
    for _ in range(evaluations):
        if cut == column_count(network):
            label_forward(network, reward, cut)
            network.backward[network.last_place] = 0
        for job in span(0, len(climb.uses), 1):
            climb.uses[job] = 0
        is_order = take_step(climb, best_path(network, reward, cut, climb))
        if is_order or progress_in(climb.progress, 0).best > limit:
            return
