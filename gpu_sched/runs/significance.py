"""Ranks and tests over the instances on which rivals met (Demšar, 2006)."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

_WORSE_THAN_ANY_COST = 2
"""No relative change exceeds it."""


class Contest:
    """Each rival's mean score on each instance. One that more often has no solution is worse."""

    def __init__(self, runs: pd.DataFrame) -> None:
        """Of runs with `block`, `row` and `score`."""
        scores = runs.groupby(["block", "row"]).score
        self._mean = scores.mean().unstack("row")
        self._unsolved = (1 - scores.count() / scores.size()).unstack("row")
        self.rivals = list(self._mean.columns)
        self.instances, self.shared = len(self._mean), len(self._unsolved.dropna())

    def changes(self, one: Hashable, other: Hashable) -> np.ndarray:
        """Positive where the first is worse. They are relative, so that all sizes weigh alike."""
        first, second = self._mean[one], self._mean[other]
        change = ((first - second) / np.maximum(first.abs(), second.abs())).fillna(0)
        more = self._unsolved[one] - self._unsolved[other]
        change = change.where(more == 0, more + _WORSE_THAN_ANY_COST * np.sign(more)).dropna()
        return np.asarray(change.where(change.abs() > 1e-12, 0), float)

    def wilcoxon(self, one: Hashable, other: Hashable) -> float:
        """The two-sided p-value of the signed-rank test, without ties. NaN if they never met."""
        from scipy.stats import wilcoxon

        if not (changes := self.changes(one, other)).any():
            return 1.0 if len(changes) else np.nan
        return float(wilcoxon(changes[changes != 0]).pvalue)

    def ranks(self) -> pd.DataFrame:
        """From 1, on each instance that all ran. Ties share their mean rank."""
        unsolved = self._unsolved.dropna()
        by_cost = self._mean.loc[unsolved.index].fillna(np.inf).rank(axis=1)
        return (unsolved.rank(axis=1, method="dense") * (len(self.rivals) + 1) + by_cost).rank(
            axis=1
        )

    def friedman(self) -> float:
        """The p-value, which needs three rivals."""
        from scipy.stats import friedmanchisquare

        ranks: Any = self.ranks().to_numpy()
        if len(self.rivals) < 3 or self.shared < 2:
            return np.nan
        return float(friedmanchisquare(*ranks.T).pvalue) if ranks.std(axis=1).any() else 1.0


def holm(values: pd.Series) -> pd.Series:
    ordered = values.dropna().sort_values()
    return (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1).reindex(values.index)
