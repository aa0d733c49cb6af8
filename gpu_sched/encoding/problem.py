"""An instance and a goal in integers, in the narrowest width that provably holds them."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from gpu_sched.choices import IDLE
from gpu_sched.encoding.fines import Fines, fined
from gpu_sched.encoding.setups import WholeSetups
from gpu_sched.encoding.terms import Grid, Terms
from gpu_sched.encoding.work import BARRED, Work
from gpu_sched.model.precedence import adjacency
from gpu_sched.model.rationals import meant, plain
from gpu_sched.support.bulk import parts
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.costing import thread_words
from gpu_sched_kernels.objectives import SHOP_RULES, is_convex
from gpu_sched_kernels.queues.costing import plan_words
from gpu_sched_kernels.records import Shape

_NARROW_LIMIT = 2**30 - 1
LONGEST_MOVED_BLOCK = 8
"""Between parallel machines. Tiles are read so far past their targets."""
_SOFT_FINE = 4
"""For a mean job's length of overrun, in the highest costs of a job."""


@dataclass(frozen=True, eq=False)
class Problem:
    grid: Grid
    own_terms: Terms
    """Without fines and the shop's other rules."""
    duration: np.ndarray
    """scenarios × jobs × machines. Identical ones share a column. -1 where a job cannot run."""
    release: np.ndarray
    setups: WholeSetups | None
    rounded: bool
    """Whether some of the user's decimals were lost."""
    has_rounded_times: bool
    longest_duration: int
    keeps_starts: bool = False
    """Then the given times follow the scenarios, which keep the starts that are best for those."""
    sums_whole_orders: bool = False
    """Set by a method that holds whole costs, not just changes, in the integer width."""
    deadline: np.ndarray | None = None
    """The horizon, for a job that has none."""
    fines: Fines | None = None
    free_of_deadlines: int = 0
    """So many scenarios come first."""
    available: np.ndarray | None = None
    """By machine, if they are parallel."""
    without: frozenset[str] = frozenset()
    """The names of the improvers and bounds that are switched off."""

    @cached_property
    def terms(self) -> Terms:
        terms, setups = self.own_terms, self.setups
        if self.fines is not None and self.deadline is not None:
            return fined(terms, self.fines, self.deadline, self.grid.horizon)
        has_rules = setups and (setups.families or self.machines > 1 or terms.setup_weight)
        if has_rules and not self.queues:
            return replace(terms, objective=terms.objective.with_traits(SHOP_RULES))
        return terms

    @cached_property
    def ceiling(self) -> int:
        """No order that keeps the deadlines costs more."""
        terms = self.own_terms
        return math.ceil((terms.most.sum() + terms.error) * self.scenarios * (1 + 1e-9))

    @property
    def softened(self) -> "Problem":
        """A relaxation whose fines are on the scale of its costs, as prices need them."""
        return self._with_soft_fines or self

    @cached_property
    def _with_soft_fines(self) -> "Problem | None":
        if self.fines is None:
            return None
        length = max(0, int(self.duration.sum())) // self.duration.size + 1
        rate = _SOFT_FINE * int(self.own_terms.most.max()) // length + 1
        return replace(self, fines=Fines(min(rate, self.fines.rate)))

    @property
    def size(self) -> int:
        return int(self.duration.shape[1])

    @property
    def machines(self) -> int:
        return int(self.duration.shape[2])

    @property
    def queues(self) -> int:
        """Parallel machines, or else 0."""
        return 0 if self.available is None else len(self.available)

    @property
    def are_alike(self) -> bool:
        """Whether parallel machines differ at most in when they come free."""
        return self.machines == 1 and (self.setups is None or len(self.setups.table) == 1)

    @property
    def is_coupled(self) -> bool:
        """Whether a move changes what other queues cost, or one aim cannot stand for the peak."""
        return len(self.precedence) > 0 or (self.has_peak and len(self.duration) > 1)

    @property
    def scenarios(self) -> int:
        return len(self.duration) - self.keeps_starts

    @property
    def precedence(self) -> np.ndarray:
        return self.grid.instance.precedence

    @property
    def has_setups(self) -> bool:
        return self.setups is not None

    @property
    def has_batches(self) -> bool:
        return self.setups is not None and self.setups.has_batches

    @property
    def has_peak(self) -> bool:
        return self.own_terms.peak_weight > 0

    @property
    def has_releases(self) -> bool:
        return self.grid.instance.has_releases

    @property
    def idle(self) -> str:
        return self.grid.goal.idle if self.grid.goal.waits else "none"

    @property
    def is_plain(self) -> bool:
        """One machine that never waits, so a move leaves the jobs outside its span as they were."""
        simple = self.machines == self.scenarios == 1 and self.idle == "none" and not self.queues
        return simple and not (self.has_setups or self.has_releases or self.has_peak)

    @property
    def is_exact(self) -> bool:
        """Whether no number was rounded. `fidelity.py` says what a bound proves."""
        return not self.rounded and not self.terms.error

    @property
    def least_setups(self) -> np.ndarray:
        """Machines × jobs: before each."""
        if self.setups is None:
            return np.broadcast_to(np.int64(0), (self.queues or self.machines, self.size))
        return self.setups.least

    @cached_property
    def work(self) -> Work:
        """On parallel machines, at the given times."""
        assert self.available is not None
        shape = self.size, 1 if self.are_alike else self.queues
        duration = np.where(self.duration[-1] < 0, BARRED, self.duration[-1])
        later = self.setups.least_after_a_job if self.setups else self.least_setups
        setups = (times.T[:, : shape[1]] for times in (self.least_setups, later))
        return Work(np.broadcast_to(duration, shape), *setups, self.available)  # type: ignore[call-arg]

    @property
    def least_setup_cost(self) -> int:
        """Of any order, in one scenario."""
        if self.setups is None or not self.terms.setup_weight:
            return 0
        least = self.setups.least.min(axis=0) if self.queues else self.setups.least_totals
        return self.terms.setup_weight * int(least.sum())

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
        largest = max(cost, slopes, times, terms.weight.max(), len(terms.table), terms.setup_weight)
        return np.int64 if terms.needs_64_bits or largest >= _NARROW_LIMIT else np.int32

    @cached_property
    def shape(self) -> Shape:
        size, terms, idle = self.size, self.terms, IDLE.index(self.idle)
        curved = self.idle == "free" and not is_convex(terms.objective)
        families = self.setups.families if self.setups else 0
        layers = len(self.setups.table) if self.setups else 0
        setup_words = (families or size) ** 2 + size
        mean_cost = int(self.own_terms.most.mean() / size) * terms.never_negative
        pieces, slots = terms.pieces * curved, size + self.queues + (self.queues > 0)
        shape = Shape(
            size=size,
            machines=self.machines,
            queues=self.queues,
            are_alike=self.are_alike,
            is_coupled=self.is_coupled,
            scenarios=self.scenarios,
            keeps_starts=self.keeps_starts,
            has_release=self.has_releases,
            has_setup=self.has_setups,
            families=families,
            setup_stride=setup_words * (layers > 1),
            setup_weight=terms.setup_weight,
            has_precedence=len(self.precedence) > 0,
            peak_weight=terms.peak_weight,
            drawn_scenarios=self.free_of_deadlines,
            idle=idle,
            horizon=self.grid.horizon,
            time_step=self.grid.step,
            unreached=_NARROW_LIMIT if self.dtype is np.int32 else 2**62 - 1,
            step_cost=1 + mean_cost * self.scenarios,
            stride=at.stride_for(slots + LONGEST_MOVED_BLOCK * (self.queues > 0)),
            desk_rows=at.DESK_ROWS + (self.fines is not None) + (families > 0),
            thread_words=(plan_words if self.queues else thread_words)(
                size, self.queues or self.machines, idle, pieces
            ),
        )
        starts, graph_words = shape.sections, size + 1 + len(self.precedence)
        starts.due = starts.duration + self.duration.size
        starts.weight = starts.due + terms.due.size
        starts.extra = starts.weight + size
        starts.release = starts.extra + size
        starts.available = starts.release + size
        starts.deadline = starts.available + self.queues + (self.queues > 0)
        starts.table = starts.deadline + size * (1 + (self.free_of_deadlines > 0))
        starts.successors = starts.table + terms.table.size
        starts.predecessors = starts.successors + graph_words
        starts.family = starts.predecessors + graph_words
        starts.setup = starts.family + (size + 1) * (families > 0)
        starts.end = starts.setup + layers * setup_words
        return shape

    @cached_property
    def data(self) -> np.ndarray:
        """All arrays in one row, where `shape.sections` says."""
        size, terms, starts = self.size, self.terms, self.shape.sections
        data = np.zeros(starts.end, self.dtype)
        data[starts.deadline : starts.table] = self.grid.horizon
        arrays = [
            (starts.duration, self.duration),
            (starts.due, terms.due),
            (starts.weight, terms.weight),
            (starts.extra, terms.extra),
            (starts.release, self.release),
            (starts.available, self.available),
            (starts.deadline, self.deadline),
            (starts.table, terms.table),
            (starts.successors, adjacency(size, self.precedence)),
            (starts.predecessors, adjacency(size, self.precedence[:, ::-1])),
        ]
        if setups := self.setups:
            if setups.family is not None:
                arrays.append((starts.family, np.append(setups.family, setups.families)))
            for layer, (table, initial) in enumerate(
                zip(setups.table, setups.initial, strict=True)
            ):
                start = starts.setup + layer * self.shape.setup_stride
                arrays += [(start, table), (start + table.size, initial)]
        for start, values in arrays:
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
