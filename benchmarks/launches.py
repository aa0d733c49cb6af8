"""The longest launch of each kernel at the size limits, in instructions. They are not times.

python benchmarks/launches.py LOG [FAMILY ...]

It needs an emulator that keeps device arrays in host memory, and appends a JSON line for each
launch to LOG. Whole solves of this size are too slow for it, so it runs the first block of a
kernel's 1st, 4th, 16th, ... launch, and the CPU runs the other blocks. Of the search, which takes
it minutes, it runs only the first launch that makes moves.
"""

import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

import click
import numpy as np
from families import EXTREMES, FAMILIES, family, size_limit

import gpu_sched as gs
from gpu_sched.devices.base import Kernel, Launch
from gpu_sched.devices.compiling import off_the_clock
from gpu_sched.devices.cpu import Cpu
from gpu_sched.devices.cuda import Cuda
from gpu_sched_kernels.search.chain import advance

SEARCH = {"iterations": 3, "params": {"prices": 0, "bound_share": 0, "meet_every": 2}}
SAMPLED = {4**power for power in range(10)}


def on_host(value: Any) -> Any:
    if isinstance(value, tuple):
        return value._make(map(on_host, value)) if hasattr(value, "_make") else value
    shown = getattr(value, "__cuda_array_interface__", None)
    return np.asarray(SimpleNamespace(__array_interface__=shown)) if shown else value


class Sampled(Launch):
    def __init__(self, kernel: Kernel, emulated: Launch, numbers: Iterator[int]) -> None:
        self._kernel, self._emulated, self._numbers = kernel, emulated, numbers

    @property
    def resident_blocks(self) -> int:
        return self._emulated.resident_blocks

    def run(self, blocks: range, *arguments: Any) -> None:
        only_costs = self._kernel is advance and on_host(arguments[-1]).max() <= 0
        if not only_costs and next(self._numbers) in SAMPLED:
            with off_the_clock():
                self._emulated.run(blocks[:1], *arguments)
            blocks = blocks[1:]
        core, arguments = Cpu(1), tuple(map(on_host, arguments))
        core.prepare(self._kernel, arguments, core.block_shape(1)).run(blocks, *arguments)


def launch_samples(name: str, chains: int, seconds: float) -> None:
    (instance, goal), prepare, numbers = family(name, size_limit(name)), Cuda.prepare, {}
    searches = itertools.chain([1], itertools.repeat(0))

    def sampled(device: Cuda, kernel: Kernel, *rest: Any) -> Launch:
        device.has_watchdog = True  # what a display's GPU would not survive is then refused
        own = numbers.setdefault(kernel, itertools.count(1))
        return Sampled(kernel, prepare(device, kernel, *rest), own)

    with mock.patch.multiple(Cuda, prepare=sampled, shares_scratch=False):
        for options in SEARCH, {"time_limit": seconds, "params": {"prices": 1}}:
            numbers = {advance: searches}
            gs.solve(instance, device="cuda", chains=chains, **goal, **options)


@click.command(help=__doc__)
@click.argument("log", type=Path)
@click.argument("names", nargs=-1)
@click.option("--chains", default=2, help="More chains than fit make the blocks narrow.")
@click.option("--seconds", default=12.0, help="For the prices. Rolling windows come after 60.")
def main(log: Path, names: list[str], chains: int, seconds: float) -> None:
    for name in names or [*FAMILIES, *EXTREMES]:
        log.write_text("")
        try:
            launch_samples(name, chains, seconds)
        except gs.InputError as error:
            print(f"{name} is refused: {error}", flush=True)
            continue
        launches = sorted(
            map(json.loads, log.read_text().splitlines()), key=lambda one: one["longest_path"]
        )
        longest = {one["kernel"].rpartition("_")[0]: one["longest_path"] for one in launches}
        shown = ", ".join(f"{kernel} {path:,}" for kernel, path in reversed(longest.items()))
        print(f"{name}, {size_limit(name):,} jobs: {shown}", flush=True)


if __name__ == "__main__":
    main()
