"""An instance and a goal in integers, in the narrowest width that provably holds them."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Protocol

import numpy as np

from gpu_sched.choices import IDLE
from gpu_sched.encoding.grid import ROUNDED_SCALE, TooLarge, exact_scale, scaled
from gpu_sched.encoding.terms import Grid, Terms, encoder_for
from gpu_sched.errors import InputError
from gpu_sched.limits import LARGEST_COST
from gpu_sched.model.exact import plain, ratio
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.costing import thread_words
from gpu_sched_kernels.objectives import corner_count

_NARROW_LIMIT = 2**30 - 1


class Variation(Protocol):
    """Scenarios of an instance: what they do to its scaled times."""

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
        return len(self.duration)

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
        """Whether integer costs are the user's costs, so that a bound on them is a proof."""
        return not self.rounded and not self.terms.error

    @cached_property
    def dtype(self) -> type[np.signedinteger]:
        terms, grid = self.terms, self.grid
        cost = 2 * terms.most.sum() * self.scenarios
        slopes = 0.0 if terms.steepest is None else terms.steepest.sum()
        if self.is_plain and terms.steepest is not None and not self.sums_whole_orders:
            # Only changes are summed in this width: two jobs move, and the rest shift a little.
            cost = min(cost, 4 * terms.most.max() + slopes * self.duration.max())
        else:
            cost = max(cost, cost / 2 + slopes * grid.horizon)  # the bounds that prune moves
        times = 2.0 * grid.horizon + np.abs(terms.due).max()
        largest = max(cost, slopes, times, terms.weight.max(), len(terms.table))
        return np.int64 if terms.needs_64_bits or largest >= _NARROW_LIMIT else np.int32

    @cached_property
    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """The instance's row of `data`, and of `settings` without the search's part."""
        size, terms = self.size, self.terms
        sections = {
            at.DURATION: self.duration,
            at.DUE: terms.due,
            at.WEIGHT: terms.weight,
            at.EXTRA: np.zeros(size, int) if terms.extra is None else terms.extra,
            at.RELEASE: self.release,
            at.TABLE: terms.table,
            at.SUCCESSORS: _adjacency(size, self.precedence),
            at.PREDECESSORS: _adjacency(size, self.precedence[:, ::-1]),
        }
        words = sum(part.size for part in sections.values())
        data = np.zeros(words + self.has_setups * (size + 1) * size, self.dtype)
        settings, start = np.zeros(at.SETTING_COUNT, np.int64), 0
        for section, part in sections.items():
            data[start : start + part.size], settings[section] = part.ravel(), start
            start += part.size
        if self.has_setups:
            setup = data[start:].reshape(size + 1, size)
            setup[:size] = 0 if self.setup is None else self.setup
            setup[size] = 0 if self.initial_setup is None else self.initial_setup
        idle = IDLE.index(self.idle)
        for setting, value in {
            at.SETUP: start,
            at.SIZE: size,
            at.MACHINES: self.machines,
            at.SCENARIOS: self.scenarios,
            at.HAS_RELEASE: self.has_releases,
            at.HAS_SETUP: self.has_setups,
            at.HAS_PRECEDENCE: len(self.precedence) > 0,
            at.IDLE: idle,
            at.HORIZON: self.grid.horizon,
            at.UNREACHED: _NARROW_LIMIT if self.dtype is np.int32 else 2**62 - 1,
            at.STEP_COST: 1 + int(terms.most.mean() / size) * self.scenarios * terms.never_negative,
            at.STRIDE: at.stride_for(size),
            at.THREAD_WORDS: thread_words(size, self.machines, corner_count(terms.objective), idle),
        }.items():
            settings[setting] = value
        return data, settings

    @cached_property
    def cost_scale(self) -> Fraction:
        return Fraction(self.terms.cost_scale) * self.scenarios

    @cached_property
    def _has_users_costs(self) -> bool:
        """Then no fractions are needed, which are slow beside a search of a millisecond."""
        return self.terms.cost_scale == self.scenarios == 1 and not self.terms.offset

    def to_user(self, cost: float) -> int | float:
        if isinstance(cost, int) and self._has_users_costs:
            return cost
        exact = Fraction(cost) / self.cost_scale + self.terms.offset
        return plain(exact, whole=self.cost_scale <= 1)

    def to_integer(self, cost: float) -> int:
        """The highest integer cost that stands for `cost` or less, allowing for rounding."""
        integer: Fraction | float = cost
        if not (self._has_users_costs and self.is_exact and abs(cost) < 2**52):
            integer = (Fraction(*ratio(cost)) - self.terms.offset) * self.cost_scale
            if isinstance(cost, float):
                integer += Fraction(math.ulp(cost) / 2) * self.cost_scale
            integer += Fraction(self.terms.error)
        return max(-at.NO_COST, min(math.floor(integer), at.NO_COST - 1))


def _adjacency(size: int, pairs: np.ndarray) -> np.ndarray:
    if not len(pairs):
        return pairs
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    starts = np.searchsorted(pairs[:, 0], np.arange(size + 1))
    return np.concatenate([starts + size + 1, pairs[:, 1]])


def encode(instance: Instance, goal: Goal, variation: Variation | None = None) -> Problem:
    """Decimals stay exact unless they are too long or would overflow; then they are rounded."""
    times = [
        instance.duration,
        instance.due,
        instance.release,
        instance.initial_setup,
        instance.setup,
    ]
    weights = [instance.weight]
    if goal.objective == "piecewise":
        times += [points[:, 0] for points in instance.cost_points or ()]
    if goal.objective == "earliness-tardiness":
        weights.append(instance.early_weight)
    time_scale = exact_scale(times)
    weight_scale = 1 if goal.name in ("piecewise", "function") else exact_scale(weights)
    rounded = time_scale is None or weight_scale is None
    time_scale, weight_scale = time_scale or ROUNDED_SCALE, weight_scale or ROUNDED_SCALE
    needed = time_scale, weight_scale
    if variation:
        time_scale *= variation.refinement(instance, time_scale)
    while True:
        try:
            lost = rounded or (time_scale % needed[0], weight_scale) != (0, needed[1])
            return _at_scales(instance, goal, (time_scale, weight_scale), variation, lost)
        except TooLarge:
            if time_scale == weight_scale == 1:
                raise InputError(
                    "the times or costs of this instance can go beyond 64-bit integers (int64; "
                    f"the limit is {LARGEST_COST:.2e}): use larger units or smaller weights"
                ) from None
            if time_scale > min(needed[0], weight_scale):
                time_scale = max(1, time_scale // 10)
            else:
                weight_scale = max(1, weight_scale // 10)


def _at_scales(
    instance: Instance,
    goal: Goal,
    scales: tuple[int, int],
    variation: Variation | None,
    rounded: bool,
) -> Problem:
    size, zeros = len(instance), np.zeros(len(instance), np.int64)
    due, release, setup, initial = (
        None if times is None else scaled(times, scales[0])
        for times in (instance.due, instance.release, instance.setup, instance.initial_setup)
    )
    setup, initial = (setup, initial) if instance.has_setups else (None, None)
    due, release = zeros if due is None else due, zeros if release is None else release
    duration = scaled(instance.duration, scales[0]).reshape(size, -1)
    duration, due = variation.vary(duration, due) if variation else (duration[None], due[None])
    longest = duration.max(axis=0)
    # The longest path through a flow shop takes one time of each job and one of each machine.
    work = [longest.max(axis=1), longest.max(axis=0)[1:] if instance.machines > 1 else zeros]
    if instance.machines > 1:
        work.append(longest.max(axis=0)[:1])
    work += [part.max(axis=0) for part in (setup, initial) if part is not None]
    wait = int(release.max())
    if goal.waits and goal.objective == "piecewise":
        corners = np.concatenate([points[-1:, 0] for points in instance.cost_points or ()])
        wait = max(wait, int(scaled(corners, scales[0]).max()) + 1)
    elif goal.waits:
        wait = max(wait, int(due.max()))
    if wait + sum(part.sum(dtype=float) for part in work) > LARGEST_COST:
        raise TooLarge
    horizon = wait + sum(int(part.sum()) for part in work)
    shortest = release + duration.min(axis=0).sum(axis=1)
    budget = LARGEST_COST / len(duration)
    grid = Grid(instance, goal, *scales, horizon, due, shortest, budget)
    terms = encoder_for(goal)(grid)
    slopes = 0 if terms.steepest is None else terms.steepest.sum()
    if terms.most.sum() > budget or slopes > budget:
        raise TooLarge
    return Problem(grid, terms, duration, release, setup, initial, rounded)
