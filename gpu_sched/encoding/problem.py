"""An instance and a goal in integers, in the narrowest width that provably holds them."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Protocol

import numpy as np

from gpu_sched.choices import IDLE
from gpu_sched.encoding.grid import FINEST_SCALE, TooLarge, exact_scale, scaled
from gpu_sched.encoding.terms import Grid, Terms, encoder_for
from gpu_sched.errors import InputError
from gpu_sched.limits import LARGEST_COST
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.precedence import adjacency
from gpu_sched.model.rationals import meant, plain
from gpu_sched.support.bulk import parts
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.costing import thread_words
from gpu_sched_kernels.objectives import is_convex
from gpu_sched_kernels.records import Shape

_NARROW_LIMIT = 2**30 - 1


class Variation(Protocol):
    """Scenarios of an instance: what they do to its scaled times."""

    @property
    def ends_with_nominal(self) -> bool:
        """Whether the given times follow the scenarios, for a search to plan the starts by."""

    def refinement(self, instance: Instance, time_scale: int) -> int:
        """How much finer the time grid must be."""

    def vary(self, duration: np.ndarray, due: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Both arrays with a new first axis, by scenario."""


@dataclass(frozen=True, eq=False)
class Problem:
    grid: Grid
    terms: Terms
    duration: np.ndarray
    """scenarios × jobs × machines"""
    release: np.ndarray
    setup: np.ndarray | None
    initial_setup: np.ndarray | None
    rounded: bool
    """Whether some of the user's decimals were lost."""
    longest_duration: int
    keeps_starts: bool = False
    """Then the given times follow the scenarios, which keep the starts that are best for those."""
    sums_whole_orders: bool = False
    """Set by a method that holds whole costs, not just changes, in the integer width."""

    @property
    def size(self) -> int:
        return int(self.duration.shape[1])

    @property
    def machines(self) -> int:
        return int(self.duration.shape[2])

    @property
    def scenarios(self) -> int:
        return len(self.duration) - self.keeps_starts

    @property
    def precedence(self) -> np.ndarray:
        return self.grid.instance.precedence

    @property
    def has_setups(self) -> bool:
        return self.setup is not None or self.initial_setup is not None

    @property
    def has_releases(self) -> bool:
        return self.grid.instance.has_releases

    @property
    def idle(self) -> str:
        return self.grid.goal.idle if self.grid.goal.waits else "none"

    @property
    def is_plain(self) -> bool:
        """One machine that never waits, so a move leaves the jobs outside its span as they were."""
        simple = self.machines == self.scenarios == 1 and self.idle == "none"
        return simple and not self.has_setups and not self.has_releases

    @property
    def is_exact(self) -> bool:
        """Whether no number was rounded. `fidelity.py` says what a bound proves."""
        return not self.rounded and not self.terms.error

    @cached_property
    def least_setups(self) -> np.ndarray:
        """Before each job."""
        size, least = self.size, self.initial_setup
        if self.setup is None or least is None:
            return np.zeros(size, np.int64)
        for rows in parts(size, size):
            setups = self.setup[rows].astype(np.int64)
            setups[np.arange(len(setups)), np.arange(size)[rows]] = least[rows]
            least = np.minimum(least, setups.min(axis=0))
        return least

    @cached_property
    def dtype(self) -> type[np.signedinteger]:
        terms, grid = self.terms, self.grid
        cost = 2 * terms.most.sum() * self.scenarios
        slopes = 0.0 if terms.steepest is None else terms.steepest.sum()
        if self.is_plain and terms.steepest is not None and not self.sums_whole_orders:
            # Only changes are summed in this width: two jobs move, and the rest shift a little.
            cost = min(cost, 4 * terms.most.max() + slopes * self.longest_duration)
        else:
            cost = max(cost, cost / 2 + slopes * grid.horizon)  # the bounds that prune moves
        times = 2.0 * grid.horizon + np.abs(terms.due).max()
        largest = max(cost, slopes, times, terms.weight.max(), len(terms.table))
        return np.int64 if terms.needs_64_bits or largest >= _NARROW_LIMIT else np.int32

    @cached_property
    def shape(self) -> Shape:
        size, terms, idle = self.size, self.terms, IDLE.index(self.idle)
        curved = self.idle == "free" and not is_convex(terms.objective)
        shape = Shape(
            size=size,
            machines=self.machines,
            scenarios=self.scenarios,
            has_release=self.has_releases,
            has_setup=self.has_setups,
            has_precedence=len(self.precedence) > 0,
            idle=idle,
            horizon=self.grid.horizon,
            time_step=self.grid.step,
            unreached=_NARROW_LIMIT if self.dtype is np.int32 else 2**62 - 1,
            step_cost=1 + int(terms.most.mean() / size) * self.scenarios * terms.never_negative,
            stride=at.stride_for(size),
            thread_words=thread_words(size, self.machines, idle, terms.pieces * curved),
        )
        starts, graph_words = shape.sections, size + 1 + len(self.precedence)
        starts.due = starts.duration + self.duration.size
        starts.weight = starts.due + terms.due.size
        starts.extra = starts.weight + size
        starts.release = starts.extra + size
        starts.table = starts.release + size
        starts.successors = starts.table + terms.table.size
        starts.predecessors = starts.successors + graph_words
        starts.setup = starts.predecessors + graph_words
        return shape

    @cached_property
    def data(self) -> np.ndarray:
        """All arrays in one row, where `shape.sections` says."""
        size, terms, starts = self.size, self.terms, self.shape.sections
        data = np.zeros(starts.setup + self.has_setups * (size + 1) * size, self.dtype)
        for start, values in (
            (starts.duration, self.duration),
            (starts.due, terms.due),
            (starts.weight, terms.weight),
            (starts.extra, terms.extra),
            (starts.release, self.release),
            (starts.table, terms.table),
            (starts.successors, adjacency(size, self.precedence)),
            (starts.predecessors, adjacency(size, self.precedence[:, ::-1])),
            (starts.setup, self.setup),
            (starts.setup + size * size, self.initial_setup),
        ):
            if values is not None and values.size:
                _fill(data[start : start + values.size], values)
        return data

    @cached_property
    def cost_scale(self) -> Fraction:
        return Fraction(self.terms.cost_scale) * self.scenarios

    @cached_property
    def _has_users_costs(self) -> bool:
        """Then no fractions are needed, which are slow beside a search of a millisecond."""
        return self.terms.cost_scale == self.scenarios == 1 and not self.terms.offset

    def to_user(self, cost: int | Fraction) -> int | float:
        if isinstance(cost, int) and self._has_users_costs:
            return cost
        exact = Fraction(cost) / self.cost_scale + self.terms.offset
        return plain(exact, whole=self.cost_scale <= 1)

    def to_integer(self, cost: float) -> int:
        """The highest integer cost that stands for `cost` or less, allowing for rounding."""
        integer: Fraction | float = cost
        if not (self._has_users_costs and self.is_exact and abs(cost) < 2**52):
            integer = (Fraction(meant(cost)) - self.terms.offset) * self.cost_scale
            if isinstance(cost, float):
                integer += Fraction(math.ulp(cost) / 2) * self.cost_scale
            integer += Fraction(self.terms.error)
        return max(-at.NO_COST, min(math.floor(integer), at.NO_COST - 1))


def _fill(target: np.ndarray, values: np.ndarray) -> None:
    rows = values.reshape(-1, values.shape[-1] if values.ndim > 1 else 1)
    for part in parts(*rows.shape):
        target.reshape(rows.shape)[part] = rows[part]


def _setups(instance: Instance) -> tuple[np.ndarray | None, np.ndarray | None]:
    return (instance.setup, instance.initial_setup) if instance.has_setups else (None, None)


def encode(instance: Instance, goal: Goal, variation: Variation | None = None) -> Problem:
    """Decimals stay exact unless they are too long or would overflow; then they are rounded."""
    times = [instance.duration, instance.due, instance.release, *_setups(instance)]
    weights = [instance.weight]
    if goal.objective == "piecewise" and instance.curves:
        times.append(instance.curves.times)
    if goal.objective == "earliness-tardiness":
        weights.append(instance.early_weight)
    time_scale = exact_scale(times)
    weight_scale = 1 if goal.name in ("piecewise", "function") else exact_scale(weights)
    rounded = time_scale is None or weight_scale is None
    time_scale, weight_scale = time_scale or FINEST_SCALE, weight_scale or FINEST_SCALE
    time_needs, weight_needs = time_scale, weight_scale
    if variation:
        time_scale *= variation.refinement(instance, time_scale)
    while True:
        try:
            lost = rounded or time_scale % time_needs != 0 or weight_scale != weight_needs
            step = 1 if lost else time_scale // time_needs
            return _at_scales(instance, goal, (time_scale, weight_scale, step), variation, lost)
        except TooLarge:
            if time_scale == weight_scale == 1:
                raise InputError(
                    "the times or costs of this instance can go beyond 64-bit integers (int64; "
                    f"the limit is {LARGEST_COST:.2e}): use larger units or smaller weights"
                ) from None
            if time_scale > min(time_needs, weight_scale):
                time_scale = max(1, time_scale // 10)
            else:
                weight_scale = max(1, weight_scale // 10)


def _at_scales(
    instance: Instance,
    goal: Goal,
    scales: tuple[int, int, int],
    variation: Variation | None,
    rounded: bool,
) -> Problem:
    time_scale, weight_scale, step = scales
    size, zeros = len(instance), np.zeros(len(instance), np.int64)
    due, release, setup, initial = (
        None if times is None else scaled(times, time_scale)
        for times in (instance.due, instance.release, *_setups(instance))
    )
    due, release = zeros if due is None else due, zeros if release is None else release
    duration = scaled(instance.duration, time_scale).reshape(size, -1)
    duration, due = variation.vary(duration, due) if variation else (duration[None], due[None])
    by_job, by_machine, least_work = _extremes(duration)
    # The longest path through a flow shop takes one time of each job and one of each machine.
    work = [by_job, by_machine if instance.machines > 1 else zeros]
    if setup is not None:
        work.append(np.max([setup[part].max(axis=0) for part in parts(size, size)], axis=0))
    work.append(zeros if initial is None else initial.max())
    wait = int(release.max())
    if goal.waits and goal.objective == "piecewise" and instance.curves:
        wait = max(wait, scaled(instance.curves.times.max(keepdims=True), time_scale).item() + step)
    elif goal.waits:
        wait = max(wait, int(due.max()))
    if wait + sum(part.sum(dtype=float) for part in work) > LARGEST_COST:
        raise TooLarge
    horizon = wait + sum(int(part.sum()) for part in work)
    budget = LARGEST_COST / len(duration)
    grid = Grid(
        instance, goal, time_scale, weight_scale, horizon, due, release + least_work, budget, step
    )
    terms = encoder_for(goal)(grid)
    slopes = 0 if terms.steepest is None else terms.steepest.sum()
    if terms.most.sum() > budget or slopes > budget:
        raise TooLarge
    keeps_starts = variation is not None and variation.ends_with_nominal
    return Problem(
        grid, terms, duration, release, setup, initial, rounded, int(by_job.max()), keeps_starts
    )


def _extremes(duration: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Over all scenarios: each job's and each machine's longest time, and each job's least sum."""
    scenarios, size, machines = duration.shape
    by_job, least_work = np.empty((2, size), np.int64)
    by_machine = np.zeros(machines, np.int64)
    for jobs in parts(size, scenarios * machines):
        longest = duration[:, jobs].max(axis=0)
        by_job[jobs], by_machine = longest.max(axis=1), np.maximum(by_machine, longest.max(axis=0))
        least_work[jobs] = duration[:, jobs].min(axis=0).sum(axis=1)
    return by_job, by_machine, least_work
