"""Outliers as a box plot shows them."""

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Bools, as_series

_FENCE_IQRS = 1.5


def tukey_outliers(values: ArrayLike) -> Bools:
    """Which values lie over 1.5 IQR beyond Tukey's hinges, as SPSS marks them. NaN is passed over.

    The hinges are the medians of the lower and upper halves, both of which hold the median of an odd count.
    """
    series = as_series(values, at_least=0, allow_nan=True)
    ordered = np.sort(series[~np.isnan(series)])
    if not len(ordered):
        return np.zeros(len(series), bool)
    half = (len(ordered) + 1) // 2
    lower, upper = np.median(ordered[:half]), np.median(ordered[-half:])
    fence = _FENCE_IQRS * (upper - lower)
    return np.asarray((series < lower - fence) | (series > upper + fence))
