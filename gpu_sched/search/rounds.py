"""The main loop. Chains advance in rounds, so that the host can stop, report and repeat them."""

import numpy as np

from gpu_sched.search.chains import DeviceChains, OwnChains
from gpu_sched.search.entry import Entry
from gpu_sched.search.pace import Pace


def run_rounds(entries: list[Entry], chains: DeviceChains, pace: Pace) -> None:
    active = list(enumerate(entries))
    while active := [(row, one) for row, one in active if one.goes_on(pace.iteration_seconds)]:
        until, asked, done = np.full(len(entries), -1, np.int64), 0, 0
        for row, entry in active:
            until[row] = stop = entry.next_stop(pace.step)
            asked = max(asked, stop - entry.done)

        states = chains.advance(until)

        for row, entry in active:
            done = max(done, states.iteration.item(row, 0) - entry.done)
            entry.collect(states[row], OwnChains(chains, row))
            entry.resume_side_work(OwnChains(chains, row))
            entry.clock.tick()

        pace.learn(asked, done, chains.launch_seconds, entry.clock)
