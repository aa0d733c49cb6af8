"""A model in a form that any solver takes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse


class Model:
    """Minimise linear and product terms of variables from 0 up, subject to rows."""

    def __init__(self) -> None:
        self.upper, self.cost, self.is_integer = np.zeros(0), np.zeros(0), np.zeros(0, bool)
        self.row_least, self.row_is_equal = np.zeros(0), np.zeros(0, bool)
        self.products: tuple[np.ndarray, ...] | None = None
        """(coefficients, first variables, second variables)"""
        self._entries: list[list[np.ndarray]] = []

    def variables(self, upper: np.ndarray, cost: Any = 0, integer: bool = True) -> np.ndarray:
        """Returns their numbers, in the shape of `upper`."""
        numbers = len(self.upper) + np.arange(upper.size).reshape(upper.shape)
        self.upper = np.append(self.upper, upper)
        self.cost = np.append(self.cost, np.broadcast_to(cost, upper.shape))
        self.is_integer = np.append(self.is_integer, np.full(upper.size, integer))
        return numbers

    def rows(self, least: np.ndarray, *terms: tuple[Any, np.ndarray], equal: bool = False) -> None:
        """A row for each entry of `least`: the sum of coefficient × variable is at least that.

        A term with more axes than `least` is summed over the further ones.
        """
        numbers = len(self.row_least) + np.arange(least.size).reshape(least.shape)
        self.row_least = np.append(self.row_least, least)
        self.row_is_equal = np.append(self.row_is_equal, np.full(least.size, equal))
        for coefficients, variables in terms:
            summed = (1,) * (max(np.ndim(coefficients), variables.ndim) - least.ndim)
            parts = np.broadcast_arrays(
                coefficients, numbers.reshape(least.shape + summed), variables
            )
            self._entries.append([part[parts[0] != 0] for part in parts])

    def matrix(self) -> Any:
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        return sparse.csr_matrix(
            (values.astype(float), (rows, columns)), (len(self.row_least), len(self.upper))
        )


class Formulation(NamedTuple):
    model: Model
    order_of: Callable[[np.ndarray], np.ndarray]
    """From the values of the variables."""
    values_of: Callable[[np.ndarray], np.ndarray]
    """From an order."""


class Listener(Protocol):
    def solution(self, values: np.ndarray) -> None: ...

    def bound(self, bound: float) -> None: ...

    def should_stop(self) -> bool: ...

    def interrupted(self) -> None: ...

    def ended(self, settings: Mapping[str, Any], nodes: int) -> None: ...


@dataclass(frozen=True)
class Request:
    model: Model
    threads: int
    seed: int
    seconds_left: Callable[[], float]
    listener: Listener
    start: np.ndarray | None = field(default=None)
    params: Mapping[str, Any] = field(default_factory=dict)
    """By the solver's own names."""


class LicenceLimit(Exception):
    """Gurobi's licence is missing, has expired, or does not cover the model."""

    def __init__(self, message: str, is_size_limit: bool) -> None:
        super().__init__(message)
        self.is_size_limit = is_size_limit
