"""Reading the chains' logs of gains."""

from typing import NamedTuple

import numpy as np

from gpu_sched_kernels.records import GAIN_LOG, ChainState


class Launched(NamedTuple):
    """One launch of some chains. Its times are by `time.perf_counter`."""

    first_iterations: np.ndarray
    states: ChainState
    began: float
    ended: float


def gains_in(launches: list[Launched], instance: int, below: int) -> list[tuple[int, int, float]]:
    """(iteration, cost, time) whenever any chain of the instance lowered the best of all.

    Kernels read no clock, so a launch's time is spread evenly over each chain's iterations.
    """
    found = []
    for first, states, began, ended in launches:
        is_new = (states.instance == instance) & (states.best_cost < below) & (states.gains > 0)
        for chain in np.flatnonzero(is_new).tolist():
            start, state = first.item(chain), states[chain]
            pace = (ended - began) / max(1, state.iteration - start)
            log = state.words[GAIN_LOG : GAIN_LOG + 2 * state.gains].tolist()
            found += [
                (iteration, cost, began + pace * (iteration - start))
                for iteration, cost in zip(log[::2], log[1::2], strict=True)
            ]
    gains = []
    for gain in sorted(found):
        if gain[1] < below:
            gains.append(gain)
            below = gain[1]
    return gains
