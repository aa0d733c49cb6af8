"""Finding the multipliers at which the assigned work just fills each kind of machine."""

from collections.abc import Generator
from fractions import Fraction

import numpy as np

from gpu_sched.relaxation.dual_bound import dual_cost_until
from gpu_sched.relaxation.dual_solver import DualSolver
from gpu_sched.shops.parallel.curves.assignments import Curves, FractionalAssignment, TargetStarts
from gpu_sched.shops.parallel.curves.secants import Scaled, Secants
from gpu_sched.shops.parallel.problem import ParallelProblem, problem_of
from gpu_sched.shops.parallel.relaxation import MOST_KINDS, weighted_by_kind
from gpu_sched.shops.parallel.settings import CURVES
from gpu_sched_kernels.parallel.fractional_assignment import LOAD_BITS

_MOST_CHOICES = 2_000_000
"""Jobs times kinds."""
_MOST_CELLS, _FEWEST_CELLS = 1 << 15, 128
_HOTTEST_BITS = 50
_STEPS_PER_PRICE, _HOST_STEPS = 200, 800_000


def applies_to(problem: ParallelProblem) -> bool:
    kinds = len(problem.work.first_of_kind)
    return kinds <= MOST_KINDS and kinds * problem.size <= _MOST_CHOICES


def _end_of(dual: DualSolver, last: int) -> int:
    """By when the jobs of any good plan have finished, with some time to spare."""
    busy, problem = dual.demand.busy, problem_of(dual.demand.machine)
    last = max(last + (last >> 4), int(busy.time_at(np.array(busy.total))))
    return min(last, problem.grid.horizon)


class Cooling:
    """Its generators yield the steps that they are about to take, as provers do."""

    def __init__(self, dual: DualSolver, last_finish: int, temperature: Fraction) -> None:
        """It starts from the pooled prices, at a `temperature` that is a cost for each job."""
        pooled, end = dual.demand.machine, _end_of(dual, last_finish)
        self.assignment, problem = FractionalAssignment(dual.demand, end), problem_of(pooled)
        self._machines, self._highest = np.bincount(problem.work.kind), pooled.highest_price >> 2
        self._job_length = max(1, dual.demand.length // problem.size)
        self._finest = max(
            (self._job_length // CURVES.cells_per_job >> 1).bit_length(),
            (end * len(self._machines) // _MOST_CELLS).bit_length(),
        )
        edges = np.arange((end >> self._finest) + 2) << self._finest
        price = weighted_by_kind(problem, np.diff(dual_cost_until(dual, edges)) >> self._finest)
        self.curves = Curves(np.minimum(price, self._highest), self._finest)
        self.cost_bits = pooled.cost_bits
        self.temperature_bits = min(
            int(temperature * 2**self.cost_bits).bit_length() + 1, _HOTTEST_BITS
        )
        self.value = 0
        """Roughly the bound that the curves give."""

    @property
    def blur(self) -> int:
        """The temperature of all jobs together, as a cost."""
        return self.assignment.problem.size << self.temperature_bits >> self.cost_bits

    def cool(self) -> Generator[int, None, TargetStarts]:
        """Halve the temperature, and let the curves settle."""
        self.temperature_bits = max(0, self.temperature_bits - 1)
        assignment, end = self.assignment, self.assignment.end
        coarsest = (end // _FEWEST_CELLS >> 1).bit_length()
        if assignment.mean_window > end // 2:
            coarse = self.curves.recut(max(self._finest, coarsest), end)
            yield from assignment.look_around(coarse, self.temperature_bits)
        tried = max(CURVES.tried_by_each, CURVES.tried_by_all // assignment.problem.size)
        bits = max(self._finest, min(coarsest, (assignment.mean_window // tried).bit_length()))
        # With a price for every start that is tried, the starts between those would be too cheap.
        curves = self.curves.recut(bits + (bits > 0), end)
        cells = curves.price.shape[1]
        secants = Secants(self._machines, cells, self._job_length >> curves.cell_bits)
        for looks in range(1, CURVES.most_looks + 1):
            before = int(curves.price.sum())
            yield from assignment.look_around(_for_starts(curves), self.temperature_bits)
            curves, has_settled = yield from self._settled(curves, secants)
            moved = abs(int(curves.price.sum()) - before)
            if has_settled or (looks >= CURVES.looks and moved * CURVES.still_moving <= before):
                break
        self.curves = curves
        return (yield from assignment.targets(_for_starts(curves), self.temperature_bits))

    def _settled(
        self, curves: Curves, secants: Secants
    ) -> Generator[int, None, tuple[Curves, bool]]:
        room = self.assignment.room(curves)
        temperature = (1 << self.temperature_bits) // self._job_length + 1
        excess = yield from self._excess_at(curves, room)
        for _ in range(CURVES.steps):
            is_free = (curves.price > 0) | (excess > 0)
            if np.abs(excess[is_free]).sum() * CURVES.tolerance <= room[is_free].sum():
                return curves, True
            yield _HOST_STEPS + _STEPS_PER_PRICE * excess.size
            direction = secants.direction(excess, is_free, temperature)
            reach = min(CURVES.reach * temperature, self._highest)
            share = min(Fraction(1), reach / (direction.longest or Fraction(1)))
            for _ in range(CURVES.tries):
                price = np.clip(curves.price + direction.times(share), 0, self._highest)
                tried = yield from self._excess_at(curves._replace(price=price), room)
                # The dual is concave, so its slopes at both ends of the step tell how far it rose.
                step = Scaled.of(price - curves.price)
                before, after = (step.dot(Scaled.of(one)) for one in (excess, tried))
                if before > 0 and 5 * after > -4 * before:
                    secants.note(price - curves.price, excess - tried)
                    curves, excess = curves._replace(price=price), tried
                    break
                share /= 3
            else:
                secants.forget()
        return curves, False

    def _excess_at(self, curves: Curves, room: np.ndarray) -> Generator[int, None, np.ndarray]:
        loads, paid = yield from self.assignment.loads(_for_starts(curves), self.temperature_bits)
        if curves.cell_bits:
            loads = loads[:, ::2] + loads[:, 1::2] >> 1
        whole = curves.price * (room >> LOAD_BITS)
        self.value = paid - (int(whole.sum()) << curves.cell_bits) >> self.cost_bits
        return np.asarray(loads - room)


def _for_starts(curves: Curves) -> Curves:
    """With two cells in place of each, unless those are single moments."""
    if not curves.cell_bits:
        return curves
    return Curves(curves.price.repeat(2, axis=1), curves.cell_bits - 1)
