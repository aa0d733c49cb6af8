"""Branch and bound for small instances of any family."""

from collections.abc import Generator

import numpy as np

from gpu_sched.choices import IDLE
from gpu_sched.encoding.problem import Problem
from gpu_sched.exact import Prover
from gpu_sched.exact.ascent import Ascent
from gpu_sched.exact.host import call, costs_of, least_setups, setup_matrix
from gpu_sched.methods.run import Run
from gpu_sched_kernels.exact import tree as kernel
from gpu_sched_kernels.exact.completions import complete

MOST_JOBS = 62
_STEPS_PER_CALL = 2_000_000
_STEP_COST = 2
"""Nanoseconds, roughly, for one of the kernel's steps."""
_FIRST_TRY_CALLS = 2
_MOST_RELAXATION_STEPS = 200_000_000


def bytes_needed(problem: Problem) -> int:
    """For the points of a prefix at each depth."""
    return 16 * (problem.size + 1) * (1 if problem.idle == "none" else problem.grid.horizon + 1)


def can_relax(problem: Problem, memory: int) -> bool:
    nodes = problem.size * (problem.grid.horizon + 1)
    small = 100 * nodes <= memory and nodes * problem.size <= _MOST_RELAXATION_STEPS
    single = problem.machines == problem.scenarios == 1
    return bool(single and small and problem.terms.never_negative and problem.duration.all())


def relax(run: Run) -> Generator[int, None, tuple[Ascent, np.ndarray]]:
    """Raise the bound, and return the best rewards with their table of completions."""
    problem = run.problem
    size, end, duration = problem.size, problem.grid.horizon, problem.duration[0, :, 0].copy()
    steps = 4 * size * (size + 4) * (end + 1) + 50_000
    yield steps
    ascent = Ascent(run, np.full(size, run.cost / size), (end + 1) // int(duration.min()))
    costs = ascent.relaxed(costs_of(problem, np.arange(end + 1)[:, None]))
    times = duration, problem.release.copy(), setup_matrix(problem)
    shape = IDLE.index(problem.idle), int((duration + least_setups(problem)).sum())
    rest, onward = np.empty((end + 1, size + 1), np.int64), np.empty((end + 1, size, 6), np.int64)

    def best_path(rewards: np.ndarray) -> tuple[int, np.ndarray]:
        uses = np.zeros(size + 1, np.int64)
        call(complete, costs, times, shape, rewards, rest, onward, uses)
        return int(uses[-1]), uses[:-1]

    yield from ascent.climb(best_path, lambda: steps, 30)
    best_path(ascent.rewards)
    return ascent, rest


def _new_tree(run: Run, memory: int) -> kernel.Tree:
    problem, size = run.problem, run.problem.size
    points = 1 if problem.idle == "none" else problem.grid.horizon + 1
    status, predecessors = np.zeros(kernel.TREE_WORDS, np.int64), np.zeros(size, np.int64)
    status[kernel.FLOOR] = 0 if problem.terms.never_negative else -int(problem.terms.most.max())
    np.bitwise_or.at(predecessors, problem.precedence[:, 1], 1 << problem.precedence[:, 0])
    memo_bits = min(size + 5, (memory // 80).bit_length() - 1)

    def zeros(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.int64)

    tree = kernel.Tree(
        status=status,
        path=zeros(size) - 1,
        best=zeros(size),
        done=zeros(size + 1),
        clocks=zeros(size + 1, problem.machines),
        point_count=zeros(size + 1) + (points if problem.idle == "start" else 1),
        times=zeros(size + 1, points),
        costs=zeros(size + 1, points),
        predecessors=predecessors,
        by_duration=np.argsort(problem.duration[0, :, -1]),
        earliest=zeros(size),
        memo=zeros(1 << memo_bits, 5),
        reward=zeros(0),
        rest=zeros(0, 0),
    )
    tree.times[0] = np.arange(points)
    return tree


def _search(run: Run, tree: kernel.Tree, most_calls: float) -> Prover:
    status, problem = tree.status, run.problem
    while status[kernel.DEPTH] >= 0 and most_calls > 0 and not run.is_proved:
        yield _STEPS_PER_CALL * _STEP_COST
        status[[kernel.TO_BEAT, kernel.STEPS]] = run.cost, _STEPS_PER_CALL
        call(kernel.explore, problem.terms.objective, *problem.arrays, tree)
        run.offer(tree.best, status[kernel.TO_BEAT])
        run.details["nodes"], most_calls = int(status[kernel.NODES]), most_calls - 1
    if status[kernel.DEPTH] < 0:
        run.raise_bound(run.cost)


def prove(run: Run, memory: int) -> Prover:
    """A short try settles tiny instances before the relaxation is paid for."""
    if not can_relax(run.problem, memory):
        yield from _search(run, _new_tree(run, memory), float("inf"))
        return
    if run.problem.size <= 12:
        yield from _search(run, _new_tree(run, min(memory, 8 << 20)), _FIRST_TRY_CALLS)
    if not run.is_proved:
        ascent, rest = yield from relax(run)
        yield from search_with(run, ascent, rest, memory)


def search_with(run: Run, ascent: Ascent, rest: np.ndarray, memory: int) -> Prover:
    tree = _new_tree(run, memory)._replace(reward=ascent.rewards, rest=rest)
    tree.status[[kernel.UP, kernel.DOWN]] = ascent.up, ascent.down
    yield from _search(run, tree, float("inf"))
