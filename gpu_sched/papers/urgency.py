"""The apparent urgency rule."""

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.errors import InputError
from gpu_sched.methods import Method, Param
from gpu_sched.methods.run import Run
from gpu_sched.model.rationals import denoised


def dispatch(runs: list[Run], device: Device) -> None:
    """Each time, take the job with the largest (w/p) exp(-max(0, d - p - now) / (k × mean p))."""
    (run,) = runs
    instance = run.instance
    if (
        instance.due is None
        or instance.machines > 1
        or instance.has_setups
        or instance.has_releases
        or len(instance.precedence)
        or instance.deadline is not None
    ):
        raise InputError(
            "method au needs due dates and one machine, with no setups, release dates, "
            "deadlines or precedence"
        )
    duration = denoised(instance.duration).astype(float)
    weight = denoised(run.options.goal.weights(instance)[0])
    latest_start = denoised(instance.due) - duration
    # In logarithms, so that distant jobs do not all underflow to a tie.
    with np.errstate(divide="ignore", invalid="ignore"):
        density = np.where(duration > 0, np.log(weight / duration), np.inf)
    look_ahead = run.params["k"] * duration.mean() or 1
    waiting, order, now = np.arange(len(instance)), list[int](), 0.0
    while len(waiting):
        urgency = density[waiting] - np.maximum(latest_start[waiting] - now, 0) / look_ahead
        if run.clock.is_spent:
            order += waiting[np.argsort(-urgency, kind="stable")].tolist()
            run.notes.append(
                "The rule was stopped early; the rest of the jobs go by their urgency then."
            )
            break
        chosen = int(urgency.argmax())
        order.append(waiting[chosen])
        run.clock.iterations += 1
        now, waiting = now + duration[order[-1]], np.delete(waiting, chosen)
    run.best.order = np.array(order)


METHODS = {"au": Method(dispatch, params={"k": Param(float, 2, least=1e-6)}, uses_gpu=False)}
