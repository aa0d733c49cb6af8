"""A network on the host. Thinning or splitting one makes another, and leaves it as it was."""

from typing import NamedTuple, Self

import numpy as np

from gpu_sched.devices.cpu import Cpu, call_on_host
from gpu_sched_kernels.exact import network as at
from gpu_sched_kernels.exact.network import FIRST_LINK, JOB, OWN_PART, PARTS, PLACE, NetworkArrays
from gpu_sched_kernels.exact.r_algorithm import Climb
from gpu_sched_kernels.exact.thinning import Kept, thin
from gpu_sched_kernels.exact.tracing import climb_network
from gpu_sched_kernels.layout import CPU_LANES

LINK_BYTES = 16
"""With the copy that thinning makes."""
_TILE_WORK = 10
"""In links."""
_NEAR_SWEEPS = 3
_LEAST_SHARED_WORK = 100_000
"""A shorter pass is over before a second thread has woken."""
_FORWARD_SHARE = 0.62
"""Backward passes store more, and so are slower."""
_WORK_PER_CALL = 2_000_000
_CALL_STEPS = 100_000


class Stretch(NamedTuple):
    """The columns in which a job has nodes."""

    first: int
    last: int
    job: int


class Network:
    def __init__(self, network: NetworkArrays, cpu: Cpu) -> None:
        """Its labels and indices are made afresh."""
        tiles, value, self._cpu = network.tiles, network.value, cpu
        tile_at = np.full(len(value) // CPU_LANES + 1, -1, np.int32)
        tile_at[tiles[:, PLACE] // CPU_LANES] = np.arange(len(tiles))
        forward, backward = np.full((2, len(value) + CPU_LANES), network.far, value.dtype)
        forward[0] = 0
        parts = np.searchsorted(tiles[:, OWN_PART], np.arange(len(network.parts), dtype=np.int32))
        self._arrays = network._replace(
            parts=parts.astype(np.int32), forward=forward, backward=backward, tile_at=tile_at
        )
        self._work_before = np.append(
            0, np.cumsum(tiles[:, at.STOP] - tiles[:, FIRST_LINK] + _TILE_WORK)
        )
        self.work = int(self._work_before[-1]) * value.itemsize // 4
        """Of a pass, in links of 32 bits."""
        near = int((tiles[:, at.STOP] - tiles[:, at.FIRST_NEAR]).sum())
        self._steps = 2 * (self.work + _NEAR_SWEEPS * near)
        self.bytes = LINK_BYTES * len(network.links) + 4 * value.nbytes + 3 * tiles.nbytes
        self.is_empty = not (tiles[:, JOB] == network.size + at.END).any()
        self._columns = self._cut = len(parts) // PARTS
        if self.work >= _LEAST_SHARED_WORK:
            middle = np.searchsorted(self._work_before, _FORWARD_SHARE * self._work_before[-1])
            self._cut = max(1, int(tiles[middle - 1, OWN_PART]) // PARTS)

    @property
    def _is_shared(self) -> bool:
        return self._cut < self._columns

    def _label(self, reward: np.ndarray, cuts: tuple[int, int]) -> None:
        if self._is_shared:
            self._cpu.run(at.label, 2, self._cpu.block_shape(1), self._arrays, reward, cuts)
        else:
            call_on_host(at.label, self._arrays, reward, cuts, blocks=2)

    def evaluations_per_call(self, most: int) -> int:
        return 1 if self._is_shared else min(most, 1 + _WORK_PER_CALL // (self.work + 1))

    @property
    def pass_steps(self) -> int:
        return self._steps + _CALL_STEPS * self._is_shared

    def climb(self, climb: Climb, limit: int, evaluations: int) -> None:
        if self._is_shared:
            self._label(climb.reward, (self._cut, self._cut))
        call_on_host(climb_network, self._arrays, climb, self._cut, (limit, evaluations))

    def finishes(self, places: np.ndarray) -> np.ndarray:
        parts = self._arrays.tiles[self._arrays.tile_at[places // CPU_LANES], OWN_PART]
        return np.asarray(parts // PARTS * CPU_LANES + places % CPU_LANES)

    @property
    def rebuilding_steps(self) -> int:
        return 14 * self.work + 2 * self._steps + 2 * _CALL_STEPS

    def thinned(self, reward: np.ndarray, limit: int) -> Self:
        """What is on some path whose bound is within the limit."""
        old = self._arrays
        self._label(reward, (self._columns, 0))
        kept = Kept(
            np.empty_like(old.tiles),
            np.empty((self._work_before[-1], at.LINK_WORDS), np.int32),
            np.empty_like(old.value),
            np.empty_like(old.tile_at),
            np.empty(3, np.int64),
        )
        call_on_host(thin, old, reward, limit - sum(reward.tolist()), kept)
        old.backward[:] = old.far  # as a pass from one end expects
        tiles, links, value = (one[:count] for one, count in zip(kept, kept.counts, strict=False))
        last_place = old.last_place + int(kept.moves[old.last_place // CPU_LANES])
        new = old._replace(tiles=tiles, links=links, value=value, last_place=last_place)
        return type(self)(new, self._cpu)

    def stretches(self, jobs: np.ndarray) -> list[Stretch]:
        """For one split: those of these jobs that add the least to the network, well apart."""
        tiles, reach = self._arrays.tiles, self._arrays.longest_link
        numbers, last = np.arange(len(tiles)), np.zeros(self._arrays.size + at.IDLE_JOBS, int)
        np.maximum.at(last, tiles[:, JOB], numbers)
        first = last.copy()
        np.minimum.at(first, tiles[:, JOB], numbers)
        work, chosen = self._work_before[last + 1] - self._work_before[first], list[Stretch]()
        for job in jobs[np.argsort(work[jobs], kind="stable")].tolist():
            low, high = (tiles[[first[job], last[job]], OWN_PART] // PARTS).tolist()
            if all(high + reach < one.first or one.last + reach < low for one in chosen):
                chosen.append(Stretch(low, high, job))
        return sorted(chosen)

    def split(self, stretches: list[Stretch], precedes: np.ndarray) -> Self:
        """Make every path take each stretch's job just once, and in its place by precedence.

        A stretch has two copies, and the job's tiles lead from one to the other. The next stretch
        leads back again.
        """
        old, (firsts, lasts, jobs) = self._arrays, np.array(stretches).T
        column, own = old.tiles[:, OWN_PART] // PARTS, old.tiles[:, JOB]
        begun = np.searchsorted(firsts, column, "right")
        job, is_within = jobs[begun - 1], (begun > 0) & (column <= lasts[begun - 1])
        leads_over, ordered = is_within & (own == job), np.pad(precedes, (0, at.IDLE_JOBS))
        before = is_within & ~leads_over & ~ordered[job, own]
        after = ~(is_within & ordered[own, job])
        soonest = np.where(ordered[jobs], firsts[:, None], 0).max(axis=0)
        latest = np.where(ordered.T[jobs], lasts[:, None], self._columns).min(axis=0)
        is_in_place = (soonest[own] <= column) & (column <= latest[own])
        source, is_after = np.nonzero(np.stack([before, after], axis=1) & is_in_place[:, None])
        copy, tiles = (begun[source] - 1 + is_after & 1).astype(np.int32), old.tiles[source]
        tiles[:, PLACE] += len(old.value) * copy
        tiles[:, FIRST_LINK:] += len(old.links) * (copy ^ leads_over[source])[:, None]
        links = np.tile(old.links, (2, 1))
        links[len(old.links) :, at.TAIL] += len(old.value)
        last_place = old.last_place + len(old.value) * (len(stretches) & 1)
        value = np.tile(old.value, 2)
        new = old._replace(tiles=tiles, links=links, value=value, last_place=last_place)
        return type(self)(new, self._cpu)
