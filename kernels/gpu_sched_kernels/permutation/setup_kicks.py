"""Kicks that keep setups short. A descent would only undo most random moves."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import sync
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.draws import below, draw
from gpu_sched_kernels.jobs import setup_between
from gpu_sched_kernels.search.kicks import carry, kick_strength
from gpu_sched_kernels.search.workspace import Workspace, jobs_at

_LONGEST_KICKED_BLOCK = 20
_BLOCKS_TRIED, _TARGETS_TRIED = 4, 10
_WALK_STEPS = 4
_WALK_WIDTH = 60
"""In positions. Each has a random bit in one word."""
_BARRED, _LONGEST_SETUP = at.NO_COST >> 1, at.NO_COST >> 2


@inlined
def kick_by_setups(workspace: Workspace, key: int) -> None:
    """The workspace's memory must hold each job's neighbour."""
    if below(key, -1, 16) < workspace.settings.walks:
        _walk(workspace, key)
    else:
        _move_blocks(workspace, key)


@inlined
def _setup_at(workspace: Workspace, left: int, right: int) -> int:
    """Between the jobs of two positions, either of which may lie just outside the order."""
    jobs = jobs_at(workspace, 0)
    previous = workspace.order[left] if left >= 0 else workspace.size
    return setup_between(jobs, previous, workspace.order[right]) if right < workspace.size else 0


@inlined
def _added_setup(workspace: Workspace, left: int, block: tuple[int, int], right: int) -> int:
    """By having a block between two positions, and not those two side by side."""
    first, last = block
    through = _setup_at(workspace, left, first) + _setup_at(workspace, last, right)
    return through - _setup_at(workspace, left, right)


@routine
def _move_blocks(workspace: Workspace, key: int) -> None:
    """Each is the best of a few by setup time."""
    size, reach, draws = workspace.size, workspace.settings.kick_reach, 0
    longest = max(1, min(size // 3, _LONGEST_KICKED_BLOCK))
    for _ in span(0, kick_strength(workspace, key), 1):
        sync()
        most, origin, length = -at.NO_COST, 0, 1
        for _ in span(0, _BLOCKS_TRIED, 1):
            count, draws = 1 + below(key, draws + 1, longest), draws + 2
            start = below(key, draws, size - count + 1)
            saved = _added_setup(workspace, start - 1, (start, start + count - 1), start + count)
            if saved > most:
                most, origin, length = saved, start, count
        low, high = max(0, origin - reach), min(size - length, origin + reach)
        least, target = at.NO_COST, origin
        for _ in span(0, _TARGETS_TRIED, 1):
            start, draws = low + below(key, draws + 1, high - low + 1), draws + 1
            slot = start + length if start > origin else start
            added = _added_setup(workspace, slot - 1, (origin, origin + length - 1), slot)
            if added < least and start != origin:
                least, target = added, start
        carry(workspace, origin, target, length)


@inlined
def _new_setup(workspace: Workspace, left: int, right: int) -> int:
    """Neighbours that a walk has parted may not meet again."""
    previous = workspace.order[left] if left >= 0 else workspace.size
    was_parted = right < workspace.size and workspace.memory[workspace.order[right]] == previous + 1
    return _BARRED if was_parted else _setup_at(workspace, left, right)


@inlined
def _random_bits(key: int, number: int) -> int:
    return draw(key, 2 * number + 3) << 31 | draw(key, 2 * number + 4)


@routine
def _walk(workspace: Workspace, key: int) -> None:
    """Exchange two adjacent blocks, a few times, each time parting a setup that the last one made.

    Good orders differ by such long chains of short setups. A cut is the gap before a position.
    """
    size = workspace.size
    high = size - below(key, 1, size - min(size, _WALK_WIDTH) // 2)
    low = max(0, high - _WALK_WIDTH)
    first = low + below(key, 2, high - low + 1)
    for step in span(0, 1 + below(key, 0, _WALK_STEPS), 1):
        sync()
        skipped = _random_bits(key, 2 * step) & _random_bits(key, 2 * step + 1)
        least, second = _LONGEST_SETUP, first
        for cut in span(low, min(high + 1, size), 1):
            added = _new_setup(workspace, first - 1, cut) - _setup_at(workspace, cut - 1, cut)
            if added < least and not (skipped >> cut - low & 1 or first - 1 <= cut <= first):
                least, second = added, cut
        least, third, cut = _LONGEST_SETUP, first, second + 1 if second < high else low
        while cut != first and second != first:
            added = _new_setup(workspace, second - 1, cut) + _new_setup(workspace, cut - 1, first)
            added -= _setup_at(workspace, cut - 1, cut)
            if added < least:
                least, third = added, cut
            cut = cut + 1 if cut < high else low
        if third != first:
            start, stop = min(first, second, third), max(first, second, third)
            middle = first + second + third - start - stop
            closing = _setup_at(workspace, third - 1, first)
            is_longer = _setup_at(workspace, second - 1, third) > closing
            parted, target = third if is_longer else first, start + stop - middle
            first = target if parted == start else start if parted == middle else stop
            carry(workspace, start, target, middle - start)
