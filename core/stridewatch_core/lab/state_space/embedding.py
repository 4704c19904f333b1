"""Delay vectors."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, as_series, whole_number


def embedding_span(dimension: int, delay: int) -> int:
    """The samples from a vector's first coordinate to its last."""
    return (whole_number("dimension", dimension, at_least=1) - 1) * whole_number("delay", delay, at_least=1)


def embed(x: ArrayLike, *, dimension: int, delay: int) -> Floats:
    """The trajectory whose row i is (x[i], x[i + delay], ...), with `dimension` columns."""
    width = embedding_span(dimension, delay) + 1
    series = as_series(x, at_least=width)
    return np.array(sliding_window_view(series, width)[:, :: int(delay)], order="C")
