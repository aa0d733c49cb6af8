"""Finding prices at which the jobs' work just fills each bucket of time.

This is Newton's method on the smoothed dual of a transport problem. It starts with few buckets and
much temperature, which blurs the jobs' choices, and then cools and refines them together.
"""

from collections.abc import Generator, Iterator

import numpy as np

from gpu_sched.devices.cpu import call_on_host
from gpu_sched.relaxation.buckets import even_edges, fitted_edges, interpolated, middles
from gpu_sched.relaxation.demand import Buckets, Demand, Response
from gpu_sched.relaxation.line import Line
from gpu_sched.relaxation.settings import DUAL
from gpu_sched_kernels.relaxation.balancing import STEP_BITS, Demands, balance

FEWEST_BUCKETS = 32
_HOST_STEPS = 300_000
"""For the Python around a pass."""


class DualSolver:
    """Its generators yield the steps that they are about to take, as provers do."""

    def __init__(self, demand: Demand, line: Line | None = None) -> None:
        self.demand, self._line, machine = demand, line, demand.machine
        self._highest = machine.highest_price // demand.machines
        most_cost = int(machine.problem.own_terms.most.sum()) << machine.cost_bits
        edges = even_edges(demand.busy.total, FEWEST_BUCKETS)
        self.buckets = demand.buckets(edges, most_cost // demand.length >> 3)
        self.price = np.zeros((demand.machines, FEWEST_BUCKETS), np.int64)
        self._warmer: tuple[Buckets, np.ndarray] | None = None
        """The prices that settled before the temperature last fell."""
        self._boldness = DUAL.boldest // 2
        self._reach = 0
        """How far one step may move a price."""

    def refine(self, most_buckets: int) -> Iterator[int]:
        """Cool the prices until they are as sharp as so many buckets can show."""
        whole, machine = self.demand, self.demand.machine
        if len(machine.length) > 2 * DUAL.sample and machine.members is None and not whole.constant:
            self.ask(Demand(machine.sample(DUAL.sample), whole.device, whole))
            yield from self.refine(max(FEWEST_BUCKETS, self.buckets.number, most_buckets // 2))
            self.ask(whole)
            if most_buckets == FEWEST_BUCKETS:
                return
            self._move_on(most_buckets, self.buckets.temperature >> 1)
        while True:
            response, steps = yield from self.settle(DUAL.newton_steps)
            count = self.buckets.number
            temperature = self.buckets.temperature
            cold = self._final_temperature(response)
            # Where few jobs share a bucket, colder prices would not settle either.
            is_stuck = self._misfit(response) * DUAL.tolerance > 2 * self.demand.work
            is_cold = temperature <= cold or is_stuck
            if is_cold and count >= most_buckets:
                return
            # With few buckets, no queue may be long enough to get a price.
            if is_cold or not self.price.any():
                count = min(2 * count, most_buckets)
            halvings = 0 if is_stuck else 1 if steps > 1 else 2
            self._move_on(count, max(cold >> 2, temperature >> halvings))

    def ask(self, demand: Demand, warmth: int = 0) -> None:
        """From now on, with the temperature doubled so many times."""
        self.demand, self._warmer = demand, None
        self.buckets = demand.buckets(self.buckets.edges, self.buckets.temperature << warmth)

    def starts(self) -> Generator[int, None, np.ndarray]:
        """By job, about when it would start."""
        return self.demand.starts(self.buckets, self.price)

    def price_at(self, readings: np.ndarray) -> np.ndarray:
        """machines × readings of busy time"""
        return self._in_range(interpolated(readings, self.buckets.middles, self.price))

    def _in_range(self, price: np.ndarray) -> np.ndarray:
        return np.asarray(np.minimum(np.maximum(price, 0), self._highest), np.int64)

    def _final_temperature(self, response: Response) -> int:
        """It blurs the cost less than the buckets' width does. With few jobs, it stays smooth."""
        machine, income = self.demand.machine, response.income
        at_stake = max(min(income, response.value), income >> 6, 256 << machine.cost_bits)
        parts = min(self.buckets.number**2 // 8, 2 * len(machine.length), DUAL.coldest)
        return max(1, at_stake // (parts * self.demand.length))

    def _move_on(self, count: int, temperature: int) -> None:
        """Prices go on moving as they did when the temperature last fell."""
        buckets, price, warmer = self.buckets, self.price, self._warmer
        if warmer and warmer[0].temperature > buckets.temperature > temperature:
            moved = price - self._in_range(
                interpolated(buckets.middles, warmer[0].middles, warmer[1])
            )
            last_fall = warmer[0].temperature - buckets.temperature
            sixteenths = min(16, 16 * (buckets.temperature - temperature) // last_fall)
            self.price = self._in_range(price + (moved >> 4) * sixteenths)
        edges = fitted_edges(buckets.edges, self.price.sum(axis=0), count)
        self.price, self._warmer = self.price_at(middles(edges)), (buckets, price)
        self.buckets = self.demand.buckets(edges, temperature)

    def settle(self, most_steps: int) -> Generator[int, None, tuple[Response, int]]:
        """Also returns the number of Newton's steps."""
        response = yield from self._response_to(self.price)
        self._reach = max(self._reach, 4 * self.buckets.temperature)
        for steps in range(most_steps):
            drift = int(np.abs(np.cumsum(response.excess * self._is_free(response), axis=1)).max())
            error = max(
                self._misfit(response) * DUAL.tolerance, drift * DUAL.drift * self.buckets.number
            )
            if error <= self.demand.work:
                return response, steps
            response = yield from self._improve(response)
        return response, most_steps

    def _response_to(self, price: np.ndarray) -> Generator[int, None, Response]:
        response = yield from self.demand.response(self.buckets, price)
        if self._line is None:
            return response
        return response._replace(excess=response.excess - self._line.relief(self.buckets, price))

    def _is_free(self, response: Response) -> np.ndarray:
        """Buckets with room to spare keep their price of 0."""
        return np.asarray((self.price > 0) | (response.excess > 0))

    def _misfit(self, response: Response) -> int:
        return int(np.abs(response.excess[self._is_free(response)]).sum()) // self.demand.machines

    def _improve(self, response: Response) -> Generator[int, None, Response]:
        """Take one step, if a few tries find one that gains."""
        count, temperature = self.buckets.number, self.buckets.temperature
        for _ in range(DUAL.tries):
            yield _HOST_STEPS + count**2 * (10 + count // 32) * self.demand.machines
            step = self._newtons_step(response)
            longest = max(1, int(np.abs(step).max()))
            # Shares halve with each temperature, so their slope is ln 2 of theirs.
            reach = min(longest * temperature * 3 >> STEP_BITS + 1, self._reach, self._highest)
            change = interpolated(step.ravel(), np.array([0, longest]), np.array([0, reach]))
            price = self._in_range(self.price + change.reshape(step.shape))
            tried = yield from self._response_to(price)
            # The dual is concave, so its slopes at both ends of the step tell how far it rose.
            change = price - self.price >> max(0, reach.bit_length() - 12)
            before, after = (int((change * one.excess).sum()) for one in (response, tried))
            has_fallen = (
                not self._line and tried.value < response.value - temperature * self.demand.length
            )
            if 2 * after >= -before and not has_fallen:
                self._boldness = min(
                    DUAL.boldest, self._boldness + (after >= 0) + (4 * after > before)
                )
                self._reach, self.price = max(self._reach, reach * (4 if after > 0 else 1)), price
                return tried
            self._boldness, self._reach = max(0, self._boldness - 2), reach // 3 + 1
        return response

    def _newtons_step(self, response: Response) -> np.ndarray:
        """The machines' mean excess moves the sum of their prices, and the rest their shares."""
        is_free, room = self._is_free(response), self.buckets.room
        sharers = np.maximum(is_free.sum(axis=0), 1)
        excess = (response.excess * is_free).sum(axis=0, keepdims=True) // sharers
        moves, ground = is_free.any(axis=0, keepdims=True), (room >> 16)[None]
        if self._line:
            moves = np.concatenate([moves, is_free & (sharers > 1)])
            excess = np.concatenate([excess, response.excess - excess]) * moves
            ground = ground.repeat(len(moves), axis=0)
            ground[1:] += self._line.stiffness(self.buckets, self.price)
        # Neighbours are tied together, the more so where Newton's model is far from the truth.
        doubt = np.abs(excess) >> self._boldness
        ties = (np.minimum(room[1:], room[:-1]) >> 9) + doubt[:, 1:] + doubt[:, :-1]
        steps, scratch = np.zeros_like(excess), np.zeros((2, len(room), len(room)), np.int64)
        demands = Demands(response.flows, ties, ground, excess, moves.astype(np.int64))
        call_on_host(balance, demands, scratch, steps)
        step = steps[0] // sharers
        if self._line:
            step = (
                step + (steps[1:] - steps[1:].sum(axis=0) // sharers) * 256 // self._line.variance
            )
        return np.asarray(step * is_free)
