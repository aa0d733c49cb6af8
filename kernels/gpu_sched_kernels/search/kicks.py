"""Random changes to an order. All run in the leader alone, and all respect precedence."""

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.team import offset
from gpu_sched_kernels.draws import below
from gpu_sched_kernels.jobs import jobs_of, terms_of
from gpu_sched_kernels.objectives import job_cost
from gpu_sched_kernels.search.desk import Desk

_JOBS_PER_NEAR_SWAP = 8
_NEAR_REACH = 12


@inlined
def kick_strength(desk: Desk) -> int:
    least = desk.settings.kick_least
    return int(least + below(desk.state, desk.settings.kick_most - least + 1))


@inlined
def _must_precede(desk: Desk, job: int, other: int) -> bool:
    found = False
    if desk.shape.has_precedence:
        after = offset(desk.data, desk.shape.sections.successors)
        for arc in range(after[job], after[job + 1]):
            found |= after[arc] == other
    return found


@routine
def slide(desk: Desk, origin: int, target: int) -> None:
    """Move a job towards `target`, as far as precedence allows."""
    order, step = desk.order, 1 if origin < target else -1
    while origin != target:
        left = min(origin, origin + step)
        if _must_precede(desk, order[left], order[left + 1]):
            break
        order[left], order[left + 1] = order[left + 1], order[left]
        origin += step


@routine
def scramble(desk: Desk, swaps: int, reach: int) -> None:
    """Swap random pairs of jobs that stand at most `reach` apart."""
    order = desk.order
    for _ in span(0, swaps, 1):
        one = below(desk.state, desk.size)
        low, high = max(0, one - reach), min(desk.size, one + reach + 1)
        other = low + below(desk.state, high - low)
        if desk.shape.has_precedence:
            slide(desk, one, other)
            slide(desk, other, one)
        else:
            order[one], order[other] = order[other], order[one]


@routine
def drift(desk: Desk) -> None:
    """Exchange, at random, neighbours whose order makes no difference to the cost.

    On-time jobs form wide plateaus. Crossing them opens moves that no descent would see.
    """
    jobs, order = jobs_of(desk.data, desk.shape, 0), desk.order
    now, bits, job = 0, 0, order[0]
    for position in span(1, desk.size, 1):
        if position & 15 == 1:
            bits = below(desk.state, 1 << 16)
        other, now = order[position], max(now, jobs.release[job])
        end = now + jobs.duration[job] + jobs.duration[other]
        terms, other_terms = terms_of(jobs, job), terms_of(jobs, other)
        change = job_cost(desk.objective, terms, end) - job_cost(desk.objective, other_terms, end)
        change += job_cost(desk.objective, other_terms, now + jobs.duration[other])
        change -= job_cost(desk.objective, terms, now + jobs.duration[job])
        wanted = (bits & 1 == 1) | (terms.due > other_terms.due)
        exchanges = (
            (change == 0)
            & wanted
            & (jobs.release[other] <= now)
            & (not _must_precede(desk, job, other))
        )
        placed = other if exchanges else job
        job = job if exchanges else other
        order[position - 1], now, bits = placed, now + jobs.duration[placed], bits >> 1
    order[desk.size - 1] = job


@routine
def kick_timeline(desk: Desk) -> None:
    """For a search by offers. On a large instance most kicks are mended by short moves alone."""
    state, settings = desk.state, desk.settings
    more_far = min(state.stale >> 7, 7)  # when the others have long failed
    if settings.far_kicks == 0 or below(state, settings.far_kicks) <= more_far:
        scramble(desk, kick_strength(desk), settings.kick_reach)
        return
    state.stays_far, state.stays_near = 0, 1
    if not (settings.suggested and below(state, 2) and _follow_suggestion(desk)):
        scramble(desk, desk.size // _JOBS_PER_NEAR_SWAP, _NEAR_REACH)


@inlined
def _follow_suggestion(desk: Desk) -> bool:
    """Move a job far, to a time that the prices suggest. Short moves then make room for it."""
    size, jobs = desk.size, jobs_of(desk.data, desk.shape, 0)
    finishes = offset(desk.memory, at.HOME_FINISH * size)
    for _ in span(0, size, 1):
        origin, row = below(desk.state, size), below(desk.state, at.SUGGESTIONS)
        job, reach = desk.order[origin], desk.settings.short_reach
        finish, terms = desk.memory[(at.SUGGESTED_FINISH + row) * size + job], terms_of(jobs, job)
        is_near = (
            finishes[max(0, origin - reach)] <= finish <= finishes[min(size - 1, origin + reach)]
        )
        if is_near or job_cost(desk.objective, terms, finish) == job_cost(
            desk.objective, terms, finishes[origin]
        ):
            continue
        low, high = 0, size - 1
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if finishes[middle] < finish else (low, middle)
        slide(desk, origin, low)
        return True
    return False
