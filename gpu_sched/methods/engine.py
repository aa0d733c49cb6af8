"""The default method: chains of iterated local search, with a bound worked out on the side."""

import itertools
from collections.abc import Callable, Iterable
from functools import partial
from math import inf

from gpu_sched.devices.base import Device
from gpu_sched.devices.compiling import off_the_clock
from gpu_sched.encoding.problem import Problem
from gpu_sched.methods import Method, Param
from gpu_sched.methods.parting import is_split_up, parting_pays
from gpu_sched.methods.run import Run
from gpu_sched.methods.shaping import PLAIN_PLANS, PlainPlans, Shaping
from gpu_sched.methods.shortcuts import (
    bound_at_once,
    solved_by_programme,
    solved_by_rule,
    solved_by_tree,
)
from gpu_sched.methods.squeezing import LATENESS_AS_SUM, Squeezing
from gpu_sched.methods.stages import Staged
from gpu_sched.methods.steps import entry_for, search_together, start_with
from gpu_sched.proofs import provers
from gpu_sched.proofs.ration import Ration
from gpu_sched.proofs.side_bound import USUAL_SHARE, SideBound
from gpu_sched.search.dealing import first_plan
from gpu_sched.search.entry import Entry
from gpu_sched.search.recipes import Recipe, engine_recipe, with_choices
from gpu_sched.search.stall import GivingUp, Stall, usual_patience
from gpu_sched.search.thresholds import THRESHOLDS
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
    "meet_every": Param(int),
    "island": Param(int, least=1),
}
"""The fields of `Settings` that users may set."""
_PROVER_SHARE = 2
_SMALL_PROOF_STEPS = 40_000_000
"""Granted at once to instances so small that it usually settles them."""


def take_first_order(run: Run, device: Device) -> None:
    start_with(run, lambda: first_plan(run.instance, run.options.goal), device)


def _entry(run: Run, recipe: Recipe, last_iteration: Callable[[int], int]) -> Entry:
    start = run.best.order if run.start_from is None or run.clock.iterations else run.start_from
    assert start is not None
    if run.problem.terms.never_negative:
        run.best.raise_bound(0)
    chosen = {name: value for name in SETTINGS if (value := run.params.get(name)) is not None}
    return entry_for(run, with_choices(recipe, chosen), start, last_iteration)


def _whole_search(run: Run, device: Device) -> Entry | None:
    options = run.options
    take_first_order(run, device)
    if options.scenarios:
        from gpu_sched.risk.robust import training_problem

        run.adopt(training_problem(run.instance, options, device))
    if solved_by_rule(run) or solved_by_programme(run, device) or solved_by_tree(run, device):
        return None
    bound_at_once(run)
    patience = 0 if run.clock.has_limit else run.params["patience"]

    def last_iteration(found_at: int) -> int:
        if not patience:
            return NO_COST
        return int(found_at + patience * (1 if options.target is None else 10))

    entry = _entry(run, engine_recipe(run.problem), last_iteration)
    _add_shaping(run, entry, device)
    if not options.scenarios:
        _add_side_work(run, entry, device)
    if not (run.clock.has_limit or patience):
        # A GPU's pace is not known, so only the count of work stops it.
        turns = max(1, (options.chains or 0) / 2 / device.threads) if device.name == "cpu" else inf
        entry.side_work.append(Stall(entry, run.notes, options.target is not None, turns))
    return entry


def _add_shaping(run: Run, entry: Entry, device: Device) -> None:
    problem = run.problem
    if problem.queues:
        _add_queue_work(run, entry, device)
    elif problem.has_batches or problem.fines:
        entry.side_work.append(Staged(Shaping))
    if problem.fines and not problem.has_rounded_times:
        entry.side_work.append(GivingUp(problem.size, entry.recipe))
    if PLAIN_PLANS.is_on(problem):
        entry.side_work.append(Staged(PlainPlans))
    if run.params.get("prices") == 0 or provers.is_few(problem) or problem.queues:
        return
    if LATENESS_AS_SUM.is_on(problem):
        entry.side_work.append(Staged(partial(Squeezing, device=device)))


def _add_queue_work(run: Run, entry: Entry, device: Device) -> None:
    """First plans, which come with the prices' bound, and the search within each queue."""
    with off_the_clock():
        from gpu_sched.methods.dealing import Dealing
        from gpu_sched.methods.queue_by_queue import QueueByQueue
        from gpu_sched.prices import machines
        from gpu_sched.proofs.parallel import paths
        from gpu_sched.proofs.price_bounds import PriceBounds

    problem, wanted, bounds = run.problem, run.params.get("prices"), None
    is_priced = problem.size > THRESHOLDS.multipliers_in_parallel if wanted is None else wanted
    if provers.is_few(problem) and not wanted:
        return
    if wanted != 0 and machines.applies_to(problem):
        bounds = PriceBounds(problem, run.best, device, wanted=run.params.get("bound_share") != 0)
        if bounds.are_wanted and (
            is_priced or len(problem.precedence) or not paths.MACHINE_PATHS.is_on(problem)
        ):
            entry.later_bounds = itertools.chain(
                () if is_priced else bounds.first(), bounds.further()
            )
    dealing = partial(Dealing, bounds=bounds if is_priced else None, insists=bool(wanted))
    entry.side_work.append(Staged(dealing))
    if parting_pays(problem, run.options):
        work = partial(QueueByQueue, run=run, search=lambda one: search([one], device))
        entry.side_work.append(Staged(work))


def prove_each_queue(run: Run, device: Device) -> None:
    """For jobs with no choice of machines. It ends only with a proof, or at a limit."""
    entry = _entry(run, engine_recipe(run.problem), lambda found_at: NO_COST)
    _add_shaping(run, entry, device)
    search_together([run], lambda _: entry, device, run.options.chains)


def _prices_pay(problem: Problem) -> bool:
    idles = problem.idle != "none" and not problem.has_setups
    waits = problem.machines > 1 or problem.has_releases or idles
    return problem.size > (THRESHOLDS.multipliers_with_waits if waits else THRESHOLDS.multipliers)


def _add_side_work(run: Run, entry: Entry, device: Device) -> None:
    problem, share, wanted = run.problem, run.params["bound_share"], run.params["prices"]
    memory, is_few = provers.SIDE_MEMORY, provers.is_few(problem)
    prover = provers.best_prover(problem, run.best, run.effort, memory, device)
    guides = _prices_pay(problem) if wanted is None else bool(wanted)
    trial = provers.trial_steps(problem, memory)
    # The lattice has prices of its own, but none for precedence.
    has_lattice = trial and provers.lattice_fits(problem, memory) and not len(problem.precedence)
    needs_bound = not (has_lattice or (is_few and provers.tree_fits(problem, memory)))
    if problem.queues:
        prover = itertools.chain(entry.later_bounds, prover)
    elif guides or (wanted != 0 and needs_bound):
        steps = _add_prices(run, entry, device, guides)
        prover = itertools.chain(prover, steps) if has_lattice else itertools.chain(steps, prover)
    if share != 0 and (is_few or not is_split_up(run.problem, run.options)):
        ration, nanoseconds = Ration(prover, run.clock, run.best), entry.recipe.nanoseconds
        trial, advance = trial * (share is None), _SMALL_PROOF_STEPS * is_few
        entry.side_work.append(SideBound(ration, nanoseconds, share or USUAL_SHARE, trial, advance))
        entry.awaits_proof = trial > 0


def _add_prices(run: Run, entry: Entry, device: Device, guides: bool) -> Iterable[int]:
    """Returns the steps by which they can raise the bound later."""
    with off_the_clock():
        from gpu_sched.methods.pricing import PricedOrders
        from gpu_sched.prices import machines
        from gpu_sched.proofs.price_bounds import PriceBounds

    if not machines.applies_to(run.problem):
        return ()
    bounds = PriceBounds(run.problem, run.best, device, wanted=run.params["bound_share"] != 0)
    if guides:
        entry.side_work.append(Staged(partial(PricedOrders, bounds=bounds)))
    steps = itertools.chain(() if guides else bounds.first(), bounds.further())
    return steps if bounds.are_wanted else ()


def find_good_order(run: Run, device: Device, ration: Ration | None = None) -> None:
    """A short search from the run's order, with most of the time going to the prover, if any."""
    problem, recipe = run.problem, engine_recipe(run.problem)
    patience = usual_patience(problem.size, recipe) // 2
    entry = _entry(run, recipe, lambda found_at: found_at + patience)
    entry.ends_clock = False
    _add_shaping(run, entry, device)
    if ration:
        trial = provers.trial_steps(problem, provers.full_memory())
        advance = _SMALL_PROOF_STEPS * provers.is_few(problem)
        entry.side_work.append(SideBound(ration, recipe.nanoseconds, _PROVER_SHARE, trial, advance))
    search_together([run], lambda _: entry, device, run.options.chains)


def search(runs: list[Run], device: Device) -> None:
    prepare = partial(_whole_search, device=device)
    search_together(runs, prepare, device, runs[0].options.chains)


METHODS = {
    "auto": Method(
        search,
        takes=("chains", "iterations", "start_from", "scenarios"),
        params={
            "patience": Param(int, least=1),
            "bound_share": Param(float, most=100),
            "prices": Param(int, most=1),
            "without": Param(frozenset),
            **SETTINGS,
        },
        batches=True,
        assigns=True,
    )
}
