"""Sharing a device: problems that need the same build share launches, as memory allows."""

from collections import defaultdict

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.devices.compiling import work_clock
from gpu_sched.errors import InputError
from gpu_sched.search.chains import DeviceChains, Inputs, Room
from gpu_sched.search.entry import Entry
from gpu_sched.search.pace import Pace
from gpu_sched.search.rounds import run_rounds
from gpu_sched_kernels.layout import NO_COST
from gpu_sched_kernels.records import Settings, Shape


def run_chains(entries: list[Entry], device: Device, chains: int | None) -> None:
    """With no number of chains, there are enough to fill the device."""
    for group in _by_build(entries):
        widest = max(min(one.problem.size, 4 * one.recipe.settings.reach) for one in group)
        room = Room.of([(one.problem, one.recipe) for one in group], device.team_shape(widest))
        each, at_once = _as_memory_allows(group, room, device, chains)
        for first in range(0, len(group), at_once):
            _run_batch(group[first : first + at_once], room, device, each)


def _by_build(entries: list[Entry]) -> list[list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        problem, objective = entry.problem, entry.problem.terms.objective
        build = repr(entry.recipe.search), type(objective), objective, problem.dtype
        groups[build, problem.size.bit_length()].append(entry)
    return list(groups.values())


def _as_memory_allows(
    group: list[Entry], room: Room, device: Device, chains: int | None
) -> tuple[int, int]:
    """The chains of each entry, and the entries of a batch."""
    data_bytes, free = max(entry.problem.data.nbytes for entry in group), device.free_bytes()
    most = (free - data_bytes) // room.bytes
    chains = chains or max(1, min(most, max(2, device.teams_to_fill(room.team) // len(group))))
    needed = data_bytes + chains * room.bytes
    if chains > most:
        raise InputError(
            f"{chains:,} chains need {needed >> 20:,} MB, and {device.name} has {free >> 20:,} MB "
            "to spare: use fewer chains or scenarios"
        )
    return chains, free // needed


def _run_batch(entries: list[Entry], room: Room, device: Device, each: int) -> None:
    chains = DeviceChains(device, entries[0].recipe, room, _inputs(entries, device, each))
    for entry in entries:
        entry.effort.chains = each
        if entry.ready_at is not None:
            entry.clock.skip(work_clock() - entry.ready_at)
    waves = -(-len(entries) * each // device.teams_to_fill(room.team))
    guess = waves * max(entry.recipe.nanoseconds for entry in entries) / 1e9
    run_rounds(entries, chains, Pace(guess, has_target=entries[0].best.target > -NO_COST))


def _inputs(entries: list[Entry], device: Device, chains: int) -> Inputs:
    settings = [one.recipe.settings.replace(target=one.best.good_enough) for one in entries]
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
