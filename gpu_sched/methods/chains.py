"""Chains on a device, advanced in rounds so that the host can stop, report and repeat them."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from gpu_sched.bulk import abandoned_when
from gpu_sched.devices.base import Device, Kernel, TeamShape
from gpu_sched.devices.compiling import work_clock
from gpu_sched.errors import InputError
from gpu_sched.methods.run import Run
from gpu_sched_kernels import layout as at

_LONGEST_ROUND = 0.1
SHORTEST_ROUND = 0.0006
_TARGET_ROUND = 0.004
"""A round ends when a chain reaches the target, so with one it need not be as short."""
STATE_WORDS = 32
"""Padded, so that two threads never write to one cache line."""


class SideWork(Protocol):
    next_pause: int
    """The iteration after which `resume` is due."""

    def resume(self, iteration: int) -> None: ...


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
    iteration_seconds: float = SHORTEST_ROUND
    """A guess at the shortest round. It sizes the first, and says whether that fits the limit."""
    found_at: int = 0
    done: int = 0
    """The iterations of the chains. The run also counts those of other work."""
    ready_at: float = 0

    def next_stop(self) -> int:
        last = min(self.last_iteration(self.found_at), self.done + self.run.iterations_left)
        return min(last, self.side_work.next_pause) if self.side_work else last

    def is_done(self) -> bool:
        return self.run.is_over or self.done >= self.last_iteration(self.found_at)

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


def run_chains(
    kernel: Kernel,
    runs: list[Run],
    entry_for: Callable[[Run], Entry | None],
    device: Device,
    chains: int | None,
) -> None:
    """Instances that need the same build share launches, as far as memory allows."""
    groups, began = defaultdict(list), work_clock()
    for run in runs:
        run.skip(work_clock() - began)
        run.chains = chains or 1
        if entry := _ready_entry(run, entry_for):
            problem = run.problem
            objective = problem.terms.objective
            build = repr(entry.search), type(objective), objective, problem.dtype
            groups[build, problem.size.bit_length()].append(entry)
    for group in groups.values():
        for batch in _batches(kernel, group, device, chains):
            batch.run_to_the_end(shares_device=len(runs) > 1)


def _ready_entry(run: Run, entry_for: Callable[[Run], Entry | None]) -> Entry | None:
    """None if the run ends before its first round."""
    with abandoned_when(lambda: run.must_stop):
        if (entry := entry_for(run)) and not entry.is_done():
            _ = entry.settings_row
            entry.ready_at = work_clock()
            return entry
        if entry and not entry.ends_run:
            return None
    run.end()
    return None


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
        self._iteration_seconds = waves * max(entry.iteration_seconds for entry in entries)
        has_target = entries[0].run.options.target is not None
        self._shortest = _TARGET_ROUND if has_target else SHORTEST_ROUND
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

    def run_to_the_end(self, shares_device: bool) -> None:
        for entry in self._entries if shares_device else ():
            entry.run.skip(work_clock() - entry.ready_at)
        active, each = dict(enumerate(self._entries)), self._iteration_seconds
        step = max(1, int(self._shortest / each))
        while True:
            for index, entry in list(active.items()):
                if entry.is_done() or not entry.run.affords(each):
                    if entry.ends_run:
                        entry.run.end()
                    del active[index]
            if not active:
                return
            until = np.full(len(self._entries), -1, np.int64)
            for index, entry in active.items():
                until[index] = min(entry.done + step, entry.next_stop())
            step = max(int(until[index]) - entry.done for index, entry in active.items())
            began = time.perf_counter()
            self._launch(len(self._states), *self._arguments, self._device.put(until))
            took = time.perf_counter() - began
            states = self._device.to_host(self._states).reshape(len(until), self._chains, -1)
            done = max(
                states[index, 0, at.ITERATION] - entry.done for index, entry in active.items()
            )
            each = took / max(1, done)
            for index, entry in active.items():
                self._collect(index, states[index])
                side = entry.side_work
                if side and entry.done >= side.next_pause and not entry.is_done():
                    side.resume(entry.done)
                entry.run.report()
            # Short rounds at first time the early gains well; the last must not overrun.
            wanted = min(max(entry.run.seconds / 4, self._shortest), _LONGEST_ROUND)
            wanted = min(wanted, entry.run.seconds_left * 0.7 + SHORTEST_ROUND)
            step = max(1, min(8 * step, 1 << 30, int(step * wanted / max(took, 1e-6))))

    def _collect(self, index: int, states: np.ndarray) -> None:
        """Ties go to the earliest iteration and then the first chain, however rounds were cut."""
        entry, run = self._entries[index], self._entries[index].run
        costs, found = states[:, at.BEST_COST], states[:, at.FOUND_AT]
        best = int(np.lexsort((costs, found, np.maximum(costs, run.target)))[0])
        cost, iteration = costs.item(best), found.item(best)
        stopped_early = cost <= run.target or (run.bound is not None and cost <= run.bound)
        done = max(entry.done, iteration) if stopped_early else int(states[:, at.ITERATION].min())
        run.iterations, entry.done = run.iterations + done - entry.done, done
        run.moves = int(states[:, at.MOVES].sum())
        if cost < run.cost:
            size, entry.found_at = run.problem.size, iteration
            kept = self._orders[index * self._chains + best, at.BEST * size : (at.BEST + 1) * size]
            run.offer(self._device.to_host(kept), cost)
