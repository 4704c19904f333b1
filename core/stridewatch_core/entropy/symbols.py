"""Values as symbols: equally likely bands of a normal distribution (SAX)."""

import math
import warnings
from statistics import NormalDist

import numpy as np

from stridewatch_core.arrays import Floats, Ints

SATURATED_SHARE = 0.9

_LARGEST_WORD_TABLE = 1 << 20


def to_symbols(values: Floats, alphabet: int) -> Ints:
    """Symbols from 0 to `alphabet` - 1, standardising by the finite values. A value on a cut goes up."""
    finite = values[np.isfinite(values)]
    cuts = [NormalDist().inv_cdf(band / alphabet) for band in range(1, alphabet)]
    standardised: Floats = (values - finite.mean()) / finite.std(ddof=1)
    return np.searchsorted(cuts, standardised, side="right").astype(np.int64)


def word_numbers(symbols: Ints, alphabet: int, m: int) -> tuple[Ints, Ints]:
    """For each template, numbers that are equal where its m + 1 symbols are, and where its first m are."""
    templates = len(symbols) - m
    shorter = longer = symbols[:templates]
    for step in range(1, m + 1):
        shorter, longer = longer, longer * alphabet + symbols[step : step + templates]
        if longer.max() > _LARGEST_WORD_TABLE:
            longer = np.unique(longer, return_inverse=True)[1].astype(np.int64)
    return longer, shorter


def warn_if_saturated(entropies: Floats, alphabet: int) -> None:
    """No series of n symbols has more entropy than ln n, so near it real differences no longer show."""
    if (entropies >= SATURATED_SHARE * math.log(alphabet)).any():
        warnings.warn(
            f"the entropy nears ln {alphabet}, so an alphabet of {alphabet} is saturated; use more symbols",
            RuntimeWarning,
            stacklevel=3,
        )
