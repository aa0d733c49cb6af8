"""What a job adds to the merit of a plan.

A peak is searched as a sum: what each job overshoots an aim just below the best peak so far, and a
little for all the time that machines are busy. So the critical machines count most, and the loads
of the others break ties.
"""

from gpu_sched_kernels.backend.registry import inlined
from gpu_sched_kernels.backend.vectors import Pack, filled, larger, where
from gpu_sched_kernels.objectives import Terms, has_peak, job_cost, job_peak, job_slope
from gpu_sched_kernels.search.workspace import Desk


@inlined
def strained_cost(desk: Desk, terms: Terms, finish: Pack) -> Pack:
    cost = job_cost(desk.objective, terms, finish)
    if has_peak(desk.objective):
        overshoot = larger(job_peak(terms, finish) - desk.state.aim, 0)
        cost += overshoot * (desk.shape.peak_weight * desk.settings.strain)
    return cost


@inlined
def strained_slope(desk: Desk, terms: Terms, finish: Pack) -> Pack:
    slope = job_slope(desk.objective, terms, finish)
    if has_peak(desk.objective):
        rate = filled(finish, desk.shape.peak_weight * desk.settings.strain)
        slope += where(job_peak(terms, finish) > desk.state.aim, rate, 0)
    return slope


@inlined
def upkeep(desk: Desk, setup: Pack, duration: Pack) -> Pack:
    shape = desk.shape
    if has_peak(desk.objective):
        weight = shape.setup_weight * desk.settings.strain
        return setup * weight + (setup + duration) * shape.peak_weight
    return setup * shape.setup_weight
