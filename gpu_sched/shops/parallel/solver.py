"""The search for parallel machines, put together."""

from collections.abc import Iterator
from contextlib import suppress
from types import MappingProxyType

import numpy as np

from gpu_sched.devices.base import Kernel
from gpu_sched.errors import InputError
from gpu_sched.exact.tree_search import (
    BRANCH_AND_BOUND,
    FIRST_TRY_MEMORY,
    MOST_JOBS,
    TREE_TRIAL,
    is_few,
)
from gpu_sched.model.orders import queues_of
from gpu_sched.relaxation import one_machine
from gpu_sched.relaxation.bundles import BUNDLING
from gpu_sched.relaxation.capacity_bound import CAPACITY, FINER_BUCKETS, PRECEDENCE_MULTIPLIERS
from gpu_sched.search.budget import Prover
from gpu_sched.search.config import SearchConfig
from gpu_sched.search.settings import THRESHOLDS
from gpu_sched.shops.builds import (
    BOTH_WIDTHS,
    MULTIPLIERS,
    SMALL_STEPS,
    Build,
    builds_of,
    builds_of_search,
)
from gpu_sched.shops.improving import BACKWARD_REPAIR, BATCHING, PLAIN_PLANS
from gpu_sched.shops.parallel import loads, tree
from gpu_sched.shops.parallel.configs import queue_config
from gpu_sched.shops.parallel.decomposition import QUEUE_BY_QUEUE
from gpu_sched.shops.parallel.first_plans import FIRST_QUEUES, LAGRANGIAN_LISTS, LIST_SCHEDULING
from gpu_sched.shops.parallel.list_scheduling import first_plan
from gpu_sched.shops.parallel.loads import ENERGETIC, WORKLOAD
from gpu_sched.shops.parallel.parts import decomposition_pays, is_split_up, queue_problem
from gpu_sched.shops.parallel.paths import MACHINE_PATHS
from gpu_sched.shops.parallel.problem import ParallelProblem
from gpu_sched.shops.parallel.refinement import MACHINE_MULTIPLIERS, REFINEMENT, ROLLING_HORIZON
from gpu_sched.shops.parallel.relaxation import ParallelBounds
from gpu_sched.shops.permutation.solver import SOLVER as ONE_QUEUE
from gpu_sched.shops.solver import (
    Bound,
    Context,
    MoveScoring,
    ScenarioCosts,
    Solver,
    with_capacity_bound,
)
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.parallel.coupled import Coupled
from gpu_sched_kernels.parallel.dispatching import dispatch
from gpu_sched_kernels.parallel.fractional_assignment import assign_starts
from gpu_sched_kernels.parallel.list_scheduling import schedule_list
from gpu_sched_kernels.parallel.paths import climb_paths
from gpu_sched_kernels.parallel.regrouping import regroup
from gpu_sched_kernels.parallel.rolling_horizon import rolling_pass
from gpu_sched_kernels.parallel.scenarios import score_queue_scenarios
from gpu_sched_kernels.parallel.shifts import Queues
from gpu_sched_kernels.parallel.tours import Tours
from gpu_sched_kernels.parallel.tree import explore_queues
from gpu_sched_kernels.search.chain import advance
from gpu_sched_kernels.search.scores import score

_PATHS_AND_TREE = Bound(
    "paths-and-tree",
    tree.may_close_in,
    lambda on: tree.prove(on.problem, on.best, on.effort, on.memory),
)
_ALWAYS: list[Kernel] = [schedule_list, explore_queues, climb_paths]


def _is_left_to_its_queues(problem: ParallelProblem) -> bool:
    return is_split_up(problem) and not is_few(problem)


class ParallelSolver(Solver):
    problem_type, multipliers_type = ParallelProblem, ParallelBounds
    improvers = FIRST_QUEUES, REFINEMENT, QUEUE_BY_QUEUE, PLAIN_PLANS
    components = (
        *improvers, LIST_SCHEDULING, LAGRANGIAN_LISTS, BATCHING, BACKWARD_REPAIR, BUNDLING,
        MACHINE_MULTIPLIERS, ROLLING_HORIZON, WORKLOAD, ENERGETIC, CAPACITY,
        PRECEDENCE_MULTIPLIERS, FINER_BUCKETS, _PATHS_AND_TREE, MACHINE_PATHS, BRANCH_AND_BOUND,
    )  # fmt: skip
    searches = MappingProxyType({advance: [Queues(), Coupled()], score: [Tours()]})
    device_kernels = regroup, assign_starts, rolling_pass, score_queue_scenarios
    host_kernels = *_ALWAYS, dispatch

    def config(self, problem: ParallelProblem) -> SearchConfig:
        return queue_config(problem)

    def multipliers_pay(self, problem: ParallelProblem) -> bool:
        return problem.size > THRESHOLDS.multipliers_in_parallel

    def quick_bounds(self, problem: ParallelProblem, best: Incumbent) -> Prover:
        return loads.prove(problem, best)

    def first_try(self, problem: ParallelProblem, best: Incumbent, effort: Effort) -> Prover:
        if tree.fits(problem):
            yield from tree.first_try(problem, best, effort, FIRST_TRY_MEMORY)

    def bounds(self, context: Context) -> list[Bound]:
        if _is_left_to_its_queues(problem := context.problem):
            return []
        has_paths = MACHINE_PATHS.is_on(problem) and not len(problem.precedence)
        return [*with_capacity_bound(context, not (has_paths or is_few(problem))), _PATHS_AND_TREE]

    def provers(self, context: Context, only_tree: bool) -> list[Bound]:
        if _is_left_to_its_queues(problem := context.problem) and not only_tree:
            return []
        if not tree.fits(problem):
            why = "needs a cost function that is small enough to be tabulated"
            why = f"takes at most {MOST_JOBS} jobs" if problem.size > MOST_JOBS else why
            raise InputError(f"branch and bound {why}: use the default method")
        return [_PATHS_AND_TREE]

    def trial_steps(self, problem: ParallelProblem, memory: int) -> int:
        return TREE_TRIAL * tree.may_close_in(problem)

    def builds(self, problem: ParallelProblem, widths: list[type]) -> Iterator[Build]:
        kernels = SMALL_STEPS + _ALWAYS
        if one_machine.applies_to(problem):
            kernels += [*MULTIPLIERS, assign_starts, rolling_pass, dispatch]
        yield from builds_of_search(queue_config(problem), problem, widths)
        yield from builds_of(kernels, problem, widths)
        if decomposition_pays(problem):  # the queues of the first plan stand for all
            plan = first_plan(problem.grid.instance, problem.grid.goal)
            for machine, jobs in enumerate(queues_of(plan, problem.queues)):
                with suppress(InputError):
                    part = queue_problem(problem, machine, np.array(jobs, int))
                    yield from ONE_QUEUE.builds(part, BOTH_WIDTHS)

    def move_scoring(self, problem: ParallelProblem) -> MoveScoring:
        steps = 20 * (problem.size * problem.terms.steps + len(problem.precedence))
        steps *= 1 if problem.idle == "none" else 8
        move = steps if problem.is_coupled else 2 * steps // problem.queues + 8 * problem.queues
        return MoveScoring(Tours(), steps, move, move, forbids_moves=True)

    def scenario_costs(self, problem: ParallelProblem) -> ScenarioCosts:
        words = int(problem.shape.thread_words)
        timing = 512 * words * (problem.idle != "none" or problem.is_coupled)
        extra_bytes = 8 * (timing + 4096 + 48 * problem.queues)
        return ScenarioCosts(score_queue_scenarios, words, len(problem.precedence), extra_bytes, 4)


SOLVER = ParallelSolver()
