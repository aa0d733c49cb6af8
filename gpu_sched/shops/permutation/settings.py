"""How the improvers of one queue are tuned. A step takes about a nanosecond."""

from dataclasses import dataclass


@dataclass
class Improvement:
    repair_rounds: int = 6
    batched_repair_rounds: int = 2
    """Of the backward repair. Batching already tries many windows, and repairs each."""
    slow_descent_from: int = 600
    first_turn: int = 20_000_000
    """With fewer jobs the chains get so many steps before finer prices, and often need no more."""
    first_width: int = 8
    first_reach: int = 48
    """Of the first beams, which are rough so that their order comes early."""
    first_sum_steps: int = 20_000_000
    most_sum_steps: int = 400_000_000
    """Of a turn at lateness as a sum. They grow while its level is not reached."""


IMPROVEMENT = Improvement()
