"""From bands to a network: the survey, and then the links among the nodes that it leaves."""

import itertools
from collections.abc import Generator

import numpy as np

from gpu_sched.devices.cpu import Cpu, call_on_host
from gpu_sched.exact.time_indexed.bands import NO_BAND
from gpu_sched.exact.time_indexed.network import LINK_BYTES, Network
from gpu_sched.exact.time_indexed.timetable import sweeps_for
from gpu_sched.search.budget import Prover
from gpu_sched.support.bulk import parts
from gpu_sched_kernels.exact import network as at
from gpu_sched_kernels.exact.linking import (
    FIRST,
    LAST,
    ORIGIN,
    PART,
    Rules,
    Survey,
    survey_columns,
)
from gpu_sched_kernels.exact.linking import link as link_columns
from gpu_sched_kernels.layout import CPU_LANES

_SURVEY_STEPS, _LINKING_STEPS = 6, 5
"""For each pair of tiles."""
_PAIRS_PER_STEP = 1 << 22


def _pairs_by_column(rules: Rules, columns: int) -> np.ndarray:
    first, last = rules.bands[rules.bands[:, FIRST] <= rules.bands[:, LAST]].T[[FIRST, LAST]]
    opened = np.bincount(first // CPU_LANES, minlength=columns + 1)
    closed = np.bincount(last // CPU_LANES + 1, minlength=columns + 1)
    return np.asarray(np.cumsum(opened - closed)[:-1] ** 2)


def _stretches(pairs: np.ndarray, start: int, stop: int, count: int) -> np.ndarray:
    """The borders of so many stretches of columns, of about equal work."""
    done = np.cumsum(pairs[start:stop] + 1)
    shares = int(done[-1] if len(done) else 0) * np.arange(1, count) // count
    return np.concatenate([[start], start + np.searchsorted(done, shares), [stop]])


def surveyed(rules: Rules, columns: int, limit: int, cpu: Cpu) -> Generator[int, None, np.ndarray]:
    """The values, with `far` for each node that no path within the limit takes.

    Each side labels half of time alone. In the other half it has the other's labels to prune by.
    """
    rows, value = len(rules.bands), rules.value
    slowness = sweeps_for(rules.bands[:, PART] == at.SHORT) * value.itemsize // 4
    pairs = _pairs_by_column(rules, columns) * slowness
    labels, seen = np.tile(value, (2, 1)), np.full((2, rows), -(1 << 40))
    survey = Survey(labels, seen, np.empty((2, rows + 1), np.int64), np.empty((2, 2), int), limit)

    def label(forward: tuple[int, int], backward: tuple[int, int], speed: int) -> Prover:
        work = int(max(pairs[slice(*forward)].sum(), pairs[slice(*backward)].sum())) // speed
        count = 1 + work // _PAIRS_PER_STEP
        ahead, behind = _stretches(pairs, *forward, count), _stretches(pairs, *backward, count)
        for step in range(count):
            yield _SURVEY_STEPS * work // count + 100_000
            survey.columns[:] = ahead[step : step + 2], behind[count - step - 1 :][:2]
            cpu.run(survey_columns, 2, cpu.block_shape(1), rules, survey)

    middle = int(_stretches(pairs, 0, columns, 2)[1])
    # The two may run at once only where neither reads what the other writes.
    beyond = min(columns, middle + rules.longest_link + 1)
    yield from label((0, middle), (middle, columns), 1)
    yield from label((middle, beyond), (0, 0), 1)
    yield from label((beyond, columns), (0, middle), 4)
    yield 4 * len(value)
    for part in parts(len(value)):
        forward, backward = labels[:, part]
        is_good = (backward < rules.far) & (forward - value[part] <= limit - backward)
        forward[:] = np.where(is_good & (forward < rules.far), value[part], rules.far)
    return np.array(labels[0])


def linked(
    rules: Rules, value: np.ndarray, columns: int, memory: int, cpu: Cpu
) -> Generator[int, None, Network | None]:
    """Of the nodes whose value is not far. None if that takes too much memory."""
    tiles, bands = _tiles_of(rules, value < rules.far)
    size = len(bands) - at.IDLE_JOBS
    most = np.bincount(tiles[:, at.OWN_PART] // at.PARTS, minlength=columns) * (len(bands) + 1)
    links = np.empty((min(int(most.sum()), memory // LINK_BYTES) + 1, at.LINK_WORDS), np.int32)
    firsts = np.searchsorted(tiles[:, at.OWN_PART], np.arange(at.PARTS * columns + 1))
    network = at.NetworkArrays(
        parts=firsts.astype(np.int32),
        tiles=tiles,
        links=links,
        value=value,
        forward=value[:0],
        backward=value[:0],
        tile_at=np.empty(0, np.int32),
        last_place=int(rules.bands[size + at.END, [ORIGIN, LAST]].sum()),
        longest_link=rules.longest_link,
        size=size,
        far=rules.far,
    )
    rules, nearby = rules._replace(bands=bands), np.empty(len(bands) + 1, np.int64)
    count, found = 1 + int(most.sum()) // min(_PAIRS_PER_STEP, 1 + memory // LINK_BYTES // 8), 0
    for start, stop in itertools.pairwise(_stretches(most, 0, columns, count).tolist()):
        if found + most[start:stop].sum() >= len(links):
            return None
        yield _LINKING_STEPS * int(most[start:stop].sum()) + 100_000
        call_on_host(link_columns, network, rules, (start, stop), nearby)
        found = int(tiles[: firsts[at.PARTS * stop], at.STOP].max(initial=0))
    return Network(network._replace(links=links[:found]), cpu)


def _tiles_of(rules: Rules, is_alive: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With no links yet. Also returns the bands that just hold them."""
    bands, vectors = rules.bands.copy(), is_alive.view(np.uint64).reshape(-1, CPU_LANES // 8)
    places = CPU_LANES * np.flatnonzero(vectors[:, 0] | vectors[:, 1])
    has_band = np.flatnonzero(bands[:, FIRST] <= bands[:, LAST])
    starts = (bands[:, ORIGIN] + bands[:, FIRST])[has_band] // CPU_LANES * CPU_LANES
    job = has_band[np.searchsorted(starts, places, "right") - 1]
    time = places - bands[job, ORIGIN]
    bands[:, FIRST], bands[:, LAST] = NO_BAND
    np.minimum.at(bands[:, FIRST], job, time)
    np.maximum.at(bands[:, LAST], job, time + CPU_LANES - 1)
    tiles = np.zeros((len(job), at.TILE_WORDS), np.int32)
    tiles[:, at.JOB], tiles[:, at.PLACE] = job, places
    tiles[:, at.OWN_PART] = time // CPU_LANES * at.PARTS + bands[job, PART]
    return tiles[np.argsort(tiles[:, at.OWN_PART], kind="stable")], bands
