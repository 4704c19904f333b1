"""Rank correlation in small groups, and whether a correlation differs between two groups."""

import itertools
import math

import numpy as np
from scipy import stats

from stridewatch_core.arrays import Floats

# Fieller, Hartley and Pearson (1957): Fisher's z varies a little more for ranks.
_RANK_VARIANCE = 1.06
_MOST_PEOPLE_COUNTED_EXACTLY = 8


def spearman(x: Floats, y: Floats) -> tuple[float, float]:
    """Spearman's rho and its two-sided p, counted over every order of up to 8 people.

    SciPy's approximation gives p = 0 whenever the ranks agree, which 3 people's do one time in 6.
    """
    rho, p = stats.spearmanr(x, y)
    if len(x) <= _MOST_PEOPLE_COUNTED_EXACTLY and np.isfinite(rho):
        x_ranks, y_ranks = (stats.rankdata(values) - (len(x) + 1) / 2 for values in (x, y))
        every_order = np.array(list(itertools.permutations(y_ranks.tolist())))
        p = np.mean(np.abs(every_order @ x_ranks) >= abs(y_ranks @ x_ranks))
    return float(rho), float(p)


def compare_correlations(r: tuple[float, float], n: tuple[int, int], *, ranks: bool) -> tuple[float, float]:
    """Fisher's z for the first group's correlation less the second's, and its two-sided p.

    Both are NaN unless each group has 4 people and a correlation short of perfect.
    """
    if min(n) < 4 or not all(abs(value) < 1 for value in r):
        return math.nan, math.nan
    variance = (_RANK_VARIANCE if ranks else 1.0) * sum(1 / (count - 3) for count in n)
    z = (math.atanh(r[0]) - math.atanh(r[1])) / math.sqrt(variance)
    return z, float(2 * stats.norm.sf(abs(z)))
