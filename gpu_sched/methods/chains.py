"""Chains on a device, advanced in rounds so that the host can stop, report and repeat them."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from gpu_sched.devices.base import Device, Kernel, TeamShape
from gpu_sched.devices.compiling import work_clock
from gpu_sched.errors import InputError
from gpu_sched.methods.run import Run
from gpu_sched_kernels import layout as at

_LONGEST_ROUND = 0.1
_SHORTEST_ROUND = 0.0006
_TARGET_ROUND = 0.004
"""A round ends when a chain reaches the target, so with one it need not be as short."""
STATE_WORDS = 32
"""Padded, so that two threads never write to one cache line."""


class SideWork(Protocol):
    next_pause: int
    """The iteration after which `resume` is due."""

    def resume(self) -> None: ...


@dataclass
class Entry:
    """What one run brings to a batch."""

    run: Run
    search: Any
    settings: dict[int, int]
    start: np.ndarray
    last_iteration: Callable[[int], int]
    """Where to stop, given the iteration that found the best order so far."""
    side_work: SideWork | None = None
    ends_run: bool = True
    kept_words: int = 0
    """What the search keeps between rounds, besides its orders."""
    iteration_seconds: float = _SHORTEST_ROUND
    """A guess, which sizes the first round."""
    found_at: int = 0

    def next_stop(self) -> int:
        last = self.last_iteration(self.found_at)
        return min(last, self.side_work.next_pause) if self.side_work else last

    def is_done(self) -> bool:
        return self.run.is_over or self.run.iterations >= self.last_iteration(self.found_at)

    @cached_property
    def settings_row(self) -> np.ndarray:
        row = self.run.problem.arrays[1].copy()
        for index, value in self.settings.items():
            row[index] = value
        row[at.TARGET] = max(
            self.run.target, -at.NO_COST if self.run.bound is None else self.run.bound
        )
        return row


def workspace_words(search: Any, settings: np.ndarray, shape: TeamShape) -> int:
    search = search[0] if search else search  # a tabu search comes with its block rule
    return int(at.DESK_ROWS * settings[at.STRIDE] + search.spare_words(settings, *shape))


def run_chains(kernel: Kernel, entries: list[Entry], device: Device, chains: int | None) -> None:
    """Instances that need the same build share launches, as far as memory allows."""
    groups = defaultdict(list)
    for entry in entries:
        problem = entry.run.problem
        objective = problem.terms.objective
        size_class = problem.size.bit_length()
        groups[repr(entry.search), type(objective), objective, problem.dtype, size_class].append(
            entry
        )
    began = work_clock()
    for group in groups.values():
        for batch in _batches(kernel, group, device, chains):
            batch.run_to_the_end(waited=work_clock() - began if len(entries) > 1 else 0)


def _batches(
    kernel: Kernel, group: list[Entry], device: Device, chains: int | None
) -> Iterator["_Batch"]:
    problems = [entry.run.problem for entry in group]
    shape = device.team_shape(max(min(e.run.problem.size, 4 * e.settings[at.REACH]) for e in group))
    words = max(workspace_words(entry.search, entry.settings_row, shape) for entry in group)
    kept = max(at.ORDER_COUNT * entry.run.problem.size + entry.kept_words for entry in group)
    item = np.dtype(problems[0].dtype).itemsize
    chain_bytes = (words + kept) * item + 8 * STATE_WORDS
    data_bytes = max(problem.arrays[0].nbytes for problem in problems)
    free = device.free_bytes()
    most_chains = (free - data_bytes) // chain_bytes
    chains = chains or max(1, min(most_chains, max(2, device.teams_to_fill(shape) // len(group))))
    if chains > most_chains:
        needed = data_bytes + chains * chain_bytes
        raise InputError(
            f"{chains:,} chains need {needed >> 20:,} MB, and {device.name} has {free >> 20:,} MB "
            "to spare: use fewer chains or scenarios"
        )
    at_once = free // (data_bytes + chains * chain_bytes)
    for first in range(0, len(group), at_once):
        yield _Batch(kernel, group[first : first + at_once], device, chains, shape, (words, kept))


def _stack(rows: list[np.ndarray]) -> np.ndarray:
    if len(rows) == 1:
        return rows[0][None]
    stacked = np.zeros((len(rows), max(map(len, rows))), rows[0].dtype)
    for target, row in zip(stacked, rows, strict=True):
        target[: len(row)] = row
    return stacked


class _Batch:
    def __init__(
        self,
        kernel: Kernel,
        entries: list[Entry],
        device: Device,
        chains: int,
        shape: TeamShape,
        words: tuple[int, int],
    ) -> None:
        self._entries, self._device, self._chains = entries, device, chains
        problem, teams = entries[0].run.problem, len(entries) * chains
        waves = -(-teams // device.teams_to_fill(shape))
        slowest = max(entry.iteration_seconds for entry in entries)
        first = entries[0].run
        self._shortest = _SHORTEST_ROUND if first.options.target is None else _TARGET_ROUND
        self._first_step = max(1, int(min(self._shortest, first.seconds_left) / (waves * slowest)))
        states = np.zeros((len(entries), chains, STATE_WORDS), np.int64)
        states[..., [at.BEST_COST, at.RECORD_COST, at.HOME_COST]] = at.NO_COST
        orders = np.zeros((len(entries), chains, words[1]), problem.dtype)
        for index, entry in enumerate(entries):
            entry.run.chains = chains
            keys = np.random.SeedSequence(entry.run.options.seed).generate_state(chains, np.uint64)
            states[index, :, at.INSTANCE], states[index, :, at.RANDOM_KEY] = index, keys >> 1
            orders[index, :, : len(entry.start)] = entry.start
        self._states = device.put(states.reshape(teams, -1))
        self._orders = device.put(orders.reshape(teams, -1))
        scratch = device.workspace(teams, words[0], problem.dtype)
        self._arguments = (
            entries[0].search,
            problem.terms.objective,
            device.put(_stack([entry.run.problem.arrays[0] for entry in entries])),
            device.put(_stack([entry.settings_row for entry in entries])),
            self._states,
            self._orders,
            scratch.array,
        )
        arguments = (*self._arguments, device.put(np.zeros(len(entries), np.int64)))
        self._launch = device.prepare(kernel, arguments, shape, scratch.shared_bytes)

    def run_to_the_end(self, waited: float) -> None:
        for entry in self._entries:
            entry.run.skip(waited)
        active = dict(enumerate(self._entries))
        step = 0 if any(entry.run.must_stop for entry in active.values()) else self._first_step
        while active:
            until = np.full(len(self._entries), -1, np.int64)
            for index, entry in active.items():
                until[index] = min(entry.run.iterations + step, entry.next_stop())
            step = max(
                step and 1,
                max(int(until[index]) - entry.run.iterations for index, entry in active.items()),
            )
            began = time.perf_counter()
            self._launch(len(self._states), *self._arguments, self._device.put(until))
            took = time.perf_counter() - began
            states = self._device.to_host(self._states).reshape(len(until), self._chains, -1)
            for index, entry in list(active.items()):
                self._collect(index, states[index])
                run = entry.run
                if (
                    entry.side_work
                    and run.iterations >= entry.side_work.next_pause
                    and not entry.is_done()
                ):
                    entry.side_work.resume()
                if entry.is_done():
                    if entry.ends_run:
                        run.end()
                    del active[index]
                run.report()
            for entry in active.values():
                # Short rounds at first time the early gains well; the last must not overrun.
                wanted = min(max(entry.run.seconds / 4, self._shortest), _LONGEST_ROUND)
                wanted = min(wanted, entry.run.seconds_left * 0.7 + _SHORTEST_ROUND)
                step = max(1, min(8 * step, 1 << 30, int(step * wanted / max(took, 1e-6))))
                break

    def _collect(self, index: int, states: np.ndarray) -> None:
        """Ties go to the earliest iteration and then the first chain, however rounds were cut."""
        entry, run = self._entries[index], self._entries[index].run
        costs, found = states[:, at.BEST_COST], states[:, at.FOUND_AT]
        best = int(np.lexsort((costs, found, np.maximum(costs, run.target)))[0])
        cost, iteration = costs.item(best), found.item(best)
        stopped_early = cost <= run.target or (run.bound is not None and cost <= run.bound)
        run.iterations = iteration if stopped_early else int(states[:, at.ITERATION].min())
        run.moves = int(states[:, at.MOVES].sum())
        if cost < run.cost:
            size, entry.found_at = run.problem.size, iteration
            kept = self._orders[index * self._chains + best, at.BEST * size : (at.BEST + 1) * size]
            run.offer(self._device.to_host(kept), cost)
