"""One problem on one device, ready to cost sequences and to score their moves in integers."""

import functools
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.encoding.penalties import Penalties
from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.terms import Terms
from gpu_sched.encoding.tiers import tier_for
from gpu_sched.errors import DeviceFailure
from gpu_sched.limits import LARGEST_COST
from gpu_sched.model.goal import Goal
from gpu_sched.relaxation.launches import BLOCK_LAUNCH_STEPS
from gpu_sched.search.batching import WATCHDOG_STEPS
from gpu_sched.search.chains import STATE_WORDS, scratch_words
from gpu_sched.shops.registry import shop_for
from gpu_sched.support.bulk import checkpoint
from gpu_sched_kernels.objectives import MAX_LATENESS, Objective
from gpu_sched_kernels.records import Settings
from gpu_sched_kernels.search.scores import (
    ANSWER_WORDS,
    BEST_MOVE,
    COSTS,
    INSERTIONS,
    MATRIX,
    Request,
    score,
)
from gpu_sched_kernels.search.workspace import Chains

_LEAST_THREAD_STEPS = 2_000_000
"""About 0.2 ms. On a CPU, less is not worth waking a thread."""
_PARTS_PER_BLOCK = 4
"""So that the blocks end at about the same time."""


class Neighbourhoods:
    def __init__(self, problem: Problem, device: Device) -> None:
        solver = shop_for(problem.grid.instance).needed_solver("scoring moves")
        self._scoring, self._device, xp = solver.move_scoring(problem), device, device.xp
        self._forbids_moves = self._scoring.forbids_moves or len(problem.precedence) > 0
        search, block = self._scoring.search, device.block_shape(1)
        words = scratch_words(search, problem.shape, block)
        self._blocks = min(device.blocks_to_fill(block), 1 + device.free_bytes() // (32 * words))
        scratch = device.block_scratch(self._blocks, words, problem.dtype)
        chains = Chains(
            data=device.put(problem.data[None]),
            shapes=device.put(problem.shape.words[None]),
            settings=device.put(Settings(setup_rise=problem.shape.unreached).words[None]),
            states=xp.zeros((self._blocks, STATE_WORDS), np.int64),
            orders=xp.zeros((self._blocks, 1), problem.dtype),
            scratch=scratch.array,
        )
        self._fixed = search, tier_for(problem.terms.objective, score, search), chains
        self._no_changes = xp.zeros(1)
        like = *self._fixed, Request(0, False, 0, 0, 0, 0, 0), *[chains.states] * 2, xp.zeros(1)
        self._launch = device.prepare(score, like, block, scratch.shared_bytes)
        self._requests = functools.lru_cache(256)(self._cut_into_launches)

    def _cut_into_launches(self, count: int, size: int, task: int, swaps: bool) -> list[Request]:
        scoring, movers = self._scoring, {COSTS: 0, INSERTIONS: 1}.get(task, size)
        cost_steps = 16 * size + scoring.cost_steps
        mover_steps = size * (scoring.swap_steps if swaps else scoring.insert_steps)
        if self._device.has_watchdog and movers and mover_steps > WATCHDOG_STEPS:
            raise DeviceFailure(f"{self._device.name} drives a display, and these moves take long")
        blocks = self._blocks
        if self._device.name == "cpu":
            # Where only the best swap is wanted, lower bounds rule out most without scoring them.
            scored_steps = size * scoring.insert_steps if task == BEST_MOVE else mover_steps
            steps = count * (cost_steps + movers * scored_steps)
            blocks = min(blocks, 1 + steps // _LEAST_THREAD_STEPS)
        parts = -(-_PARTS_PER_BLOCK * blocks // count) if blocks > 1 else 1
        each = min(movers, max(1, min(-(-movers // parts), BLOCK_LAUNCH_STEPS // mover_steps)))
        parts = -(-movers // each) if movers else 1
        items, turns = count * parts, BLOCK_LAUNCH_STEPS // (cost_steps + each * mover_steps)
        at_once, blocks = blocks * max(1, turns), min(blocks, items)
        return [
            Request(task, swaps, parts, each, first, min(items, first + at_once), blocks)
            for first in range(0, items, at_once)
        ]

    def scores(self, sequences: Any, task: int, swaps: bool = False) -> tuple[Any, Any]:
        """Of a C-ordered matrix of 64-bit integers on the device, with some rows and columns.

        Returns the answers as sequences × parts × words, and the task's changes as flat floats.
        """
        (count, size), xp, changes = sequences.shape, self._device.xp, self._no_changes
        requests = self._requests(count, size, task, swaps)
        if task in (MATRIX, INSERTIONS):
            entries = count * size * (size if task == MATRIX else 1)
            changes = xp.full(entries, np.inf) if self._forbids_moves else xp.empty(entries)
        answers = xp.empty((requests[-1].stop_item, ANSWER_WORDS), np.int64)
        for request in requests:
            checkpoint(request.first_item > 0)
            self._launch(request.blocks, *self._fixed, request, sequences, answers, changes)
        return answers.reshape(count, -1, ANSWER_WORDS), changes


def own_costs(problem: Problem) -> Problem:
    """With no penalties, and a greatest lateness that no part of a plan takes below 0."""
    terms, grid = problem.own_terms, problem.grid
    if grid.goal.objective == "max-lateness":
        due = np.minimum(grid.due, LARGEST_COST // 4 // terms.lateness_weight)
        rise, is_dated = int(due[0, grid.instance.is_dated].max()), grid.instance.is_dated
        added = float(rise + terms.offset * grid.time_scale) * terms.lateness_weight
        terms = replace(
            terms, due=due, extra=np.where(is_dated, rise, np.asarray(terms.extra)),
            most=terms.most + added / problem.size, offset=Fraction(-rise, grid.time_scale),
        )  # fmt: skip
    if not shop_for(grid.instance).scores_parts:
        terms = replace(terms, job_offsets=None)
    limits_waits = problem.penalties and grid.goal.waits
    return replace(problem, own_terms=terms, penalties=Penalties(0) if limits_waits else None)


def broken_deadlines(problem: Problem) -> Problem:
    """Its cost is their number."""
    terms = problem.own_terms
    nothing = Terms(Objective(MAX_LATENESS, 0), terms.due, 0 * terms.weight, 0 * terms.most, 1)
    grid = replace(problem.grid, goal=Goal("completion"))
    return replace(problem, grid=grid, own_terms=nothing, penalties=Penalties(0, 1))


class OnDevice:
    """A scorer's arrays on one device."""

    def __init__(self, problem: Problem, deadlines: Problem | None, device: Device) -> None:
        solver = shop_for(problem.grid.instance).needed_solver("a Scorer")
        kind = solver.plan_costs or Neighbourhoods
        self.device, self.costs = device, kind(problem, device)
        self.deadlines = deadlines and kind(deadlines, device)
        offsets = problem.terms.job_offsets
        # The last stands for a separator.
        self.offsets = None if offsets is None else device.put(np.append(offsets, 0))
