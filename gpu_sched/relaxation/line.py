"""How the machines of a flow shop share the price of time.

Buffers let a machine be overloaded for a while, so the price is not all the bottleneck's. Each
machine has a usual share, and takes more in proportion to its overload.
"""

from typing import NamedTuple

import numpy as np

from gpu_sched.relaxation.buckets import interpolated
from gpu_sched.relaxation.demand import Buckets

_SHARE_BITS = 12


class Line(NamedTuple):
    """All three are in 256ths."""

    tilt: int
    """How much more the first machines count at the start, and the last ones at the end."""
    give: int
    """The overload, as a share of the room, that doubles a machine's share."""
    variance: int
    """Of a job's times about their mean, as a share of its square."""

    def usual_shares(self, buckets: Buckets, machines: int) -> np.ndarray:
        """machines × buckets, as multiples of an even share."""
        along = interpolated(buckets.middles, buckets.edges[[0, -1]], np.array([-256, 256]))
        across = np.arange(machines) * 512 // (machines - 1) - 256
        exponent = np.outer(across, along) * self.tilt >> 24 - _SHARE_BITS
        shares = (1 << _SHARE_BITS) + exponent + (exponent * exponent >> _SHARE_BITS + 1)
        return np.asarray((shares * machines << _SHARE_BITS) // shares.sum(axis=0))

    def relief(self, buckets: Buckets, price: np.ndarray) -> np.ndarray:
        """machines × buckets: the overload that is borne at these prices."""
        price, temperature = _shortened(price, buckets.temperature)
        total, machines = price.sum(axis=0), len(price)
        above = (price * machines << _SHARE_BITS) - self.usual_shares(buckets, machines) * total
        return np.asarray(
            (buckets.room * self.give >> 8 + _SHARE_BITS) * (above // (total + temperature))
        )

    def stiffness(self, buckets: Buckets, price: np.ndarray) -> np.ndarray:
        """By bucket: how the relief grows with a machine's price, as a conductance."""
        grows = buckets.room.astype(object) * self.give * len(price) * buckets.temperature * 3 // 2
        stiffness = grows // (price.sum(axis=0) + buckets.temperature) // self.variance
        return np.asarray(np.minimum(stiffness, 1 << 36), np.int64)


def _shortened(price: np.ndarray, temperature: int) -> tuple[np.ndarray, int]:
    bits = max(0, max(int(price.max()), temperature).bit_length() - 32)
    return price >> bits, max(1, temperature >> bits)
