"""What methods may ask of a device."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Kernel = Callable[..., None]
Launch = Callable[..., None]
"""(teams, *arguments): runs `kernel(team, *arguments)` for each team."""


class TeamShape(NamedTuple):
    threads: int
    lanes: int
    crews: int = 1


class Workspace(NamedTuple):
    """Each team's scratch, for the kernel's `workspace` call."""

    array: Any
    shared_bytes: int = 0


class Device(ABC):
    name: str
    """As the `device` option spells it."""
    description: str
    threads: int
    """Host threads."""
    xp: Any
    """NumPy or CuPy."""

    @abstractmethod
    def team_shape(self, useful_lanes: int) -> TeamShape:
        """The size of a team whose work has about this many parallel parts."""

    @abstractmethod
    def teams_to_fill(self, team: TeamShape) -> int: ...

    @abstractmethod
    def tally_copies(self, teams: int) -> int:
        """How many copies of an array so many teams need, to `tally` into it."""

    @abstractmethod
    def free_bytes(self) -> int: ...

    @abstractmethod
    def workspace(self, teams: int, words: int, dtype: Any) -> Workspace: ...

    @abstractmethod
    def prepare(
        self,
        kernel: Kernel,
        arguments: tuple[Any, ...],
        team: TeamShape,
        shared_bytes: int = 0,
        is_light: bool = False,
    ) -> Launch:
        """Compile the kernel for arguments of these types, or find it in the cache.

        A kernel `is_light` if it needs few registers, provided that its scratch is shared memory.
        """

    @abstractmethod
    def to_host(self, array: Any) -> np.ndarray:
        """On the CPU this is the array itself, not a copy."""

    def put(self, array: np.ndarray) -> Any:
        return self.xp.asarray(np.ascontiguousarray(array))

    def run(self, kernel: Kernel, teams: int, team: TeamShape, *arguments: Any) -> None:
        self.prepare(kernel, arguments, team)(teams, *arguments)

    @abstractmethod
    def close(self) -> None: ...
