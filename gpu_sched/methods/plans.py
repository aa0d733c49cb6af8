"""Which search suits a problem, and how it is set. Nothing here depends on the device."""

from typing import Any, NamedTuple

from gpu_sched.encoding.problem import Problem
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.objectives import EarlinessTardiness, is_convex
from gpu_sched_kernels.search.changeovers import Changeovers
from gpu_sched_kernels.search.dynasearch import Dynasearch
from gpu_sched_kernels.search.general import General, KeptStarts
from gpu_sched_kernels.search.prefixes import Prefixes

_ITERATION_STEPS = 20_000_000
"""Lane steps in one iteration: milliseconds, so that limits hold and no watchdog fires."""
_ARC_STEPS = 10
"""For each pair of precedence, whenever the order changes."""


class Plan(NamedTuple):
    search: Any
    settings: dict[int, int]
    patience: int
    """With no limit, two chains stop after this many iterations without gain."""
    steps: int
    """Roughly the lane steps of one iteration."""

    @property
    def nanoseconds(self) -> float:
        """A fixed, rough guess at one iteration on a CPU, to size other work against."""
        return nanoseconds(self.search, self.steps) * (0.3 if self.settings.get(at.FOCUSED) else 1)


def nanoseconds(search: Any, steps: int) -> float:
    return steps * {Changeovers: 0.2, Prefixes: 0.25, General: 0.1}.get(type(search), 0.4)


def exact_scorer(problem: Problem) -> Any:
    """The quickest search whose move scores are exact."""
    if problem.idle != "none":
        return KeptStarts() if problem.keeps_starts else General()
    return _for_fixed_start(problem)


def _for_fixed_start(problem: Problem) -> Any:
    if problem.machines > 1 or problem.scenarios > 1 or problem.has_releases:
        return Prefixes()
    return Changeovers() if problem.has_setups else Dynasearch()


def plan_for(problem: Problem) -> Plan:
    search = exact_scorer(problem)
    if isinstance(search, KeptStarts):
        return _general(problem)
    if problem.idle == "start" and isinstance(problem.terms.objective, EarlinessTardiness):
        # These two score moves at the present delay, then find the best delay for the new order.
        fixed = _for_fixed_start(problem)
        search = search if isinstance(fixed, Prefixes) else fixed
    plans = {
        Dynasearch: _dynasearch,
        Changeovers: _changeovers,
        Prefixes: _prefixes,
        General: _general,
    }
    return plans[type(search)](problem)


def move_steps(problem: Problem) -> int:
    """Roughly the steps of costing one whole order."""
    size, objective = problem.size, problem.terms.objective
    steps = size * (problem.machines + problem.terms.steps) * problem.scenarios
    if problem.idle == "none":
        return steps
    steps *= 4 * problem.keeps_starts
    if is_convex(objective) and (problem.idle == "free" or not problem.has_releases):
        return steps + 80 * size
    return steps + problem.terms.pieces * (400 + 10 * size * (problem.idle == "free"))


def _patience(size: int, steps: int, most_steps: float) -> int:
    return int(max(200, min(100 + 2 * size**2, most_steps / steps)))


def _dynasearch(problem: Problem) -> Plan:
    size = problem.size
    reach = min(size, 8192)
    pairs = min(size * reach, 1_200_000 // problem.terms.steps)
    convex = is_convex(problem.terms.objective)
    settings = {
        at.REACH: reach,
        at.SHORT_REACH: reach if pairs == size * reach else 32,
        at.SWAP_REACH: reach if convex else min(reach, 100 if size <= 256 else 32),
        at.SWEEP_PAIRS: pairs,
        at.KICK_LEAST: 6 if size <= 256 else 3,
        at.KICK_MOST: 16 if size <= 256 else 8,
        at.KICK_REACH: 60 if 120 < size <= 256 else size,
        at.TEMPERATURE: 1 << 20,
        at.RETURN_AFTER: 2 if size <= 256 else 1,
        at.RESTART_AFTER: 150 if size <= 256 else 1 << 30,
    }
    steps = pairs * (1 if convex else 10) * problem.terms.steps
    steps += 100 * size + _ARC_STEPS * len(problem.precedence)
    return Plan(Dynasearch(), settings, _patience(size, steps, 5e9), steps)


def _descent(search: Any, problem: Problem, move: int, longest_block: int, **more: int) -> Plan:
    """Moves reach as far, and as many jobs get a turn, as one iteration has steps for."""
    size, move = problem.size, move * (longest_block + 1)
    # Far moves are worth their price wherever two jobs' whole turns fit in an iteration.
    few_turns = size <= 200 or 2 * size * move <= _ITERATION_STEPS
    shortest = max(2, min(16, 2 * _ITERATION_STEPS // move)) if isinstance(search, General) else 16
    reach = min(size, max(shortest, _ITERATION_STEPS // (move * (2 if few_turns else 64))))
    turn = move * min(size, 2 * reach) + _ARC_STEPS * len(problem.precedence)
    turns = min(size, max(1, _ITERATION_STEPS // turn))
    settings = {
        at.REACH: reach,
        at.SWEEP_PAIRS: turns * reach,
        at.LONGEST_BLOCK: longest_block,
        at.KICK_REACH: reach,
        at.REINSERTS: reach == size and not len(problem.precedence),
        at.RETURN_AFTER: 1 << 30,
        at.RESTART_AFTER: 1 << 30,
    } | {getattr(at, name.upper()): value for name, value in more.items()}
    steps = turns * turn + 100 * size
    return Plan(search, settings, max(_patience(size, steps, 2e10), 4 * size // turns), steps)


def _changeovers(problem: Problem) -> Plan:
    size = problem.size
    mean = 0.0 if problem.setup is None else float(problem.setup[:200, :200].mean())
    filters, cools = size > 12 and mean > 0, size <= 150
    return _descent(
        Changeovers(),
        problem,
        (8 + size // 8) * problem.terms.steps,
        16 if filters else 8,
        plain_block=2,
        closing_rise=int(mean / 7) if filters else problem.grid.horizon,
        setup_rise=min(int(2 * mean), problem.grid.horizon) if filters else problem.grid.horizon,
        focused=size > 12,
        kick_least=1,
        kick_most=3,
        temperature=200 if cools else 40,
        cooling=16_000 * cools,
        restart_after=10_000,
    )


def _prefixes(problem: Problem) -> Plan:
    large = problem.size > 100
    return _descent(
        Prefixes(),
        problem,
        move_steps(problem),
        3 if problem.machines == problem.scenarios == 1 else 1,
        focused=large,
        kick_least=4 if large else 2,
        kick_most=10 if large else 8,
        temperature=4 if large else min(256, 16 * max(problem.machines, 4)),
        restart_after=2000,
    )


def _general(problem: Problem) -> Plan:
    return _descent(
        exact_scorer(problem),
        problem,
        move_steps(problem),
        3 if problem.has_setups else 1,
        focused=problem.size > 12,
        kick_least=2,
        kick_most=4,
        temperature=64,
        restart_after=500,
    )
