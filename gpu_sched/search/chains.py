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
    return int(at.DESK_ROWS * shape.stride + search.spare_words(shape, *team))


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
        self._device, self._shapes = device, inputs.shapes
        self._instances, self._each = inputs.random_keys.shape
        self._count = inputs.random_keys.size
        self.launch_seconds = 0.0
        states = ChainState(
            np.zeros((self._instances, self._each, _STATE_WORDS), np.int64),
            instance=np.arange(self._instances)[:, None],
            random_key=inputs.random_keys,
            best_cost=at.NO_COST,
            champion_cost=at.NO_COST,
            home_cost=at.NO_COST,
        )
        orders = np.zeros((self._instances, self._each, room.kept_words), room.dtype)
        orders[..., : inputs.starts.shape[1]] = inputs.starts[:, None]
        scratch = device.workspace(self._count, room.scratch_words, room.dtype)
        self._arrays = Chains(
            data=inputs.data,
            shapes=device.put(inputs.shapes.words),
            settings=device.put(inputs.settings.words),
            states=device.put(states.words.reshape(self._count, -1)),
            orders=device.put(orders.reshape(self._count, -1)),
            scratch=scratch.array,
        )
        self._arguments = recipe.search, inputs.objective, self._arrays
        like = *self._arguments, device.put(np.zeros(self._instances, np.int64))
        self._launch = device.prepare(
            recipe.kernel, like, room.team, scratch.shared_bytes, recipe.is_light
        )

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
