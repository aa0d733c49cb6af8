"""What methods may ask of a device."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.devices.relay import Lockstep
from gpu_sched_kernels.layout import TeamShape

Kernel = Callable[..., None]


class Launch(ABC):
    """A kernel that has been built for a device, with the shape of its teams."""

    @abstractmethod
    def run(self, teams: range, *arguments: Any) -> None:
        """Run `kernel(team, *arguments)` for each team, and wait for them."""

    @property
    @abstractmethod
    def resident_teams(self) -> int:
        """How many the device can run at once."""

    def __call__(self, teams: int, *arguments: Any) -> None:
        self.run(range(teams), *arguments)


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
    why_chosen = ""
    has_run_cuda = False
    has_watchdog = False
    """Whether a launch of more than about a second is ended by force, as on a display's GPU."""

    @abstractmethod
    def team_shape(self, useful_lanes: int) -> TeamShape:
        """The widest team that so many parallel parts of work can employ."""

    @abstractmethod
    def teams_to_fill(self, team: TeamShape) -> int:
        """To cut up work that any number of teams can share. A `Launch` knows how many fit."""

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

    def explaining_failures(self) -> AbstractContextManager[None]:
        """Within it, the errors of a GPU's libraries become a DeviceFailure."""
        return nullcontext()

    def relay(self, teams: int) -> Lockstep:
        return Lockstep(teams)

    def put(self, array: np.ndarray) -> Any:
        return self.xp.asarray(np.ascontiguousarray(array))

    def run(self, kernel: Kernel, teams: int, team: TeamShape, *arguments: Any) -> None:
        self.prepare(kernel, arguments, team)(teams, *arguments)

    @abstractmethod
    def close(self) -> None: ...
