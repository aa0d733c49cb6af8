"""Steps that methods share: taking a first order, and giving runs to chains."""

from collections.abc import Callable

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.devices.compiling import work_clock
from gpu_sched.methods.costing import costed
from gpu_sched.methods.run import Run
from gpu_sched.search.batching import run_chains
from gpu_sched.search.config import SearchConfig
from gpu_sched.search.entry import Entry
from gpu_sched.support.bulk import abandoned_when


def start_with(run: Run, own_order: Callable[[], np.ndarray], device: Device) -> np.ndarray:
    """The order that a run of no iterations returns: the user's, else the method's own."""
    if run.best.is_costed and run.best.order is not None:
        return run.best.order  # from a GPU that has failed
    clock = run.clock
    run.best.order = order = own_order() if run.start_from is None else run.start_from
    is_timed_risk = run.options.scenarios and clock.time_limit is not None
    if run.start_from is not None or is_timed_risk:
        began = clock.seconds
        with abandoned_when(lambda: False):
            run.first = costed(run.instance, run.options, order, device)
        clock.reserved = clock.seconds - began if is_timed_risk else 0
    return order


def entry_for(
    run: Run, config: SearchConfig, start: np.ndarray, last_iteration: Callable[[int], int]
) -> Entry:
    tracking = run.clock, run.best, run.effort
    return Entry(run.problem, config, start, run.options.seed, *tracking, last_iteration)


def search_together(
    runs: list[Run], prepare: Callable[[Run], Entry | None], device: Device, chains: int | None
) -> None:
    """A run's clock stands still while the others are prepared, or have the device."""
    entries, began = [], work_clock()
    for run in runs:
        run.clock.skip(work_clock() - began)
        if entry := _ready_entry(run, prepare):
            entry.ready_at = work_clock() if len(runs) > 1 else None
            entries.append(entry)
    run_chains(entries, device, chains)


def _ready_entry(run: Run, prepare: Callable[[Run], Entry | None]) -> Entry | None:
    """None if the run needs no round."""
    with abandoned_when(lambda: run.clock.must_stop):
        if entry := prepare(run):
            # With no iterations left it still learns how many chains it would get.
            if entry.best.is_settled or run.clock.must_stop:
                run.clock.end()
                return None
            _ = entry.problem.data  # while it can still be abandoned
            return entry
    run.clock.end()
    return None
