"""Sharing a device: problems that need the same build share launches, as memory allows."""

from collections import defaultdict

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.devices.compiling import work_clock
from gpu_sched.errors import DeviceFailure, InputError
from gpu_sched.search.chains import DeviceChains, Inputs, Room, launch_for
from gpu_sched.search.entry import Entry
from gpu_sched.search.migration import with_migrations
from gpu_sched.search.pace import LONGEST_LEG, LONGEST_ROUND, Pace
from gpu_sched.search.rounds import run_rounds
from gpu_sched_kernels.backend.target import type_key
from gpu_sched_kernels.layout import NO_COST, BlockShape
from gpu_sched_kernels.records import Settings, Shape

WATCHDOG_STEPS = 120_000_000
"""Lane steps for each warp. They take about half of the instructions that a watchdog allows."""
_ENGINE_OVERHEAD = 3
"""An engine's step was seen to take so many times as long: its turns leave some warps idle."""


def run_chains(entries: list[Entry], device: Device, chains: int | None) -> None:
    """With no number of chains, there are enough to fill the device."""
    for group in _by_build(entries):
        room, resident = _widest_room(group, device, len(group) * (chains or 2))
        _check_watchdog(group, device, room)
        each, at_once = _as_memory_allows(group, room, device, chains, resident)
        for first in range(0, len(group), at_once):
            _run_batch(group[first : first + at_once], room, device, each, resident)


def _widest_room(group: list[Entry], device: Device, count: int) -> tuple[Room, int]:
    """Blocks narrow until so many are resident, or no more would be. Also returns how many are."""
    needs, config = [(one.problem, one.config) for one in group], group[0].config
    objective = group[0].problem.terms.objective
    block = device.block_shape(max(one.config.useful_lanes for one in group))
    room = Room.of(needs, block)
    resident = launch_for(device, config, objective, room).resident_blocks
    while (block := device.block_shape(room.block.lanes // 2)) != room.block:
        is_too_large = min(count, resident) * room.bytes > device.free_bytes()
        if (count <= resident or _is_too_slow(group, block)) and not is_too_large:
            break
        narrower = Room.of(needs, block)
        more = launch_for(device, config, objective, narrower).resident_blocks
        if more <= resident and not is_too_large:
            break
        room, resident = narrower, more
    return room, resident


def _is_too_slow(group: list[Entry], block: BlockShape) -> bool:
    overhead = _ENGINE_OVERHEAD if group[0].config.migration else 1
    return overhead * max(one.config.steps for one in group) > WATCHDOG_STEPS * block.warps


def _check_watchdog(group: list[Entry], device: Device, room: Room) -> None:
    if device.has_watchdog and _is_too_slow(group, room.block):
        raise DeviceFailure(
            f"{device.name} drives a display, whose watchdog would end even the shortest step of "
            "so large a search"
        )


def _by_build(entries: list[Entry]) -> list[list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        problem, objective = entry.problem, entry.problem.terms.objective
        build = repr(entry.config.search), type_key(objective), objective, problem.dtype
        groups[build, problem.entries.bit_length()].append(entry)
    return list(groups.values())


def _as_memory_allows(
    group: list[Entry], room: Room, device: Device, chains: int | None, resident: int
) -> tuple[int, int]:
    """The chains of each entry, and the entries of a batch."""
    data_bytes, free = max(entry.problem.data.nbytes for entry in group), device.free_bytes()
    most = (free - data_bytes) // room.bytes
    chains = chains or max(1, min(most, max(2, resident // len(group))))
    needed = data_bytes + chains * room.bytes
    if chains > most:
        raise (InputError if device.name == "cpu" else DeviceFailure)(
            f"{chains:,} chains need {needed >> 20:,} MB, and {device.name} has {free >> 20:,} MB "
            "to spare: use fewer chains or scenarios"
        )
    return chains, free // needed


def _run_batch(entries: list[Entry], room: Room, device: Device, each: int, resident: int) -> None:
    for entry in entries:
        entry.effort.chains, entry.config = each, with_migrations(entry.config, each)
    chains = DeviceChains(device, entries[0].config, room, _inputs(entries, device, each))
    for entry in entries:
        if entry.ready_at is not None:
            entry.clock.skip(work_clock() - entry.ready_at)
    waves = -(-len(entries) * each // resident)
    guess = waves * max(entry.config.nanoseconds for entry in entries) / 1e9
    longest = waves * LONGEST_LEG if chains.runs_ahead else LONGEST_ROUND
    run_rounds(entries, chains, Pace(guess, entries[0].best.target > -NO_COST, longest))
    for entry in entries:
        entry.side_work.clear()  # unfinished work would keep the chains in the device's memory


def _inputs(entries: list[Entry], device: Device, chains: int) -> Inputs:
    settings = [one.config.settings.replace(target=one.best.good_enough) for one in entries]
    seeds = [np.random.SeedSequence(one.seed) for one in entries]
    return Inputs(
        objective=entries[0].problem.terms.objective,
        data=device.put(_stack([one.problem.data for one in entries])),
        shapes=Shape(_stack([one.problem.shape.words for one in entries])),
        settings=Settings(_stack([one.words for one in settings])),
        starts=_stack([one.start for one in entries]),
        random_keys=_stack([seed.generate_state(chains, np.uint64) >> 1 for seed in seeds]),
    )


def _stack(rows: list[np.ndarray]) -> np.ndarray:
    if len(rows) == 1:
        return rows[0][None]
    stacked = np.zeros((len(rows), max(map(len, rows))), rows[0].dtype)
    for target, row in zip(stacked, rows, strict=True):
        target[: len(row)] = row
    return stacked
