"""The default method: chains of iterated local search, with a bound worked out on the side."""

import functools
from collections.abc import Callable

from gpu_sched.devices.base import Device
from gpu_sched.exact import provers
from gpu_sched.methods import Method, Param, late_jobs
from gpu_sched.methods.chains import Entry, run_chains
from gpu_sched.methods.plans import Plan, plan_for
from gpu_sched.methods.run import Run
from gpu_sched.methods.starts import first_order
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.search.chain import advance

SETTINGS = {
    "kick_least": Param(int, least=1, most=1000),
    "kick_most": Param(int, least=1, most=1000),
    "kick_reach": Param(int, least=1),
    "temperature": Param(int, most=1 << 16),
    "cooling": Param(int, most=1 << 24),
    "return_after": Param(int, least=1),
    "restart_after": Param(int, least=1),
    "longest_block": Param(int, least=1, most=1000),
    "plain_block": Param(int, least=1, most=1000),
    "closing_rise": Param(int, least=-(2**29), most=2**29),
    "setup_rise": Param(int, least=-(2**29), most=2**29),
    "focused": Param(int, most=1),
}
_FIRST_PAUSE = 100
_LEAST_GRANT = 1_000_000
"""Fewer steps are not worth a pause."""
_SMALL_PROOF_STEPS = 40_000_000
"""Granted at once to instances so small that it usually settles them."""
_SMALL_SIZE = 12
_PROVER_SHARE = 2


class SideBound:
    """Gives a prover its share at fixed iterations, so the clock has no say in what it does."""

    def __init__(self, ration: provers.Ration, size: int, steps_per_iteration: float) -> None:
        self._ration, self._rate, self._granted_to = ration, steps_per_iteration, 0
        self._is_small = size <= _SMALL_SIZE
        self.next_pause = _FIRST_PAUSE
        if not self._is_small:
            self.next_pause = max(_FIRST_PAUSE, int(_LEAST_GRANT / steps_per_iteration))

    def resume(self, iteration: int) -> None:
        steps = (iteration - self._granted_to) * self._rate
        if not self._granted_to and self._is_small:
            steps += _SMALL_PROOF_STEPS
        self._granted_to = iteration
        self._ration.grant(steps)
        self.next_pause = at.NO_COST if self._ration.is_finished else iteration * 5 // 4


def take_first_order(run: Run, device: Device) -> None:
    run.start_with(lambda: first_order(run.instance, run.options.goal), device)


def _entry(run: Run, plan: Plan, last_iteration: Callable[[int], int]) -> Entry:
    problem, start = run.problem, run.order if run.start_from is None else run.start_from
    assert start is not None
    if problem.terms.never_negative:
        run.raise_bound(0)
    chosen = {name: run.params.get(name) for name in SETTINGS}
    settings = plan.settings | {
        getattr(at, k.upper()): v for k, v in chosen.items() if v is not None
    }
    settings[at.KICK_MOST] = max(settings[at.KICK_MOST], settings[at.KICK_LEAST])
    entry = Entry(run, plan.search, settings, start, last_iteration, kept_words=problem.size)
    entry.iteration_seconds = plan.nanoseconds / 1e9
    return entry


def _whole_search(run: Run, device: Device) -> Entry | None:
    options = run.options
    take_first_order(run, device)
    if options.scenarios:
        from gpu_sched.risk.robust import training_problem

        run.problem = training_problem(run.instance, options, device)
    if took_exact_route(run, device):
        return None
    plan = plan_for(run.problem)

    def last_iteration(found_at: int) -> int:
        if options.iterations is not None or options.time_limit is not None:
            return at.NO_COST
        patience = run.params["patience"] or plan.patience * 2 // min(max(run.chains, 2), 16)
        return int(found_at + patience * (1 if options.target is None else 10))

    entry = _entry(run, plan, last_iteration)
    if (share := run.params["bound_share"]) and not options.scenarios:
        ration = provers.Ration(run, provers.best_prover(run, provers.SIDE_MEMORY))
        entry.side_work = SideBound(ration, run.problem.size, share * plan.nanoseconds)
    return entry


def find_good_order(run: Run, device: Device, ration: provers.Ration | None = None) -> None:
    """A short search from the run's order, with most of the time going to the prover, if any."""
    plan = plan_for(run.problem)
    entry = _entry(run, plan, lambda found_at: found_at + plan.patience // 2)
    entry.ends_run = False
    if ration:
        entry.side_work = SideBound(ration, run.problem.size, _PROVER_SHARE * plan.nanoseconds)
    run_chains(advance, [run], lambda _: entry, device, run.options.chains)


def took_exact_route(run: Run, device: Device) -> bool:
    run.chains = run.options.chains or 1
    return late_jobs.applies_to(run.problem) and late_jobs.solve_exactly(run, device)


def search(runs: list[Run], device: Device) -> None:
    entry_for = functools.partial(_whole_search, device=device)
    run_chains(advance, runs, entry_for, device, runs[0].options.chains)


METHODS = {
    "auto": Method(
        search,
        takes=("chains", "iterations", "start_from", "scenarios"),
        params={
            "patience": Param(int, least=1),
            "bound_share": Param(float, 0.1, most=100),
            **SETTINGS,
        },
        batches=True,
    )
}
