"""Piecewise-linear costs as a value at time 0 and a list of bends and jumps."""

import math
from typing import NamedTuple

import numpy as np

from gpu_sched.encoding.grid import TooLarge, scaled
from gpu_sched.encoding.terms import Grid, Terms
from gpu_sched.errors import InputError
from gpu_sched.model.exact import Exact, quotient, ratio
from gpu_sched_kernels.objectives import Piecewise

_MOST_TABLE_POINTS = 20_000_000


class _Piece(NamedTuple):
    """The cost is value + slope × (time - start), for times after `start`."""

    start: int
    value: Exact
    slope: Exact

    def at(self, time: int) -> Exact:
        return self.value + self.slope * (time - self.start)


def _pieces(points: np.ndarray, grid: Grid) -> list[_Piece]:
    """From time 0 to the horizon. The first piece is flat, and is the cost at time 0."""
    times = scaled(points[:, 0], grid.time_scale).tolist()
    costs = [quotient(*ratio(cost)) for cost in points[:, 1].tolist()]
    pieces = [_Piece(min(times[0], 0) - 1, costs[0], 0)]
    slope: Exact = 0
    for index, (time, cost) in enumerate(zip(times, costs, strict=True)):
        if index + 1 < len(times):
            if times[index + 1] == time:
                continue
            slope = quotient(costs[index + 1] - cost, times[index + 1] - time)
        pieces.append(_Piece(time, cost, slope))
    running = [piece for piece in pieces if piece.start < 0][-1]
    inside = [piece for piece in pieces if 0 <= piece.start < grid.horizon]
    if running.slope and not (inside and inside[0].start == 0):
        inside.insert(0, _Piece(0, running.at(0), running.slope))
    kept = [_Piece(0, running.at(0), 0)]
    for index, piece in enumerate(inside):
        drops = piece.value < kept[-1].at(piece.start)
        kept.append(piece)
        following = inside[index + 1].start if index + 1 < len(inside) else grid.horizon
        if drops and piece.start + 1 < following:  # the best finish is one step after the jump
            kept.append(_Piece(piece.start + 1, piece.at(piece.start + 1), piece.slope))
    return kept


def _values(pieces: list[_Piece], horizon: int) -> list[Exact]:
    """The cost at both ends of each piece, in order of time."""
    ends = [piece.start for piece in pieces[1:]] + [horizon]
    return [
        value
        for piece, end in zip(pieces, ends, strict=True)
        for value in (piece.value, piece.at(end))
    ]


def piecewise_terms(grid: Grid) -> Terms:
    jobs = [_pieces(points, grid) for points in grid.instance.cost_points or ()]
    values = [_values(pieces, grid.horizon) for pieces in jobs]
    lowest = [min(own) for own in values]
    spans = np.array([float(max(own) - low) for own, low in zip(values, lowest, strict=True)])
    room = grid.budget / 4 - len(jobs) * (grid.horizon + 2.0)
    if spans.sum() > room:
        raise TooLarge
    finest, scale = int(room / max(spans.sum(), 1e-3)), 1
    for denominator in {part.denominator for own in jobs for piece in own for part in piece[1:]}:
        scale = min(math.lcm(scale, denominator), finest + 1)
        if scale > finest:
            break
    exact = scale <= finest

    points = max(1, max(map(len, jobs)) - 1)
    if len(jobs) * points > _MOST_TABLE_POINTS:
        raise InputError(f"jobs × most cost points of a job is above {_MOST_TABLE_POINTS:,}")
    table = np.zeros((len(jobs), points, 3), np.int64)
    bases = np.zeros(len(jobs), np.int64)
    for job, (pieces, low) in enumerate(zip(jobs, lowest, strict=True)):
        # Values round down and slopes towards 0, so no cost turns negative or stops rising.
        whole = [
            (at, math.floor((value - low) * scale), int(rate * scale)) for at, value, rate in pieces
        ]
        bases[job] = whole[0][1]
        for point, (start, value, slope) in enumerate(whole[1:]):
            last_start, last_value, last_slope = whole[point]
            jump = value - last_value - last_slope * (start - last_start)
            table[job, point] = start, slope - last_slope, jump
    return Terms(
        Piecewise(points, all(own == sorted(own) for own in values)),
        grid.due,
        bases,
        2 * spans * scale,
        scale,
        extra=np.arange(len(jobs)) * 3 * points,
        table=table.ravel(),
        offset=sum(lowest),
        error=0 if exact else len(jobs) * (grid.horizon + 1.0),
    )
