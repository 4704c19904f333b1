"""Control entropy: sample entropy of a signal's first differences, window by window."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Bools, Floats, Ints, as_series, whole_number
from stridewatch_core.entropy.matches import count_near_pairs, count_pairs, entropy_from_counts
from stridewatch_core.entropy.sample import ROUNDING_SHARE, checked_settings, match_counts
from stridewatch_core.entropy.sliding import slide_fixed_tolerance, slide_words
from stridewatch_core.entropy.symbols import to_symbols, warn_if_saturated, word_numbers
from stridewatch_core.entropy.tiles import tile_layout
from stridewatch_core.errors import InputError
from stridewatch_core.jit import kernel
from stridewatch_core.rms import sample_sd

# Beyond this hop, counting a window afresh is cheaper than updating the last one's counts.
_LONGEST_SLIDING_HOP = 32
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
    """The `sample_entropy` of each window `d[k * hop : k * hop + window]` of `d = diff(x)` (Parshad 2012).

    Args:
        window, hop: In samples. The defaults are 7.5 s and 1 s at 100 Hz.
        m, r, theiler: As in `sample_entropy`.
        difference: False takes the windows from `x` itself, as Gruber (2021) describes.
        scale: Whose standard deviation `r` multiplies, or standardises the symbols.
        tolerance: A tolerance in the units of the signal, in place of `r`.
        symbols: Cut the values into this many equally likely bands and count exact matches. Warns when the
            entropy nears its ceiling of ln(symbols).

    A window that is flat, holds a NaN or has no match of m + 1 values gives NaN, and spoils no other.

    >>> control_entropy([0, 1, 3, 0] * 10, window=20, hop=10).tolist()
    [0.0, 0.0]
    """
    m, theiler = checked_settings(m, r, tolerance, theiler)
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
            warn_if_saturated(entropies, symbols)
            return entropies
        if tolerance is None and scale == "series":
            tolerance = r * float(values[np.isfinite(values)].std(ddof=1))
        if tolerance is None:
            return _count_each_window(values, usable, window, hop, m, float(r), True, theiler)
        if m == 2 and theiler == 0 and hop <= _LONGEST_SLIDING_HOP:
            return np.where(usable, slide_fixed_tolerance(values, window, hop, float(tolerance)), np.nan)
        return _count_each_window(values, usable, window, hop, m, float(tolerance), False, theiler)


def _symbol_entropies(
    values: Floats, usable: Bools, window: int, hop: int, m: int, alphabet: int, scale: str, theiler: int
) -> Floats:
    if scale == "window":
        entropies = np.full(len(usable), np.nan)
        for k in np.flatnonzero(usable):
            cut = to_symbols(values[k * hop : k * hop + window], alphabet).astype(np.float64)
            entropies[k] = entropy_from_counts(*match_counts(cut, m, 0.0, theiler=theiler))
        return entropies
    symbols: Ints = to_symbols(values, alphabet)
    if theiler:
        return _count_each_window(symbols.astype(np.float64), usable, window, hop, m, 0.0, False, theiler)
    return np.where(usable, slide_words(*word_numbers(symbols, alphabet, m), window - m, hop), np.nan)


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
