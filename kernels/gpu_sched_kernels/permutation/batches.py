"""Moves that keep and join batches: runs of jobs of one family, with short setups between them.

Besides its usual moves, a turn takes a job, a part of its batch, the whole batch or two batches to
any border between two others, however long the block is.
"""

from gpu_sched_kernels.backend.blocks import all_tiles, crew, sync
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Pack,
    ballot,
    filled,
    lane_count,
    lanes,
    load,
    lowest_lane,
    pack_min,
    pack_sum,
    where,
)
from gpu_sched_kernels.draws import below
from gpu_sched_kernels.permutation.changeovers import Changeovers
from gpu_sched_kernels.permutation.descent import remember_neighbours, take_out_jobs
from gpu_sched_kernels.permutation.general import General
from gpu_sched_kernels.permutation.prefixes import Prefixes
from gpu_sched_kernels.permutation.setup_kicks import kick_by_setups
from gpu_sched_kernels.permutation.turns import Tile, crews_best_move, score_tile, targets_of
from gpu_sched_kernels.search.kicks import carry, kick_strength
from gpu_sched_kernels.search.workspace import Desk, Search

_BEFORE, _JOB, _REST, _TWO_BATCHES, _BLOCKS = range(5)
"""What a turn moves: the batch up to its gap, the job after it, the batch from there, one more."""
_KICK_DRAW = -3


class _ByBatches:
    def take_turn(
        self, desk: Desk, size: int, gap: int, kinds: tuple[int, int], crews: int
    ) -> tuple[int, int, int, int]:
        usual = crews_best_move(self, desk, size, gap, kinds, crews)
        is_reinsertion = kinds[0] > 0
        return usual if is_reinsertion else _with_batch_moves(self, desk, gap, crews, usual)

    def kick(self, desk: Desk, key: int) -> None:
        remember_neighbours(desk)
        _move_batches(desk, key)


class BatchedChangeovers(_ByBatches, Changeovers):
    def kick(self, desk: Desk, key: int) -> None:
        remember_neighbours(desk)
        if below(key, _KICK_DRAW, 4):
            _move_batches(desk, key)
        else:
            kick_by_setups(desk, key)


class BatchedPrefixes(_ByBatches, Prefixes):
    def kick(self, desk: Desk, key: int) -> None:
        if below(key, _KICK_DRAW, 2):
            remember_neighbours(desk)
            _move_batches(desk, key)
        else:
            take_out_jobs(desk, key)


class BatchedGeneral(_ByBatches, General):
    pass


@inlined
def _families_beside(desk: Desk, origin: int, length: int, first: int) -> tuple[Pack, Pack]:
    """Of the jobs before and after a block that has moved to each target."""
    ahead = first + lanes(desk.job) > origin
    left = where(ahead, load(desk.family, first + length - 1), load(desk.family, first - 1))
    return left, where(ahead, load(desk.family, first + length), load(desk.family, first))


@inlined
def _batch_stop(desk: Desk, position: int) -> int:
    for first in all_tiles(position, desk.size):
        others = ballot(load(desk.family, first) != desk.family[position])
        if others:
            return min(desk.size, first + lowest_lane(others))
    return desk.size + 0


@inlined
def _batch_start(desk: Desk, position: int) -> int:
    while position > 0 and desk.family[position - 1] == desk.family[position]:
        position -= 1
    return position


@inlined
def _kind_of(desk: Desk, gap: int, block: int) -> int:
    """As a turn counts kinds; 0 if there is no such block, or an earlier one is the same."""
    if block == _BEFORE:
        return _batch_start(desk, gap - 1) - gap if gap else 0
    if block == _JOB:
        return 1
    stop = _batch_stop(desk, gap)
    if block == _REST:
        return stop - gap if stop > gap + 1 else 0
    opens = gap == 0 or desk.family[gap - 1] != desk.family[gap]
    return _batch_stop(desk, stop) - gap if opens and stop < desk.size else 0


@routine
def _with_batch_moves(
    search: Search, desk: Desk, gap: int, crews: int, usual: tuple[int, int, int, int]
) -> tuple[int, int, int, int]:
    (best, best_kind, best_target, moves), size = usual, desk.size
    counted = filled(lanes(desk.job), 0)
    for block in span(_BEFORE, _BLOCKS, 1):
        kind = _kind_of(desk, gap, block)
        if kind == 0:
            continue
        origin, length = gap + min(kind, 0), abs(kind)
        low, stop = targets_of(desk, origin, length, desk.settings.batch_reach)
        for first in span(low + (crew() & crews - 1) * lane_count(), stop, crews * lane_count()):
            target = first + lanes(desk.job)
            left, right = _families_beside(desk, origin, length, first)
            is_border = (left != right) | (target == 0) | (target == size - length)
            allowed = (target < stop) & (target != origin) & is_border
            if not ballot(allowed):
                continue
            counted += where(allowed, filled(counted, 1), 0)
            # Ties go by kind and target, whichever crew finds them and when.
            wins_ties = best < 0 and (
                kind < best_kind or (kind == best_kind and first < best_target)
            )
            to_beat = best + wins_ties
            change = score_tile(search, desk, Tile(size, origin, length, first, allowed), to_beat)
            if ballot(allowed & (change < to_beat)):
                change = where(allowed, change, 0)
                least = pack_min(change)
                landing = first + lowest_lane(ballot(change == least))
                if least < best or kind < best_kind or landing < best_target:
                    best, best_kind, best_target = least, kind, landing
    return best, best_kind, best_target, moves + pack_sum(counted)


@inlined
def _family_at(desk: Desk, position: int) -> int:
    """In the order that is being kicked, which the rows do not describe."""
    return int(desk.data[desk.shape.sections.family + desk.order[position]])


@inlined
def _last_of_run(desk: Desk, position: int, step: int, family: int, is_own: bool) -> int:
    """Go on while the next job is of this family or, unless `is_own`, while it is not."""
    while 0 <= position + step < desk.size:
        if (_family_at(desk, position + step) == family) != is_own:
            break
        position += step
    return position


@routine
def _move_batches(desk: Desk, key: int) -> None:
    """A batch, or its end on one side, goes that way: to its family's next, or past some others."""
    reach = desk.settings.batch_reach
    for number in span(0, min(2, kick_strength(desk, key)), 1):
        sync()
        draws = 5 * number
        inner, step = below(key, draws + 1, desk.size), 2 * below(key, draws + 2, 2) - 1
        family = _family_at(desk, inner)
        outer = _last_of_run(desk, inner, step, family, True)
        if below(key, draws + 3, 2):
            inner = _last_of_run(desk, inner, -step, family, True)
        passed = _last_of_run(desk, outer, step, family, False)
        if below(key, draws + 4, 2) or abs(passed - outer) > reach:
            passed = outer + step * below(key, draws + 5, min(reach, abs(passed - outer)) + 1)
            passed = _last_of_run(desk, passed, step, _family_at(desk, passed), True)
        origin = min(inner, outer)
        carry(desk, origin, origin + passed - outer, abs(outer - inner) + 1)
