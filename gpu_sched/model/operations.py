"""A plan in its one general form: operations on machines."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

NO_MACHINE = -1
PLACING_FIELDS = ("job", "step", "machine")


class Operation(NamedTuple):
    """One step of one job. `job`, `step` and `machine` are indices from 0."""

    job: int
    step: int
    machine: int
    setup_start: float
    """It equals `start` if there is no setup."""
    start: float
    finish: float


class OperationTable(NamedTuple):
    """The fields of `Operation`, each as an array with an entry for every operation."""

    job: np.ndarray
    step: np.ndarray
    machine: np.ndarray
    setup_start: np.ndarray
    start: np.ndarray
    finish: np.ndarray

    def records(self) -> list[Operation]:
        return list(map(Operation, *(column.tolist() for column in self)))


class Steps(NamedTuple):
    """What a schedule knows of its operations besides their starts and finishes.

    Each array broadcasts to jobs × steps, so what all jobs or all steps share is held once.
    """

    machine: np.ndarray
    """NO_MACHINE past the end of a shorter route, where the times repeat its last finish."""
    setup_start: np.ndarray
    setup: np.ndarray
    """Its length, which a difference of floats would blur."""
    rank: np.ndarray
    """Of operations that start together, the one with the lower rank is done first.

    All are negative where they alone give the order, as when copies of a tool are handed out in it.
    """


def is_operation(value: Any) -> bool:
    """Whether it is a record or a dict with the fields that place an operation."""
    if isinstance(value, Mapping):
        return all(field in value for field in PLACING_FIELDS)
    return all(hasattr(value, field) for field in PLACING_FIELDS)


def placing_of(operation: Any) -> dict[str, Any]:
    """Its job, step and machine, as they were given."""
    is_dict = isinstance(operation, Mapping)
    return {one: operation[one] if is_dict else getattr(operation, one) for one in PLACING_FIELDS}
