"""One problem's place in a batch of chains: when they stop, and where their gains go."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from gpu_sched.encoding.problem import Problem
from gpu_sched.search.chains import OwnChains, Round
from gpu_sched.search.config import SearchConfig
from gpu_sched.search.gains import gains_in
from gpu_sched.tracking.clock import Clock
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Gain, Incumbent


class SideWork(Protocol):
    """Work between rounds, at iterations that do not depend on how the rounds are cut."""

    next_pause: int
    """The iteration after which `resume` is due."""

    def pause_after(self, iteration: int) -> int:
        """How far chains that have come so far may run on before `resume` has been called."""

    def resume(self, entry: "Entry", chains: OwnChains) -> None: ...


@dataclass
class Entry:
    problem: Problem
    config: SearchConfig
    start: np.ndarray
    seed: int
    clock: Clock
    best: Incumbent
    effort: Effort
    last_iteration: Callable[[int], int]
    """Where to stop, given the iteration that found the best order so far."""
    side_work: list[SideWork] = field(default_factory=list)
    ends_clock: bool = True
    """False if other work follows the search."""
    ready_at: float | None = None
    """If others share the device: since when it waits for its turn, by `work_clock`."""
    awaits_proof: bool = False
    """Whether a prover is under way that looks like succeeding."""
    found_at: int = 0
    done: int = 0
    """The iterations of the chains. The clock also counts those of other work."""

    @property
    def iteration_work(self) -> float:
        """In the nanoseconds that two chains would need to get as far."""
        return self.config.nanoseconds * self.effort.haste

    @property
    def work(self) -> float:
        return self.done * self.iteration_work

    @property
    def is_done(self) -> bool:
        is_over = self.best.is_settled or self.clock.is_spent
        return is_over or self.done >= self.last_iteration(self.found_at)

    def goes_on(self, iteration_seconds: float) -> bool:
        if not self.is_done and self.clock.affords(iteration_seconds):
            return True
        if self.ends_clock:
            self.clock.end()
        return False

    def migrates_at(self, iteration: int) -> bool:
        period = self.config.settings.meet_every
        return bool(period and iteration and iteration % period == 0)

    def next_stop(self, start: int, most_iterations: int, unseen_rounds: int) -> int:
        """After each round that the host has yet to see, a bound may count one iteration."""
        limit = self.done + self.clock.iterations_left - unseen_rounds
        stops = [start + most_iterations, limit, self.last_iteration(self.found_at)]
        if period := self.config.settings.meet_every:
            stops.append(start - start % period + period)
        for work in self.side_work:
            stops.append(work.pause_after(start) if unseen_rounds else work.next_pause)
        return min(stops)

    def collect(self, finished: Round, row: int, best_order: Callable[[int], np.ndarray]) -> None:
        """Ties go to the earliest iteration and then the first chain, however rounds were cut."""
        states = finished.states[row]
        best, costs, found = self.best, states.best_cost, states.found_at
        chain = int(np.lexsort((costs, found, np.maximum(costs, best.target)))[0])
        cost, iteration = costs.item(chain), found.item(chain)
        stopped_early = cost <= best.good_enough
        done = max(self.done, iteration) if stopped_early else int(states.iteration.min())
        self.clock.iterations += done - self.done
        self.done, self.effort.moves = done, int(states.moves.sum())
        if cost < best.cost:
            self.found_at = iteration
            now, logged = time.perf_counter(), gains_in(finished.launches, row, best.cost)
            steps = [Gain(own, done - at, now - when) for at, own, when in logged if own >= cost]
            best.offer(best_order(chain), cost, steps)

    def resume_side_work(self, chains: OwnChains) -> None:
        for work in self.side_work:
            if self.done >= work.next_pause and not self.is_done:
                cost = self.best.cost
                work.resume(self, chains)
                self.found_at = self.done if self.best.cost < cost else self.found_at
