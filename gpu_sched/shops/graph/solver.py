"""The search for routes, put together."""

from collections.abc import Iterator
from types import MappingProxyType

from gpu_sched.errors import InputError
from gpu_sched.exact.tree_search import TREE_TRIAL
from gpu_sched.relaxation.capacity_bound import CAPACITY
from gpu_sched.search.budget import Prover
from gpu_sched.search.config import SearchConfig
from gpu_sched.shops.builds import SMALL_STEPS, Build, builds_of, builds_of_search
from gpu_sched.shops.graph import bounds
from gpu_sched.shops.graph.bounds import TREE, WORKLOAD
from gpu_sched.shops.graph.configs import route_config
from gpu_sched.shops.graph.costs import PlanCosts
from gpu_sched.shops.graph.multipliers import Multipliers, PricedDispatch
from gpu_sched.shops.graph.problem import GraphProblem
from gpu_sched.shops.graph.settings import PRICING
from gpu_sched.shops.improving import PLAIN_PLANS
from gpu_sched.shops.solver import (
    Bound,
    Context,
    Improver,
    MoveScoring,
    ScenarioCosts,
    Solver,
    is_guided,
    with_capacity_bound,
)
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.graph.batches import Batches, trim_setups
from gpu_sched_kernels.graph.costing import cost_plans, score_route_scenarios
from gpu_sched_kernels.graph.critical_blocks import CriticalBlocks
from gpu_sched_kernels.graph.dispatching import dispatch_plan
from gpu_sched_kernels.graph.exact_moves import ExactMoves
from gpu_sched_kernels.graph.paths import choose_paths
from gpu_sched_kernels.graph.population import evolve, exchange
from gpu_sched_kernels.graph.stage_orders import StageOrders
from gpu_sched_kernels.graph.tree import explore_routes
from gpu_sched_kernels.objectives import EARLINESS_TARDINESS, is_rising

_FIRST_TRY_CALLS = 8
_BY_TREE = Bound(
    TREE.name, TREE.supports, lambda on: bounds.prove_by_tree(on.problem, on.best, on.effort)
)
PRICED_DISPATCH = Improver("priced-dispatch", lambda problem: True, PricedDispatch, is_guided)


def _may_finish(problem: GraphProblem) -> bool:
    return TREE.is_on(problem) and problem.entries <= bounds.TRIED_OPERATIONS


class GraphSolver(Solver):
    problem_type, multipliers_type, plan_costs = GraphProblem, Multipliers, PlanCosts
    improvers = PRICED_DISPATCH, PLAIN_PLANS
    components = (*improvers, WORKLOAD, CAPACITY, TREE)
    searches = MappingProxyType(
        {evolve: [CriticalBlocks(), ExactMoves(), StageOrders(), Batches()]}
    )
    device_kernels = exchange, cost_plans, score_route_scenarios
    host_kernels = dispatch_plan, explore_routes, choose_paths, trim_setups

    def config(self, problem: GraphProblem) -> SearchConfig:
        return route_config(problem)

    def has_multipliers(self, problem: GraphProblem) -> bool:
        objective = problem.terms.objective
        rises = is_rising(objective) or objective.formula == EARLINESS_TARDINESS
        return rises and problem.takes_time and not problem.takes_greatest

    def multipliers_pay(self, problem: GraphProblem) -> bool:
        return problem.size >= PRICING.least_jobs and problem.window < problem.entries

    def quick_bounds(self, problem: GraphProblem, best: Incumbent) -> Prover:
        return bounds.prove_at_once(problem, best)

    def first_try(self, problem: GraphProblem, best: Incumbent, effort: Effort) -> Prover:
        if TREE.is_on(problem) and problem.entries <= bounds.FEW_OPERATIONS:
            yield from bounds.prove_by_tree(problem, best, effort, _FIRST_TRY_CALLS)

    def bounds(self, context: Context) -> list[Bound]:
        by_tree = [_BY_TREE] * _may_finish(context.problem)
        return [*([] if context.is_guided else with_capacity_bound(context, True)), *by_tree]

    def provers(self, context: Context, only_tree: bool) -> list[Bound]:
        if not TREE.supports(context.problem):
            raise InputError(
                f"branch and bound takes at most {bounds.MOST_OPERATIONS} operations, and a cost "
                "function only if it is small enough to be tabulated: use the default method"
            )
        return [_BY_TREE]

    def trial_steps(self, problem: GraphProblem, memory: int) -> int:
        return TREE_TRIAL * _may_finish(problem)

    def builds(self, problem: GraphProblem, widths: list[type]) -> Iterator[Build]:
        yield from builds_of_search(route_config(problem), problem, widths)
        yield from builds_of([*SMALL_STEPS, *self.host_kernels], problem, widths)

    def move_scoring(self, problem: GraphProblem) -> MoveScoring:
        raise InputError(
            "moves, best_move, insertions and score_moves work on sequences of jobs, so not with "
            "routes, stages or shop-floor rules: give Scorer.cost a batch of plans"
        )

    def scenario_costs(self, problem: GraphProblem) -> ScenarioCosts:
        words, arcs = int(problem.shape.thread_words), len(problem.precedence)
        extra_bytes = 8 * (8192 + 40 * (problem.size + problem.machine_count))
        return ScenarioCosts(score_route_scenarios, words, arcs, extra_bytes, 2, useful_lanes=1)


SOLVER = GraphSolver()
