"""Lowering the greatest lateness by way of a sum.

Few moves lower a maximum, since each must help every job that has it. So at times other chains
take all due dates as a little below the best maximum, and minimise the tardiness beyond that.
"""

import dataclasses
from collections.abc import Generator

import numpy as np

from gpu_sched.encoding.grid import TooLarge
from gpu_sched.encoding.penalties import penalties_above
from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.terms import Terms
from gpu_sched.exact.tree_search import is_few
from gpu_sched.limits import LARGEST_COST
from gpu_sched.search.chains import DeviceChains, Inputs, Room
from gpu_sched.search.stages import ChainsTurn, Stages
from gpu_sched.shops.improving import Improving
from gpu_sched.shops.permutation.bottlenecks import lateness_tails
from gpu_sched.shops.permutation.configs import engine_config
from gpu_sched.shops.permutation.problem import last_finishes
from gpu_sched.shops.permutation.settings import IMPROVEMENT
from gpu_sched.shops.solver import Improver
from gpu_sched_kernels.draws import draw
from gpu_sched_kernels.objectives import WEIGHTED_TARDINESS

_LAUNCH_STEPS = 10_000_000
_LONGEST_ITERATION = 40_000_000
"""Lane steps. No GPU's watchdog may end it."""
_MOST_CHAINS = 64


def beyond(problem: Problem, level: int) -> Problem:
    """The sum of the jobs' lateness above a level, with the same deadlines and price on setups."""
    own, horizon = problem.own_terms, problem.grid.horizon
    due = np.minimum(level - lateness_tails(problem)[-1], horizon)
    weight = np.full(problem.size, own.lateness_weight)
    most = weight * (horizon - due.astype(float)) + own.setup_weight * problem.grid.most_setups
    if most.sum() > LARGEST_COST / 4:
        raise TooLarge
    terms = Terms(
        WEIGHTED_TARDINESS, due[None], weight, most, 1, weight * 1.0, setup_weight=own.setup_weight
    )
    summed = dataclasses.replace(problem, own_terms=terms)
    if problem.deadline is None:
        return summed
    return dataclasses.replace(
        summed, penalties=penalties_above(summed.ceiling, problem.deadline, horizon)
    )


class LatenessAsSum(Improving):
    _rounds = 0

    def stages(self) -> Stages:
        problem, best, steps = self._problem, self._best, IMPROVEMENT.first_sum_steps
        yield ChainsTurn(steps)
        order, depth = self._best_order, int(problem.duration.mean()) + 1
        while True:
            record, level = best.cost, self._max_lateness(self._best_order) - depth
            yield 50 * problem.duration.size + problem.data.size
            try:
                summed = beyond(problem, level)
            except TooLarge:
                return
            if engine_config(summed).steps > _LONGEST_ITERATION:
                return
            orders = yield from self._searched(summed, order, steps)
            costs = self._chains.costs_of(orders)
            self._offer(orders[costs.argmin()], costs.min())
            is_reached = self._max_lateness(orders[costs.argmin()]) <= level
            depth = 2 * depth if is_reached else max(1, depth * 3 // 4)
            steps = steps if is_reached else min(steps * 5 // 4, IMPROVEMENT.most_sum_steps)
            order, before = orders[0], best.cost
            yield ChainsTurn(steps // 4 if best.cost < record else steps)
            order = self._best_order if best.cost < before else order

    def _max_lateness(self, order: np.ndarray) -> int:
        return int(
            (last_finishes(self._problem, order) + lateness_tails(self._problem)[-1, order]).max()
        )

    def _searched(
        self, summed: Problem, start: np.ndarray, steps: int
    ) -> Generator[int, None, np.ndarray]:
        """Each chain's best order, from the least sum up."""
        device, config, count = self._device, engine_config(summed), min(self._count, _MOST_CHAINS)
        self._rounds += 1
        keys = [[draw(self._seed, self._rounds * count + chain) << 31 for chain in range(count)]]
        inputs = Inputs(
            summed.terms.objective, device.put(summed.data[None]), summed.shape.repeated(1),
            config.settings.repeated(1), start[None], np.array(keys),
        )  # fmt: skip
        room = Room.of([(summed, config)], device.block_shape(config.useful_lanes))
        chains = DeviceChains(device, config._replace(migration=None), room, inputs)
        at_once = max(1, int(_LAUNCH_STEPS / config.nanoseconds))
        for done in range(0, max(1, int(steps / config.nanoseconds)), at_once):
            yield int(at_once * config.nanoseconds)
            costs = chains.finish(chains.begin(np.array([done + at_once]))).best_cost[0]
            if costs.min() == 0:
                break
        ranked = np.argsort(costs, kind="stable").tolist()
        return np.array([chains.kept_best_order(chain) for chain in ranked], np.int64)


def _supports(problem: Problem) -> bool:
    is_lateness = problem.grid.goal.objective == "max-lateness"
    return is_lateness and problem.scenarios == 1 and not is_few(problem)


LATENESS_AS_SUM = Improver("lateness-as-sum", _supports, LatenessAsSum)
