"""The search for one machine and for flow shops, put together."""

from collections.abc import Iterator
from contextlib import suppress
from types import MappingProxyType

from gpu_sched.devices.base import Kernel
from gpu_sched.encoding.grid import TooLarge
from gpu_sched.encoding.problem import Problem
from gpu_sched.errors import InputError
from gpu_sched.exact import late_jobs
from gpu_sched.exact.time_indexed import stages, timetable
from gpu_sched.exact.tree_search import (
    BRANCH_AND_BOUND,
    FIRST_TRY_MEMORY,
    MOST_JOBS,
    TREE_TRIAL,
    is_few,
)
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
from gpu_sched.shops.permutation import bottlenecks, branch_and_bound, rules
from gpu_sched.shops.permutation.beam_repair import BEAM_REPAIR, wasting_least
from gpu_sched.shops.permutation.bottlenecks import PREEMPTIVE, SETUP_ASSIGNMENT, TWO_MACHINES
from gpu_sched.shops.permutation.branch_and_bound import PATH_RELAXATION
from gpu_sched.shops.permutation.configs import engine_config, exact_scorer, move_steps
from gpu_sched.shops.permutation.first_plans import FIRST_PLANS
from gpu_sched.shops.permutation.improvers import (
    BEAM_SEARCH,
    LAGRANGIAN_BATCHES,
    LAGRANGIAN_ORDERS,
)
from gpu_sched.shops.permutation.lateness_as_sum import LATENESS_AS_SUM, beyond
from gpu_sched.shops.permutation.problem import PermutationProblem
from gpu_sched.shops.permutation.published import tabu_swap_config
from gpu_sched.shops.permutation.relaxation import EACH_MACHINE, PermutationBounds
from gpu_sched.shops.solver import (
    Bound,
    Context,
    MoveScoring,
    ScenarioCosts,
    Shortcut,
    Solver,
    with_capacity_bound,
)
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.exact import linking, network, thinning, tracing
from gpu_sched_kernels.exact.late_jobs import least_late_weight
from gpu_sched_kernels.permutation.batches import Batches
from gpu_sched_kernels.permutation.beam.growing import grow
from gpu_sched_kernels.permutation.beam.guide import find_best_starts
from gpu_sched_kernels.permutation.changeovers import Changeovers
from gpu_sched_kernels.permutation.completions import climb_completions
from gpu_sched_kernels.permutation.crossing import cross
from gpu_sched_kernels.permutation.dynasearch import Dynasearch
from gpu_sched_kernels.permutation.general import General, KeptStarts
from gpu_sched_kernels.permutation.merging import merge
from gpu_sched_kernels.permutation.paths import Paths
from gpu_sched_kernels.permutation.plain import Plain
from gpu_sched_kernels.permutation.prefixes import Prefixes
from gpu_sched_kernels.permutation.reinsertion import advance_passes
from gpu_sched_kernels.permutation.retiming import Retiming
from gpu_sched_kernels.permutation.scenarios import score_scenarios
from gpu_sched_kernels.permutation.tabu.alpha_blocks import AlphaBlocks, NoBlocks
from gpu_sched_kernels.permutation.tabu.flow_blocks import FlowBlocks
from gpu_sched_kernels.permutation.tabu.search import Tabu, advance_tabu
from gpu_sched_kernels.permutation.tree import explore
from gpu_sched_kernels.permutation.waits import Waits
from gpu_sched_kernels.search.chain import advance
from gpu_sched_kernels.search.scores import score

_LONGEST_TRIAL = 3_000_000_000
_RELEASE_TRIAL = 1_200_000_000
"""Release dates need many splits, and the bound often stands still until the last."""
_TREE: list[Kernel] = [explore, climb_completions]
_NETWORK: list[Kernel] = [
    network.label, linking.link, linking.survey_columns, thinning.thin, tracing.climb_network,
]  # fmt: skip
_BEAMS: list[Kernel] = [grow, find_best_starts]


def _solved_by_rule(context: Context) -> bool:
    """It counts as one iteration."""
    if context.clock.is_spent or not (found := rules.best_order(context.problem)):
        return False
    context.clock.iterations += 1
    context.best.offer(*found)
    context.best.raise_bound(found[1])
    context.clock.tick()
    return True


CLASSIC_RULES = Shortcut("classic-rules", rules.applies_to, _solved_by_rule)
LAWLER_MOORE = Shortcut(
    "lawler-moore",
    late_jobs.applies_to,
    lambda on: late_jobs.prove(on.problem, on.clock, on.best, on.device),
)
TIME_INDEXED = Bound(
    "time-indexed",
    lambda problem: problem.machines == 1 and not is_few(problem) and timetable.applies_to(problem),
    lambda on: stages.prove(on.problem, on.best, on.memory, on.device),
)
_WHOLE_TREE = Bound(
    BRANCH_AND_BOUND.name,
    BRANCH_AND_BOUND.supports,
    lambda on: branch_and_bound.prove(on.problem, on.best, on.effort, on.memory),
)
_ROOT_OF_TREE = Bound(
    PATH_RELAXATION.name,
    PATH_RELAXATION.supports,
    lambda on: branch_and_bound.relax(on.problem, on.best),
)


def _network_fits(problem: Problem, memory: int) -> bool:
    return TIME_INDEXED.is_on(problem) and timetable.bytes_needed(problem) <= memory


def _exact_methods(problem: Problem, memory: int) -> list[Bound]:
    first = [TIME_INDEXED] * _network_fits(problem, memory)
    return first + [_WHOLE_TREE] * branch_and_bound.fits(problem, memory)


def _why_no_tree(problem: Problem) -> str:
    if problem.size > MOST_JOBS:
        return f"branch and bound takes at most {MOST_JOBS} jobs"
    return (
        f"branch and bound would need {branch_and_bound.bytes_needed(problem) >> 20:,} MB of memory"
    )


def _why_no_network(problem: Problem, memory: int) -> str:
    if TIME_INDEXED.supports(problem):
        needed = timetable.bytes_needed(problem) >> 20
        return f"would need {needed:,} MB of memory, above its limit of {memory >> 20:,} MB"
    return (
        "is for a sum of costs on one machine, and takes setups only with no weight and no wait "
        "between jobs"
    )


class PermutationSolver(Solver):
    problem_type, multipliers_type = PermutationProblem, PermutationBounds
    shortcuts = CLASSIC_RULES, LAWLER_MOORE
    improvers = (
        FIRST_PLANS, PLAIN_PLANS, BEAM_REPAIR, LATENESS_AS_SUM, LAGRANGIAN_BATCHES,
        LAGRANGIAN_ORDERS, BEAM_SEARCH,
    )  # fmt: skip
    components = (
        *shortcuts, *improvers, BATCHING, BACKWARD_REPAIR, BUNDLING,
        PREEMPTIVE, TWO_MACHINES, SETUP_ASSIGNMENT, CAPACITY, EACH_MACHINE,
        PRECEDENCE_MULTIPLIERS, FINER_BUCKETS, TIME_INDEXED, BRANCH_AND_BOUND, PATH_RELAXATION,
    )  # fmt: skip
    searches = MappingProxyType({
        advance: [
            Prefixes(), Changeovers(), Batches(), General(), KeptStarts(), Dynasearch(), Retiming(),
            Waits(), Paths(),
        ],
        advance_tabu: [
            Tabu(Prefixes(), NoBlocks()), Tabu(Prefixes(), FlowBlocks()),
            Tabu(General(), NoBlocks()), Tabu(Plain(), NoBlocks()),
            Tabu(Plain(), AlphaBlocks()),
        ],
        advance_passes: [Prefixes(), General(), Plain()],
        score: [Prefixes(), Changeovers(), General(), Plain()],
    })  # fmt: skip
    device_kernels = merge, cross, *_BEAMS, score_scenarios, least_late_weight
    host_kernels = *_TREE, *_NETWORK

    def config(self, problem: Problem) -> SearchConfig:
        return engine_config(problem)

    def multipliers_pay(self, problem: Problem) -> bool:
        idles = problem.idle != "none" and not problem.has_setups
        waits = problem.machines > 1 or problem.has_releases or idles
        return problem.size > (
            THRESHOLDS.multipliers_with_waits if waits else THRESHOLDS.multipliers
        )

    def quick_bounds(self, problem: Problem, best: Incumbent) -> Prover:
        return bottlenecks.prove(problem, best)

    def first_try(self, problem: Problem, best: Incumbent, effort: Effort) -> Prover:
        if branch_and_bound.fits(problem, FIRST_TRY_MEMORY):
            yield from branch_and_bound.first_try(problem, best, effort, FIRST_TRY_MEMORY)

    def bounds(self, context: Context) -> list[Bound]:
        problem, memory = context.problem, context.memory
        exact = _exact_methods(problem, memory)
        # The time-indexed prover has multipliers of its own, but none for precedence.
        if (
            TIME_INDEXED in exact
            and self.trial_steps(problem, memory)
            and not len(problem.precedence)
        ):
            return exact + with_capacity_bound(context, is_needed=False)
        capacity = with_capacity_bound(context, is_needed=not (is_few(problem) and exact))
        return capacity + (exact or [_ROOT_OF_TREE] * branch_and_bound.can_relax(problem, memory))

    def provers(self, context: Context, only_tree: bool) -> list[Bound]:
        problem, memory = context.problem, context.memory
        exact = _exact_methods(problem, memory)
        if only_tree and _WHOLE_TREE not in exact:
            raise InputError(f"{_why_no_tree(problem)}: use the default method")
        if not (exact or context.best.is_hopeless):
            raise InputError(
                f"no exact method fits: the time-indexed relaxation "
                f"{_why_no_network(problem, memory)}, and {_why_no_tree(problem)}. "
                "Use the default method."
            )
        exact = exact if exact and not only_tree else [_WHOLE_TREE]
        # A tree with no relaxation has no bound until it ends.
        has_bound = TIME_INDEXED in exact or branch_and_bound.can_relax(problem, memory)
        return with_capacity_bound(context, not (has_bound or is_few(problem))) + exact

    def trial_steps(self, problem: Problem, memory: int) -> int:
        if not _network_fits(problem, memory):
            return TREE_TRIAL * branch_and_bound.fits(problem, memory)
        if problem.has_releases:
            return _RELEASE_TRIAL * (timetable.steps_to_root(problem) <= _RELEASE_TRIAL // 5)
        if problem.has_setups and problem.size > THRESHOLDS.no_proof_with_setups:
            return 0
        steps = timetable.steps_to_root(problem)
        return steps * (steps <= _LONGEST_TRIAL)

    def builds(self, problem: Problem, widths: list[type]) -> Iterator[Build]:
        kernels = SMALL_STEPS + _TREE + [least_late_weight] * late_jobs.applies_to(problem)
        if one_machine.applies_to(problem):
            kernels += MULTIPLIERS + _BEAMS * (problem.machines > 1 or problem.has_setups)
        yield from builds_of_search(engine_config(problem), problem, widths)
        yield from builds_of(kernels, problem, widths)
        if BEAM_REPAIR.is_on(problem) and (other := wasting_least(problem)):
            yield from builds_of(MULTIPLIERS + _BEAMS, other, [other.dtype])
        if TIME_INDEXED.is_on(problem):  # it chooses a width of its own
            yield from builds_of(_NETWORK, problem, BOTH_WIDTHS)
        if problem.grid.goal.objective == "max-lateness":
            with suppress(TooLarge):
                summed = beyond(problem, 0)
                yield from builds_of_search(engine_config(summed), summed, BOTH_WIDTHS)

    def move_scoring(self, problem: Problem) -> MoveScoring:
        search, steps = exact_scorer(problem), move_steps(problem)
        if isinstance(search, Dynasearch):
            return MoveScoring(Plain(), steps, 4 * problem.terms.steps, steps // 2)
        return MoveScoring(search, steps, steps, steps)

    def scenario_costs(self, problem: Problem) -> ScenarioCosts:
        timing = 512 * int(problem.shape.thread_words) * (problem.idle != "none")
        return ScenarioCosts(score_scenarios, problem.machines, extra_bytes=8 * timing)

    def tabu_config(self, problem: Problem) -> SearchConfig:
        return tabu_swap_config(problem, {})


SOLVER = PermutationSolver()
