"""The gait lab's measures, as plain functions on arrays.

Delays, windows and fit ranges are in samples, and exponents in nats a sample, unless a name says otherwise.
A result holds its parameters, its unit and the curve that it was read from. Input that a method cannot use,
such as too short a series, raises `ValueError` with what is needed.

A series may be a list, an array or a column of a data frame. For a Lyapunov exponent, take `embedding_delay`,
then `embedding_dimension`, and give both to `local_stability`, `lyapunov_rosenstein` or `lyapunov_wolf`.
"""

from stridewatch_core.entropy.sample import sample_entropy
from stridewatch_core.lab.complexity.approximate import approximate_entropy
from stridewatch_core.lab.complexity.dfa import dfa
from stridewatch_core.lab.complexity.multiscale import multiscale_entropy
from stridewatch_core.lab.complexity.surrogates import surrogate_test, surrogates
from stridewatch_core.lab.gait.cycles import normalise_time, stride_variability
from stridewatch_core.lab.gait.events import find_strides
from stridewatch_core.lab.gait.locking import frequency_locking
from stridewatch_core.lab.recurrence.measures import recurrence
from stridewatch_core.lab.recurrence.plot import recurrence_plot
from stridewatch_core.lab.recurrence.radius import recurrence_radius
from stridewatch_core.lab.state_space.delay import embedding_delay
from stridewatch_core.lab.state_space.dimension import embedding_dimension
from stridewatch_core.lab.state_space.embedding import embed
from stridewatch_core.lab.state_space.kaplan_glass import kaplan_glass
from stridewatch_core.lab.state_space.rosenstein import local_stability, lyapunov_rosenstein
from stridewatch_core.lab.state_space.wolf import lyapunov_wolf
from stridewatch_core.lab.statistics.hotelling import hotelling
from stridewatch_core.lab.statistics.modes import ellipse, karhunen_loeve
from stridewatch_core.lab.statistics.reliability import icc
from stridewatch_core.lab.wavelets.intensity import wavelet_intensity
from stridewatch_core.lab.wavelets.pattern_space import pattern_space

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
