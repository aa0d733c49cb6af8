"""Which search suits a problem, and how it is set. Nothing here depends on the device."""

import math
from typing import Any

import numpy as np

from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.tiers import is_light
from gpu_sched.search.config import ITERATION_STEPS, NEVER, SearchConfig
from gpu_sched.search.settings import THRESHOLDS
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.objectives import is_convex, is_rising
from gpu_sched_kernels.permutation.batches import Batches
from gpu_sched_kernels.permutation.changeovers import Changeovers
from gpu_sched_kernels.permutation.crossing import cross
from gpu_sched_kernels.permutation.dynasearch import Dynasearch
from gpu_sched_kernels.permutation.general import General, KeptStarts
from gpu_sched_kernels.permutation.merging import merge
from gpu_sched_kernels.permutation.paths import Paths
from gpu_sched_kernels.permutation.prefixes import Prefixes
from gpu_sched_kernels.permutation.retiming import Retiming
from gpu_sched_kernels.permutation.waits import Waits
from gpu_sched_kernels.records import Settings
from gpu_sched_kernels.search.chain import advance

_ARC_STEPS = 10
"""For each pair of precedence, whenever the order changes."""
_BATCH_KINDS, _FARTHEST = 4, 8192


def nanoseconds(search: Any, steps: int) -> float:
    return steps * {Changeovers: 0.2, Prefixes: 0.25, General: 0.3}.get(type(search), 0.4)


def exact_scorer(problem: Problem) -> Any:
    """The quickest search whose move scores are exact."""
    if problem.idle != "none":
        return KeptStarts() if problem.keeps_starts else General()
    return _for_fixed_start(problem)


def _for_fixed_start(problem: Problem) -> Any:
    if problem.machines > 1 or problem.scenarios > 1 or problem.has_releases:
        return Prefixes()
    if problem.has_setups:
        return Changeovers()
    return Prefixes() if problem.takes_greatest else Dynasearch()


def _engine_search(problem: Problem) -> Any:
    search, objective = exact_scorer(problem), problem.terms.objective
    if isinstance(search, KeptStarts) or not is_convex(objective):
        return search
    if problem.takes_greatest:
        is_lateness_alone = problem.scenarios == 1 and problem.penalties is None
        moves_blocks = problem.has_batches or (problem.has_setups and problem.machines == 1)
        return Paths() if is_lateness_alone and not moves_blocks else search
    is_bare = problem.machines == problem.scenarios == 1 and not problem.has_setups
    if problem.idle == "free":
        return Retiming() if is_bare else search
    if problem.idle == "start":
        # These score moves at the present delay, then find the best delay for the new order.
        fixed = _for_fixed_start(problem)
        return search if isinstance(fixed, Prefixes) else fixed
    return Waits() if is_bare and problem.has_releases and is_rising(objective) else search


def engine_config(problem: Problem) -> SearchConfig:
    search = _engine_search(problem)
    if isinstance(search, Dynasearch):
        return _by_offers(problem, search)
    if isinstance(search, Paths):
        return _paths(problem)
    if isinstance(search, General):
        return _general(problem)
    return _changeovers(problem) if isinstance(search, Changeovers) else _prefixes(problem)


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


def _config(problem: Problem, search: Any, settings: Settings, steps: int) -> SearchConfig:
    guess = nanoseconds(search, steps) * (0.3 if settings.focused else 1)
    return SearchConfig(advance, search, settings, problem.size, steps, guess)


def _kicks(size: int) -> Settings:
    if size > THRESHOLDS.many_kicks:
        # A far kick takes whole sweeps to mend, so it is the rarer the longer those are.
        far_kicks = max(4, size * min(size, _FARTHEST) // 200_000)
        return Settings(
            kick_reach=size, swap_reach=32, far_kicks=far_kicks, kick_least=3, kick_most=8,
            return_after=1, restart_after=1200, island=1,
        )  # fmt: skip
    return Settings(
        kick_reach=min(size, 60), swap_reach=100, kick_least=6, kick_most=16,
        return_after=2, restart_after=150, island=1,
    )  # fmt: skip


def _kicks_with_releases(size: int) -> Settings:
    """They are smaller, since each swap can open a gap, which takes many moves to close."""
    settings = _kicks(size).replace(kick_reach=size, kick_least=1, kick_most=4)
    if size > THRESHOLDS.many_kicks:
        return settings.replace(far_kicks=size // 32)
    return settings.replace(restart_after=2000)


def _pair_steps(problem: Problem, search: Any) -> int:
    """Against weighted tardiness, whose bounds rule out the most."""
    objective = problem.terms.objective
    if not is_convex(objective):
        return 10 * problem.terms.steps
    steps = 1 if is_rising(objective) else 3 if problem.size > 256 else 1
    return {Waits: 8, Retiming: 2 * steps}.get(type(search), steps)


def _by_offers(problem: Problem, search: Any) -> SearchConfig:
    size, objective = problem.size, problem.terms.objective
    settings = _kicks_with_releases(size) if isinstance(search, Waits) else _kicks(size)
    reach = min(size, _FARTHEST)
    pairs = min(size * reach, 1_200_000 // problem.terms.steps)
    settings.reach, settings.sweep_pairs, settings.temperature = reach, pairs, 1 << 20
    settings.short_reach = 32 if settings.far_kicks else reach
    settings.swap_reach = reach if is_convex(objective) else min(reach, settings.swap_reach)
    steps = pairs * _pair_steps(problem, search) * (1 if problem.dtype is np.int32 else 2)
    steps += (100 if type(search) is Dynasearch else 400) * size
    steps += _ARC_STEPS * len(problem.precedence)
    return _config(problem, search, settings, steps)._replace(
        kept_words=size * at.TIME_ROWS,
        useful_lanes=min(size, pairs // settings.short_reach) + at.WARP_LANES - 1,
        migration=merge,
        merges=True,
        is_large=settings.far_kicks > 0,
        is_light=is_light(search, objective, problem.dtype),
    )


def _descent(
    problem: Problem, search: Any, move: int, settings: Settings, refresh: int = 0
) -> SearchConfig:
    """Moves reach as far, and as many jobs get a turn, as one iteration has steps for.

    `refresh` is the steps that follow a gain, where they are not small beside a turn's.
    """
    size, by_batches = problem.size, problem.has_batches and isinstance(search, Changeovers)
    move *= settings.longest_block + 1 + _BATCH_KINDS * by_batches
    # Far moves are worth their price wherever two jobs' whole turns fit in an iteration.
    few_turns = 2 * size * move <= ITERATION_STEPS
    shortest = max(2, min(16, 2 * ITERATION_STEPS // move)) if isinstance(search, General) else 16
    reach = min(size, max(shortest, ITERATION_STEPS // (move * (2 if few_turns else 64))))
    turn = move * min(size, 2 * reach) + _ARC_STEPS * len(problem.precedence)
    turns = min(size, max(1, ITERATION_STEPS // (turn + refresh)))
    settings = settings.replace(
        reach=reach,
        sweep_pairs=(min(turns, size // 3) if settings.focused else turns) * reach,
        kick_reach=reach,
        reinserts=reach == size and not len(problem.precedence),
        return_after=NEVER,
        warp_group_bits=0 if isinstance(search, Changeovers) else 3,
    )
    steps = turns * turn + refresh + 100 * size
    lanes = 4 * min(2, turns) * (min(size, 2 * reach) + at.WARP_LANES - (size <= 32))
    config = _config(problem, search, settings, steps)
    if by_batches:
        settings.batch_reach = _batch_reach(problem, reach)
        config = config._replace(search=Batches())
    return config._replace(useful_lanes=lanes, migration=cross, is_large=size > 150)


def _batch_reach(problem: Problem, reach: int) -> int:
    """Few targets are borders. Where bounds rule out most of those, it spans many batches."""
    assert problem.setups is not None
    if is_convex(problem.terms.objective):
        return max(reach, 3 * math.isqrt(problem.size * problem.setups.families))
    return 2 * reach


def _changeovers(problem: Problem) -> SearchConfig:
    size = problem.size
    mean = problem.setups.mean_change if problem.setups else 0
    filters, cools = size > 12 and mean > 0, size <= THRESHOLDS.fixed_temperature
    settings = Settings(
        longest_block=20 if filters else 8,
        plain_block=2,
        closing_rise=int(mean / 5) if filters else problem.grid.horizon,
        setup_rise=min(int(2 * mean), problem.grid.horizon) if filters else problem.grid.horizon,
        focused=size > 12,
        kick_least=1,
        kick_most=3,
        walks=10 * filters,
        temperature=100 if cools else 40,
        cooling=5000 * cools,
        restart_after=10_000,
    )
    # Only families allow so many jobs that costing every move in full could make a launch long.
    is_unbounded = problem.has_batches and not is_convex(problem.terms.objective)
    move = 8 + (size if is_unbounded else size // 8)
    return _descent(problem, Changeovers(), move * problem.terms.steps, settings)


def _prefixes(problem: Problem) -> SearchConfig:
    large, objective = problem.size > THRESHOLDS.focused_descent, problem.terms.objective
    is_pressed = is_convex(objective) and is_rising(objective) and problem.scenarios == 1
    prunes = large and is_pressed and not problem.has_setups
    settings = Settings(
        longest_block=3 if problem.machines == problem.scenarios == 1 else 1,
        focused=large,
        swap_reach=32 * prunes,
        kick_least=6 if large else 2,
        kick_most=14 if large else 8,
        temperature=4 if large else min(256, 16 * max(problem.machines, 4)),
        restart_after=2000,
    )
    config = _descent(problem, Prefixes(), move_steps(problem), settings)
    return config._replace(nanoseconds=config.nanoseconds / 2) if prunes else config


def _paths(problem: Problem) -> SearchConfig:
    settings = Settings(
        longest_block=0, kick_least=2, kick_most=4, temperature=48, restart_after=NEVER
    )
    move = problem.machines * (8 if problem.has_setups else 2)
    config = _descent(problem, Paths(), move, settings, refresh=3 * move * problem.size)
    config.settings.warp_group_bits = 4
    return config._replace(useful_lanes=at.WARP_LANES * min(at.MOST_WARPS, problem.size))


def _general(problem: Problem) -> SearchConfig:
    settings = Settings(
        longest_block=3 if problem.has_setups else 1,
        focused=problem.size > 12,
        kick_least=2,
        kick_most=4,
        temperature=64,
        restart_after=500,
    )
    return _descent(problem, exact_scorer(problem), move_steps(problem), settings)
