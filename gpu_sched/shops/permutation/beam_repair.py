"""Beam searches for an order that keeps the deadlines, whatever it costs."""

from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.scaling import encode
from gpu_sched.errors import InputError
from gpu_sched.model.goal import Goal
from gpu_sched.relaxation import one_machine
from gpu_sched.search.priority_lists import total_durations
from gpu_sched.search.stages import ChainsTurn, Stages
from gpu_sched.shops.permutation.beam_rounds import BeamRounds
from gpu_sched.shops.permutation.first_plans import FirstOrders
from gpu_sched.shops.permutation.problem import PermutationProblem
from gpu_sched.shops.solver import Improver

_FIRST_TURN_STEPS = 10_000_000
_FINEST_WEIGHT = 64


def wasting_least(problem: Problem) -> Problem | None:
    """With weights in proportion to the lengths, orders differ only by the time that they lose."""
    instance = problem.grid.instance
    length = total_durations(instance)
    weight = (length * _FINEST_WEIGHT / (length.max() or 1)).round()
    try:
        other = encode(PermutationProblem, instance.replace(weight=weight), Goal("completion"))
    except InputError:
        return None
    return other.softened if one_machine.applies_to(other.softened) else None


class BeamRepair(FirstOrders):
    def stages(self) -> Stages:
        """The chains come first, as they soon repair most orders."""
        yield ChainsTurn(_FIRST_TURN_STEPS)
        if not self._best.awaits_repair:
            return
        yield 20 * self._problem.data.size
        if not (other := wasting_least(self._problem)):
            return
        beam_rounds = BeamRounds(other, self._device, self._seed, self._count)
        while self._best.awaits_repair:
            spent = 0
            for steps in beam_rounds.next_round(self._chains.costs_of, self._best_order):
                spent += steps
                yield steps
            self._offer(beam_rounds.order, beam_rounds.cost)
            yield from self._offer_repaired(beam_rounds.order)
            yield ChainsTurn(spent)


def _supports(problem: Problem) -> bool:
    """Else no order loses time, and Lawler's rule keeps the deadlines if any order does."""
    loses_time = problem.has_setups or problem.machines > 1 or problem.has_releases
    return bool(problem.penalties and loses_time and not problem.is_drawn)


BEAM_REPAIR = Improver("beam-repair", _supports, BeamRepair)
