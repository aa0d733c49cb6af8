"""Choosing the scales at which an instance and a goal are whole and fit 64 bits."""

import dataclasses
import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from gpu_sched.encoding import penalties
from gpu_sched.encoding.grid import FINEST_SCALE, TooLarge, exact_scale, scaled
from gpu_sched.encoding.objectives import encoder_for
from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.setups import by_family, whole_setups
from gpu_sched.encoding.terms import Grid, Terms
from gpu_sched.errors import InputError
from gpu_sched.limits import LARGEST_COST
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.setups import Setups
from gpu_sched.support.bulk import parts

Own = TypeVar("Own", bound=Problem)


class Variation(Protocol):
    """Scenarios of an instance: what they do to its scaled times."""

    @property
    def ends_with_nominal(self) -> bool:
        """Whether the given times follow the scenarios, for a search to plan the starts by."""

    @property
    def free_of_deadlines(self) -> int:
        """So many come first, in which deadlines may be broken."""

    def refinement(self, instance: Instance, time_scale: int) -> int:
        """How much finer the time grid must be."""

    def vary(self, duration: np.ndarray, due: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Both arrays with a new first axis, by scenario."""


class _Scales(NamedTuple):
    time: int
    weight: int
    step: int
    rounds_times: bool
    rounds_weights: bool
    room: int = 1
    """Costs take one part in so many of the budget, and leave the rest for penalties."""


def _needed_scales(
    instance: Instance, goal: Goal, setups: Setups | None
) -> tuple[int | None, int | None]:
    """For times and for weights; None where no scale is exact."""
    times = [instance.times, instance.due, instance.release, instance.available]
    times += instance.floor.times if instance.floor else []
    times += [setups.table, setups.initial] if setups else []
    if instance.deadline is not None:
        times.append(instance.deadline[~np.isnan(instance.deadline)])
    if goal.objective == "piecewise" and instance.curves:
        times.append(instance.curves.times)
    weights = [np.array([goal.setup_weight])] if setups and goal.setup_weight else []
    weights += [np.array([instance.change_cost.cost])] if instance.change_cost else []
    if goal.name not in ("piecewise", "function") and not goal.takes_greatest:
        weights += goal.weights(instance)[: 1 + (goal.objective == "earliness-tardiness")]
    return exact_scale(times), exact_scale(weights)


def encode(
    kind: type[Own],
    instance: Instance,
    goal: Goal,
    variation: Variation | None = None,
    steps: int = 1,
) -> Own:
    """Decimals stay exact unless they are too long or would overflow; then they are rounded.

    A unit of time gets a multiple of `steps`, for an instance that is a part of a finer one.
    """
    setups = instance.setups and by_family(instance.setups)
    time_needs, weight_needs = _needed_scales(instance, goal, setups)
    time_needs = time_needs and math.lcm(time_needs, steps)
    time_scale, weight_scale = time_needs or FINEST_SCALE, weight_needs or FINEST_SCALE
    if variation:
        time_scale *= variation.refinement(instance, time_scale)
    while True:
        rounds_times = time_needs is None or time_scale % time_needs != 0
        rounds_weights = weight_scale != weight_needs
        step = 1 if rounds_times or rounds_weights else time_scale // (time_needs or 1)
        scales = _Scales(time_scale, weight_scale, step, rounds_times, rounds_weights)
        for room in _rooms(instance, scales):
            with suppress(TooLarge):
                return _at_scales(
                    kind, instance, goal, setups, scales._replace(room=room), variation
                )
        if time_scale == weight_scale == 1:
            raise InputError(
                "the times or costs of this instance can go beyond 64-bit integers (int64; "
                f"the limit is {LARGEST_COST:.2e}): use larger units or smaller weights"
            )
        if time_scale > min(time_needs or FINEST_SCALE, weight_scale):
            time_scale = max(1, time_scale // 10)
        else:
            weight_scale = max(1, weight_scale // 10)


def _rooms(instance: Instance, scales: _Scales) -> list[int]:
    """Penalties make do with less where more would cost a number its exactness."""
    if (deadline := instance.hard_limits) is None:
        return [1]
    may_coarsen = (scales.rounds_times and scales.time > 1) or (
        scales.rounds_weights and scales.weight > scales.time
    )
    return [
        penalties.preferred_room(deadline, scales.rounds_times),
        *[penalties.LEAST_ROOM] * (not may_coarsen),
    ]


def _at_scales(
    kind: type[Own],
    instance: Instance,
    goal: Goal,
    given_setups: Setups | None,
    scales: _Scales,
    variation: Variation | None,
) -> Own:
    size, zeros = len(instance), np.zeros(len(instance), np.int64)
    due, release = (
        zeros if times is None else scaled(times, scales.time)
        for times in (None if goal.counts_from_zero else instance.due, instance.release)
    )
    setups = whole_setups(given_setups, scales.time) if given_setups else None
    duration = whole_durations(instance, scales.time)
    duration, due = variation.vary(duration, due) if variation else (duration[None], due[None])
    work, least_work, longest_duration, latest_free, setups_per_job = kind.extent(
        instance, duration, setups, scales.time
    )
    wait = max(int(release.max()), _longest_chosen_wait(instance, goal, due, scales), latest_free)
    if wait + sum(part.sum(dtype=float) for part in work) > LARGEST_COST:
        raise TooLarge
    horizon = wait + sum(int(part.sum()) for part in work)
    setup_rate, most_setups = Fraction(0), zeros
    if setups and goal.setup_weight:
        weight = scaled(np.array([goal.setup_weight]), scales.weight).item()
        longest = np.maximum(setups.longest_after_a_job, setups.initial.max(axis=0))
        setup_rate = Fraction(weight, scales.weight * scales.time)
        most_setups = longest * float(setups_per_job)
    grid = Grid(
        instance, goal, scales.time, scales.weight, horizon, due, release + least_work,
        LARGEST_COST / len(duration) / scales.room, scales.step, setup_rate, most_setups,
    )  # fmt: skip
    terms = kind.fitted(_with_placing_costs(encoder_for(goal)(grid), grid), size)
    slopes = 0 if terms.steepest is None else terms.steepest.sum()
    if terms.most.sum() > grid.budget or slopes > grid.budget:
        raise TooLarge
    problem = kind(
        grid, terms, duration, release, setups, scales.rounds_times or scales.rounds_weights,
        scales.rounds_times, longest_duration, bool(variation and variation.ends_with_nominal),
        is_drawn=variation is not None,
    )  # fmt: skip
    if (limits := instance.hard_limits) is None:
        return problem
    rounded_times = (
        (len(instance.times) + instance.machines) * (2 if setups else 1) * scales.rounds_times
    )
    deadline = penalties.whole_deadlines(limits, scales.time, horizon, rounded_times)
    return dataclasses.replace(
        problem,
        deadline=deadline,
        penalties=penalties.penalties_above(
            problem.ceiling << (not terms.never_negative), deadline, horizon
        ),
        free_of_deadlines=variation.free_of_deadlines if variation else 0,
    )


def whole_durations(instance: Instance, scale: int) -> np.ndarray:
    """As a `Problem` holds those of one scenario."""
    duration = scaled(instance.times, scale)
    has_gaps = not (instance.routing or instance.can_run.all())
    return np.where(instance.can_run, duration, -1) if has_gaps else duration


def whole_free_times(instance: Instance, scale: int) -> np.ndarray:
    free = np.zeros(instance.machines, int) if instance.available is None else instance.available
    return scaled(free, scale)


def _longest_chosen_wait(instance: Instance, goal: Goal, due: np.ndarray, scales: _Scales) -> int:
    if goal.waits and goal.objective == "piecewise" and instance.curves:
        last = scaled(instance.curves.times.max(keepdims=True), scales.time)
        return int(last.item() + scales.step)
    return int(due.max()) * goal.waits


def _with_placing_costs(terms: Terms, grid: Grid) -> Terms:
    """Only terms that are in fixed point anyway leave a rate to be rounded."""
    for field, users_rate, counts in (
        ("setup_weight", grid.setup_rate, grid.most_setups),
        ("change_cost", grid.change_rate, grid.most_changes),
    ):
        if exact := users_rate * terms.cost_scale:
            if (rate := round(exact)) > grid.budget:
                raise TooLarge
            error = terms.error + float(abs(exact - rate)) * counts.sum()
            changed: dict[str, Any] = {"most": terms.most + rate * counts, field: rate}
            terms = dataclasses.replace(terms, error=error, **changed)
    return terms


def extremes(
    duration: np.ndarray, least_work: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Over all scenarios: each job's and each machine's longest time, and each job's least work.

    `least_work` finds that from the jobs' shortest times on each machine.
    """
    scenarios, size, machines = duration.shape
    by_job, least = np.empty((2, size), np.int64)
    by_machine = np.zeros(machines, np.int64)
    for jobs in parts(size, scenarios * machines):
        longest = duration[:, jobs].max(axis=0)
        by_job[jobs], by_machine = longest.max(axis=1), np.maximum(by_machine, longest.max(axis=0))
        least[jobs] = least_work(duration[:, jobs].min(axis=0))
    return by_job, by_machine, least
