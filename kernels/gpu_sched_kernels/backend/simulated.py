"""What kernels need in Numba's CUDA simulator, where they run as plain Python."""

from collections.abc import Callable
from typing import Any

cuda: Any = None
"""Numba's simulator. While an entry point runs, it puts the running block's view here."""


class CheckedPointer:
    """A pointer that yields Python ints, and fails on a place or a value out of range."""

    __slots__ = ("array", "start")

    def __init__(self, array: Any, start: int) -> None:
        self.array, self.start = array, int(start)

    def _place(self, index: int) -> int:
        place = self.start + int(index)
        if place < 0:
            raise IndexError(f"index {place} is before the start of the array")
        return place

    def __getitem__(self, index: int) -> int:
        return int(self.array[self._place(index)])

    def __setitem__(self, index: int, value: int) -> None:
        self.array[self._place(index)] = int(value)


def entry_point(simulator: Any, kernel: Callable[..., None]) -> Any:
    global cuda
    cuda = simulator
    return simulator.jit(lambda *arguments: kernel(*arguments))
