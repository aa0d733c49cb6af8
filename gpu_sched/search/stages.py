"""Side work in stages, the first of them before the chains' first iteration."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from gpu_sched.search.budget import Prover, WorkBudget
from gpu_sched.search.chains import OwnChains
from gpu_sched.search.entry import Entry
from gpu_sched_kernels.layout import NO_COST


class ChainsTurn(NamedTuple):
    steps: int


Stages = Iterator[int | ChainsTurn]
"""Between the chains' turns it yields the steps that it is about to take, as a prover does."""


class Work(Protocol):
    def stages(self) -> Stages: ...


class Staged:
    def __init__(self, make: Callable[[Entry, OwnChains], Work]) -> None:
        self._make = make
        self._stages: Stages | None = None
        self.next_pause = 0

    def pause_after(self, iteration: int) -> int:
        """It changes the chains, so they must wait for it."""
        return self.next_pause

    def resume(self, entry: Entry, chains: OwnChains) -> None:
        self.next_pause = NO_COST
        self._stages = self._stages or self._make(entry, chains).stages()
        WorkBudget(self._stage(self._stages, entry), entry.clock, entry.best).grant(NO_COST)

    def _stage(self, stages: Stages, entry: Entry) -> Prover:
        for step in stages:
            if isinstance(step, ChainsTurn):
                self.next_pause = entry.done + 1 + int(step.steps / entry.config.nanoseconds)
                return
            yield step
