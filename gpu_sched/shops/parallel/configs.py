"""Which search suits parallel machines, and how it is set."""

from gpu_sched.search.config import ITERATION_STEPS, NEVER, SearchConfig
from gpu_sched.search.settings import THRESHOLDS
from gpu_sched.shops.parallel.problem import ParallelProblem
from gpu_sched.shops.parallel.settings import MOVES
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.objectives import is_convex
from gpu_sched_kernels.parallel import splitting
from gpu_sched_kernels.parallel.coupled import Coupled
from gpu_sched_kernels.parallel.regrouping import regroup
from gpu_sched_kernels.parallel.shifts import Queues
from gpu_sched_kernels.parallel.slots import MOST_OFFERS
from gpu_sched_kernels.records import Settings
from gpu_sched_kernels.search.chain import advance

_TARGET_STEPS, _SLOT_STEPS = 20, 60
"""Of a bound on one move, and of refreshing one slot."""
_TURN_STEPS, _USUAL_ITERATION = 1000, 600_000
_STEP_NANOSECONDS = 0.3


def queue_config(problem: ParallelProblem) -> SearchConfig:
    size, count, takes_greatest = problem.size, problem.queues, problem.takes_greatest
    is_tiny, is_small = size <= THRESHOLDS.no_restarts, size <= THRESHOLDS.near_machines
    settings = Settings(
        movers=min(MOST_OFFERS, size, max(2, count // 2 if is_small else 2 * count)),
        far_turns=1 if is_small else 8,
        longest_block=2,
        probe=problem.work.mean_duration // 3 + 1,
        strain=6,
        focused=1,
        looks_again=is_small,
        kick_least=3,
        kick_most=14 if takes_greatest or is_small else 8,
        kick_reach=4,
        reinserts=0 if len(problem.precedence) else 16 if takes_greatest else 14,
        temperature=6 if takes_greatest else 32 if is_tiny else 8 if is_small else 2,
        return_after=NEVER,
        restart_after=NEVER if takes_greatest or not is_tiny else 500 + size * size // 2,
        island=1,
    )
    if not (takes_greatest or problem.grid.instance.can_run.all()):
        settings.kick_most = max(settings.kick_most, min(3 * count, MOVES.longest_kick))
    only_shifts = len(problem.duration) == 1 and problem.idle == "none" and not problem.is_coupled
    search = Queues() if only_shifts else Coupled()
    turn, refresh = (_by_shifts if only_shifts else _by_costing)(problem, settings)
    settings.movers = max(1, min(settings.movers, ITERATION_STEPS // turn))
    share = turn + refresh // settings.movers + _TURN_STEPS
    settings.sweep_pairs = max(1, min(size, _USUAL_ITERATION // share))
    steps = max(settings.sweep_pairs, settings.movers) * share
    return SearchConfig(
        advance, search, settings, size, steps, steps * _STEP_NANOSECONDS,
        useful_lanes=at.WARP_LANES * max(settings.movers, 4 * bool(settings.splits)),
        migration=regroup, is_large=not is_small,
    )  # fmt: skip


def _set_reaches(problem: ParallelProblem, settings: Settings, most_targets: int, near: int) -> int:
    """Returns about how many moves a turn has."""
    slots, count = problem.size + problem.queues, problem.queues
    near = min(near, max(1, most_targets // (2 * min(count, MOVES.most_narrowed))))
    settings.partners = min(count, max(2, most_targets // (2 * near)))
    if slots > most_targets:
        settings.reach = max(near, most_targets // (2 * count))
    if slots > min(most_targets, 2 * near * count):
        settings.short_reach = near
    block_kinds = settings.longest_block * (settings.longest_block + 1) - 2 + problem.are_alike
    singles = min(slots, 2 * (settings.reach or slots) * settings.partners)
    nearby = min(slots, 2 * near * settings.partners)
    return int(2 * (nearby + (singles - nearby) // settings.far_turns) + block_kinds * nearby)


def _by_shifts(problem: ParallelProblem, settings: Settings) -> tuple[int, int]:
    """Returns the steps of a turn and of a refresh, as does the next."""
    size, count = problem.size, problem.queues
    can_split = problem.are_alike and not (problem.has_setups or problem.has_releases)
    if can_split and 2 * size < splitting.MOST_JOBS * count:
        settings.splits = min(count * (count - 1) // 2, MOVES.most_splits)
        settings.split_unit = problem.longest_duration // splitting.REACH + 1
        settings.longest_block, settings.temperature = 1, 2
        settings.kick_least, settings.kick_most = 2, 8
    target = _TARGET_STEPS * (3 if problem.has_setups else 1)
    if not is_convex(problem.terms.objective):  # its bounds leave many moves to be run in full
        target += size // count * problem.terms.steps // 2
    targets = _set_reaches(
        problem, settings, min(MOVES.most_targets, ITERATION_STEPS // (8 * target)), MOVES.near
    )
    return targets * target, _SLOT_STEPS * (size + count) * problem.terms.steps


def _by_costing(problem: ParallelProblem, settings: Settings) -> tuple[int, int]:
    size, count, terms = problem.size, problem.queues, problem.terms
    jobs = size + count if problem.is_coupled else min(size, 2 * size // count + 2)
    target = (20 * jobs * terms.steps + 20 * len(problem.precedence)) * problem.scenarios
    if problem.idle != "none":
        is_simple = is_convex(terms.objective) and (
            problem.idle == "free" or not problem.has_releases
        )
        pieces = terms.pieces * jobs // size
        target += 80 * jobs if is_simple else pieces * (400 + 5 * jobs * (problem.idle == "free"))
    settings.longest_block = 2 if problem.has_setups else 1
    settings.far_turns = 1 if size * target < _USUAL_ITERATION // 4 else 8
    targets = _set_reaches(
        problem, settings, max(4, min(MOVES.most_targets, 4_000_000 // target)), MOVES.near // 2
    )
    costings = 1 if problem.is_coupled else count // 2 + 1
    return targets * target, _SLOT_STEPS * (size + count) + target * costings
