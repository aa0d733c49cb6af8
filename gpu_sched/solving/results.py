"""Making the Result of a run that has ended."""

from typing import NamedTuple

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.devices.compiling import work_clock
from gpu_sched.methods.costing import Costed, costed
from gpu_sched.methods.run import Run
from gpu_sched.model.schedule import overruns_in_words
from gpu_sched.result import Progress, Result
from gpu_sched.solving.history import History
from gpu_sched.solving.tidying import tidied


class _Verdict(NamedTuple):
    bound: int | float | None
    is_optimal: bool = False


def result_of(run: Run, history: History, device: Device, costed_on: Device) -> Result:
    options, clock, effort = run.options, run.clock, run.effort
    clock.end()
    began, last = work_clock(), history.now()
    if clock.was_cut_off and not run.best.is_settled:
        run.notes.append("The search was slow, and the clock ended it: --time-limit may gain more.")
    elif clock.refused_a_step and not clock.iterations:
        run.notes.append("The time limit is too short for a first step of the search.")
    found, verdict, steps = None, _Verdict(last.bound), history.steps
    status = "interrupted" if clock.was_interrupted else "no-solution"
    if (order := run.best.order) is not None:
        found = _cheapest(run, order, costed_on)
    if found and not (found.schedule.keeps_deadlines or run.best.is_hopeless):
        found = _plain_plan(run, costed_on) or found
    if found and not found.schedule.keeps_deadlines:
        is_proved = run.best.is_hopeless and not run.problem.has_rounded_times
        _explain_overruns(run, found, is_proved)
        found, steps, status = None, [], "infeasible" if is_proved else status
    if found and order is not None:
        found = tidied(run, found, costed_on)
        status = status if clock.was_interrupted else "feasible"
        verdict = _verdict(run, history, found, last.bound)
        steps = _ending_at(steps, last._replace(cost=found.cost, bound=verdict.bound), run)
        if options.scenarios:
            was_trained = np.array_equal(found.order, order)
            effort.details |= found.details | {"training_cost": last.cost if was_trained else None}
        run.notes += options.goal.unused_data(run.instance)
        if options.on_progress and not (history.reported and history.reported.cost == last.cost):
            options.on_progress(steps[-1])
    return Result(
        sequence=found.schedule.sequence if found else [],
        cost=found.cost if found else None,
        bound=verdict.bound,
        status="optimal" if verdict.is_optimal else status,
        schedule=found.schedule if found else None,
        method=options.method_name,
        device=device.name,
        seed=options.seed,
        chains=effort.chains,
        iterations=clock.iterations,
        moves=effort.moves,
        seconds=clock.seconds + work_clock() - began,
        seconds_to_best=clock.seconds if found and not history.steps else history.seconds_to_best,
        compile_seconds=clock.compile_seconds,
        history=steps,
        threads=device.threads,
        device_name=device.description,
        solver=effort.solver,
        details=effort.details,
        notes=tuple(run.notes),
        cpu_seconds=effort.cpu_seconds,
        settings=effort.settings,
        _instance=run.instance,
    )


def _explain_overruns(run: Run, nearest: Costed, is_proved: bool) -> None:
    schedule, order = nearest.schedule, nearest.schedule.sequence
    assert schedule.overrun is not None
    overruns = {run.instance.names[job]: schedule.overrun[job].item() for job in order}
    overruns = {name: time for name, time in overruns.items() if time}
    run.effort.details |= {"nearest_sequence": order, "overruns": overruns}
    if schedule.assignment is not None:
        run.effort.details["nearest_sequences"] = schedule.queues(order)
    verdict = "No plan keeps all hard deadlines"
    if not is_proved:
        verdict = "No plan that keeps all hard deadlines was found, though one may exist"
    run.notes.append(f"{verdict}. In the nearest, {overruns_in_words(run.instance, schedule)}.")


def _rank(costed: Costed) -> tuple[float, float]:
    overrun = costed.schedule.overrun
    return 0 if overrun is None else overrun.sum(dtype=float), costed.cost


def _cheapest(run: Run, order: np.ndarray, device: Device) -> Costed:
    """The search judges by rounded numbers or a sample, so the user's order may still win."""
    if run.first and np.array_equal(run.first.order, order):
        return run.first
    found = costed(run.instance, run.options, order, device)
    if run.first and run.start_from is not None and _rank(run.first) < _rank(found):
        run.notes.append("The order to start from is cheaper than what the method found.")
        return run.first
    return found


def _plain_plan(run: Run, device: Device) -> Costed | None:
    """One that keeps the deadlines, for a search that ran out of time before it had any."""
    if run.clock.iteration_limit == 0:
        return None  # the caller wants the first order as it is
    packed = run.shop.plain_plans(run.instance)
    plans = (costed(run.instance, run.options, plan, device) for plan in packed)
    return next((plan for plan in plans if plan.schedule.keeps_deadlines), None)


def _verdict(run: Run, history: History, found: Costed, bound: int | float | None) -> _Verdict:
    options = run.options
    is_vetted = run.best.bound is not None and not options.scenarios
    if run.is_encoded and (is_vetted or run.problem.rounded or run.problem.terms.doubt):
        run.notes += history.fidelity.notes()
    if not options.scenarios and options.goal.is_never_negative:
        bound = max(bound or 0, 0)
    if bound is None:
        return _Verdict(None)
    if bound >= found.cost:
        return _Verdict(found.cost, is_optimal=True)
    if run.best.is_proved and history.fidelity.proves(bound, found.schedule):
        parts = round(1 / history.fidelity.tolerance)
        run.notes.append(f"Floats are searched in fixed point: optimal to 1 part in {parts:,}.")
        return _Verdict(bound, is_optimal=True)
    return _Verdict(bound)


def _ending_at(steps: list[Progress], end: Progress, run: Run) -> list[Progress]:
    """The last cost that the search saw becomes the one that is reported."""
    if not steps or run.options.scenarios:
        return steps or [end]
    return [one._replace(cost=end.cost) if one.cost == steps[-1].cost else one for one in steps]
