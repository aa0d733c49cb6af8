"""The builds that some objectives need, or that the default method may ask for on an instance."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from gpu_sched.campaign import builds
from gpu_sched.campaign.builds import Build
from gpu_sched.devices.base import Kernel
from gpu_sched.encoding.grid import TooLarge
from gpu_sched.encoding.problem import Problem
from gpu_sched.encoding.scaling import encode
from gpu_sched.encoding.tiers import tier_for
from gpu_sched.errors import InputError
from gpu_sched.methods.parting import one_machine, parting_pays, steps_of_waits
from gpu_sched.methods.squeezing import beyond
from gpu_sched.model.instance import Instance
from gpu_sched.model.orders import queues_of
from gpu_sched.options import Options
from gpu_sched.prices import machines
from gpu_sched.proofs import late_jobs, provers
from gpu_sched.search.dealing import first_plan
from gpu_sched.search.recipes import engine_recipe
from gpu_sched_kernels.tiers import EarlinessTardiness, MaxLateness, Tardiness

_BOTH_WIDTHS = np.int32, np.int64
_SPECIALISED_FOR: dict[str, list[type]] = {
    "tardiness": [Tardiness],
    "completion": [Tardiness],
    "earliness-tardiness": [EarlinessTardiness, Tardiness],  # two-stage begins with tardiness
    "makespan": [MaxLateness],
    "max-lateness": [MaxLateness, Tardiness],  # it is also lowered by way of a sum
}


def of_objectives(objectives: Sequence[str], on_gpu: bool) -> list[Build]:
    """All general builds, and the specialised ones that these can use."""
    tiers = {tier for name in objectives for tier in _SPECIALISED_FOR.get(name, ())}
    every = builds.every_build(on_gpu)
    return [one for one in every if not one.is_specialised or type(one.tier) in tiers]


def of_instances(instances: list[Instance], goals: list[Options], on_gpu: bool) -> list[Build]:
    needs = list[Build]()
    for instance, options in itertools.product(instances, goals):
        options.goal.check(instance)
        problem = encode(instance, options.goal)
        needs += [*_of_a_solve(problem, [problem.dtype]), *_of_its_queues(problem, options)]
    different = {(str(one), one.kernel): one for one in needs}.values()
    keys = {one._replace(shares_scratch=own).key for one in different for own in (False, on_gpu)}
    return [build for build in builds.every_build(on_gpu) if build.key in keys]


def _each(kernels: list[Kernel], problem: Problem, widths: list[type]) -> Iterator[Build]:
    for kernel in kernels:
        tier = tier_for(problem.terms.objective, kernel)
        yield from (Build(kernel, None, tier, width) for width in widths)


def _of_a_search(problem: Problem, widths: list[type]) -> Iterator[Build]:
    recipe = engine_recipe(problem)
    tier = tier_for(problem.terms.objective, recipe.kernel, recipe.search)
    yield from (Build(recipe.kernel, recipe.search, tier, width) for width in widths)
    yield from _each([recipe.meeting] if recipe.meeting else [], problem, widths)


def _of_a_solve(problem: Problem, widths: list[type]) -> Iterator[Build]:
    memory, has_queues = provers.full_memory(), problem.queues > 0
    kernels = builds.SMALL_STEPS + builds.LATE_JOBS * late_jobs.applies_to(problem)
    kernels += builds.QUEUE_TREE if has_queues else builds.TREE
    if machines.applies_to(problem):
        has_beams = not has_queues and (problem.machines > 1 or problem.has_setups)
        kernels += builds.PRICES + builds.CURVES * has_queues + builds.BEAMS * has_beams
    yield from _of_a_search(problem, widths)
    yield from _each(kernels, problem, widths)
    if provers.lattice_fits(problem, memory):  # it chooses a width of its own
        yield from _each(builds.LATTICE, problem, [*_BOTH_WIDTHS])
    if problem.grid.goal.objective == "max-lateness" and not has_queues:
        with suppress(TooLarge):
            yield from _of_a_search(beyond(problem, 0), [*_BOTH_WIDTHS])


def _of_its_queues(problem: Problem, options: Options) -> Iterator[Build]:
    """Those of the first plan stand for all that may be searched apart."""
    if not parting_pays(problem, options):
        return
    instance, goal = problem.grid.instance, options.goal
    for machine, jobs in enumerate(queues_of(first_plan(instance, goal), problem.queues)):
        with suppress(InputError):
            part = one_machine(instance, goal, machine, np.array(jobs, int))
            own = encode(part, goal, steps=steps_of_waits(problem))
            yield from _of_a_solve(own, [*_BOTH_WIDTHS])
