"""Noise made from a series, and the rank test of a measure against it (Theiler et al. 1992)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, as_series, whole_number
from stridewatch_core.errors import InputError

Kind = Literal["phase", "shuffle"]


@dataclass(frozen=True, slots=True, eq=False)
class SurrogateTest:
    """`p` is the one-sided chance of a value this low under the null: 0.05 when it is below all of 19."""

    value: float
    p: float
    surrogate_values: Floats = field(repr=False)
    kind: Kind
    seed: int


def surrogates(x: ArrayLike, count: int = 19, *, kind: Kind = "phase", seed: int = 0) -> Floats:
    """`count` rows, each as long as x.

    "phase" keeps the mean and the power spectrum and draws new phases: linear Gaussian noise with the same
    autocorrelation. "shuffle" keeps the values and draws a new order: independent noise.
    """
    series = as_series(x, at_least=4)
    count = whole_number("count", count, at_least=1)
    random = np.random.default_rng(whole_number("seed", seed, at_least=0))
    if kind == "shuffle":
        return random.permuted(np.tile(series, (count, 1)), axis=1)
    if kind != "phase":
        raise InputError(f'kind must be "phase" or "shuffle", not {kind!r}')
    spectrum = np.fft.rfft(series)
    turns = random.random((count, len(spectrum)))
    # The mean and, in an even length, the Nyquist term are real, and must stay so.
    turns[:, 0] = 0
    if len(series) % 2 == 0:
        turns[:, -1] = 0
    return np.fft.irfft(spectrum * np.exp(2j * np.pi * turns), len(series))


def surrogate_test(
    x: ArrayLike, measure: Callable[[Floats], float], count: int = 19, *, kind: Kind = "phase", seed: int = 0
) -> SurrogateTest:
    """Is `measure` lower for x than for its surrogates? Negate the measure to ask whether it is higher.

    A tie counts against x. So does a surrogate whose measure is NaN; if that of x is NaN, so is `p`.
    """
    series = as_series(x)
    value = float(measure(series))
    others = np.array([measure(row) for row in surrogates(series, count, kind=kind, seed=seed)], np.float64)
    rank = 1 + np.count_nonzero(~(others > value))
    return SurrogateTest(value, np.nan if np.isnan(value) else float(rank / (count + 1)), others, kind, seed)
