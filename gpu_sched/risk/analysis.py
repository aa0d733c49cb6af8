"""The stability of sequences over random scenarios."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from gpu_sched.devices import on_device
from gpu_sched.devices.base import Device
from gpu_sched.devices.choosing import Workload, gpu_speed, iteration_seconds
from gpu_sched.devices.host import memory_bytes
from gpu_sched.encoding.grid import scaled
from gpu_sched.errors import InputError
from gpu_sched.limits import MOST_SCENARIO_COSTS, MOST_THREADS
from gpu_sched.model.checks import whole_number
from gpu_sched.model.evaluator import is_one_plan
from gpu_sched.model.goal import CostFunction
from gpu_sched.model.instance import Instance
from gpu_sched.model.schedule import Schedule
from gpu_sched.risk.batches import Scenarios
from gpu_sched.risk.margins import margin
from gpu_sched.risk.references import chosen_reference, reference_bytes, references
from gpu_sched.risk.spread import Spread
from gpu_sched.shops.registry import shop_for

_DRAW_SECONDS = 2e-8


@dataclasses.dataclass(frozen=True, eq=False)
class Stability:
    """Summaries have an entry per sequence. A `margin` is half of a 95% confidence interval."""

    scenarios: int
    device: str
    mean_cost: np.ndarray
    mean_cost_margin: np.ndarray
    cost_95: np.ndarray
    late_chance: np.ndarray | None = dataclasses.field(repr=False)
    """sequences × jobs; None without due dates."""
    reference_method: str | None = None
    delta: np.ndarray | None = None
    """The mean of (cost - reference) / reference where that is not 0; nan if it always is."""
    delta_margin: np.ndarray | None = None
    zero_reference: int | None = None
    """How many scenarios `delta` leaves out."""
    mean_regret: np.ndarray | None = None
    """The mean of cost - reference, over all scenarios."""
    due: np.ndarray | None = dataclasses.field(default=None, repr=False)
    """scenarios × jobs"""
    duration: np.ndarray | None = dataclasses.field(default=None, repr=False)
    """scenarios × jobs, and × machines or stages if the instance has rows of them.

    With routes it is scenarios × modes: the times of `instance.routes`, one after another.
    """
    cost: np.ndarray | None = dataclasses.field(default=None, repr=False)
    """sequences × scenarios"""
    reference: np.ndarray | None = dataclasses.field(default=None, repr=False)
    miss_chance: np.ndarray | None = None
    """Of breaking any hard deadline; None if there are none, as is the next."""
    overrun_chance: np.ndarray | None = dataclasses.field(default=None, repr=False)
    """sequences × jobs: of breaking its own."""

    def summary(self, sequence: int) -> dict[str, Any]:
        """One sequence's figures, as JSON can hold them."""
        values: dict[str, Any] = {
            name: getattr(self, name)
            for name in ("scenarios", "reference_method", "zero_reference")
        }
        for name in (
            "delta",
            "delta_margin",
            "mean_regret",
            "mean_cost",
            "mean_cost_margin",
            "cost_95",
            "late_chance",
            *("miss_chance", "overrun_chance") * (self.miss_chance is not None),
        ):
            array = getattr(self, name)
            known = array is not None and np.isfinite(array[sequence]).all()
            values[name] = array[sequence].tolist() if known else None
        return values


def stability(
    instance: Instance,
    sequences: Iterable[Any],
    objective: str | CostFunction = "tardiness",
    *,
    idle: str = "none",
    due_cv: float | None = None,
    duration_cv: float | None = None,
    distribution: str = "normal",
    scenarios: int = 100,
    seed: int = 0,
    device: str = "auto",
    threads: int | None = None,
    reference: str | None = "auto",
    keep: bool | Literal["costs"] = True,
    setup_weight: float = 0,
) -> Stability:
    """Cost each sequence in random scenarios, beside each scenario solved afresh.

    With chosen idle time a scenario keeps the planned starts: a job begins later only if it must.
    Scenario k is the same on every device, for any number of scenarios and any sequences.

    Args:
        sequences: Lists of job indices or names, or one such list. For parallel machines, each
            has a list for each machine. With routes or stages, each is a list of operations.
        due_cv: The standard deviation of each due date, as a share of it.
        duration_cv: The same for durations, which are cut at 0.
        reference: How scenarios are solved: "exact", "tabu" or "search". "auto" is exact where
            that applies, else search. None skips the solves.
        keep: Whether to return the matrices as well as the summaries. With "costs", only `cost`
            and `reference` are returned.
    """
    if due_cv is None and duration_cv is None:
        raise InputError("stability needs a spread: give due_cv, duration_cv or both")
    spread = Spread(due_cv or 0, duration_cv or 0, distribution, seed)
    goal = spread.goal(objective, idle, setup_weight)
    goal.check(instance)
    orders = _orders(instance, sequences)
    count = whole_number("scenarios", scenarios, 1, MOST_SCENARIO_COSTS // len(orders))
    needed = 8 * count * (instance.times.size + len(instance))
    if keep and keep != "costs" and needed > memory_bytes() // 2:
        raise InputError(
            f"the matrices of {count:,} scenarios need {needed >> 20:,} MB: pass keep=False"
        )
    threads = None if threads is None else whole_number("threads", threads, 1, MOST_THREADS)

    def task(opened: Device) -> Stability:
        return analyse(Scenarios(instance, goal, spread, opened), orders, count, reference, keep)

    seconds = _DRAW_SECONDS * instance.times.size * (1 + len(orders) / 4)
    estimate = shop_for(instance).estimate(instance, goal)
    if reference:
        seconds += (200 + 20 * len(instance)) * iteration_seconds(
            len(instance), estimate.move_steps
        )
    speed = gpu_speed()
    gpu_cores = min(speed.for_many, count * speed.per_block)
    kind = "stability", reference, estimate.kernels
    return on_device(device, threads, Workload(kind, count * seconds, gpu_cores), task)


def _orders(instance: Instance, sequences: Iterable[Any]) -> list[np.ndarray]:
    listed = list(sequences) if isinstance(sequences, Iterable) else []
    if not listed:
        raise InputError("stability needs at least one sequence")
    if isinstance(sequences, Mapping):
        listed = [sequences]
    elif is_one_plan(instance, listed):
        listed = [listed]
    return [
        shop_for(instance).pack(instance, one, f"sequence {number}")
        for number, one in enumerate(listed, 1)
    ]


def analyse(
    scenarios: Scenarios,
    orders: Sequence[np.ndarray],
    count: int,
    reference: str | None,
    keep: bool | Literal["costs"],
    schedules: Sequence[Schedule] = (),
) -> Stability:
    """`schedules` are those of the orders, if they are known."""
    problem, device = scenarios.problem, scenarios.device
    instance, goal, xp = problem.grid.instance, problem.grid.goal, device.xp
    kind = None if reference is None else chosen_reference(reference, scenarios)
    planned = [problem.release] * len(orders)
    if goal.waits:
        schedules = schedules or [scenarios.shop.unpack(instance, goal, order) for order in orders]
        planned = [scaled(schedule.start, scenarios.time_scale) for schedule in schedules]
    plans = device.put(np.array(orders)), device.put(np.array(planned))
    costs, best = xp.empty((len(orders), count), np.int64), xp.empty(count if kind else 0, np.int64)
    late, overrun = xp.zeros((2, len(orders), problem.size), np.int64)
    missed = xp.zeros(len(orders), np.int64)
    keeps_draws = keep and keep != "costs"
    due, duration = (
        np.empty((count if keeps_draws else 0, part.size))
        for part in (scenarios.due, scenarios.duration)
    )
    scenario_bytes = len(orders) * (problem.size + 8 * scenarios.costs.thread_words)
    for batch in scenarios.batches(
        count, scenario_bytes + (reference_bytes(kind, scenarios) if kind else 0)
    ):
        part = slice(batch.first, batch.first + batch.count)
        scores = batch.score(*plans)
        costs[:, part] = scores.cost
        late, overrun, missed = late + scores.late, overrun + scores.overrun, missed + scores.missed
        if kind:
            best[part] = references(kind, batch, costs[:, part].min(axis=0))
        if keeps_draws:
            due[part] = device.to_host(batch.dates) / scenarios.time_scale
            duration[part] = device.to_host(batch.duration) / scenarios.time_scale

    # Sums of floats are left to the host, so that both devices give the same last digit.
    cost = scenarios.in_user_costs(device.to_host(costs))
    figures: dict[str, Any] = {"cost": cost if keep else None}
    if kind:
        solved = scenarios.in_user_costs(device.to_host(best))
        counted = np.abs(solved) > problem.terms.error / problem.cost_scale
        shares = (cost.compress(counted, axis=1) - solved[counted]) / np.abs(solved[counted])
        figures |= {
            "reference_method": kind,
            "delta": shares.mean(axis=1) if counted.any() else np.full(len(orders), np.nan),
            "delta_margin": margin(shares),
            "zero_reference": int(count - counted.sum()),
            "mean_regret": (cost - solved).mean(axis=1),
            "reference": solved if keep else None,
        }
    if keeps_draws:
        duration[duration < 0] = np.nan
        figures["duration"] = scenarios.shop.as_durations(instance, duration)
        figures["due"] = None if instance.due is None else due
    if instance.deadline is not None:
        figures["miss_chance"] = device.to_host(missed) / count
        figures["overrun_chance"] = device.to_host(overrun) / count
    late_chance = device.to_host(late) * instance.is_dated / count
    return Stability(
        scenarios=count,
        device=device.name,
        mean_cost=cost.mean(axis=1),
        mean_cost_margin=margin(cost),
        cost_95=np.percentile(cost, 95, axis=1),
        late_chance=None if instance.due is None else late_chance,
        **figures,
    )
