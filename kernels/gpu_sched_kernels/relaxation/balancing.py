"""Newton's step for the prices, on the host.

Work flows between two buckets in proportion to the difference of their price changes, as a current
does. Eliminating one bucket after another only ever adds conductances, so fixed point loses little.
"""

from typing import NamedTuple

from gpu_sched_kernels.backend.arrays import Long2D, Long3D
from gpu_sched_kernels.backend.blocks import Array, row
from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.vectors import Pointer

STEP_BITS = 10
"""A step is in temperatures, with so many binary places."""
_RATIO_BITS = 24
_LONGEST_STEP = 1 << 30
_WIDEST_MESH = 48


class Demands(NamedTuple):
    """Several systems over the same flows. No bucket's conductances may add up to 2**38."""

    flows: Long2D
    ties: Long2D
    """[system][bucket]: a conductance to the next bucket, besides those of the flows."""
    ground: Long2D
    """[system][bucket]: the conductance to a price that stays."""
    excess: Long2D
    is_free: Long2D
    """[system][bucket]: whether its price may change."""


class Network(NamedTuple):
    links: Array
    """Above the diagonal: the conductance to each later bucket."""
    ground: Pointer
    excess: Pointer


def balance(_: int, demands: Demands, scratch: Long3D, steps: Long2D) -> None:
    """Find the steps that drain each excess. Spoils `demands`; `scratch` is two squares of 0."""
    count, of_flows, links = steps.shape[1], scratch[0], scratch[1]
    for median in range(count):
        _link(row(demands.flows, median), median, of_flows)
    for system in range(len(steps)):
        ground, excess = row(demands.ground, system), row(demands.excess, system)
        is_free, step = row(demands.is_free, system), row(steps, system)
        for bucket in range(count):
            for other in range(bucket + 1, count):
                link = of_flows[bucket, other] + demands.ties[system, bucket] * (
                    other == bucket + 1
                )
                both_free = is_free[bucket] & is_free[other]
                links[bucket, other] = link * both_free
                ground[bucket] += link * (1 - both_free)
                ground[other] += link * (1 - both_free)
        for bucket in range(count):
            total = _eliminate(Network(links, ground, excess), bucket)
            step[bucket] = _bounded((excess[bucket] * is_free[bucket] << STEP_BITS) // total)
        for bucket in range(count - 1, -1, -1):
            carried, shares = 0, row(links, bucket)
            for other in range(bucket + 1, count):
                carried += shares[other] * step[other]
            step[bucket] = _bounded(step[bucket] + (carried >> _RATIO_BITS))


@inlined
def _link(work: Pointer, median: int, links: Array) -> None:
    """Jobs of one median link all their buckets in pairs or, if those are many, to the median."""
    total = used = stop = 0
    for bucket in range(len(links)):
        if work[bucket]:
            total, used, stop = total + work[bucket], used + 1, bucket + 1
    for bucket in range(stop):
        if used > _WIDEST_MESH:
            links[min(bucket, median), max(bucket, median)] += work[bucket] >> 1
        elif work[bucket]:
            _add_share(
                row(links, bucket), (work[bucket] << _RATIO_BITS) // total, work, bucket, stop
            )


@inlined
def _eliminate(network: Network, bucket: int) -> int:
    """Hand its links on to the later buckets, and keep their shares. Returns its conductance."""
    links, ground, excess = network
    own, total, stop = row(links, bucket), ground[bucket] + 1, 0
    for other in range(bucket + 1, len(links)):
        if own[other]:
            total, stop = total + own[other], other + 1
    for other in range(bucket + 1, stop):
        if own[other]:
            share = own[other] = (own[other] << _RATIO_BITS) // total
            _add_share(row(links, other), share, own, other, stop)
            ground[other] += share * ground[bucket] >> _RATIO_BITS
            excess[other] += share * excess[bucket] >> _RATIO_BITS
    return int(total)


@inlined
def _add_share(target: Pointer, share: int, source: Pointer, after: int, stop: int) -> None:
    for bucket in range(after + 1, stop):
        target[bucket] += share * source[bucket] >> _RATIO_BITS


@inlined
def _bounded(step: int) -> int:
    return max(-_LONGEST_STEP, min(step, _LONGEST_STEP))
