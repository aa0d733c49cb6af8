"""How the search for multipliers is tuned."""

from dataclasses import dataclass


@dataclass
class Dual:
    newton_steps: int = 12
    """At each temperature. Prices that need more would not settle when colder either."""
    tries: int = 4
    """Of one step, each shorter and more damped than the last."""
    tolerance: int = 64
    drift: int = 8
    """Prices have settled when one part of the work in `tolerance` is without room, and no stretch
    of time is overloaded by one part of a bucket in `drift`. The chains mend what is left."""
    coldest: int = 1 << 13
    """The temperature then blurs one part of the cost in so many, which no user would notice."""
    boldest: int = 8
    """The most halvings of the damping, which steps earn by gaining."""
    sample: int = 8192
    """Of far more jobs, so many find all but the finest prices."""
    most_buckets: int = 1024
    """A step takes the cube of their number."""
    close_enough: int = 1000
    """A gap of one part in so many is not worth finer prices."""


@dataclass
class Precedence:
    priced_pairs: int = 4
    """For each job. Those furthest out of order imply most of the others."""
    rounds: int = 4
    steps: int = 20
    """The pairs' prices and those of time move each other, so they take turns."""
    careful_rounds: int = 6
    """In these, a bundle joins at most one other: that may settle its other pairs."""
    most_rounds: int = 16
    """Of joining. The pairs that are still out of order are then repaired."""
    warming: int = 3
    """Doublings of the temperature, so that the prices can follow the new bundles."""


DUAL, PRECEDENCE = Dual(), Precedence()
