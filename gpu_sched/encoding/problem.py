"""An instance and a goal in integers, in the narrowest width that provably holds them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.choices import IDLE
from gpu_sched.encoding.penalties import Penalties, penalised
from gpu_sched.encoding.setups import WholeSetups
from gpu_sched.encoding.terms import Grid, Terms
from gpu_sched.model.instance import Instance
from gpu_sched.model.precedence import adjacency
from gpu_sched.model.rationals import meant, plain
from gpu_sched.support.bulk import parts
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.objectives import is_convex
from gpu_sched_kernels.records import Shape

_NARROW_LIMIT = 2**30 - 1
LONGEST_MOVED_BLOCK = 8
"""Between parallel machines. Tiles are read so far past their targets."""
_SOFT_PENALTY = 4
"""For a mean job's length of overrun, in the highest costs of a job."""


class Extent(NamedTuple):
    """How long a shop's jobs can take, in scaled time."""

    parts: list[np.ndarray]
    """No plan without waits takes longer than the sum of all these."""
    least_work: np.ndarray
    """By job."""
    longest_duration: int
    latest_free: int
    """By when every machine has come free."""
    setups_per_job: int


class Layout(NamedTuple):
    """What a shop's kernels need beyond the arrays that all shops have."""

    row_words: int
    """In a row of a chain's workspace."""
    thread_words: int
    available: np.ndarray
    own_fields: dict[str, int]
    """Of the `Shape`."""
    own_arrays: tuple[np.ndarray, ...] = ()
    """They stand one after another in the section `own`."""


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """Each shop has a subclass."""

    grid: Grid
    own_terms: Terms
    """Without penalties and the shop's other rules."""
    duration: np.ndarray
    """scenarios × jobs × machines. Identical ones share a column. -1 where a job cannot run.

    With routes it is scenarios × modes × 1.
    """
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
    penalties: Penalties | None = None
    free_of_deadlines: int = 0
    """So many scenarios come first."""
    is_drawn: bool = False
    """Whether its times are those of scenarios."""
    without: frozenset[str] = frozenset()
    """The names of the improvers and bounds that are switched off."""

    @cached_property
    def terms(self) -> Terms:
        return self._with_rules()

    def _with_rules(self) -> Terms:
        if self.penalties is not None and self.deadline is not None:
            return penalised(self.own_terms, self.penalties, self.deadline, self.grid.horizon)
        return self.own_terms

    @classmethod
    @abstractmethod
    def extent(cls, instance: Instance, duration: np.ndarray, setups: Any, scale: int) -> Extent:
        """From the scaled durations of all scenarios and the scaled setups."""

    @classmethod
    def fitted(cls, terms: Terms, size: int) -> Terms:
        """With the room that the shop's search needs above the objective's own values."""
        return terms

    @property
    @abstractmethod
    def layout(self) -> Layout: ...

    @property
    @abstractmethod
    def least_setup_time(self) -> int:
        """Of any plan, if there are setups."""

    @property
    def capacity(self) -> int:
        """How many jobs can be at the same step at once."""
        return 1

    @property
    def takes_time(self) -> bool:
        """Whether any job must."""
        return bool(self.duration.any())

    @property
    def is_plain(self) -> bool:
        """One machine that never waits, so a move leaves the jobs outside its span as they were."""
        return False

    @property
    def curve_pieces(self) -> int:
        """The straight pieces that timing with chosen waits must keep."""
        return self.terms.pieces * (self.idle == "free" and not is_convex(self.terms.objective))

    @cached_property
    def ceiling(self) -> int:
        """No order that keeps the deadlines costs more."""
        terms = self.own_terms
        return math.ceil((terms.most.sum() + terms.error) * self.scenarios * (1 + 1e-9))

    @property
    def softened(self) -> "Problem":
        """A relaxation whose penalties are on the scale of its costs, as prices need them."""
        return self._with_soft_penalties or self

    @cached_property
    def _with_soft_penalties(self) -> "Problem | None":
        if self.penalties is None:
            return None
        length = max(0, int(self.duration.sum())) // self.duration.size + 1
        rate = _SOFT_PENALTY * int(self.own_terms.most.max()) // length + 1
        return replace(self, penalties=Penalties(min(rate, self.penalties.rate)))

    @property
    def size(self) -> int:
        return len(self.release)

    @property
    def entries(self) -> int:
        """Of a packed plan."""
        return self.size

    @property
    def machines(self) -> int:
        """The columns of `duration`."""
        return int(self.duration.shape[2])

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
    def takes_greatest(self) -> bool:
        return self.own_terms.lateness_weight > 0

    @property
    def has_releases(self) -> bool:
        return self.grid.instance.has_releases

    @property
    def idle(self) -> str:
        return self.grid.goal.idle if self.grid.goal.waits else "none"

    @property
    def is_exact(self) -> bool:
        """Whether no number was rounded. `fidelity.py` says what a bound proves."""
        return not self.rounded and not self.terms.error

    @property
    def least_setups(self) -> np.ndarray:
        """Machines × jobs: before each."""
        if self.setups is None:
            return np.broadcast_to(np.int64(0), (self.grid.instance.machines, self.size))
        return self.setups.least

    @property
    def least_setup_cost(self) -> int:
        """Of any order, in one scenario."""
        if self.setups is None or not self.terms.setup_weight:
            return 0
        return self.terms.setup_weight * self.least_setup_time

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
        families = self.setups.families if self.setups else 0
        layers = len(self.setups.table) if self.setups else 0
        setup_words = (families or size) ** 2 + size
        mean_cost = int(self.own_terms.most.mean() / size) * terms.never_negative
        layout = self.layout
        shape = Shape(
            size=size,
            entries=self.entries,
            machines=self.machines,
            scenarios=self.scenarios,
            keeps_starts=self.keeps_starts,
            has_release=self.has_releases,
            has_setup=self.has_setups,
            families=families,
            setup_stride=setup_words * (layers > 1),
            setup_weight=terms.setup_weight,
            has_precedence=len(self.precedence) > 0,
            lateness_weight=terms.lateness_weight,
            drawn_scenarios=self.free_of_deadlines,
            idle=idle,
            horizon=self.grid.horizon,
            time_step=self.grid.step,
            unreached=_NARROW_LIMIT if self.dtype is np.int32 else 2**62 - 1,
            step_cost=1 + mean_cost * self.scenarios,
            stride=at.stride_for(layout.row_words),
            workspace_rows=at.WORKSPACE_ROWS + (self.penalties is not None) + (families > 0),
            thread_words=layout.thread_words,
        ).replace(**layout.own_fields)
        starts, graph_words = shape.sections, size + 1 + len(self.precedence)
        starts.due = starts.duration + self.duration.size
        starts.weight = starts.due + terms.due.size
        starts.extra = starts.weight + size
        starts.release = starts.extra + size
        starts.available = starts.release + size
        starts.deadline = starts.available + len(layout.available)
        starts.table = starts.deadline + size * (1 + (self.free_of_deadlines > 0))
        starts.successors = starts.table + terms.table.size
        starts.predecessors = starts.successors + graph_words
        starts.family = starts.predecessors + graph_words
        starts.setup = starts.family + (size + 1) * (families > 0)
        starts.own = starts.setup + layers * setup_words
        starts.end = starts.own + sum(map(len, layout.own_arrays))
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
            (starts.available, self.layout.available),
            (starts.deadline, self.deadline),
            (starts.table, terms.table),
            (starts.successors, adjacency(size, self.precedence)),
            (starts.predecessors, adjacency(size, self.precedence[:, ::-1])),
        ]
        if own := self.layout.own_arrays:
            arrays.append((starts.own, np.concatenate(own)))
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
