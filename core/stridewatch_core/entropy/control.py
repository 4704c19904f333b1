"""Control entropy: sample entropy of a signal's first differences, window by window.

Each window is counted afresh when its own SD sets the tolerance. Where what matches does not depend on the
window, as with a fixed tolerance or symbols cut over the whole series, the counts are carried along.
"""

from __future__ import annotations

import math
import warnings
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Bools, Floats, Ints, as_series, whole_number
from stridewatch_core.entropy.lanes import tile_layout
from stridewatch_core.entropy.matches import count_near_pairs, count_pairs, entropy_from_counts
from stridewatch_core.entropy.sample import ROUNDING_SHARE, check_entropy_settings, match_counts
from stridewatch_core.errors import InputError
from stridewatch_core.jit import kernel
from stridewatch_core.rms import sample_sd

SATURATED_SHARE = 0.9

_MAX_WORD_NUMBER = 1 << 20
# Beyond this hop, counting a window afresh is cheaper than updating the last one's counts.
_MAX_SLIDING_HOP = 32
_DIFFERENCE_ROUNDING = 4 * float(np.finfo(np.float64).eps)


def control_entropy(
    x: ArrayLike,
    window: int = 750,
    hop: int = 100,
    m: int = 2,
    r: float = 0.15,
    *,
    difference: bool = True,
    scale: Literal["window", "series"] = "window",
    tolerance: float | None = None,
    symbols: int | None = None,
    theiler: int = 0,
) -> Floats:
    """Compute the sample entropy of a signal's first differences, window by window.

    With ``d = diff(x)``, value k is the `sample_entropy` of ``d[k * hop : k * hop + window]`` [1]_ [2]_.
    Differencing removes slow drift, so the signal need not be stationary.

    Parameters
    ----------
    x : array_like
        One series, in any unit, such as the resultant acceleration in g. It may hold NaN.
    window : int
        The length of a window, in samples. The default is 7.5 s at 100 Hz.
    hop : int
        The distance from one window to the next, in samples. The default is 1 s at 100 Hz.
    m : int
        The length of a template, in values, from 1 to 32.
    r : float
        The tolerance, in sample standard deviations (ddof 1).
    difference : bool
        False takes the windows from `x` itself, as Gruber et al. describe [3]_.
    scale : {"window", "series"}
        Whose standard deviation `r` multiplies, or standardises the symbols.
    tolerance : float, optional
        The tolerance in the unit of `x`, in place of `r`.
    symbols : int, optional
        Cut the standardised values into this many equally likely bands of a normal distribution, and count
        exact matches, as Parshad et al. do [2]_. A `RuntimeWarning` says when the entropy nears its ceiling
        of ln(symbols).
    theiler : int
        Templates that start this many samples apart or fewer are not compared.

    Returns
    -------
    numpy.ndarray
        The entropy of each of the ``(len(d) - window) // hop + 1`` windows, in nats. A window that is flat,
        holds a NaN or has no match of m + 1 values gives NaN, and spoils no other.

    Raises
    ------
    ValueError
        If the series is shorter than one window, or a setting is out of range.

    Notes
    -----
    The window, `m` and `r` are those of Gruber et al. The hop and the use of each window's own standard
    deviation are our choices. Entropy depends strongly on the sample rate and on the sensor's noise, so
    compare only recordings that were made alike.

    References
    ----------
    .. [1] Bollt EM, Skufca JD, McGregor SJ (2009). Control entropy: a complexity measure for nonstationary
       signals. Math Biosci Eng 6, 1-25. doi:10.3934/mbe.2009.6.1
    .. [2] Parshad RD, McGregor SJ, Busa MA, Skufca JD, Bollt E (2012). A statistical approach to the use of
       control entropy identifies differences in constraints of gait in highly trained versus untrained
       runners. Math Biosci Eng 9, 123-145. doi:10.3934/mbe.2012.9.123
    .. [3] Gruber AH, McDonnell J, Davis JJ, Vollmar JE, Harezlak J, Paquette MR (2021). Monitoring gait
       complexity as an indicator for running-related injury risk in collegiate cross-country runners: a
       proof-of-concept study. Front Sports Act Living 3, 630975. doi:10.3389/fspor.2021.630975

    Examples
    --------
    Twenty seconds of a steady rhythm at 100 Hz, whose second half is noisy:

    >>> import numpy as np
    >>> x = np.sin(2 * np.pi * 2.7 * np.arange(2001) / 100)
    >>> x[1001:] += np.random.default_rng(0).normal(0, 0.05, 1000)
    >>> control_entropy(x, window=1000, hop=1000).round(1).tolist()
    [0.2, 2.0]
    """
    m, theiler = check_entropy_settings(m, r, tolerance, theiler)
    window = whole_number("window", window, at_least=m + theiler + 2)
    hop = whole_number("hop", hop, at_least=1)
    if scale not in ("window", "series"):
        raise InputError(f'scale must be "window" or "series", not {scale!r}')
    if symbols is not None:
        symbols = whole_number("symbols", symbols, at_least=2)
        if tolerance is not None:
            raise InputError("symbols match exactly, so give either symbols or a tolerance")

    recorded = as_series(x, at_least=window + bool(difference), allow_nan=True)
    with np.errstate(invalid="ignore"):
        values = np.diff(recorded) if difference else recorded
        usable = _usable_windows(values, recorded, window, hop)
        if not usable.any():
            return np.full(len(usable), np.nan)
        if symbols is not None:
            entropies = _symbol_entropies(values, usable, window, hop, m, symbols, scale, theiler)
            _warn_if_saturated(entropies, symbols)
            return entropies
        if tolerance is None and scale == "series":
            tolerance = r * float(values[np.isfinite(values)].std(ddof=1))
        if tolerance is None:
            return _count_each_window(values, usable, window, hop, m, float(r), True, theiler)
        if m == 2 and theiler == 0 and hop <= _MAX_SLIDING_HOP:
            return np.where(usable, _slide_fixed_tolerance(values, window, hop, float(tolerance)), np.nan)
        return _count_each_window(values, usable, window, hop, m, float(tolerance), False, theiler)


@kernel
def _usable_windows(values: Floats, recorded: Floats, window: int, hop: int) -> Bools:
    """Whether each window is free of NaN and changes somewhere by more than rounding."""
    usable = np.empty((len(values) - window) // hop + 1, np.bool_)
    last_missing = last_change = -1
    seen = 0
    for k in range(len(usable)):
        for at in range(seen, k * hop + window):
            if not np.isfinite(values[at]):
                last_missing = at
            rounding = ROUNDING_SHARE * abs(values[at]) + _DIFFERENCE_ROUNDING * abs(recorded[at])
            if at > 0 and abs(values[at] - values[at - 1]) > rounding:
                last_change = at
        seen = k * hop + window
        usable[k] = last_missing < k * hop < last_change
    return usable


@kernel
def _count_each_window(
    values: Floats, usable: Bools, window: int, hop: int, m: int, size: float, in_sds: bool, theiler: int
) -> Floats:
    entropies = np.full(len(usable), np.nan)
    layout = tile_layout(m)
    is_start = np.ones(window - m, np.bool_)
    for k in range(len(usable)):
        if usable[k]:
            part = values[k * hop : k * hop + window]
            tolerance = size * sample_sd(part) if in_sds else size
            longer, shorter = count_pairs(part, is_start, tolerance, layout, m)
            if theiler:
                near_longer, near_shorter = count_near_pairs(part, tolerance, m, 1, theiler)
                longer, shorter = longer - near_longer, shorter - near_shorter
            entropies[k] = entropy_from_counts(longer, shorter)
    return entropies


@kernel
def _slide_fixed_tolerance(values: Floats, window: int, hop: int, tolerance: float) -> Floats:
    """Compute each window's entropy (m = 2), updating the counts as templates enter and leave."""
    results = np.empty((len(values) - window) // hop + 1)
    longer = shorter = 0
    for stop in range(3, (len(results) - 1) * hop + window + 1):
        first = stop - window
        gained = _matches_of_template(values[stop - 3 : stop], values[max(first, 0) : stop - 1], tolerance)
        longer, shorter = longer + gained[0], shorter + gained[1]
        if first >= 0:
            if first % hop == 0:
                results[first // hop] = entropy_from_counts(longer, shorter)
            lost = _matches_of_template(values[first : first + 3], values[first + 1 : stop], tolerance)
            longer, shorter = longer - lost[0], shorter - lost[1]
    return results


@kernel
def _matches_of_template(template: Floats, others: Floats, tolerance: float) -> tuple[int, int]:
    """How many runs of three values in `others` match all of `template`, and how many its first two."""
    first, second, third = template[0], template[1], template[2]
    longer = shorter = 0
    for at in range(len(others) - 2):
        matched = (abs(others[at] - first) <= tolerance) & (abs(others[at + 1] - second) <= tolerance)
        shorter += matched
        longer += matched & (abs(others[at + 2] - third) <= tolerance)
    return longer, shorter


def _symbol_entropies(
    values: Floats, usable: Bools, window: int, hop: int, m: int, alphabet: int, scale: str, theiler: int
) -> Floats:
    if scale == "window":
        entropies = np.full(len(usable), np.nan)
        for k in np.flatnonzero(usable):
            cut = _to_symbols(values[k * hop : k * hop + window], alphabet).astype(np.float64)
            entropies[k] = entropy_from_counts(*match_counts(cut, m, 0.0, theiler=theiler))
        return entropies
    symbols: Ints = _to_symbols(values, alphabet)
    if theiler:
        return _count_each_window(symbols.astype(np.float64), usable, window, hop, m, 0.0, False, theiler)
    return np.where(usable, _slide_words(*_word_numbers(symbols, alphabet, m), window - m, hop), np.nan)


def _to_symbols(values: Floats, alphabet: int) -> Ints:
    """Turn values into symbols from 0 to `alphabet` - 1: equally likely bands of a normal distribution (SAX).

    The finite values give the mean and SD. A value on a cut goes up.
    """
    finite = values[np.isfinite(values)]
    cuts = [NormalDist().inv_cdf(band / alphabet) for band in range(1, alphabet)]
    standardised: Floats = (values - finite.mean()) / finite.std(ddof=1)
    return np.searchsorted(cuts, standardised, side="right").astype(np.int64)


def _word_numbers(symbols: Ints, alphabet: int, m: int) -> tuple[Ints, Ints]:
    """For each template, numbers that are equal where its m + 1 symbols are, and where its first m are."""
    templates = len(symbols) - m
    shorter = longer = symbols[:templates]
    for step in range(1, m + 1):
        shorter, longer = longer, longer * alphabet + symbols[step : step + templates]
        if longer.max() > _MAX_WORD_NUMBER:
            longer = np.unique(longer, return_inverse=True)[1].astype(np.int64)
    return longer, shorter


@kernel
def _slide_words(longer_words: Ints, shorter_words: Ints, templates: int, hop: int) -> Floats:
    """Entropy of each window of `templates` templates, each numbered by its m + 1 and its m symbols."""
    results = np.empty((len(longer_words) - templates) // hop + 1)
    longer_seen = np.zeros(longer_words.max() + 1, np.int64)
    shorter_seen = np.zeros(shorter_words.max() + 1, np.int64)
    longer = shorter = entered = left = 0
    for k in range(len(results)):
        while entered < k * hop + templates:
            longer += longer_seen[longer_words[entered]]
            shorter += shorter_seen[shorter_words[entered]]
            longer_seen[longer_words[entered]] += 1
            shorter_seen[shorter_words[entered]] += 1
            entered += 1
        while left < k * hop:
            longer_seen[longer_words[left]] -= 1
            shorter_seen[shorter_words[left]] -= 1
            longer -= longer_seen[longer_words[left]]
            shorter -= shorter_seen[shorter_words[left]]
            left += 1
        results[k] = entropy_from_counts(longer, shorter)
    return results


def _warn_if_saturated(entropies: Floats, alphabet: int) -> None:
    """Warn if an entropy nears ln n, the ceiling for n symbols, where real differences do not show."""
    if (entropies >= SATURATED_SHARE * math.log(alphabet)).any():
        warnings.warn(
            f"the entropy nears ln {alphabet}, so an alphabet of {alphabet} is saturated; use more symbols",
            RuntimeWarning,
            stacklevel=3,
        )
