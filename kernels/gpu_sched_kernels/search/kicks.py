"""Random changes to an order, all of which respect precedence.

The whole block calls them. A change takes its draws from a stream of its own, named by a `key`.
"""

from gpu_sched_kernels.backend.blocks import copy, each, is_leader, offset, sync
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.draws import below, draw, next_key
from gpu_sched_kernels.jobs import terms_of
from gpu_sched_kernels.objectives import job_cost
from gpu_sched_kernels.search.workspace import Workspace, apply_move, jobs_at

_JOBS_PER_NEAR_SWAP = 8
_NEAR_REACH = 12
_STRETCH_BITS = 7
"""A large order is disturbed in stretches, each by a thread."""


@inlined
def kick_strength(workspace: Workspace, key: int) -> int:
    """It takes draw 0."""
    least = workspace.settings.kick_least
    return int(least + below(key, 0, workspace.settings.kick_most - least + 1))


@inlined
def _must_precede(workspace: Workspace, job: int, other: int) -> bool:
    found = False
    if workspace.shape.has_precedence:
        after = offset(workspace.data, workspace.shape.sections.successors)
        for arc in range(after[job], after[job + 1]):
            found |= after[arc] == other
    return found


@routine
def _slide(workspace: Workspace, origin: int, target: int) -> None:
    """In one thread, move a job towards `target` as far as precedence allows."""
    order, step = workspace.order, 1 if origin < target else -1
    while origin != target:
        left = min(origin, origin + step)
        if _must_precede(workspace, order[left], order[left + 1]):
            break
        order[left], order[left + 1] = order[left + 1], order[left]
        origin += step


@routine
def carry(workspace: Workspace, origin: int, target: int, length: int) -> None:
    """Move a block, each job as far as precedence allows. It spoils the row `job`."""
    sync()
    if not workspace.shape.has_precedence:
        low, high = min(origin, target), max(origin, target) + length
        copy(offset(workspace.order, low), offset(workspace.job, low), high - low)
        sync()
        apply_move(workspace, origin, target, length)
    elif is_leader():
        for index in span(0, length, 1):
            member = length - 1 - index if target > origin else index
            _slide(workspace, origin + member, target + member)


@routine
def _swap_pairs(
    workspace: Workspace, key: int, swaps: int, reach: int, stretch: tuple[int, int]
) -> None:
    order, (start, stop) = workspace.order, stretch
    for swap in span(start, start + swaps, 1):
        one = start + below(key, 2 * swap + 1, stop - start)
        low, high = max(start, one - reach), min(stop, one + reach + 1)
        other = low + below(key, 2 * swap + 2, high - low)
        if workspace.shape.has_precedence:
            _slide(workspace, one, other)
            _slide(workspace, other, one)
        else:
            order[one], order[other] = order[other], order[one]


@inlined
def scramble(workspace: Workspace, key: int, swaps: int, reach: int) -> None:
    """Swap a few random pairs of jobs that stand at most `reach` apart."""
    if is_leader():
        _swap_pairs(workspace, key, swaps, reach, (0, workspace.size))


@inlined
def _stretch_count(workspace: Workspace) -> int:
    return (workspace.size >> _STRETCH_BITS) + 2 if workspace.settings.far_kicks else 1


@inlined
def _stretch(workspace: Workspace, key: int, number: int) -> tuple[int, int]:
    """Their borders differ from one key to the next."""
    if not workspace.settings.far_kicks:
        return 0, workspace.size + 0
    start = (number << _STRETCH_BITS) - below(key, 0, 1 << _STRETCH_BITS)
    return max(0, start), min(workspace.size, start + (1 << _STRETCH_BITS))


@routine
def drift(workspace: Workspace) -> None:
    """Exchange, at random, neighbours whose order makes no difference to the cost.

    On-time jobs form wide plateaus. Crossing them opens moves that no descent would see.
    """
    key = next_key(workspace.state)
    for number in each(0, _stretch_count(workspace)):
        start, stop = _stretch(workspace, key, number)
        if start < stop:
            _drift_within(workspace, key, start, stop)
    sync()


@inlined
def _drift_within(workspace: Workspace, key: int, start: int, stop: int) -> None:
    jobs, order = jobs_at(workspace, 0), workspace.order
    now, bits, job = workspace.finish[start - 1] if start else 0, draw(key, start + 1), order[start]
    for position in span(start + 1, stop, 1):
        if position & 15 == 0:
            bits = draw(key, position + 1)
        other, objective = order[position], workspace.objective
        now = max(now, jobs.release[job])
        end = now + jobs.duration[job] + jobs.duration[other]
        terms, other_terms = terms_of(jobs, job), terms_of(jobs, other)
        change = job_cost(objective, terms, end) - job_cost(objective, other_terms, end)
        change += job_cost(objective, other_terms, now + jobs.duration[other])
        change -= job_cost(objective, terms, now + jobs.duration[job])
        wanted = (bits & 1 == 1) | (terms.due > other_terms.due)
        allowed = (jobs.release[other] <= now) & (not _must_precede(workspace, job, other))
        exchanges = (change == 0) & wanted & allowed
        placed = other if exchanges else job
        job = job if exchanges else other
        order[position - 1], now, bits = placed, now + jobs.duration[placed], bits >> 1
    order[stop - 1] = job


@routine
def kick_timeline(workspace: Workspace, key: int) -> None:
    """For a search by offers. On a large instance most kicks are mended by short moves alone."""
    state, settings = workspace.state, workspace.settings
    more_far = min(state.stale * settings.island >> 6, 7)  # when the others have long failed
    if settings.far_kicks == 0 or below(key, -1, settings.far_kicks) <= more_far:
        scramble(workspace, key, kick_strength(workspace, key), settings.kick_reach)
        return
    if is_leader():
        state.stays_far, state.stays_near = 0, 1
    for number in each(0, _stretch_count(workspace)):
        start, stop = _stretch(workspace, key, number)
        _swap_pairs(
            workspace, key, (stop - start) // _JOBS_PER_NEAR_SWAP, _NEAR_REACH, (start, stop)
        )
