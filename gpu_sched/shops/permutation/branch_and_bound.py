"""Branch and bound for small instances of any family."""

from collections.abc import Generator

import numpy as np

from gpu_sched.choices import IDLE
from gpu_sched.encoding.problem import Problem
from gpu_sched.exact.r_algorithm import Ascent
from gpu_sched.exact.tables import costs_of, setup_matrix
from gpu_sched.exact.tree_search import BRANCH_AND_BOUND, FEW_JOBS, FIRST_TRY_MEMORY, search_tree
from gpu_sched.search.budget import Prover
from gpu_sched.search.components import Component
from gpu_sched.shops.permutation.bottlenecks import lateness_tails
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.exact.tree_records import Searched, Status
from gpu_sched_kernels.permutation import tree as kernel
from gpu_sched_kernels.permutation.completions import ONWARD_WORDS, Machine, climb_completions

_FIRST_TRY_CALLS = 2
_MOST_RELAXATION_STEPS = 200_000_000
PATH_RELAXATION = Component(
    "path-relaxation",
    lambda problem: problem.machines == problem.scenarios == 1 and not problem.takes_greatest,
)


def bytes_needed(problem: Problem) -> int:
    """For the points of a prefix at each depth."""
    return 16 * (problem.size + 1) * (1 if problem.idle == "none" else problem.grid.horizon + 1)


def fits(problem: Problem, memory: int) -> bool:
    return BRANCH_AND_BOUND.is_on(problem) and bytes_needed(problem) <= memory


def can_relax(problem: Problem, memory: int) -> bool:
    nodes = problem.size * (problem.grid.horizon + 1)
    small = 100 * nodes <= memory and nodes * problem.size <= _MOST_RELAXATION_STEPS
    single = PATH_RELAXATION.is_on(problem)
    return bool(single and small and problem.terms.never_negative and problem.duration.all())


def relax(
    problem: Problem, best: Incumbent
) -> Generator[int, None, tuple[Ascent, np.ndarray, np.ndarray]]:
    """Raise the bound, and return the best rewards with their table of completions."""
    size, end, duration = problem.size, problem.grid.horizon, problem.duration[0, :, 0].copy()
    steps = 4 * size * (size + 4) * (end + 1)
    yield steps + 50_000
    ascent, setups = Ascent(problem, best, (end + 1) // int(duration.min())), setup_matrix(problem)
    machine = Machine(
        cost=ascent.relaxed(costs_of(problem, np.arange(end + 1)[:, None])),
        duration=duration,
        release=problem.release.copy(),
        setup=setups,
        setup_cost=ascent.relaxed(
            np.minimum(setups * problem.terms.setup_weight, best.to_beat - 1)
        ),
        idle=IDLE.index(problem.idle),
        soonest_end=int((duration + problem.least_setups[0]).sum()),
        rest=np.empty((end + 1, size + 1), np.int64),
        onward=np.empty((end + 1, size, ONWARD_WORDS), np.int64),
    )
    rewards = yield from ascent.climb(climb_completions, machine, None, steps)
    return ascent, rewards, machine.rest


def _new_tree(problem: Problem, memory: int) -> kernel.Tree:
    size = problem.size
    points = 1 if problem.idle == "none" else problem.grid.horizon + 1
    floor = 0 if problem.terms.never_negative else -int(problem.own_terms.most.max())
    predecessors = np.zeros(size, np.int64)
    np.bitwise_or.at(predecessors, problem.precedence[:, 1], 1 << problem.precedence[:, 0])
    memo_bits = min(size + 5, (memory // 80).bit_length() - 1)

    def zeros(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.int64)

    least_setups, tails = (
        np.array(one, np.int64, order="C")
        for one in (problem.least_setups, lateness_tails(problem))
    )
    tree = kernel.Tree(
        status=Status(floor=floor).words[None],
        path=zeros(size) - 1,
        best=zeros(size),
        done=zeros(size + 1),
        clocks=zeros(size + 1, problem.machines),
        point_count=zeros(size + 1) + (points if problem.idle == "start" else 1),
        times=zeros(size + 1, points),
        costs=zeros(size + 1, points),
        latenesses=zeros(size + 1),
        predecessors=predecessors,
        by_duration=np.argsort(problem.duration[0, :, -1] + least_setups[-1]),
        least_setups=least_setups,
        tails=tails,
        by_tail=np.argsort(-tails, axis=1),
        earliest=zeros(size),
        memo=zeros(1 << memo_bits, Searched.word_count),
        reward=zeros(0),
        rest=zeros(0, 0),
    )
    tree.times[0] = np.arange(points)
    return tree


def first_try(problem: Problem, best: Incumbent, effort: Effort, memory: int) -> Prover:
    """Some milliseconds, with no relaxation. They settle most tiny instances."""
    tree = _new_tree(problem, min(memory, FIRST_TRY_MEMORY))
    yield from search_tree(problem, best, effort, tree, kernel.explore, _FIRST_TRY_CALLS)


def prove(problem: Problem, best: Incumbent, effort: Effort, memory: int) -> Prover:
    if not can_relax(problem, memory):
        yield from search_tree(problem, best, effort, _new_tree(problem, memory), kernel.explore)
        return
    if problem.size <= FEW_JOBS:
        yield from first_try(problem, best, effort, memory)
    if not best.is_proved:
        yield from prove_with_relaxation(problem, best, effort, memory)


def prove_with_relaxation(problem: Problem, best: Incumbent, effort: Effort, memory: int) -> Prover:
    ascent, rewards, rest = yield from relax(problem, best)
    tree = _new_tree(problem, memory)._replace(reward=rewards, rest=rest)
    status = Status(tree.status)
    status.up, status.down = ascent.up, ascent.down
    yield from search_tree(problem, best, effort, tree, kernel.explore)
