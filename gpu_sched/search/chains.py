"""Chains in a device's memory."""

import functools
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.devices.base import Device, Launch
from gpu_sched.devices.relay import Leg, Lockstep
from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.tiers import tier_for
from gpu_sched.search.config import SearchConfig
from gpu_sched.search.gains import Launched
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.layout import POSTED_ROWS, BlockShape
from gpu_sched_kernels.records import GAIN_LOG, MOST_GAINS, ChainState, Post, Settings, Shape
from gpu_sched_kernels.search.migration import Board
from gpu_sched_kernels.search.workspace import Chains

STATE_WORDS = GAIN_LOG + 2 * MOST_GAINS + 16
"""Padded, so that two threads never write to one pair of cache lines, wherever the array starts."""


def scratch_words(search: Any, shape: Shape, block: BlockShape) -> int:
    return int(
        shape.workspace_rows * shape.stride + at.VOTE_WORDS + search.spare_words(shape, block)
    )


def _new_states(keys: np.ndarray, instance: np.ndarray | int) -> ChainState:
    return ChainState(
        np.zeros((*keys.shape, STATE_WORDS), np.int64),
        instance=instance,
        random_key=keys,
        best_cost=at.NO_COST,
        restart_best_cost=at.NO_COST,
        current_cost=at.NO_COST,
        aimed_cost=at.NO_COST,
    )


class Room(NamedTuple):
    """What each chain gets, which is enough for any of the problems that share a launch."""

    block: BlockShape
    scratch_words: int
    kept_words: int
    posted_words: int
    dtype: Any

    @classmethod
    def of(cls, needs: Sequence[tuple[Problem, SearchConfig]], block: BlockShape) -> "Room":
        return cls(
            block,
            max(scratch_words(config.search, problem.shape, block) for problem, config in needs),
            max(at.ORDER_COUNT * one.entries + config.kept_words for one, config in needs),
            max(POSTED_ROWS * problem.entries for problem, _ in needs),
            np.result_type(*(problem.dtype for problem, _ in needs)),
        )

    @property
    def bytes(self) -> int:
        words = self.scratch_words + self.kept_words + 2 * self.posted_words
        return int(words * self.dtype.itemsize + 8 * STATE_WORDS)


def launch_for(device: Device, config: SearchConfig, objective: Any, room: Room) -> Launch:
    """The search's kernel, before there are any chains."""
    arrays, shared_bytes = _stand_ins(device, room)
    tier = tier_for(objective, config.kernel, config.search)
    like = config.search, tier, arrays, np.empty(0, np.int64)
    return device.prepare(config.kernel, like, room.block, shared_bytes, config.is_light)


def _stand_ins(device: Device, room: Room) -> tuple[Chains, int]:
    scratch = device.block_scratch(0, room.scratch_words, room.dtype)
    narrow, wide = np.empty((0, 0), room.dtype), np.empty((0, 0), np.int64)
    return Chains(narrow, wide, wide, wide, narrow, scratch.array), scratch.shared_bytes


class Inputs(NamedTuple):
    """A row for each instance. They may share one row of `data` and of `starts`."""

    objective: Any
    data: Any
    """Already on the device."""
    shapes: Shape
    settings: Settings
    starts: np.ndarray
    random_keys: np.ndarray
    """instances × chains"""


@dataclass(eq=False)
class Round:
    """Each instance's chains go to its iteration in `until`; -1 leaves them alone."""

    until: np.ndarray
    states: ChainState
    """As each chain ended it: instances × chains."""
    legs: list[Leg] = field(default_factory=list)
    orders: dict[int, np.ndarray] = field(default_factory=dict)
    """By chain: its new best order, if it may have run on since."""
    launches: list[Launched] = field(default_factory=list)
    """Those in which some chain gained."""

    @property
    def seconds(self) -> float:
        return sum(leg.seconds for leg in self.legs)


class DeviceChains:
    """The same number of chains for each instance. All follow one search config's search."""

    def __init__(self, device: Device, config: SearchConfig, room: Room, inputs: Inputs) -> None:
        self._device, self._room, self._shapes = device, room, inputs.shapes
        self._instances, self._each = inputs.random_keys.shape
        self._count = inputs.random_keys.size
        self._arrays = Chains(
            inputs.data,
            device.put(inputs.shapes.words),
            device.put(inputs.settings.words),
            *self._fresh(np.arange(self._instances), inputs.starts[:, None], inputs.random_keys),
            device.block_scratch(self._count, room.scratch_words, room.dtype).array,
        )
        tier = tier_for(inputs.objective, config.kernel, config.search)
        self._arguments = config.search, tier, self._arrays
        self._launch = launch_for(device, config, inputs.objective, room)
        self._relay = device.relay(self._count) if config.migration else Lockstep(self._count)
        self.runs_ahead = self._relay.runs_ahead
        """Whether a round is worth beginning before the last has finished."""
        self._kept_costs = np.full(self._count, at.NO_COST)
        self._iterations = np.zeros(self._count, np.int64)
        self._migration_kernel = config.migration
        self._migration: tuple[Launch, Board] | None = None
        self._last_migration: Leg | None = None

    def _fresh(
        self, instances: np.ndarray, starts: np.ndarray, keys: np.ndarray
    ) -> tuple[Any, Any]:
        """States and orders for new chains. `keys` has a row of them for each instance."""
        states, each = _new_states(keys, instances[:, None]), keys.shape[1]
        # Chains that begin their sweeps at different jobs have different gains to share.
        sizes = self._shapes.entries[instances, None]
        states.cursor = states.far_cursor = sizes * np.arange(each) // each
        orders = np.zeros((*keys.shape, self._room.kept_words), self._room.dtype)
        orders[..., : starts.shape[-1]] = starts
        put = self._device.put
        return put(states.words.reshape(keys.size, -1)), put(orders.reshape(keys.size, -1))

    def begin(self, until: np.ndarray, migrates: bool = False) -> Round:
        """If it `migrates`, the chains that are due for a migration hold it first."""
        words = np.empty((self._instances, self._each, STATE_WORDS), np.int64)
        begun = Round(until, ChainState(words))
        if migrates:
            self._last_migration = Leg(self._migrate(), after=self._last_migration)
            begun.legs.append(self._last_migration)
        flat, on_device = words.reshape(self._count, -1), self._device.put(until)
        # A leg that held its round would keep the round's orders until a garbage collection.
        advance = functools.partial(self._advance, on_device, flat, begun.orders, begun.launches)
        begun.legs.append(Leg(advance))
        for leg in begun.legs:
            self._relay.add(leg)
        return begun

    def finish(self, begun: Round) -> ChainState:
        self._relay.finish(begun.legs[-1])
        return begun.states

    def close(self, unfinished: Iterable[Round]) -> None:
        for begun in unfinished:
            begun.until[:] = -1  # a CPU's chains look at it after each iteration
        self._relay.close()

    def _migrate(self) -> Callable[[range], None]:
        """Most small solves end before the first, and never compile it."""
        if self._migration is None:
            device, room, rows = self._device, self._room, 2 * self._count
            board = Board(
                device.put(Post(cost=at.NO_COST).repeated(rows).words),
                device.xp.zeros((rows, room.posted_words), room.dtype),
                self._each,
            )
            assert self._migration_kernel
            like, shared_bytes = (self._arrays, board), _stand_ins(device, room)[1]
            launch = device.prepare(self._migration_kernel, like, room.block, shared_bytes)
            self._migration = launch, board
        (launch, board), arrays = self._migration, self._arrays
        return lambda chains: launch.run(chains, arrays, board)

    def _advance(
        self,
        until: Any,
        states: np.ndarray,
        orders: dict[int, np.ndarray],
        launches: list[Launched],
        chains: range,
    ) -> None:
        own, most_gains = slice(chains.start, chains.stop), MOST_GAINS
        while most_gains == MOST_GAINS:
            began = time.perf_counter()
            self._launch.run(chains, *self._arguments, until)
            states[own] = self._device.to_host(self._arrays.states[own])
            ended = ChainState(states[own])
            if most_gains := ended.gains.max():
                before, now = self._iterations[own].copy(), time.perf_counter()
                launches.append(Launched(before, ended.replace(), began, now))
            self._iterations[own] = ended.iteration
        for chain in chains if self.runs_ahead else ():
            if (cost := ChainState(states[chain]).best_cost) < self._kept_costs[chain]:
                self._kept_costs[chain] = cost
                orders[chain] = self.kept_best_order(chain).copy()

    def kept_best_order(self, chain: int) -> np.ndarray:
        size = self._shapes[chain // self._each].entries
        return self._device.to_host(self._arrays.orders[chain, at.BEST * size :][:size])

    def best_order(self, finished: Round, instance: int, chain: int) -> np.ndarray:
        """Of a chain that has gained in that round."""
        chain += instance * self._each
        return finished.orders[chain] if self.runs_ahead else self.kept_best_order(chain)

    def costs_of(self, instance: int, orders: np.ndarray) -> np.ndarray:
        """Extra chains cost them, in the scratch that the others need only while they run."""
        until, costs = self._device.put(np.zeros(self._instances, np.int64)), []
        for first in range(0, len(orders), self._count):
            some = orders[None, first : first + self._count]
            states, kept = self._fresh(np.array([instance]), some, np.zeros(some.shape[:2], int))
            arrays = self._arrays._replace(states=states, orders=kept)
            self._launch(len(states), *self._arguments[:2], arrays, until)
            costs.append(ChainState(self._device.to_host(states)).cost)
        return np.concatenate(costs)

    def restart(self, instance: int, order: np.ndarray, count: int) -> None:
        """So many chains, those whose best order is dearest, go on from this one."""
        device, first = self._device, instance * self._each
        own = slice(first, first + self._each)
        states = ChainState(np.array(device.to_host(self._arrays.states[own])))
        chosen = np.argsort(-states.best_cost, kind="stable")[:count]
        old = ChainState(states.words[chosen])
        new = _new_states(old.random_key, instance)
        new.draws, new.iteration, new.moves = old.draws, old.iteration, old.moves
        new.cursor, new.far_cursor, new.migrated_at = old.cursor, old.far_cursor, old.iteration
        states.words[chosen] = new.words
        self._arrays.states[own] = device.put(states.words)
        # The first row of the search's memory is about the old order.
        row = np.pad(order, (0, at.ORDER_COUNT * len(order))).astype(self._room.dtype)
        self._arrays.orders[device.put(first + chosen), : len(row)] = device.put(row)


class OwnChains(NamedTuple):
    """One instance's, for side work that holds them back."""

    batch: DeviceChains
    instance: int

    def costs_of(self, orders: np.ndarray) -> np.ndarray:
        return self.batch.costs_of(self.instance, orders)

    def restart(self, order: np.ndarray, count: int) -> None:
        self.batch.restart(self.instance, order, count)
