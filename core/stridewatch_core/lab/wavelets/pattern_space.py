"""P-space: the principal patterns of many trials' intensities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, whole_number
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import ROUNDING, as_table


@dataclass(frozen=True, slots=True, eq=False)
class PatternSpace:
    """`scores` is trials x patterns. Each of `patterns` has a trial's shape and unit length.

    `shares` holds the part of the trials' summed squares that each pattern explains.
    """

    scores: Floats = field(repr=False)
    patterns: Floats = field(repr=False)
    shares: Floats
    unit_length: bool
    unit: str


def pattern_space(
    trials: Sequence[ArrayLike] | Floats, keep: int = 3, *, unit_length: bool = False
) -> PatternSpace:
    """Project equally shaped trials on their first `keep` patterns, found from the trial-by-trial matrix.

    No mean is taken out, so the first pattern is close to the average trial. With `unit_length` each trial
    is scaled to length 1 first, and the scores tell of its shape alone. Signs are fixed so that a pattern's
    largest value is positive.
    """
    keep = whole_number("keep", keep, at_least=1)
    shapes = {np.shape(trial) for trial in trials}
    if len(shapes) > 1:
        raise InputError(f"the trials have the shapes {sorted(shapes)}; cut them to one length")
    data = as_table([np.ravel(trial) for trial in trials], rows=keep)
    if unit_length:
        lengths = np.linalg.norm(data, axis=1, keepdims=True)
        if not lengths.all():
            raise InputError(f"trial {lengths.argmin()} is all zeros, so it has no shape; leave it out")
        data /= lengths

    products = data @ data.T
    powers, weights = np.linalg.eigh(products)
    powers, weights = powers[::-1][:keep], weights[:, ::-1][:, :keep]
    if powers[-1] <= ROUNDING * powers[0]:
        raise InputError(f"the trials hold fewer than {keep} different patterns; is one listed twice?")
    patterns = weights.T @ data / np.sqrt(powers)[:, np.newaxis]
    patterns *= np.sign(patterns[np.arange(keep), np.abs(patterns).argmax(axis=1)])[:, np.newaxis]
    return PatternSpace(
        scores=data @ patterns.T,
        patterns=patterns.reshape(keep, *shapes.pop()),
        shares=powers / np.trace(products),
        unit_length=unit_length,
        unit="dimensionless" if unit_length else "the trials' own",
    )
