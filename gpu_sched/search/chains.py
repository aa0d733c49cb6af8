"""Chains in a device's memory."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.devices.base import Device, TeamShape
from gpu_sched.encoding.problem import Problem
from gpu_sched.search.recipes import Recipe
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.records import ChainState, Settings, Shape
from gpu_sched_kernels.search.desk import Chains

_STATE_WORDS = -(-ChainState.word_count // 16) * 16
"""Padded, so that two threads never write to one cache line."""


def scratch_words(search: Any, shape: Shape, team: TeamShape) -> int:
    return int(at.DESK_ROWS * shape.stride + search.spare_words(shape, team.threads, team.lanes))


def _new_states(keys: np.ndarray, instance: np.ndarray | int) -> ChainState:
    return ChainState(
        np.zeros((*keys.shape, _STATE_WORDS), np.int64),
        instance=instance,
        random_key=keys,
        best_cost=at.NO_COST,
        champion_cost=at.NO_COST,
        home_cost=at.NO_COST,
    )


class Room(NamedTuple):
    """What each chain gets, which is enough for any of the problems that share a launch."""

    team: TeamShape
    scratch_words: int
    kept_words: int
    dtype: Any

    @classmethod
    def of(cls, needs: Sequence[tuple[Problem, Recipe]], team: TeamShape) -> "Room":
        return cls(
            team,
            max(scratch_words(recipe.search, problem.shape, team) for problem, recipe in needs),
            max(at.ORDER_COUNT * problem.size + recipe.kept_words for problem, recipe in needs),
            np.result_type(*(problem.dtype for problem, _ in needs)),
        )

    @property
    def bytes(self) -> int:
        return int((self.scratch_words + self.kept_words) * self.dtype.itemsize + 8 * _STATE_WORDS)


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


class DeviceChains:
    """The same number of chains for each instance. All follow one recipe's search."""

    def __init__(self, device: Device, recipe: Recipe, room: Room, inputs: Inputs) -> None:
        self._device, self._room, self._shapes = device, room, inputs.shapes
        self._instances, self._each = inputs.random_keys.shape
        self._count = inputs.random_keys.size
        self.launch_seconds = 0.0
        scratch = device.workspace(self._count, room.scratch_words, room.dtype)
        self._arrays = Chains(
            inputs.data,
            device.put(inputs.shapes.words),
            device.put(inputs.settings.words),
            *self._fresh(np.arange(self._instances), inputs.starts[:, None], inputs.random_keys),
            scratch.array,
        )
        self._arguments = recipe.search, inputs.objective, self._arrays
        like = *self._arguments, device.put(np.zeros(self._instances, np.int64))
        self._launch = device.prepare(
            recipe.kernel, like, room.team, scratch.shared_bytes, recipe.is_light
        )

    def _fresh(
        self, instances: np.ndarray, starts: np.ndarray, keys: np.ndarray
    ) -> tuple[Any, Any]:
        """States and orders for new chains. `keys` has a row of them for each instance."""
        states = _new_states(keys, instances[:, None])
        orders = np.zeros((*keys.shape, self._room.kept_words), self._room.dtype)
        orders[..., : starts.shape[-1]] = starts
        put = self._device.put
        return put(states.words.reshape(keys.size, -1)), put(orders.reshape(keys.size, -1))

    def advance(self, until: np.ndarray) -> ChainState:
        """Each instance's chains go to its iteration in `until`; -1 leaves them alone.

        Returns the states, as instances × chains.
        """
        began = time.perf_counter()
        self._launch(self._count, *self._arguments, self._device.put(until))
        self.launch_seconds = time.perf_counter() - began
        words = self._device.to_host(self._arrays.states)
        return ChainState(words.reshape(self._instances, self._each, -1))

    def best_order(self, instance: int, chain: int) -> np.ndarray:
        size, orders = self._shapes[instance].size, self._arrays.orders
        kept = orders[instance * self._each + chain, at.BEST * size : (at.BEST + 1) * size]
        return self._device.to_host(kept)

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
        states.words[chosen] = new.words
        self._arrays.states[own] = device.put(states.words)
        # The first row of the search's memory is about the old order.
        row = np.pad(order, (0, at.ORDER_COUNT * len(order))).astype(self._room.dtype)
        self._arrays.orders[device.put(first + chosen), : len(row)] = device.put(row)

    def suggest(self, instance: int, finishes: np.ndarray) -> None:
        """SUGGESTIONS × jobs, for the kicks of a search by offers."""
        device, own = self._device, slice(instance * self._each, (instance + 1) * self._each)
        first = (at.ORDER_COUNT + at.SUGGESTED_FINISH) * finishes.shape[1]
        values = device.put(finishes.ravel().astype(self._room.dtype))
        self._arrays.orders[own, first : first + finishes.size] = values
        settings = Settings(np.array(device.to_host(self._arrays.settings[instance])), suggested=1)
        self._arrays.settings[instance] = device.put(settings.words)


class OwnChains(NamedTuple):
    """One instance's."""

    batch: DeviceChains
    instance: int

    def best_order(self, chain: int) -> np.ndarray:
        return self.batch.best_order(self.instance, chain)

    def costs_of(self, orders: np.ndarray) -> np.ndarray:
        return self.batch.costs_of(self.instance, orders)

    def restart(self, order: np.ndarray, count: int) -> None:
        self.batch.restart(self.instance, order, count)

    def suggest(self, finishes: np.ndarray) -> None:
        self.batch.suggest(self.instance, finishes)
