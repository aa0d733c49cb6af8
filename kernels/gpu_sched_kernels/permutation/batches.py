"""Moves that keep and join batches: runs of jobs of one family, with short setups between them.

Besides its usual moves, a turn takes a job, a part of its batch, the whole batch or two batches to
any border between two others, however long the block is.
"""

from gpu_sched_kernels.backend.blocks import all_tiles, sync, warp
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import (
    Vector,
    ballot,
    filled,
    lane_count,
    lanes,
    load,
    lowest_lane,
    vector_min,
    vector_sum,
    where,
)
from gpu_sched_kernels.draws import below
from gpu_sched_kernels.permutation.changeovers import Changeovers
from gpu_sched_kernels.permutation.descent import remember_neighbours
from gpu_sched_kernels.permutation.setup_kicks import kick_by_setups
from gpu_sched_kernels.search.kicks import carry, kick_strength
from gpu_sched_kernels.search.turns import Tile, score_tile, targets_of, warps_best_move
from gpu_sched_kernels.search.workspace import Search, Workspace

_BEFORE, _JOB, _REST, _TWO_BATCHES, _BLOCKS = range(5)
"""What a turn moves: the batch up to its gap, the job after it, the batch from there, one more."""
_KICK_DRAW = -3


class Batches(Changeovers):
    def take_turn(
        self, workspace: Workspace, size: int, gap: int, kinds: tuple[int, int], warps: int
    ) -> tuple[int, int, int, int]:
        usual = warps_best_move(self, workspace, size, gap, kinds, warps)
        return _with_batch_moves(self, workspace, gap, warps, usual)

    def kick(self, workspace: Workspace, key: int) -> None:
        remember_neighbours(workspace)
        if below(key, _KICK_DRAW, 4):
            _move_batches(workspace, key)
        else:
            kick_by_setups(workspace, key)


@inlined
def _families_beside(
    workspace: Workspace, origin: int, length: int, first: int
) -> tuple[Vector, Vector]:
    """Of the jobs before and after a block that has moved to each target."""
    ahead = first + lanes(workspace.job) > origin
    left = where(
        ahead, load(workspace.family, first + length - 1), load(workspace.family, first - 1)
    )
    return left, where(ahead, load(workspace.family, first + length), load(workspace.family, first))


@inlined
def _batch_stop(workspace: Workspace, position: int) -> int:
    for first in all_tiles(position, workspace.size):
        others = ballot(load(workspace.family, first) != workspace.family[position])
        if others:
            return min(workspace.size, first + lowest_lane(others))
    return workspace.size + 0


@inlined
def _batch_start(workspace: Workspace, position: int) -> int:
    while position > 0 and workspace.family[position - 1] == workspace.family[position]:
        position -= 1
    return position


@inlined
def _kind_of(workspace: Workspace, gap: int, block: int) -> int:
    """As a turn counts kinds; 0 if there is no such block, or an earlier one is the same."""
    if block == _BEFORE:
        return _batch_start(workspace, gap - 1) - gap if gap else 0
    if block == _JOB:
        return 1
    stop = _batch_stop(workspace, gap)
    if block == _REST:
        return stop - gap if stop > gap + 1 else 0
    opens = gap == 0 or workspace.family[gap - 1] != workspace.family[gap]
    return _batch_stop(workspace, stop) - gap if opens and stop < workspace.size else 0


@routine
def _with_batch_moves(
    search: Search, workspace: Workspace, gap: int, warps: int, usual: tuple[int, int, int, int]
) -> tuple[int, int, int, int]:
    (best, best_kind, best_target, moves), size = usual, workspace.size
    counted = filled(lanes(workspace.job), 0)
    for block in span(_BEFORE, _BLOCKS, 1):
        kind = _kind_of(workspace, gap, block)
        if kind == 0:
            continue
        origin, length = gap + min(kind, 0), abs(kind)
        low, stop = targets_of(workspace, origin, length, workspace.settings.batch_reach)
        for first in span(low + (warp() & warps - 1) * lane_count(), stop, warps * lane_count()):
            target = first + lanes(workspace.job)
            left, right = _families_beside(workspace, origin, length, first)
            is_border = (left != right) | (target == 0) | (target == size - length)
            allowed = (target < stop) & (target != origin) & is_border
            if not ballot(allowed):
                continue
            counted += where(allowed, filled(counted, 1), 0)
            # Ties go by kind and target, whichever warp finds them and when.
            wins_ties = best < 0 and (
                kind < best_kind or (kind == best_kind and first < best_target)
            )
            to_beat = best + wins_ties
            change = score_tile(
                search, workspace, Tile(size, origin, length, first, allowed), to_beat
            )
            if ballot(allowed & (change < to_beat)):
                change = where(allowed, change, 0)
                least = vector_min(change)
                landing = first + lowest_lane(ballot(change == least))
                if least < best or kind < best_kind or landing < best_target:
                    best, best_kind, best_target = least, kind, landing
    return best, best_kind, best_target, moves + vector_sum(counted)


@inlined
def _family_at(workspace: Workspace, position: int) -> int:
    """In the order that is being kicked, which the rows do not describe."""
    return int(workspace.data[workspace.shape.sections.family + workspace.order[position]])


@inlined
def _last_of_run(workspace: Workspace, position: int, step: int, family: int, is_own: bool) -> int:
    """Go on while the next job is of this family or, unless `is_own`, while it is not."""
    while 0 <= position + step < workspace.size:
        if (_family_at(workspace, position + step) == family) != is_own:
            break
        position += step
    return position


@routine
def _move_batches(workspace: Workspace, key: int) -> None:
    """A batch, or its end on one side, goes that way: to its family's next, or past some others."""
    reach = workspace.settings.batch_reach
    for number in span(0, min(2, kick_strength(workspace, key)), 1):
        sync()
        draws = 5 * number
        inner, step = below(key, draws + 1, workspace.size), 2 * below(key, draws + 2, 2) - 1
        family = _family_at(workspace, inner)
        outer = _last_of_run(workspace, inner, step, family, True)
        if below(key, draws + 3, 2):
            inner = _last_of_run(workspace, inner, -step, family, True)
        passed = _last_of_run(workspace, outer, step, family, False)
        if below(key, draws + 4, 2) or abs(passed - outer) > reach:
            passed = outer + step * below(key, draws + 5, min(reach, abs(passed - outer)) + 1)
            passed = _last_of_run(workspace, passed, step, _family_at(workspace, passed), True)
        origin = min(inner, outer)
        carry(workspace, origin, origin + passed - outer, abs(outer - inner) + 1)
