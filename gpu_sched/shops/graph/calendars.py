"""Downtime and setups as the relaxation of the machines' capacity counts them."""

import numpy as np

from gpu_sched.shops.graph.problem import GraphProblem
from gpu_sched_kernels.graph.paths import ROW_PADDING, Calendars, Ticks


def setup_shares(problem: GraphProblem) -> tuple[np.ndarray, np.ndarray]:
    """By mode: the setup time that it is charged with, and how much sooner it may then start.

    Every operation needs its least setup. Where jobs have one step, a family's first setup on a
    machine falls to its most urgent job. The jobs before that one in a batch move up, and none ends
    later, so this relaxes the problem.
    """
    routing, setups = problem.routing, problem.setups
    if setups is None:
        return (np.zeros(len(routing.machine), int),) * 2
    jobs, machines = routing.job[routing.operation], routing.machine
    if routing.longest_route > 1:  # a job may follow itself
        least = np.minimum(setups.least, setups.within)[machines, jobs]
        return least, least
    least = setups.least[machines, jobs]
    if setups.family is None:
        return least, least
    family = setups.family[jobs]
    entering = np.full((problem.machine_count, setups.families), problem.grid.horizon)
    np.minimum.at(entering, (machines, family), setups.least_entering[machines, jobs] - least)
    order = np.lexsort((problem.targets[jobs], family, machines))
    is_first = np.diff(machines[order] * setups.families + family[order], prepend=-1) != 0
    more = entering[machines, family].clip(0)
    charged = least.copy()
    charged[order[is_first]] += more[order[is_first]]
    return charged, least + more


def on_ticks(
    problem: GraphProblem, shares: tuple[np.ndarray, np.ndarray], ticks: Ticks, is_for_bound: bool
) -> Calendars:
    """Only a bound must round in the plan's favour."""
    if not (problem.floor or shares[1].any()):
        empty = np.zeros((0, 0), np.int64)
        return Calendars(empty, empty, empty, *[empty.ravel()] * 3)
    length, bits = ticks.length << ticks.time_bits, ticks.time_bits
    times = np.minimum(np.arange(ticks.number + 2 * ROW_PADDING), ticks.number) * length
    work, real = (
        np.array([times] * problem.machine_count),
        np.array([times] * problem.machine_count),
    )
    for machine, stops in enumerate(problem.floor.stops if problem.floor else ()):
        work[machine], real[machine] = stops.all_work_before(times), stops.all_endings(times)
    first = np.minimum(problem.work_before_free // length, ticks.number)
    lead = -(-shares[1] // length) if is_for_bound else shares[1] // length
    return Calendars(work // length, real >> bits, real // length, first, shares[0], lead)
