"""A bound on the greatest finish plus tail, from the work that must fall into one stretch of time.

A stretch runs from a `start` to the value plus an `end`. Each job's head forces some of it past
the start, and its tail forces some of it before the end.
"""

from collections.abc import Iterator

import numpy as np

from gpu_sched.search.priority_lists import dispatched, finishes

_RANGES, _TURNS = 8, 2
_STEPS_PER_JOB, _STEPS_PER_DISPATCH = 300, 1500


def _densest(opens: np.ndarray, most: np.ndarray, machines: int, after: int) -> int:
    """The time past `after` at which ramps that open at these times most exceed the machines."""
    opens, closes = np.sort(opens[most > 0]), np.sort((opens + most)[most > 0])
    times = np.append(after + 1, closes[closes > after])
    excess = -machines * times
    for corners, sign in (opens, 1), (closes, -1):
        passed = np.searchsorted(corners, times)
        excess += sign * (passed * times - np.append(0, corners.cumsum())[passed])
    return int(times[excess.argmax()])


def _least_span(forced: np.ndarray, machines: int) -> int:
    """In which the machines can do this work, if no job can take more than the span itself."""
    if np.count_nonzero(forced) <= machines:
        return 0
    longest = np.sort(forced)[::-1][: machines - 1]
    rest = int(forced.sum()) - np.append(0, longest.cumsum())
    return int((-(-rest // (machines - np.arange(len(rest))))).min())


def _likely_ends(
    head: np.ndarray, length: np.ndarray, tail: np.ndarray, machines: int
) -> list[int]:
    """By the jobs that are latest if all machines work as one, each from another range of tails."""
    ready, due = (head + length // 2) * machines, -tail - length // 2
    by_due = np.argsort(due, kind="stable")
    order, lateness = dispatched(by_due, ready, length, ready), np.empty_like(due)
    lateness[order] = finishes(ready[order], length[order]) - due[order] * machines
    ranges = np.array_split(by_due, min(len(due), _RANGES))
    latest = np.array([jobs[lateness[jobs].argmax()] for jobs in ranges])
    latest = latest[np.argsort(-lateness[latest], kind="stable")]
    return list(np.column_stack([-tail[latest], due[latest]]).ravel().tolist())


def raised(
    bound: int, head: np.ndarray, length: np.ndarray, tail: np.ndarray, machines: int
) -> Iterator[tuple[int, int]]:
    """From a known bound on, ever higher ones, each with the steps that the next will take."""
    widest = max(int(np.abs(times).max()) for times in (head, length, tail))
    if (4 * widest + abs(bound)) * (len(head) + machines) >= 2**61:
        return
    soonest_end, latest_start, tried = head + length, -tail - length, set[int]()
    yield bound, _STEPS_PER_DISPATCH * len(head)
    for end in _likely_ends(head, length, tail, machines):
        for _ in range(_TURNS):
            if end in tried:
                break
            yield bound, _STEPS_PER_JOB * len(head) + 100_000
            tried.add(end)
            before_end = np.clip(end - latest_start, 0, length)
            start = -_densest(-soonest_end, before_end, machines, -end - bound)
            after_start = np.clip(soonest_end - start, 0, length)
            end = _densest(latest_start, after_start, machines, start - bound)
            forced = np.clip(end - latest_start, 0, after_start)
            bound = max(bound, start + _least_span(forced, machines) - end)
    yield bound, 0
