"""Whether a correlation differs between two groups."""

import math

from scipy.special import ndtr

# Fieller, Hartley and Pearson (1957): Fisher's z varies a little more for ranks.
_RANK_VARIANCE = 1.06


def compare_correlations(r: tuple[float, float], n: tuple[int, int], *, ranks: bool) -> tuple[float, float]:
    """Fisher's z for the first group's correlation less the second's, and its two-sided p.

    Both are NaN unless each group has 4 people and a correlation short of perfect.
    """
    if min(n) < 4 or not all(abs(value) < 1 for value in r):
        return math.nan, math.nan
    variance = (_RANK_VARIANCE if ranks else 1.0) * sum(1 / (count - 3) for count in n)
    z = (math.atanh(r[0]) - math.atanh(r[1])) / math.sqrt(variance)
    return z, float(2 * ndtr(-abs(z)))
