"""The gait lab's measures, as plain functions on arrays.

Delays, windows and fit ranges are in samples, and exponents in nats a sample, unless a name says otherwise.
A result holds its parameters, its unit and the curve that it was read from. Input that a method cannot use,
such as too short a series, raises `ValueError` with what is needed.

A series may be a list, an array or a column of a data frame. For a Lyapunov exponent, take `embedding_delay`,
then `embedding_dimension`, and give both to `local_stability`, `lyapunov_rosenstein` or `lyapunov_wolf`.
"""

from stridewatch_core.entropy import sample_entropy
from stridewatch_core.lab import (
    approximate_entropy,
    dfa,
    ellipse,
    embed,
    embedding_delay,
    embedding_dimension,
    find_strides,
    frequency_locking,
    hotelling,
    icc,
    kaplan_glass,
    karhunen_loeve,
    local_stability,
    lyapunov_rosenstein,
    lyapunov_wolf,
    multiscale_entropy,
    normalise_time,
    pattern_space,
    recurrence,
    recurrence_plot,
    recurrence_radius,
    stride_variability,
    surrogate_test,
    surrogates,
    wavelet_intensity,
)

__all__ = [
    "approximate_entropy",
    "dfa",
    "ellipse",
    "embed",
    "embedding_delay",
    "embedding_dimension",
    "find_strides",
    "frequency_locking",
    "hotelling",
    "icc",
    "kaplan_glass",
    "karhunen_loeve",
    "local_stability",
    "lyapunov_rosenstein",
    "lyapunov_wolf",
    "multiscale_entropy",
    "normalise_time",
    "pattern_space",
    "recurrence",
    "recurrence_plot",
    "recurrence_radius",
    "sample_entropy",
    "stride_variability",
    "surrogate_test",
    "surrogates",
    "wavelet_intensity",
]
