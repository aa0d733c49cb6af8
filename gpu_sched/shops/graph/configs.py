"""Which search takes a problem with routes, and its settings."""

from dataclasses import replace

import numpy as np

from gpu_sched.exact.tables import costs_of
from gpu_sched.search.config import ITERATION_STEPS, SearchConfig
from gpu_sched.shops.graph.problem import GraphProblem
from gpu_sched.shops.graph.settings import ANNEALING, BATCHES, BLOCKS, EXACT, POPULATION
from gpu_sched_kernels.graph.batches import STAGE, Batches
from gpu_sched_kernels.graph.chain import MOVES, kept_words
from gpu_sched_kernels.graph.critical_blocks import CriticalBlocks
from gpu_sched_kernels.graph.exact_moves import ExactMoves
from gpu_sched_kernels.graph.population import evolve, exchange
from gpu_sched_kernels.graph.queues import VALUE_BITS
from gpu_sched_kernels.graph.stage_orders import StageOrders
from gpu_sched_kernels.records import Settings

_LANE_STEPS = 8
"""To a nanosecond."""
_LEAST_STEPS, _MOST_WINDOWS = 6, 32
_LONGEST_ITERATION = ITERATION_STEPS // _LANE_STEPS


def route_config(problem: GraphProblem) -> SearchConfig:
    settings = Settings(island=1)
    own, targets = settings.routes, problem.targets
    own.imports = POPULATION.imports
    count = problem.entries
    own.nearness = min(count * POPULATION.nearness, count**2 // POPULATION.operations_per_place)
    own.noise = min(problem.grid.horizon // 2, int(np.ptp(targets)) + problem.mean_length)
    has_rules = problem.has_setups or len(problem.precedence) or problem.deadline is not None
    has_rules = has_rules or problem.terms.change_cost
    search: tuple[()]
    if problem.takes_batches:
        search, nanoseconds = Batches(), _by_batches(problem, settings)
    elif problem.floor or has_rules or not problem.takes_greatest or problem.scenarios > 1:
        search, nanoseconds = ExactMoves(), _with_exact_scores(problem, settings)
    elif problem.grid.instance.stages and problem.packed_time < 1 << 62:
        search, nanoseconds = StageOrders(), _by_stages(problem, settings)
    else:
        search, nanoseconds = CriticalBlocks(), _on_critical_blocks(problem, settings)
    return SearchConfig(
        evolve, search, settings, kept_words(problem.entries, own.members),
        nanoseconds * _LANE_STEPS, nanoseconds, migration=exchange, is_large=True,
        for_chains=_for_chains,
    )  # fmt: skip


def _for_chains(settings: Settings, chains: int) -> None:
    """Hundreds of chains have time for few generations, and are diverse by their number. So each
    doubling makes searches shorter, and selection harder."""
    own, doublings = settings.routes, chains.bit_length() - 2
    own.tournament = max(1, min(chains // POPULATION.chains_per_rival, POPULATION.most_rivals))
    own.impatience, own.nearness = (
        own.impatience * (7 + 5 * doublings) // 7,
        own.nearness * 3 // (3 + doublings),
    )
    own.members = min(own.members, max(POPULATION.least_members, own.members - 2 * doublings))
    if chains >= POPULATION.many_chains:
        settings.meet_every = min(settings.meet_every, POPULATION.short_period)


def _set_steps(settings: Settings, usual: int, nanoseconds: int, patience: float = 1) -> int:
    """Returns the nanoseconds of an iteration, from those of a step."""
    settings.routes.steps = steps = max(_LEAST_STEPS, min(usual, _LONGEST_ITERATION // nanoseconds))
    settings.routes.impatience = int(256 * steps / patience**2)
    return steps * nanoseconds


def _on_critical_blocks(problem: GraphProblem, settings: Settings) -> int:
    own, count, machines = settings.routes, problem.entries, problem.machine_count
    own.members = BLOCKS.members * (count <= BLOCKS.most_with_population)
    own.tenure = BLOCKS.tenure + min(problem.size // machines, 20)
    own.machine_tenure = BLOCKS.machine_tenure
    leads = problem.own_terms.due - np.asarray(problem.own_terms.extra)
    own.has_equal_tails = not (np.ptp(leads) or problem.available.any() or problem.is_drawn)
    # A change of machine looks through that machine's queue.
    each = 30 + (len(problem.routing.machine) - count) * (8 * machines + count) // (
        count * machines
    )
    own.sample = max(16, min(BLOCKS.sample, 20 * count // each))
    step = (
        500 + 3 * count + each * min(own.sample, count // machines + problem.routing.longest_route)
    )
    return _set_steps(settings, BLOCKS.steps, step, BLOCKS.patience) + 30 * count


def _with_exact_scores(problem: GraphProblem, settings: Settings) -> int:
    own, terms, count, window = settings.routes, problem.own_terms, problem.entries, problem.window
    is_small = count <= EXACT.most_whole
    own.members, own.sample = EXACT.members * is_small, EXACT.sample
    own.tenure = EXACT.tenure if is_small else EXACT.window_tenure
    own.machine_tenure = EXACT.machine_tenure if is_small else 2 * EXACT.window_tenure
    own.windows = min(1 + count // EXACT.window_spacing, _MOST_WINDOWS) if window < count else 1
    slope = terms.lateness_weight or terms.most.mean() / (problem.grid.horizon + 1)
    own.overrun_rate = min(max(1, int(EXACT.overrun_rate * slope)), problem.shape.unreached)
    own.earliest_gain = min(EXACT.earliest_gain * problem.mean_length, problem.grid.horizon)
    settings.temperature = EXACT.temperature
    arcs, slots = (
        len(problem.precedence) * window // count,
        min(problem.size, window) + problem.machine_count,
    )
    each = 3 + 9 * problem.has_setups + 6 * bool(problem.floor) * (1 + problem.has_setups)
    each *= 2 if problem.shape.floor.copies else 1
    walk = window * each + 4 * slots * terms.steps + 4 * arcs
    step = 1500 + 5 * window + walk * problem.scenarios
    whole = 12 * (count + len(problem.precedence)) * problem.scenarios
    return (
        own.windows * (_set_steps(settings, EXACT.steps, step, EXACT.patience) + problem.size)
        + whole
    )


def _by_batches(problem: GraphProblem, settings: Settings) -> int:
    own, terms, mean = settings.routes, problem.own_terms, problem.mean_length
    step = terms.lateness_weight * mean
    if not step:
        due = terms.due[0].clip(0, max(0, problem.grid.horizon - mean))
        costs = costs_of(replace(problem, penalties=None), np.array([due, due + mean]))
        step = int(np.diff(costs, axis=0).mean()) or int(
            terms.most.mean() * mean / (problem.grid.horizon + 1)
        )
    own.coarseness, own.time_bits = (max(0, one.bit_length() - 12) for one in (step, mean))
    unit = max(1, step >> own.coarseness) << VALUE_BITS
    own.hottest = int(BATCHES.hottest * unit)
    own.setup_rate = int(BATCHES.setup_rate * unit / (mean >> own.time_bits))
    own.margin, own.moves_per_job = max(1, int(BATCHES.margin * mean)), BATCHES.moves_per_job
    move = 180 + 7 * problem.size // problem.machine_count
    own.steps = max(BATCHES.stages, min(problem.size // 32, _LONGEST_ITERATION // (STAGE * move)))
    return own.steps * STAGE * move + 150 * problem.size


def _by_stages(problem: GraphProblem, settings: Settings) -> int:
    own, mean = settings.routes, problem.mean_length
    own.coarseness = max(0, mean.bit_length() - 6)
    own.margin = max(1, int(ANNEALING.margin * mean))
    settings.temperature = int(ANNEALING.temperature * (mean >> own.coarseness) ** 2)
    step = 20 * MOVES + 10 * problem.entries + len(problem.routing.machine)
    return _set_steps(settings, ANNEALING.steps, step) + 100 * problem.entries
