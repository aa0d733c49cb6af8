"""A shop's search: its encoding, its local search, its improvers, its bounds and its kernels."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.devices.base import Device, Kernel
from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.scaling import Variation, encode
from gpu_sched.errors import InputError
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.options import Options
from gpu_sched.relaxation import one_machine
from gpu_sched.relaxation.capacity_bound import CAPACITY
from gpu_sched.search.budget import Prover
from gpu_sched.search.chains import OwnChains
from gpu_sched.search.components import Component
from gpu_sched.search.config import SearchConfig
from gpu_sched.search.entry import Entry
from gpu_sched.search.stages import Work
from gpu_sched.shops.builds import Build
from gpu_sched.tracking.clock import Clock
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Incumbent


class Part(NamedTuple):
    """A part of an instance that has been solved apart."""

    problem: Problem
    best: Incumbent
    clock: Clock


@dataclass
class Context:
    """What the improvers and bounds of one run are given."""

    problem: Any
    """Of the solver's own `problem_type`."""
    options: Options
    clock: Clock
    best: Incumbent
    effort: Effort
    device: Device
    plain_plans: Callable[[], Iterator[np.ndarray]]
    solve_part: Callable[[Problem, Options, int], Part]
    """It runs the engine on another problem, for so many steps."""
    memory: int
    """The bytes that a prover may use."""
    wants_bound: bool
    forces_multipliers: bool
    """Whether the user has asked for multipliers, whatever the size."""
    multipliers: Any = None
    """The shop's `CapacityBound`; None where it does not apply, or is switched off."""
    is_guided: bool = False
    """Whether improvers use the multipliers. Else they serve only the bound."""


@dataclass(frozen=True)
class Improver(Component):
    """Work on the host that offers plans to the chains, at fixed iterations."""

    make: Callable[[Context, Entry, OwnChains], Work]
    is_wanted: Callable[[Context], object] = lambda context: True


@dataclass(frozen=True)
class Bound(Component):
    prove: Callable[[Context], Prover]


@dataclass(frozen=True)
class Shortcut(Component):
    """An exact method that makes a search needless. `solve` returns whether it did."""

    solve: Callable[[Context], bool]


class ScenarioCosts(NamedTuple):
    """How a shop costs plans in scenarios, and what it takes to solve one afresh."""

    kernel: Kernel
    thread_words: int
    extra_steps: int = 0
    """Besides one for each time and due date."""
    extra_bytes: int = 0
    """For a chain, besides its rows."""
    kicks_per_iteration: int = 1
    useful_lanes: int = 0
    """Of a chain's block, if they do not grow with the jobs."""


class MoveScoring(NamedTuple):
    """How a shop scores moves for a `Scorer`, and the lane steps of a cost and of each move."""

    search: Any
    cost_steps: int
    insert_steps: int
    swap_steps: int
    forbids_moves: bool = False
    """Whether some may be impossible even with no precedence."""


class Solver(ABC):
    problem_type: type[Problem]
    multipliers_type: Callable[[Any, Incumbent, Device, bool], Any]
    """A `CapacityBound`, or a class with its `are_wanted` and `prove`."""
    improvers: Sequence[Improver]
    """In the order in which they get their turns."""
    shortcuts: Sequence[Shortcut] = ()
    components: Sequence[Component]
    """All that can be switched off: the above, the bounds, and the parts of each."""
    searches: Mapping[Kernel, Sequence[Any]]
    device_kernels: Sequence[Kernel]
    host_kernels: Sequence[Kernel]
    plan_costs: Callable[[Any, Device], Any] | None = None
    """For a shop with no `move_scoring`: what a `Scorer` takes in place of `Neighbourhoods`."""

    def encode(
        self, instance: Instance, goal: Goal, variation: Variation | None = None, steps: int = 1
    ) -> Problem:
        return encode(self.problem_type, instance, goal, variation, steps)

    @abstractmethod
    def config(self, problem: Any) -> SearchConfig:
        """The local search, and its settings."""

    def has_multipliers(self, problem: Any) -> bool:
        return one_machine.applies_to(problem)

    @abstractmethod
    def multipliers_pay(self, problem: Any) -> bool:
        """Whether they give good plans sooner than the chains do."""

    @abstractmethod
    def quick_bounds(self, problem: Any, best: Incumbent) -> Prover:
        """Those that come before the search."""

    @abstractmethod
    def first_try(self, problem: Any, best: Incumbent, effort: Effort) -> Prover:
        """Some milliseconds of branch and bound, which settle most tiny instances."""

    @abstractmethod
    def bounds(self, context: Context) -> list[Bound]:
        """Those that run beside the search, one after another."""

    @abstractmethod
    def provers(self, context: Context, only_tree: bool) -> list[Bound]:
        """Those that end in a proof; none if the improvers do. An InputError says why none can."""

    @abstractmethod
    def trial_steps(self, problem: Any, memory: int) -> int:
        """After so many, the provers have shown whether a proof is in reach. 0 if it is not."""

    @abstractmethod
    def builds(self, problem: Any, widths: list[type]) -> Iterator[Build]:
        """Those that the default method may ask for."""

    @abstractmethod
    def move_scoring(self, problem: Any) -> MoveScoring:
        """An InputError says why a shop has none."""

    @abstractmethod
    def scenario_costs(self, problem: Any) -> ScenarioCosts: ...

    def tabu_config(self, problem: Any) -> SearchConfig:
        """The published search that `reference=tabu` solves scenarios with."""
        raise InputError(
            "reference=tabu is not for parallel machines, routes, stages or shop-floor rules: "
            "use reference=search"
        )


def with_capacity_bound(context: Context, is_needed: bool) -> list[Bound]:
    """It comes free where the multipliers guide the search anyway."""
    multipliers = context.multipliers
    is_wanted = multipliers and multipliers.are_wanted and (context.is_guided or is_needed)
    bound = Bound(CAPACITY.name, CAPACITY.supports, lambda _: multipliers.prove())
    return [bound] if is_wanted else []


def is_guided(context: Context) -> bool:
    return context.is_guided
