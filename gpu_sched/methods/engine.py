"""The default method: chains of iterated local search, with a bound worked out on the side."""

import functools
import itertools
from collections.abc import Callable

from gpu_sched.devices.base import Device
from gpu_sched.methods import Method, Param, pricing
from gpu_sched.methods.run import Run
from gpu_sched.methods.steps import entry_for, search_together, start_with
from gpu_sched.prices import machines
from gpu_sched.proofs import late_jobs, provers
from gpu_sched.proofs.price_bounds import PriceBounds
from gpu_sched.proofs.ration import Ration, SideBound
from gpu_sched.search.entry import Entry, SideWork
from gpu_sched.search.recipes import Recipe, engine_recipe
from gpu_sched.search.stall import Stall
from gpu_sched.search.starts import first_order
from gpu_sched_kernels.layout import NO_COST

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
"""The fields of `Settings` that users may set."""
_OF_WHOLE_KICKS = {
    "kick_least",
    "kick_most",
    "kick_reach",
    "temperature",
    "return_after",
    "restart_after",
}
"""With any of them, every kick is such a kick, and stands or falls as a whole."""
_PROVER_SHARE = 2
_PERIOD_NANOSECONDS = 1e9


def take_first_order(run: Run, device: Device) -> None:
    start_with(run, lambda: first_order(run.instance, run.options.goal), device)


def solved_by_programme(run: Run, device: Device) -> bool:
    applies = late_jobs.applies_to(run.problem)
    return applies and late_jobs.prove(run.problem, run.clock, run.best, device)


def _entry(run: Run, recipe: Recipe, last_iteration: Callable[[int], int]) -> Entry:
    start = run.best.order if run.start_from is None else run.start_from
    assert start is not None
    if run.problem.terms.never_negative:
        run.best.raise_bound(0)
    chosen = {name: value for name in SETTINGS if (value := run.params.get(name)) is not None}
    settings = recipe.settings.replace(**chosen)
    if chosen.keys() & _OF_WHOLE_KICKS:
        settings.far_kicks = 0
    settings.kick_most = max(settings.kick_most, settings.kick_least)
    return entry_for(run, recipe._replace(settings=settings), start, last_iteration)


def _whole_search(run: Run, device: Device) -> Entry | None:
    options = run.options
    take_first_order(run, device)
    if options.scenarios:
        from gpu_sched.risk.robust import training_problem

        run.adopt(training_problem(run.instance, options, device))
    if solved_by_programme(run, device):
        return None
    recipe = engine_recipe(run.problem)
    stall = Stall(run.best, period=max(100, int(_PERIOD_NANOSECONDS / recipe.nanoseconds)))

    def last_iteration(found_at: int) -> int:
        if run.clock.has_limit:
            return NO_COST
        chains = min(max(run.effort.chains, 2), 16)
        patience = run.params["patience"] or recipe.patience * 2 // chains
        last = found_at + patience * (1 if options.target is None else 10)
        return int(min(last, stall.last_iteration))

    entry = _entry(run, recipe, last_iteration)
    if not options.scenarios:
        entry.side_work = _side_work(run, entry, device)
    is_told_when = run.clock.has_limit or options.target is not None or run.params["patience"]
    if not is_told_when and any(isinstance(work, pricing.Guidance) for work in entry.side_work):
        entry.side_work.append(stall)
    return entry


def _side_work(run: Run, entry: Entry, device: Device) -> list[SideWork]:
    problem, share, wanted = run.problem, run.params["bound_share"], run.params["prices"]
    work: list[SideWork] = []
    prover = provers.best_prover(problem, run.best, run.effort, provers.SIDE_MEMORY)
    if wanted != 0 and machines.applies_to(problem):
        bounds = PriceBounds(problem, run.best, device, wanted=share > 0)
        if wanted or pricing.pays(problem):
            work.append(pricing.Guidance(entry, bounds))
        if bounds.are_wanted and (work or not provers.can_prove(problem, provers.SIDE_MEMORY)):
            prover = itertools.chain(() if work else bounds.first(), bounds.further(), prover)
    if share:
        ration = Ration(prover, run.clock, run.best)
        work.append(SideBound(ration, problem.size, share * entry.recipe.nanoseconds))
    return work


def find_good_order(run: Run, device: Device, ration: Ration | None = None) -> None:
    """A short search from the run's order, with most of the time going to the prover, if any."""
    recipe = engine_recipe(run.problem)
    entry = _entry(run, recipe, lambda found_at: found_at + recipe.patience // 2)
    entry.ends_clock = False
    if ration:
        entry.side_work = [SideBound(ration, run.problem.size, _PROVER_SHARE * recipe.nanoseconds)]
    search_together([run], lambda _: entry, device, run.options.chains)


def search(runs: list[Run], device: Device) -> None:
    prepare = functools.partial(_whole_search, device=device)
    search_together(runs, prepare, device, runs[0].options.chains)


METHODS = {
    "auto": Method(
        search,
        takes=("chains", "iterations", "start_from", "scenarios"),
        params={
            "patience": Param(int, least=1),
            "bound_share": Param(float, 0.1, most=100),
            "prices": Param(int, most=1),
            **SETTINGS,
        },
        batches=True,
    )
}
