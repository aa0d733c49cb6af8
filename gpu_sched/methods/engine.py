"""The default method: chains of iterated local search, with a bound worked out on the side."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.exact.tree_search import is_few
from gpu_sched.methods import Method, Param
from gpu_sched.methods.run import Run
from gpu_sched.methods.shortcuts import bound_at_once, solved_by_shortcut, solved_by_tree
from gpu_sched.methods.steps import entry_for, search_together, start_with
from gpu_sched.options import Options
from gpu_sched.search.budget import WorkBudget
from gpu_sched.search.config import with_choices
from gpu_sched.search.entry import Entry
from gpu_sched.search.settings import SHARING
from gpu_sched.search.side_bound import SideBound
from gpu_sched.search.stages import Staged
from gpu_sched.search.stopping import GivingUp, Stall, usual_patience
from gpu_sched.shops.solver import Bound, Context, Part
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
_SIDE_MEMORY = 300 << 20
"""For a bound beside a search."""
_SMALL_PROOF_STEPS = 40_000_000
"""Granted at once to instances so small that it usually settles them."""


def take_first_order(run: Run, device: Device) -> None:
    start_with(run, lambda: run.shop.first_plan(run.instance, run.options.goal), device)


def context_of(run: Run, device: Device, memory: int = _SIDE_MEMORY) -> Context:
    """With no multipliers."""

    def solve_part(problem: Problem, options: Options, steps: int) -> Part:
        params = dict.fromkeys(METHODS["auto"].params) | dict(options.params or {})
        part = Run(problem.grid.instance, options, params, run.clock.stop)
        part.adopt(replace(problem, without=run.problem.without))
        part.clock.iteration_limit = 2 + int(steps / part.solver.config(part.problem).nanoseconds)
        search([part], device)
        return Part(part.problem, part.best, part.clock)

    return Context(
        run.problem, run.options, run.clock, run.best, run.effort, device,
        partial(run.shop.plain_plans, run.instance), solve_part, memory,
        wants_bound=run.params.get("bound_share") != 0,
        forces_multipliers=run.params.get("prices") == 1,
    )  # fmt: skip


def add_multipliers(run: Run, context: Context, may_guide: bool = True) -> None:
    problem, solver = run.problem, run.solver
    if run.params.get("prices") != 0 and not problem.is_drawn and solver.has_multipliers(problem):
        wanted = context.wants_bound
        context.multipliers = solver.multipliers_type(problem, run.best, context.device, wanted)
        context.is_guided = may_guide and (
            context.forces_multipliers or solver.multipliers_pay(problem)
        )


def _entry(run: Run, context: Context, last_iteration: Callable[[int], int]) -> Entry:
    """The chains, with every improver that supports the problem."""
    problem = run.problem
    start = run.best.order if run.start_from is None or run.clock.iterations else run.start_from
    assert start is not None
    if problem.terms.never_negative:
        run.best.raise_bound(0)
    chosen = {name: value for name in SETTINGS if (value := run.params.get(name)) is not None}
    entry = entry_for(run, with_choices(run.solver.config(problem), chosen), start, last_iteration)
    improvers = [
        one for one in run.solver.improvers if one.is_on(problem) and one.is_wanted(context)
    ]
    entry.side_work += [Staged(partial(one.make, context)) for one in improvers]
    run.effort.settings |= {name: int(getattr(entry.config.settings, name)) for name in SETTINGS}
    run.effort.settings["improvers"] = [one.name for one in improvers]
    if problem.penalties and not problem.has_rounded_times:
        entry.side_work.append(GivingUp(problem.size, entry.config))
    return entry


def _whole_search(run: Run, device: Device) -> Entry | None:
    options = run.options
    take_first_order(run, device)
    if not run.has_solver:
        return None
    if options.scenarios:
        from gpu_sched.risk.robust import training_problem

        run.adopt(training_problem(run.instance, options, device))
    context = context_of(run, device)
    if solved_by_shortcut(run, context) or solved_by_tree(run, device):
        return None
    bound_at_once(run)
    patience = 0 if run.clock.has_limit else run.params["patience"]

    def last_iteration(found_at: int) -> int:
        if not patience:
            return NO_COST
        return int(found_at + patience * (1 if options.target is None else 10))

    add_multipliers(run, context)
    entry = _entry(run, context, last_iteration)
    if context.wants_bound and not options.scenarios:
        _add_bounds(run, context, entry)
    if not (run.clock.has_limit or patience):
        # A GPU's pace is not known, so only the count of work stops it.
        turns = max(1, (options.chains or 0) / 2 / device.threads) if device.name == "cpu" else inf
        entry.side_work.append(Stall(entry, run.notes, options.target is not None, turns))
    return entry


def budget_for(bounds: list[Bound], context: Context) -> WorkBudget:
    steps = (step for one in bounds if one.is_on(context.problem) for step in one.prove(context))
    return WorkBudget(steps, context.clock, context.best)


def _side_bound(budget: WorkBudget, entry: Entry, share: float, trial: int) -> SideBound:
    advance = _SMALL_PROOF_STEPS * is_few(entry.problem)
    return SideBound(budget, entry.config.nanoseconds, share, trial, advance)


def _add_bounds(run: Run, context: Context, entry: Entry) -> None:
    if bounds := run.solver.bounds(context):
        share = run.params["bound_share"]
        trial = run.solver.trial_steps(run.problem, context.memory) * (share is None)
        budget = budget_for(bounds, context)
        entry.side_work.append(_side_bound(budget, entry, share or SHARING.usual_share, trial))
        entry.awaits_proof = trial > 0
        run.effort.settings["bound_share"] = share or SHARING.usual_share
        run.effort.settings["bounds"] = [one.name for one in bounds if one.is_on(run.problem)]


def search_until_proved(run: Run, context: Context) -> None:
    """For a problem whose improvers prove it. It ends only with a proof, or at a limit."""
    entry = _entry(run, context, lambda found_at: NO_COST)
    search_together([run], lambda _: entry, context.device, run.options.chains)


def find_good_order(run: Run, context: Context, budget: WorkBudget | None = None) -> None:
    """A short search from the run's order, with most of the time going to the prover, if any."""
    patience = usual_patience(run.problem.size, run.solver.config(run.problem)) // 2
    entry = _entry(run, context, lambda found_at: found_at + patience)
    entry.ends_clock = False
    if budget:
        trial = run.solver.trial_steps(run.problem, context.memory)
        entry.side_work.append(_side_bound(budget, entry, SHARING.exact_share, trial))
    search_together([run], lambda _: entry, context.device, run.options.chains)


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
        takes_any_shop=True,
    )
}
