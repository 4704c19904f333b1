"""The embedding delay, from average mutual information."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from stridewatch_core.arrays import Floats, Ints, as_series, whole_number
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import require_variation

_USUAL_MAX_DELAY = 100
_SAMPLES_PER_DELAY = 4
_SHORTEST = 32


@dataclass(frozen=True, slots=True, eq=False)
class EmbeddingDelay:
    """`curve[k]` is the mutual information at a delay of k samples, in bits."""

    delay: int
    curve: Floats = field(repr=False)
    bins: int
    unit: str = "samples"


def embedding_delay(x: ArrayLike, *, bins: int = 128, max_delay: int | None = None) -> EmbeddingDelay:
    """The first minimum of the average mutual information of x[t] and x[t + delay] (Fraser and Swinney).

    Probabilities come from `bins` equal bins over the range of x. Without `max_delay` the curve runs to
    100 samples, and on to a quarter of the series for as long as it has shown no minimum. Look at the
    curve of a noisy, finely sampled series: its first minimum may be a mere ripple.
    """
    bins = whole_number("bins", bins, at_least=2)
    if max_delay is None:
        series = as_series(x, at_least=_SHORTEST)
        limit = len(series) // _SAMPLES_PER_DELAY
        drawn_to = min(limit, _USUAL_MAX_DELAY)
    else:
        limit = drawn_to = whole_number("max_delay", max_delay, at_least=2)
        series = as_series(x, at_least=max(_SHORTEST, 2 * limit))
    require_variation(series)
    levels = np.minimum(((series - series.min()) / np.ptp(series) * bins).astype(np.int64), bins - 1)

    curve: list[float] = []
    delay = None
    for lag in range(limit + 1):
        curve.append(_mutual_information_bits(levels, lag, bins))
        if delay is None and lag >= 2 and curve[-3] > curve[-2] <= curve[-1]:
            delay = lag - 1
        if delay is not None and lag >= drawn_to:
            return EmbeddingDelay(delay, np.array(curve), bins)
    raise InputError(
        f"mutual information has no minimum within {limit} samples; use a longer series or choose the delay"
    )


def _mutual_information_bits(levels: Ints, lag: int, bins: int) -> float:
    pairs = len(levels) - lag
    joint = np.bincount(levels[:pairs] * bins + levels[lag:], minlength=bins**2).reshape(bins, bins) / pairs
    nats = entr(joint.sum(axis=0)).sum() + entr(joint.sum(axis=1)).sum() - entr(joint).sum()
    return float(nats / np.log(2))
