"""How the provers are tuned."""

from dataclasses import dataclass


@dataclass
class Proving:
    warm_stride: float = 0.1
    cold_stride: float = 4
    """A tree's first step, in a job's share of the cost. Equal rewards have far to go, and those
    that were guessed from a plan have not."""
    root_patience: int = 50
    """Evaluations without progress, and one more for each job, since each adds a dimension."""
    first_stride: float = 0.04
    """On a network, as a share of the gap, since the prices have already come close."""
    later_patience: int = 15
    """After a split the rewards are nearly right, so a climb is short."""
    thinning_gap: float = 0.7
    """A network is thinned whenever the gap has fallen to this share. Sooner, little would go."""
    climbing_growth: float = 1.5
    """The rewards are improved whenever splits have made a network so much larger."""
    lowered_gap: float = 0.8
    """A network above its cap keeps this share of the gap, which thins it by far more."""
    first_cap: int = 200_000
    roots_in_first_cap: int = 2
    cap_growth: int = 4
    """In links. Small networks often find the best order, which makes the next ones smaller."""


PROVING = Proving()
