"""Half of a 95% confidence interval."""

import math

import numpy as np

Z_95 = 1.959963984540054


def margin(values: np.ndarray) -> np.ndarray:
    """Of the mean along the last axis."""
    count = values.shape[-1]
    if count < 2:
        return np.full(values.shape[:-1], np.nan)
    factor = Z_95
    if count < 1000:
        from scipy.special import stdtrit

        factor = stdtrit(count - 1, 0.975)
    return np.asarray(factor * values.std(axis=-1, ddof=1) / math.sqrt(count))
