"""Methods that prove optimality. A short run of the engine supplies the order to beat."""

import math

from gpu_sched.devices.base import Device
from gpu_sched.errors import InputError
from gpu_sched.methods import Method, engine
from gpu_sched.methods.parting import is_split_up
from gpu_sched.methods.run import Run
from gpu_sched.methods.shortcuts import bound_at_once, solved_by_programme, solved_by_rule
from gpu_sched.proofs import Prover, branch_and_bound, provers
from gpu_sched.proofs.lagrangian import timetable
from gpu_sched.proofs.ration import Ration


def _prove(run: Run, device: Device, prover: Prover) -> None:
    ration = Ration(prover, run.clock, run.best)
    engine.find_good_order(run, device, ration)
    ration.grant(math.inf)
    if not (run.best.is_settled or run.best.is_proved or run.clock.is_spent):
        run.notes.append("The proof would need more memory than it may use; the bound is valid.")


def _why_no_tree(run: Run) -> str:
    if run.problem.size > branch_and_bound.MOST_JOBS:
        return f"branch and bound takes at most {branch_and_bound.MOST_JOBS} jobs"
    if run.problem.queues:
        return "branch and bound needs a cost function that is small enough to be tabulated"
    needed = branch_and_bound.bytes_needed(run.problem)
    return f"branch and bound would need {needed >> 20:,} MB of memory"


def solve_by_tree(runs: list[Run], device: Device) -> None:
    (run,) = runs
    engine.take_first_order(run, device)
    _prove_by_tree(run, device)


def _prove_by_tree(run: Run, device: Device) -> None:
    memory = provers.full_memory()
    if not provers.tree_fits(run.problem, memory):
        raise InputError(f"{_why_no_tree(run)}: use the default method")

    bound_at_once(run)
    _prove(run, device, provers.by_tree(run.problem, run.best, run.effort, memory))


def _solve_queues(run: Run, device: Device) -> None:
    if provers.is_few(run.problem) or not is_split_up(run.problem, run.options):
        _prove_by_tree(run, device)
    else:
        bound_at_once(run)
        engine.prove_each_queue(run, device)


def solve_by_best_prover(runs: list[Run], device: Device) -> None:
    (run,), memory = runs, provers.full_memory()
    engine.take_first_order(run, device)
    if run.problem.queues:
        _solve_queues(run, device)
        return
    if solved_by_rule(run) or solved_by_programme(run, device):
        return
    problem = run.problem
    bound_at_once(run)
    if not (provers.can_prove(problem, memory) or run.best.is_hopeless):
        relaxation = (
            "is for a sum of costs on one machine, and takes setups only with no weight and no "
            "wait between jobs"
        )
        if timetable.applies_to(problem):
            needed = timetable.bytes_needed(problem) >> 20
            relaxation = (
                f"would need {needed:,} MB of memory, above its limit of {memory >> 20:,} MB"
            )
        raise InputError(
            f"no exact method fits: the time-indexed relaxation {relaxation}, and "
            f"{_why_no_tree(run)}. Use the default method."
        )
    _prove(run, device, provers.best_prover(problem, run.best, run.effort, memory, device))


METHODS = {
    "exact": Method(solve_by_best_prover, takes=("chains", "start_from"), assigns=True),
    "branch-and-bound": Method(solve_by_tree, takes=("chains", "start_from"), assigns=True),
}
