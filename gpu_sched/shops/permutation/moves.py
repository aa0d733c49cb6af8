"""The change in cost of every swap or insert of a sequence."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from gpu_sched.devices import on_device
from gpu_sched.devices.base import Device
from gpu_sched.devices.choosing import Workload, gpu_speed
from gpu_sched.encoding.penalties import Penalties
from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.scaling import encode
from gpu_sched.encoding.tiers import tier_for
from gpu_sched.errors import InputError, check_choice
from gpu_sched.limits import MOST_JOBS_FOR_SCORES
from gpu_sched.model.goal import CostFunction, Goal
from gpu_sched.model.instance import Instance
from gpu_sched.search.chains import scratch_words
from gpu_sched.shops.permutation.configs import exact_scorer, move_steps, nanoseconds
from gpu_sched.shops.permutation.problem import PermutationProblem
from gpu_sched.shops.permutation.shop import PermutationShop
from gpu_sched.support.bulk import checkpoint
from gpu_sched_kernels.permutation.dynasearch import Dynasearch
from gpu_sched_kernels.permutation.scores import Movers, score_all
from gpu_sched_kernels.records import ChainState, Settings
from gpu_sched_kernels.search.workspace import Chains

_BLOCK_STEPS = 20_000_000


def score_moves(
    instance: Instance,
    sequence: Iterable[int | str],
    kind: str = "swap",
    objective: str | CostFunction = "tardiness",
    idle: str = "none",
    due_cv: float | None = None,
    device: str = "auto",
    setup_weight: float = 0,
) -> np.ndarray:
    """The n × n changes in cost, as floats; `inf` where a move breaks precedence or a deadline.

    Entry `[a, b]` swaps positions a and b, or for "insert" takes the job at position a and puts
    it at position b.

    Args:
        instance: One machine or a flow shop.
        sequence: The order whose neighbours are scored, as job indices or names.
        kind: "swap" or "insert".
        objective: As in `solve`, and so are the other keywords.
    """
    check_choice("kind of move", kind, ("swap", "insert"))
    goal = Goal(objective, idle, due_cv, setup_weight)
    goal.check(instance)
    if instance.is_parallel:
        raise InputError("score_moves is for one queue, not for parallel machines: use evaluate")
    order = instance.checked_sequence(sequence)
    if len(instance) > MOST_JOBS_FOR_SCORES:
        raise InputError(f"{len(instance):,} jobs: score_moves takes {MOST_JOBS_FOR_SCORES:,}")
    problem = encode(PermutationProblem, instance, goal)
    move = 1 if problem.is_plain and kind == "insert" else move_steps(problem)
    seconds = nanoseconds(exact_scorer(problem), problem.size**2 * move) / 1e9
    work = Workload(
        ("moves", PermutationShop().estimate(instance, goal).kernels), seconds, gpu_speed().for_one
    )
    return on_device(device, None, work, partial(_changes, problem, order, kind == "swap"))


def _changes(problem: Problem, order: np.ndarray, swaps: bool, device: Device) -> np.ndarray:
    unpenalised = replace(problem, penalties=Penalties(0)) if problem.penalties else problem
    scores, cost = integer_scores(unpenalised, order, swaps, device)
    changes = scores / float(problem.cost_scale)
    changes[scores == np.iinfo(scores.dtype).max] = np.inf
    if problem.penalties:
        penalised_scores, penalised_cost = integer_scores(problem, order, swaps, device)
        penalised_scores -= scores
        changes[penalised_scores != cost - penalised_cost] = np.inf
    return changes


def integer_scores(
    problem: Problem, order: np.ndarray, swaps: bool, device: Device
) -> tuple[np.ndarray, int]:
    """With the order's own cost. The largest integer marks a move that breaks precedence."""
    size, search = problem.size, exact_scorer(problem)
    block = device.block_shape(1 if isinstance(search, Dynasearch) else size // 4)
    row_steps = size * (1 if isinstance(search, Dynasearch) and not swaps else move_steps(problem))
    share = max(1, min(block.lanes, _BLOCK_STEPS // row_steps))
    words = scratch_words(search, problem.shape, block)
    blocks = min(
        -(-size // share), 4 * device.blocks_to_fill(block), 1 + device.free_bytes() // (16 * words)
    )
    scratch = device.block_scratch(blocks, words, problem.dtype)
    scores = device.xp.full((size, size), np.iinfo(problem.dtype).max, problem.dtype)
    chains = Chains(
        data=device.put(problem.data[None]),
        shapes=device.put(problem.shape.words[None]),
        settings=device.put(Settings(setup_rise=problem.shape.unreached).words[None]),
        states=device.xp.zeros((blocks, ChainState.word_count), np.int64),
        orders=device.put(order.astype(problem.dtype)[None]),
        scratch=scratch.array,
    )
    fixed = search, tier_for(problem.terms.objective, score_all, search), chains
    like = *fixed, Movers(0, share, swaps), scores
    launch = device.prepare(score_all, like, block, scratch.shared_bytes)
    for first in range(0, size, blocks * share):
        checkpoint(first > 0)
        launch(blocks, *fixed, Movers(first, share, swaps), scores)
    found = device.to_host(scores)
    np.fill_diagonal(found, 0)
    cost = ChainState(device.to_host(chains.states))[0].cost
    return np.minimum(found, found.T) if swaps else found, cost
