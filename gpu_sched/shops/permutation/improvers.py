"""What the prices do for the engine: first orders and beam searches."""

from gpu_sched.encoding.problem import Problem
from gpu_sched.relaxation import one_machine
from gpu_sched.relaxation.bundles import BUNDLING, Bundler
from gpu_sched.relaxation.dual_solver import FEWEST_BUCKETS, DualSolver
from gpu_sched.relaxation.orders import priority_list, repairs
from gpu_sched.search.budget import Prover
from gpu_sched.search.stages import ChainsTurn, Stages
from gpu_sched.shops.permutation.beam_rounds import BeamRounds
from gpu_sched.shops.permutation.first_plans import FirstOrders
from gpu_sched.shops.permutation.guides import guided, losses_of
from gpu_sched.shops.permutation.relaxation import plainly
from gpu_sched.shops.permutation.settings import IMPROVEMENT
from gpu_sched.shops.solver import Improver, is_guided
from gpu_sched_kernels.layout import NO_COST

_BUNDLING_BUCKETS = 32, 32, 32, 64, 64, 64, 128, 256


class LagrangianBatches(FirstOrders):
    def stages(self) -> Stages:
        """The prices allow for the setups of the best order, so a better one changes them."""
        problem, device = self._problem, self._device
        for buckets in FEWEST_BUCKETS, one_machine.buckets_for(problem.size):
            losses = losses_of(problem, self._best_order, expected=256)
            found = yield from guided(problem, losses, buckets, True, device)
            yield from self._offer_batched(found.priority_lists[0])
        if self._bounds.are_wanted:
            yield from self._bounds.first()


class LagrangianOrders(FirstOrders):
    def stages(self) -> Stages:
        problem, dual = self._problem, self._bounds.plain_dual
        for buckets in sorted({FEWEST_BUCKETS, one_machine.buckets_for(problem.size)}):
            if buckets > FEWEST_BUCKETS and problem.size < IMPROVEMENT.slow_descent_from:
                yield ChainsTurn(IMPROVEMENT.first_turn)
            spread, best = yield from self._bounds.refined(dual, buckets)
            yield from self._offer_best(repairs(dual, priority_list(dual, spread, best)))
            if BUNDLING.is_on(problem):
                yield from self._bundled_orders(dual)
                return

    def _bundled_orders(self, dual: DualSolver) -> Prover:
        bundler, most = Bundler(dual), one_machine.buckets_for(self._problem.size)
        for buckets in _BUNDLING_BUCKETS:
            order = yield from bundler.next_order(min(buckets, most), self._best_order)
            yield from self._offer_best(repairs(dual, order))


class BeamSearch(FirstOrders):
    def stages(self) -> Stages:
        best, defeats = self._best, 0
        beam_rounds = BeamRounds(self._problem, self._device, self._seed, self._count)
        while True:
            record, spent = beam_rounds.cost, 0
            for steps in self._beam_round(beam_rounds):
                spent += steps
                yield steps
            defeats = 0 if beam_rounds.cost < best.cost else defeats + 1
            if best.cost <= beam_rounds.cost < record:
                self._chains.restart(beam_rounds.order, self._count // 2)
            self._offer(beam_rounds.order, beam_rounds.cost)
            yield from self._offer_repaired(beam_rounds.order)
            # The more machines, the less the chains achieve. Each defeat of the beams doubles it.
            turn = (2 * spent << defeats) // min(8, self._problem.machines)
            if beam_rounds.rounds > 1 or self._problem.size < IMPROVEMENT.slow_descent_from:
                yield ChainsTurn(min(turn, NO_COST))

    def _beam_round(self, beam_rounds: BeamRounds) -> Prover:
        """The first bound is rough. The next has the machines' shares of the price."""
        yield from beam_rounds.next_round(self._chains.costs_of, self._best_order)
        if self._bounds.are_wanted and beam_rounds.rounds <= 2:
            dual = self._bounds.dual_for(plainly(self._problem, beam_rounds.shares))
            yield from self._bounds.refined(dual, beam_rounds.buckets)


def has_beams(problem: Problem) -> bool:
    """On one machine, a beam sees too few jobs at once to gather batches."""
    return problem.machines > 1 or (problem.has_setups and not problem.has_batches)


LAGRANGIAN_BATCHES = Improver(
    "lagrangian-batches",
    lambda problem: problem.has_batches and problem.machines == 1,
    LagrangianBatches,
    is_guided,
)
LAGRANGIAN_ORDERS = Improver(
    "lagrangian-orders",
    lambda problem: problem.machines == 1 and not problem.has_setups,
    LagrangianOrders,
    is_guided,
)
BEAM_SEARCH = Improver("beam-search", has_beams, BeamSearch, is_guided)
