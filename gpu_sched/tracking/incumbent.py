"""The best order and the best bound so far, in a problem's integer costs."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gpu_sched_kernels.layout import NO_COST


class Gain(NamedTuple):
    cost: int
    iterations_ago: int = 0
    seconds_ago: float = 0


class Incumbent:
    def __init__(self) -> None:
        self.order: np.ndarray | None = None
        """A first order stands here before it has a cost."""
        self.cost = NO_COST
        self.bound: int | None = None
        self.target = -NO_COST
        self.ceiling = NO_COST
        """An order that costs more breaks a deadline."""
        self.on_gain: Callable[[Sequence[Gain]], None] | None = None
        self.on_bound: Callable[[], None] | None = None

    @property
    def is_costed(self) -> bool:
        return self.cost < NO_COST

    @property
    def good_enough(self) -> int:
        """The cost at which a search can stop."""
        return self.target if self.bound is None else max(self.target, self.bound)

    @property
    def is_settled(self) -> bool:
        return self.cost <= self.good_enough

    @property
    def is_proved(self) -> bool:
        """Whether the order is the best, or none keeps the deadlines."""
        return self.bound is not None and self.bound >= self.to_beat

    @property
    def to_beat(self) -> int:
        """A prover need look only for orders that cost less."""
        return min(self.cost, self.ceiling + 1)

    @property
    def is_hopeless(self) -> bool:
        return self.bound is not None and self.bound > self.ceiling

    @property
    def awaits_repair(self) -> bool:
        """Whether the order breaks a deadline, and another may not."""
        return self.cost > self.ceiling and not self.is_hopeless

    def offer(self, order: np.ndarray, cost: int, steps: Sequence[Gain] = ()) -> None:
        """`steps` are the gains that led to it, if it was not found at once."""
        if cost < self.cost:
            self.order, self.cost = np.array(order, dtype=np.int64), int(cost)
            self.bound = None if self.bound is None else min(self.bound, self.cost)
            if self.on_gain:
                has_last = steps and steps[-1].cost == cost
                self.on_gain(steps if has_last else [*steps, Gain(self.cost)])

    def raise_bound(self, bound: int) -> None:
        bound = min(int(bound), self.to_beat)
        if self.bound is None or bound > self.bound:
            self.bound = bound
            if self.on_bound:
                self.on_bound()
