"""The main loop. Chains advance in rounds, so that the host can stop, report and repeat them."""

import functools
from collections import deque
from typing import NamedTuple

import numpy as np

from gpu_sched.search.chains import DeviceChains, OwnChains, Round
from gpu_sched.search.entry import Entry
from gpu_sched.search.pace import LONGEST_ROUND, Pace

Active = list[tuple[int, Entry]]


class _Planned(NamedTuple):
    begun: Round
    stops: dict[int, int]
    iterations: int


def run_rounds(entries: list[Entry], chains: DeviceChains, pace: Pace) -> None:
    """The host sees each round as it ended, even if chains have run on since."""
    active, planned = list(enumerate(entries)), deque[_Planned]()

    def begin(starts: dict[int, int], must_move: bool) -> bool:
        lead = len(planned) + 1 if must_move else 0
        stops = {row: one.next_stop(starts[row], pace.step, lead) for row, one in active}
        if (iterations := max(stops[row] - starts[row] for row in stops)) <= 0 and must_move:
            return False
        until = np.full(len(entries), -1, np.int64)
        until[list(stops)] = list(stops.values())
        migrates = any(one.migrates_at(starts[row]) for row, one in active)
        planned.append(_Planned(chains.begin(until, migrates), stops, iterations))
        return True

    def look_ahead() -> None:
        (row, entry), *others = active
        while chains.runs_ahead and not others:
            ahead = sum(one.iterations for one in planned)
            starts = planned[-1].stops if planned else {row: entry.done}
            if not (pace.plans_on(len(planned), ahead, entry.clock) and begin(starts, True)):
                return

    try:
        while active := [(row, one) for row, one in active if one.goes_on(pace.iteration_seconds)]:
            if not planned:
                begin({row: entry.done for row, entry in active}, must_move=False)
            look_ahead()
            states = chains.finish(planned[0].begun)
            finished, _, asked = planned.popleft()

            done = max(states.iteration.item(row, 0) - entry.done for row, entry in active)
            for row, entry in active:
                entry.collect(finished, row, functools.partial(chains.best_order, finished, row))
            pace.learn(asked, done, finished.seconds, entry.clock)
            if not entry.is_done:
                look_ahead()
            for row, entry in active:
                entry.resume_side_work(OwnChains(chains, row))
                entry.clock.tick(is_frequent=entry.clock.seconds > LONGEST_ROUND)
    finally:
        chains.close(one.begun for one in planned)
