"""The positional and the disjunctive model of 1||ΣwT."""

from typing import NamedTuple

import numpy as np

from gpu_sched.milp.model import Formulation, Model


class Jobs(NamedTuple):
    duration: np.ndarray
    due: np.ndarray
    weight: np.ndarray
    whole: bool
    """Whether times are integers, so that time variables can be too."""

    def tardiness(self, order: np.ndarray) -> np.ndarray:
        """By position."""
        return np.asarray(np.maximum(np.cumsum(self.duration[order]) - self.due[order], 0))


def positional(jobs: Jobs, linear: bool) -> Formulation:
    """x[k, j] puts job j in position k, whose tardiness is T[k].

    The published objective is Σ w[j] x[k, j] T[k]. The linear form charges a tardiness per job
    instead, which is at least T[k] wherever x[k, j] = 1.
    """
    size, model = len(jobs.due), Model()
    latest = np.maximum(np.cumsum(np.sort(jobs.duration)[::-1]) - jobs.due.min(), 0)
    x = model.variables(np.ones((size, size)))
    late = model.variables(latest, integer=jobs.whole)
    for by in (x, x.T):
        model.rows(np.ones(size), (1, by), equal=True)
    lateness = np.tri(size)[..., None] * jobs.duration - np.eye(size)[..., None] * jobs.due
    model.rows(np.zeros(size), (1, late), (-lateness, x[None]))
    if linear:
        most = np.maximum(jobs.duration.sum() - jobs.due, 0)
        job_late = model.variables(most, jobs.weight, jobs.whole)
        big = np.repeat(latest[:, None], size, axis=1)
        model.rows(-big, (1, job_late[None]), (-1, late[:, None]), (-big, x))
    else:
        model.products = np.tile(jobs.weight, size), x.ravel(), np.repeat(late, size)

    def values_of(order: np.ndarray) -> np.ndarray:
        by_job = [jobs.tardiness(order)[np.argsort(order)]] if linear else []
        return np.concatenate([np.eye(size)[order].ravel(), jobs.tardiness(order), *by_job])

    return Formulation(model, lambda values: values[x].argmax(axis=1), values_of)


def disjunctive(jobs: Jobs) -> Formulation:
    """A start and a tardiness per job, and for each pair a binary that says which is first."""
    duration, total, model = jobs.duration, jobs.duration.sum(), Model()
    one, other = np.triu_indices(len(duration), 1)
    start = model.variables(total - duration, integer=jobs.whole)
    late = model.variables(np.maximum(total - jobs.due, 0), jobs.weight, jobs.whole)
    first = model.variables(np.ones(len(one)))
    model.rows(duration - jobs.due, (1, late), (-1, start))
    model.rows(duration[one] - total, (1, start[other]), (-1, start[one]), (-total, first))
    model.rows(duration[other], (1, start[one]), (-1, start[other]), (total, first))

    def values_of(order: np.ndarray) -> np.ndarray:
        place = np.argsort(order)
        starts = np.cumsum(duration[order])[place] - duration
        return np.concatenate([starts, jobs.tardiness(order)[place], place[one] < place[other]])

    # By the middle of each job, so that one of no duration comes before one that starts with it.
    return Formulation(
        model, lambda values: np.argsort(values[start] + duration / 2, kind="stable"), values_of
    )
