"""Piecewise-linear costs as a table of straight pieces over whole finishes."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gpu_sched.encoding.grid import TooLarge, exact_scale, scaled
from gpu_sched.encoding.terms import FLOAT_ERROR, Grid, Terms, sum_of_floats
from gpu_sched.limits import LARGEST_COST
from gpu_sched.model.curves import Curves
from gpu_sched.support.bulk import checkpoint, parts
from gpu_sched_kernels.objectives import GAINS_BY_WAITING, PIECE_WORDS, PIECEWISE, RISING, Objective

_WORK_PER_POINT = 8


class _Pieces(NamedTuple):
    """Those of some jobs, each job's from time 0 to the horizon."""

    starts: np.ndarray
    """By job, its first piece."""
    ends: np.ndarray
    """2 × pieces: the first and the last finish."""
    points: np.ndarray
    """2 × pieces: the two points that give the slope; one point twice if it is flat."""
    near: np.ndarray
    """2 × pieces: the point that is nearest to each end."""


def _pieces(curves: Curves, times: np.ndarray, jobs: slice, horizon: int) -> _Pieces:
    """A piece leads up to each point, and one more follows a job's last."""
    starts = curves.starts[jobs.start : jobs.stop + 1]
    opening = starts - starts[0] + np.arange(len(starts))
    opens, closes = opening[:-1], opening[1:] - 1
    after = starts[0] + np.arange(opening[-1]) - np.arange(len(opens)).repeat(np.diff(opening))
    before = after - 1
    before[opens], after[closes] = after[opens], before[closes]
    first, last = times[before] + 1, times[after]
    first[opens], last[closes] = 0, horizon
    ends = np.stack([np.maximum(first, 0), np.minimum(last, horizon)])
    near = np.where(ends - times[before] < times[after] - ends, before, after)
    sloped = curves.last_slope[jobs]
    before[closes], after[closes] = np.where(sloped < 0, after[closes], [sloped, sloped + 1])
    kept = np.flatnonzero(ends[0] <= ends[1])
    points = np.stack([before, after])
    return _Pieces(np.flatnonzero(ends[0, kept] == 0), *(a[:, kept] for a in (ends, points, near)))


def _runs(pieces: _Pieces, times: np.ndarray) -> np.ndarray:
    return np.asarray(np.maximum(times[pieces.points[1]] - times[pieces.points[0]], 1))


class _Floats(NamedTuple):
    values: np.ndarray
    """2 × pieces: the cost at both ends."""
    lowest: np.ndarray
    """By job. Its true cost is never below this, nor further above it than `span`."""
    span: np.ndarray
    error: np.ndarray


def _in_floats(pieces: _Pieces, times: np.ndarray, costs: np.ndarray) -> _Floats:
    before, after = costs[pieces.points].astype(float)
    anchor, share = costs[pieces.near], (pieces.ends - times[pieces.near]) / _runs(pieces, times)
    values = anchor + (after - before) * share
    magnitude = np.abs(anchor) + (np.abs(before) + np.abs(after)) * (before != after) * abs(share)
    error = magnitude * FLOAT_ERROR
    lowest = np.minimum.reduceat((values - error).min(axis=0), pieces.starts)
    highest = np.maximum.reduceat((values + error).max(axis=0), pieces.starts)
    worst = np.maximum.reduceat(error.max(axis=0), pieces.starts)
    return _Floats(values, lowest, highest - lowest, worst)


def _whole_slopes(
    groups: list[_Pieces], times: np.ndarray, costs: np.ndarray, most: float
) -> int | None:
    """The least factor for whole costs that makes every slope whole, unless it is above `most`."""
    factor = 1
    for number, pieces in enumerate(groups):
        checkpoint(number > 0)
        runs, (before, after) = _runs(pieces, times), costs[pieces.points]
        for denominator in np.unique(runs // np.gcd(after - before, runs)).tolist():
            if (factor := math.lcm(factor, denominator)) > most:
                return None
    return factor


def _in_integers(pieces: _Pieces, times: np.ndarray, costs: np.ndarray) -> np.ndarray:
    before, after = costs[pieces.points]
    slope = (after - before) // _runs(pieces, times)
    return np.asarray(costs[pieces.near] + slope * (pieces.ends - times[pieces.near]))


def _by_piece(pieces: _Pieces, by_job: np.ndarray) -> np.ndarray:
    return by_job.repeat(np.diff(pieces.starts, append=pieces.ends.shape[1]))


def _rows(pieces: _Pieces, values: np.ndarray) -> tuple[np.ndarray, bool]:
    """Also whether no cost falls. A line stays between its ends, so that none turns negative."""
    rise, run = values[1] - values[0], pieces.ends[1] - pieces.ends[0]
    slope = np.sign(rise) * (np.abs(rise) // np.maximum(run, 1))
    drops = (values[0, 1:] < values[1, :-1]) & (pieces.ends[0, 1:] > 0)
    return np.stack([pieces.ends[0], values[0], slope], axis=1), not (drops.any() or rise.min() < 0)


def piecewise_terms(grid: Grid) -> Terms:
    curves, size = grid.instance.curves, len(grid.instance)
    assert curves is not None
    times, groups, floats = scaled(curves.times, grid.time_scale), [], []
    for jobs in parts(size, _WORK_PER_POINT * -(-len(times) // size)):
        groups.append(_pieces(curves, times, jobs, grid.horizon))
        floats.append(_in_floats(groups[-1], times, curves.costs))
    lowest, spans, errors = map(np.concatenate, list(zip(*floats, strict=True))[1:])
    room = grid.budget / 4 - size * (grid.horizon + 2.0)
    if (spread := spans.sum() + grid.most_placing_cost) > room:
        raise TooLarge
    finest = room / max(spread, 1e-200)
    largest = max(np.abs(curves.costs).max(), (np.abs(lowest) + spans).max(), 1e-200)
    steps, factor, most = exact_scale([curves.costs]), None, min(finest, LARGEST_COST / largest)
    steps = steps and math.lcm(steps, grid.common_rate.denominator)
    if steps and steps <= most:
        costs = scaled(curves.costs, steps)
        factor = _whole_slopes(groups, times, costs, most / steps)
    scale: Fraction | int
    if steps and factor:
        scale, offset, error, costs = steps * factor, Fraction(0), 0.0, costs * factor
    else:
        scale, offset = Fraction(2) ** math.floor(math.log2(finest)), sum_of_floats(lowest)
        error = size * (grid.horizon + 2.0) + 2 * errors.sum() * float(scale)

    table = np.empty((sum(pieces.ends.shape[1] for pieces in groups), PIECE_WORDS), np.int64)
    filled, rising, job_offsets = 0, True, [lowest] if error else []
    for pieces, own in zip(groups, floats, strict=True):
        checkpoint(filled > 0)
        if error:
            values = ((own.values - _by_piece(pieces, own.lowest)) * float(scale)).astype(np.int64)
        else:
            values = _in_integers(pieces, times, costs)
            least = np.minimum.reduceat(values.min(axis=0), pieces.starts)
            values, offset = values - _by_piece(pieces, least), offset + sum(least.tolist())
            job_offsets.append(least / float(scale))
        rows, rises = _rows(pieces, values)
        table[filled : filled + len(rows)] = rows
        filled, rising = filled + len(rows), rising and rises
    first = np.flatnonzero(table[:, 0] == 0)
    counts = np.diff(first, append=len(table))
    first_stride = PIECE_WORDS << int(counts.max() - 1).bit_length() >> 1
    return Terms(
        Objective(PIECEWISE, GAINS_BY_WAITING | RISING * rising, reach=first_stride),
        grid.due,
        PIECE_WORDS * (first + counts - 1),
        spans * float(scale),
        scale,
        extra=PIECE_WORDS * first,
        table=table.ravel(),
        offset=offset if error else offset / scale,
        job_offsets=np.concatenate(job_offsets),
        error=error,
        pieces=len(table),
    )
