"""Statistics of single measures among people: reliability, correlations and outliers."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import fdtrc, fdtri

from stridewatch_core.arrays import Bools, Floats, as_series
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import as_table, is_flat, proportion

# Fieller, Hartley and Pearson (1957): Fisher's z varies a little more for ranks.
_RANK_VARIANCE = 1.06
_MAX_PEOPLE_COUNTED_EXACTLY = 8
_FENCE_IQRS = 1.5


@dataclass(frozen=True, slots=True)
class Reliability:
    """The result of `icc`.

    Attributes
    ----------
    icc : float
        The intraclass correlation, at most 1.
    interval : tuple of float
        Its confidence interval.
    p : float
        The chance of people differing this much if the true ICC were 0.
    sem : float
        The standard error of measurement, in the table's unit.
    cr : float
        The coefficient of repeatability, in the table's unit: 95% of repeats differ by less.
    people : int
        The number of rows.
    repeats : int
        The number of columns.
    level : float
        The confidence level of `interval`.
    form : str
        Which of the intraclass correlations this is.
    """

    icc: float
    interval: tuple[float, float]
    p: float
    sem: float
    cr: float
    people: int
    repeats: int
    level: float
    form: str = "ICC(A,1): two-way, absolute agreement, single measure"


def icc(table: ArrayLike, level: float = 0.95) -> Reliability:
    """Measure how well a measure repeats, by the intraclass correlation ICC(A,1).

    This is the two-way, absolute-agreement, single-measure form of McGraw and Wong [1]_, which is Shrout
    and Fleiss's ICC(2,1) [2]_. From the mean squares of n people (P), k repeats (R) and the error (E), it
    is ``(P - E) / (P + (k - 1) * E + k * (R - E) / n)``. SEM is ``SD * sqrt(1 - ICC)``, with the SD (ddof
    1) of every value in the table, and CR is ``1.96 * sqrt(2) * SEM``.

    Parameters
    ----------
    table : array_like
        A complete table in any one unit, whose rows are people and whose columns are repeats.
    level : float
        The confidence level of the interval, between 0 and 1.

    Returns
    -------
    Reliability
        The `icc` with its `interval` and `p`, and `sem` and `cr` in the table's unit.

    References
    ----------
    .. [1] McGraw KO, Wong SP (1996). Forming inferences about some intraclass correlation coefficients.
       Psychol Methods 1, 30-46. doi:10.1037/1082-989X.1.1.30
    .. [2] Shrout PE, Fleiss JL (1979). Intraclass correlations: uses in assessing rater reliability.
       Psychol Bull 86, 420-428. doi:10.1037/0033-2909.86.2.420

    Examples
    --------
    Four people's cadence on two days:

    >>> found = icc([[160, 162], [170, 169], [176, 178], [184, 183]])
    >>> round(found.icc, 3), round(found.cr, 1)
    (0.987, 2.9)
    """
    values = as_table(table, rows=2, columns=2)
    level = proportion("level", level)
    if is_flat(values):
        raise InputError("every value in the table is the same, so reliability has no meaning")
    people, repeats = values.shape
    by_person, by_repeat = values.mean(axis=1), values.mean(axis=0)
    residuals = values - by_person[:, np.newaxis] - by_repeat + values.mean()
    error_df = (people - 1) * (repeats - 1)
    between, drift = repeats * by_person.var(ddof=1), people * by_repeat.var(ddof=1)
    error = (residuals**2).sum() / error_df

    with np.errstate(divide="ignore", invalid="ignore"):
        value = (between - error) / (between + (repeats - 1) * error + repeats * (drift - error) / people)
        p = fdtrc(people - 1, error_df, between / error)
        drift_part = repeats * value * drift
        error_part = (people * (1 - value) + repeats * value * (people - 1)) * error
        df = (drift_part + error_part) ** 2 / (drift_part**2 / (repeats - 1) + error_part**2 / error_df)
        noise = repeats * drift + (repeats * people - repeats - people) * error
        f = fdtri(people - 1, df, np.array([1 + level, 1 - level]) / 2)
        low, high = people * (between - f * error) / (f * noise + people * between)
    interval = (1.0, 1.0) if value >= 1 else (float(low), float(high))
    sem = float(values.std(ddof=1) * math.sqrt(max(0, 1 - value)))
    return Reliability(
        float(value), interval, float(p), sem, 1.96 * math.sqrt(2) * sem, people, repeats, level
    )


def spearman(x: Floats, y: Floats) -> tuple[float, float]:
    """Spearman's rho and its two-sided p, counted over every order of up to 8 people.

    SciPy's approximation gives p = 0 whenever the ranks agree, which 3 people's do one time in 6.
    """
    rho, p = stats.spearmanr(x, y)
    if len(x) <= _MAX_PEOPLE_COUNTED_EXACTLY and np.isfinite(rho):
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
