"""Beam searches for an order that keeps the deadlines, whatever it costs."""

from gpu_sched.devices.base import Device
from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.scaling import encode
from gpu_sched.errors import InputError
from gpu_sched.methods.shaping import Shaping
from gpu_sched.methods.stages import ChainsTurn, Stages
from gpu_sched.model.goal import Goal
from gpu_sched.prices import machines
from gpu_sched.prices.breeding import Breeder
from gpu_sched.search.chains import OwnChains
from gpu_sched.search.components import Component
from gpu_sched.search.entry import Entry
from gpu_sched.search.starts import total_durations

_FIRST_TURN_STEPS = 10_000_000
_FINEST_WEIGHT = 64
BEAM_REPAIR = Component(
    "beam-repair",
    lambda problem: (
        problem.fines and (problem.has_setups or problem.machines > 1 or problem.has_releases)
    ),
)


def wasting_least(problem: Problem) -> Problem | None:
    """With weights in proportion to the lengths, orders differ only by the time that they lose."""
    instance = problem.grid.instance
    length = total_durations(instance)
    weight = (length * _FINEST_WEIGHT / (length.max() or 1)).round()
    try:
        stand_in = encode(instance.replace(weight=weight), Goal("completion")).softened
    except InputError:
        return None
    return stand_in if machines.applies_to(stand_in) else None


class Repairing(Shaping):
    def __init__(self, entry: Entry, chains: OwnChains, device: Device) -> None:
        super().__init__(entry, chains)
        self._device, self._seed = device, entry.seed

    def stages(self) -> Stages:
        """The chains come first, as they soon repair most orders."""
        best, problem = self._best, self._problem
        yield ChainsTurn(_FIRST_TURN_STEPS)
        if not best.awaits_repair:
            return
        yield 20 * problem.data.size
        if not (stand_in := wasting_least(problem)):
            return
        breeder = Breeder(stand_in, self._device, self._seed, self._count)
        while best.awaits_repair:
            spent = 0
            for steps in breeder.next_round(self._chains.costs_of, self._best_order):
                spent += steps
                yield steps
            self._offer(breeder.order, breeder.cost)
            yield from self._offer_mended(breeder.order)
            yield ChainsTurn(spent)
