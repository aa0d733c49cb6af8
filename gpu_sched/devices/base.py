"""What methods may ask of a device."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.devices.relay import Lockstep
from gpu_sched_kernels.layout import BlockShape

Kernel = Callable[..., None]


class Launch(ABC):
    """A kernel that has been built for a device, with the shape of its blocks."""

    @abstractmethod
    def run(self, blocks: range, *arguments: Any) -> None:
        """Run `kernel(block, *arguments)` for each block, and wait for them."""

    @property
    @abstractmethod
    def resident_blocks(self) -> int:
        """How many the device can run at once."""

    def __call__(self, blocks: int, *arguments: Any) -> None:
        self.run(range(blocks), *arguments)


class BlockScratch(NamedTuple):
    """Each block's scratch, for the kernel's `block_scratch` call."""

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
    def block_shape(self, useful_lanes: int) -> BlockShape:
        """The widest block that so many parallel parts of work can employ."""

    @abstractmethod
    def blocks_to_fill(self, block: BlockShape) -> int:
        """To cut up work that any number of blocks can share. A `Launch` knows how many fit."""

    @abstractmethod
    def tally_copies(self, blocks: int) -> int:
        """How many copies of an array so many blocks need, to `tally` into it."""

    @abstractmethod
    def free_bytes(self) -> int: ...

    @abstractmethod
    def block_scratch(self, blocks: int, words: int, dtype: Any) -> BlockScratch: ...

    @abstractmethod
    def prepare(
        self,
        kernel: Kernel,
        arguments: tuple[Any, ...],
        block: BlockShape,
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

    def selected(self) -> AbstractContextManager[object]:
        """Within it, this is the current GPU, even once it has been closed."""
        return nullcontext()

    def relay(self, blocks: int) -> Lockstep:
        return Lockstep(blocks)

    def put(self, array: np.ndarray) -> Any:
        return self.xp.asarray(np.ascontiguousarray(array))

    def run(self, kernel: Kernel, blocks: int, block: BlockShape, *arguments: Any) -> None:
        self.prepare(kernel, arguments, block)(blocks, *arguments)

    @abstractmethod
    def close(self) -> None: ...
