"""Making the Result of a run that has ended."""

from typing import NamedTuple

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.devices.compiling import work_clock
from gpu_sched.methods.costing import Costed, costed
from gpu_sched.methods.run import Run
from gpu_sched.result import Progress, Result
from gpu_sched.solving.history import History


class _Verdict(NamedTuple):
    bound: int | float | None
    is_optimal: bool = False


def result_of(run: Run, history: History, device: Device, costed_on: Device) -> Result:
    options, clock, effort = run.options, run.clock, run.effort
    clock.end()
    began, last = work_clock(), history.now()
    if clock.refused_a_step and not clock.iterations:
        run.notes.append("The time limit is too short for a first step of the search.")
    found, verdict, steps = None, _Verdict(last.bound), history.steps
    if run.best.order is not None:
        found = _cheapest(run, run.best.order, costed_on)
        verdict = _verdict(run, history, found, last.bound)
        steps = _ending_at(steps, last._replace(cost=found.cost, bound=verdict.bound), run)
        if options.scenarios:
            was_trained = np.array_equal(found.order, run.best.order)
            effort.details |= found.details | {"training_cost": last.cost if was_trained else None}
        run.notes += options.goal.unused_data(run.instance)
        if options.on_progress and not history.reported_at:
            options.on_progress(steps[-1])
    unproved = "interrupted" if clock.was_interrupted else "feasible" if found else "no-solution"
    return Result(
        sequence=found.order.tolist() if found else [],
        cost=found.cost if found else None,
        bound=verdict.bound,
        status="optimal" if verdict.is_optimal else unproved,
        schedule=found.schedule if found else None,
        method=options.method,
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
        _instance=run.instance,
    )


def _cheapest(run: Run, order: np.ndarray, device: Device) -> Costed:
    """The search judges by rounded numbers or a sample, so the user's order may still win."""
    if run.first and np.array_equal(run.first.order, order):
        return run.first
    found = costed(run.instance, run.options, order, device)
    if run.first and run.start_from is not None and run.first.cost < found.cost:
        run.notes.append("The order to start from is cheaper than what the method found.")
        return run.first
    return found


def _verdict(run: Run, history: History, found: Costed, bound: int | float | None) -> _Verdict:
    options = run.options
    is_vetted = run.best.bound is not None and not options.scenarios
    if run.is_encoded and (is_vetted or run.problem.rounded or run.problem.terms.doubt):
        run.notes += history.fidelity.notes()
    if not options.scenarios and options.goal.name not in ("piecewise", "function"):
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
