"""Hard deadlines as penalties, so high that any overrun outweighs every cost."""

import dataclasses
from typing import NamedTuple

import numpy as np

from gpu_sched.encoding.grid import TooLarge, scaled
from gpu_sched.encoding.terms import Terms
from gpu_sched.limits import LARGEST_COST

LEAST_ROOM = 4
"""Costs may take only one part in so many of their usual budget."""
_JOBS_IF_ROUNDED = 8
_MOST_ROOM = 1 << 24


class Penalties(NamedTuple):
    rate: int
    """For each moment of overrun."""
    jump: int = 0
    """For any overrun, where 64 bits hold no rate that is high enough."""


def whole_deadlines(deadline: np.ndarray, scale: int, horizon: int, rounded: int) -> np.ndarray:
    """A job that has none gets the horizon.

    A finish may hold so many `rounded` times, each off by half a step, and must hide no overrun.
    """
    is_far = np.isnan(deadline) | (deadline > 2 * horizon / scale + 1)
    near = scaled(np.where(is_far, 0, np.maximum(deadline, -1)), scale)
    margin = rounded and rounded // 2 + 2
    return np.where(is_far | (near >= horizon), horizon, np.maximum(near - margin, -1))


def preferred_room(deadline: np.ndarray, rounds_times: bool) -> int:
    """With so much, a job's length of overrun can outweigh all costs without a jump.

    Times that are rounded get the room sooner, as their deadlines are only as sharp as their grid.
    """
    jobs = min(len(deadline), _JOBS_IF_ROUNDED) if rounds_times else len(deadline)
    return min(8 * jobs * max(1, int((~np.isnan(deadline)).sum())), _MOST_ROOM)


def penalties_above(spread: int, deadline: np.ndarray, horizon: int) -> Penalties:
    """`spread` is the most by which two orders' own costs differ."""
    most_each = LARGEST_COST // LEAST_ROOM // max(1, int((deadline < horizon).sum()))
    # A round rate lets like instances share a launch.
    rate = min(1 << (spread.bit_length() + 3 & -4), most_each // (horizon + 1))
    if rate < 1:
        raise TooLarge
    return Penalties(rate, min(max(0, spread + 1 - rate), most_each))


def penalised(terms: Terms, penalties: Penalties, deadline: np.ndarray, horizon: int) -> Terms:
    overrun = (horizon - deadline).astype(float)
    rates = float(penalties.rate) * (overrun > 0)
    return dataclasses.replace(
        terms,
        objective=terms.objective.with_penalties(*penalties),
        most=terms.most + rates * overrun + float(penalties.jump) * (overrun > 0),
        steepest=None if terms.steepest is None else terms.steepest + rates,
        needs_64_bits=True,
        pieces=terms.pieces and terms.pieces + 2 * len(deadline),
    )
