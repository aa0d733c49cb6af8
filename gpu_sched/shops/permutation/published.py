"""Search configs for the papers' searches. Their iterations can span several rounds."""

from collections.abc import Mapping
from typing import Any

from gpu_sched.encoding.problem import Problem
from gpu_sched.errors import InputError
from gpu_sched.search.config import SearchConfig
from gpu_sched.search.pace import SHORTEST_ROUND
from gpu_sched.shops.permutation.configs import move_steps, nanoseconds
from gpu_sched_kernels.layout import SWAP
from gpu_sched_kernels.permutation.general import General
from gpu_sched_kernels.permutation.plain import Plain
from gpu_sched_kernels.permutation.prefixes import Prefixes
from gpu_sched_kernels.permutation.reinsertion import advance_passes
from gpu_sched_kernels.permutation.tabu.alpha_blocks import AlphaBlocks, NoBlocks
from gpu_sched_kernels.permutation.tabu.flow_blocks import FlowBlocks
from gpu_sched_kernels.permutation.tabu.memory import MILLION, memory_words
from gpu_sched_kernels.permutation.tabu.search import Tabu, advance_tabu
from gpu_sched_kernels.records import Settings

SEMI_RULES = ("none", "A", "B", "C")
_LAUNCH_STEPS = 40_000_000


def _scorer(problem: Problem) -> Any:
    return Prefixes() if problem.idle == "none" else General()


def _guess(scorer: Any, mover_steps: int) -> float:
    return max(SHORTEST_ROUND * 1e9, nanoseconds(scorer, mover_steps))


def reinsertion_config(problem: Problem) -> SearchConfig:
    search = Plain() if problem.is_plain else _scorer(problem)
    steps = problem.size * (8 if problem.is_plain else move_steps(problem))
    steps += 2 * len(problem.precedence)
    settings = Settings(reach=problem.size, launch_movers=max(1, _LAUNCH_STEPS // steps))
    config = SearchConfig(
        advance_passes, search, settings, problem.size, steps, _guess(search, steps)
    )
    return config._replace(useful_lanes=1 if problem.is_plain else problem.size)


def _tabu(problem: Problem, blocks: Any, settings: Settings) -> SearchConfig:
    tabu, steps = settings.tabu, (problem.size + 32) * move_steps(problem)
    settings.reach, settings.launch_movers = problem.size, max(1, _LAUNCH_STEPS // steps)
    scorer = Plain() if problem.is_plain and tabu.move_length == SWAP else _scorer(problem)
    kept = memory_words(problem.size, tabu.tenure, tabu.most_saved)
    search, guess = Tabu(scorer, blocks), _guess(scorer, steps)
    return SearchConfig(
        advance_tabu, search, settings, kept, steps, guess, useful_lanes=problem.size // 2
    )


def tabu_swap_config(problem: Problem, params: Mapping[str, Any]) -> SearchConfig:
    settings = Settings()
    settings.tabu.move_length, settings.tabu.tenure = SWAP, params.get("tenure") or problem.size
    if params.get("alpha") is None:
        return _tabu(problem, NoBlocks(), settings)
    has_dates = problem.grid.instance.due is not None and not problem.grid.goal.counts_from_zero
    if not problem.is_plain or not has_dates or problem.penalties:
        raise InputError(
            "alpha needs due dates and one machine, with no setups, releases, deadlines, idle "
            "time or objective that takes a greatest value"
        )
    settings.tabu.alpha = round(params["alpha"] * MILLION)
    return _tabu(problem, AlphaBlocks(), settings)


def tabu_insert_config(problem: Problem, params: Mapping[str, Any]) -> SearchConfig:
    """The parameters that a method has say which blocks it uses."""
    settings = Settings()
    tabu = settings.tabu
    tabu.move_length, tabu.tenure = 1, params["tenure"] or problem.size
    tabu.most_saved, tabu.cycle = params["memory"], params["cycle"]
    if "phi" not in params:
        return _tabu(problem, NoBlocks(), settings)
    constrained = (
        problem.has_releases or problem.has_setups or problem.penalties or len(problem.precedence)
    )
    if problem.machines != 2 or constrained or problem.grid.goal.objective != "tardiness":
        raise InputError(
            "these blocks need tardiness in a two-machine flow shop, "
            "with no release dates, setups, deadlines or precedence"
        )
    tabu.phi = round(params["phi"] * MILLION)
    if "semi" in params:
        tabu.johnson, tabu.semi_rule = True, SEMI_RULES.index(params["semi"])
        tabu.epsilon, tabu.few = round(params["epsilon"] * MILLION), round(params["few"] * MILLION)
        tabu.most_block_cost = problem.to_integer(params["lambda"])
    return _tabu(problem, FlowBlocks(), settings)
