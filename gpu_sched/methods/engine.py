"""The default method: many chains of iterated local search, with the search that suits."""

from gpu_sched.devices.base import Device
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
    "return_after": Param(int, least=1),
    "restart_after": Param(int, least=1),
    "longest_block": Param(int, least=1, most=1000),
    "setup_rise": Param(int, least=-(2**29), most=2**29),
    "focused": Param(int, most=1),
    "short_reach": Param(int, least=1, most=8192),
}


def entry_for(run: Run, plan: Plan) -> Entry:
    options, problem = run.options, run.problem
    start = next((order for order in (run.start_from, run.order) if order is not None), None)
    start = first_order(problem) if start is None else start
    run.order = start if run.order is None else run.order  # in case Ctrl-C comes before a round
    if problem.terms.never_negative:
        run.raise_bound(0)
    chosen = {name: run.params.get(name) for name in SETTINGS}
    settings = plan.settings | {
        getattr(at, k.upper()): v for k, v in chosen.items() if v is not None
    }
    settings[at.KICK_MOST] = max(settings[at.KICK_MOST], settings[at.KICK_LEAST])

    def last_iteration(found_at: int) -> int:
        if options.iterations is not None:
            return options.iterations
        if options.time_limit is not None:
            return at.NO_COST
        patience = run.params.get("patience") or plan.patience * 2 // min(max(run.chains, 2), 16)
        return int(found_at + patience * (1 if options.target is None else 10))

    return Entry(run, plan.search, settings, start, last_iteration, kept_words=problem.size)


def search(runs: list[Run], device: Device) -> None:
    for run in runs if runs[0].options.scenarios else ():
        from gpu_sched.risk.robust import training_problem

        run.problem = training_problem(run.instance, run.options, device)
    open_runs = [run for run in runs if not _has_exact_route(run, device)]
    entries = [entry_for(run, plan_for(run.problem)) for run in open_runs]
    run_chains(advance, entries, device, runs[0].options.chains)


def _has_exact_route(run: Run, device: Device) -> bool:
    if not (late_jobs.applies_to(run.problem) and late_jobs.solve_exactly(run, device)):
        return False
    run.chains = run.options.chains or 1
    run.end()
    return True


METHODS = {
    "auto": Method(
        search,
        takes=("chains", "iterations", "start_from", "scenarios"),
        params={"patience": Param(int, least=1), **SETTINGS},
        batches=True,
    )
}
