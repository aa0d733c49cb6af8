"""What a job adds to the surrogate objective of a plan.

A maximum is searched as a sum: what each job overshoots an aim just below the best so far, and a
little for all the time that machines are busy. So the critical machines count most, and the loads
of the others break ties.
"""

from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.vectors import Vector, filled, larger, where
from gpu_sched_kernels.objectives import Terms, job_cost, job_lateness, job_slope, takes_greatest
from gpu_sched_kernels.search.workspace import Workspace


@inlined
def strained_cost(workspace: Workspace, terms: Terms, finish: Vector) -> Vector:
    cost = job_cost(workspace.objective, terms, finish)
    if takes_greatest(workspace.objective):
        overshoot = larger(job_lateness(terms, finish) - workspace.state.aim, 0)
        cost += overshoot * (workspace.shape.lateness_weight * workspace.settings.strain)
    return cost


@inlined
def strained_slope(workspace: Workspace, terms: Terms, finish: Vector) -> Vector:
    slope = job_slope(workspace.objective, terms, finish)
    if takes_greatest(workspace.objective):
        rate = filled(finish, workspace.shape.lateness_weight * workspace.settings.strain)
        slope += where(job_lateness(terms, finish) > workspace.state.aim, rate, 0)
    return slope


@inlined
def upkeep(workspace: Workspace, setup: Vector, duration: Vector) -> Vector:
    shape = workspace.shape
    if takes_greatest(workspace.objective):
        weight = shape.setup_weight * workspace.settings.strain
        return setup * weight + (setup + duration) * shape.lateness_weight
    return setup * shape.setup_weight
