"""Branch and bound for a few jobs on parallel machines."""

import numpy as np

from gpu_sched.exact.tree_search import BRANCH_AND_BOUND, FEW_JOBS, FIRST_TRY_MEMORY, search_tree
from gpu_sched.model.orders import jobs_in, machines_in
from gpu_sched.search.budget import Prover
from gpu_sched.shops.parallel import paths
from gpu_sched.shops.parallel.loads import heads, lateness_leads, least_costs, passed_on
from gpu_sched.shops.parallel.problem import ParallelProblem
from gpu_sched.shops.parallel.work import BARRED
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.exact import DEAD
from gpu_sched_kernels.exact.tree_records import Searched, Status
from gpu_sched_kernels.objectives import is_rising
from gpu_sched_kernels.parallel.tree import Node, QueueTree, Rests, explore_queues

_FIRST_TRY_CALLS = 8


def fits(problem: ParallelProblem) -> bool:
    return BRANCH_AND_BOUND.is_on(problem) and problem.terms.never_negative


def may_close_in(problem: ParallelProblem) -> bool:
    return fits(problem) or paths.MACHINE_PATHS.is_on(problem)


def _rests(problem: ParallelProblem) -> Rests:
    work, head, nothing = problem.work, heads(problem), np.zeros(0, np.int64)

    def onward(by_job: np.ndarray) -> np.ndarray:
        by_machine = np.broadcast_to(by_job, (problem.size, problem.queues)).T
        return np.array(np.minimum.accumulate(by_machine[::-1])[::-1], np.int64, order="C")

    length, ends = onward(work.length), onward(work.soonest_ends(head))
    leads = lateness_leads(problem)
    setups = onward(np.where(work.length < BARRED, work.setup, BARRED))
    costs = least_costs(problem, ends, problem.grid.horizon)
    costs += np.where(length < BARRED, setups, 0) * problem.terms.setup_weight
    latenesses = (ends + passed_on(problem, leads, backwards=True)) * problem.takes_greatest
    return Rests(
        np.where(length < BARRED, length, DEAD), latenesses, costs, np.array(head),
        int(leads.min()), nothing, nothing.reshape(0, 0), nothing, nothing, 1,
    )  # fmt: skip


def _new_tree(problem: ParallelProblem, best: Incumbent, memory: int) -> QueueTree:
    size, count, work = problem.size, problem.queues, problem.work
    nodes = Node().repeated(size + count + 1)
    nodes.last_job, nodes.clock = size, work.available[0]
    differ = np.flatnonzero(work.available != work.available[-1])
    alike_from = int(differ.max(initial=-1)) + 1 if work.are_alike else count
    memo_bits = min(size + 7, (memory // 80).bit_length() - 1)
    assert best.order is not None
    machines = machines_in(best.order)
    turns = np.arange(size) - np.searchsorted(machines, machines)
    candidates = np.append(jobs_in(best.order)[np.argsort(turns, kind="stable")], size)
    return QueueTree(
        Status().words[None], nodes.words, candidates, alike_from, _rests(problem),
        np.zeros((1 << memo_bits, Searched.word_count), np.int64),
        np.zeros(problem.shape.thread_words, problem.dtype), np.zeros(size, np.int64),
    )  # fmt: skip


def first_try(problem: ParallelProblem, best: Incumbent, effort: Effort, memory: int) -> Prover:
    """Some milliseconds, with no relaxation. They settle most tiny instances."""
    tree = _new_tree(problem, best, min(memory, FIRST_TRY_MEMORY))
    yield from search_tree(problem, best, effort, tree, explore_queues, _FIRST_TRY_CALLS)


def prove(problem: ParallelProblem, best: Incumbent, effort: Effort, memory: int) -> Prover:
    """With too many jobs for a tree, it only raises the bound."""
    if fits(problem) and problem.size <= FEW_JOBS:
        yield from first_try(problem, best, effort, memory)
    relaxed = None
    if paths.MACHINE_PATHS.is_on(problem) and not best.is_proved:
        relaxed = yield from paths.relax(problem, best)
    if fits(problem) and not best.is_proved:
        yield from prove_with(relaxed, problem, best, effort, memory)


def prove_with(
    relaxed: paths.Relaxed | None,
    problem: ParallelProblem,
    best: Incumbent,
    effort: Effort,
    memory: int,
) -> Prover:
    tree = _new_tree(problem, best, memory)
    if relaxed and (is_rising(problem.terms.objective) or not len(problem.precedence)):
        found, status = relaxed.paths, Status(tree.status)
        whole = found.rest[found.kind, found.start]
        rests = tree.rests._replace(
            reward=relaxed.reward, path=found.rest, kind=found.kind,
            later_paths=whole.sum() - whole.cumsum(), cell=relaxed.cell,
        )  # fmt: skip
        tree = tree._replace(rests=rests)
        status.up, status.down = relaxed.up, relaxed.down
    yield from search_tree(problem, best, effort, tree, explore_queues)
