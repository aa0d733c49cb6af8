"""Plans that minimise the mean cost over scenarios."""

import dataclasses
from typing import Any

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.errors import InputError
from gpu_sched.limits import MOST_ROBUST_TIMES
from gpu_sched.model.instance import Instance
from gpu_sched.model.routes import Routing
from gpu_sched.model.schedule import Schedule
from gpu_sched.options import Options
from gpu_sched.risk.analysis import analyse
from gpu_sched.risk.batches import Scenarios
from gpu_sched.risk.spread import FRESH, TRAINING, Spread
from gpu_sched.shops.registry import shop_for

_FRESH_SCENARIOS = 10_000
_FRESH_STEPS = 100_000_000


def _spread(options: Options, stream: int) -> Spread:
    if options.due_cv is None and options.duration_cv is None:
        raise InputError("scenarios need a spread: give due_cv, duration_cv or both")
    return Spread(
        options.due_cv or 0, options.duration_cv or 0, options.distribution, options.seed, stream
    )


@dataclasses.dataclass(frozen=True)
class _Drawn:
    spread: Spread
    count: int
    device: Device
    ends_with_nominal: bool
    has_deadlines: bool
    """They hold for the given times, which then count as one more scenario."""
    routing: Routing | None

    @property
    def free_of_deadlines(self) -> int:
        return self.count

    def refinement(self, instance: Instance, time_scale: int) -> int:
        return self.spread.refinement(instance, time_scale)

    def vary(self, duration: np.ndarray, due: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self.spread.vary(duration, due)  # refuses a scale at which draws could overflow
        return self._draw(duration, False), self._draw(due, True)

    def _draw(self, nominal: np.ndarray, is_due: bool) -> np.ndarray:
        total = self.count + self.has_deadlines + self.ends_with_nominal
        drawn = self.device.xp.empty(total * nominal.size, np.int64)
        varied = drawn[: self.count * nominal.size]
        self.spread.draw(self.device, nominal, is_due, 0, varied, self.routing)
        rows = self.device.to_host(drawn).reshape(-1, *nominal.shape)
        rows[self.count :] = nominal
        return rows


def training_problem(instance: Instance, options: Options, device: Device) -> Problem:
    spread, count = _spread(options, TRAINING), options.scenarios or 1
    if count * instance.times.size > MOST_ROBUST_TIMES:
        most = MOST_ROBUST_TIMES // instance.times.size
        raise InputError(f"a robust plan for these jobs can take at most {most:,} scenarios")
    goal = spread.goal(options.objective, options.idle, options.setup_weight)
    drawn = _Drawn(
        spread, count, device, goal.waits, instance.hard_limits is not None, instance.routing
    )
    return shop_for(instance).needed_solver("a robust plan").encode(instance, goal, drawn)


def fresh_figures(
    instance: Instance, options: Options, order: np.ndarray, schedule: Schedule, device: Device
) -> dict[str, Any]:
    """The mean on the scenarios that the search saw would flatter the plan, so draw new ones."""
    spread = _spread(options, FRESH)
    scenarios = Scenarios(
        instance, spread.goal(options.objective, options.idle, options.setup_weight), spread, device
    )
    count = max(2, options.scenarios or 1, min(_FRESH_SCENARIOS, _FRESH_STEPS // scenarios.steps))
    found = analyse(scenarios, [order], count, None, False, [schedule]).summary(0)
    figures = {name: found[name] for name in ("mean_cost", "mean_cost_margin", "cost_95")}
    if instance.deadline is not None:
        figures["miss_chance"] = found["miss_chance"]
    return {"fresh_scenarios": count, **figures, "nominal_cost": schedule.cost}
