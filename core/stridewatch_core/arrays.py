"""Array types, and the check that stands between a caller's input and a kernel."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stridewatch_core.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]


def as_series(values: ArrayLike, *, at_least: int = 1, allow_nan: bool = False) -> Floats:
    """Return `values` as a contiguous, writable float64 vector: the one form that kernels compile for."""
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    series = np.require(values, np.float64, ["C", "W", "E"])
    if series.ndim != 1:
        raise InputError(f"expected one series of numbers, got shape {series.shape}; pass a single column")
    if len(series) < at_least:
        raise InputError(f"the series has {len(series)} values; these settings need at least {at_least}")
    if not allow_nan and not np.isfinite(series).all():
        position = int(np.argmin(np.isfinite(series)))
        raise InputError(f"value {position} is NaN or infinite; pass a stretch with no missing values")
    return series


def whole_number(name: str, value: float, *, at_least: int) -> int:
    """Return the argument called `name` as an int, or say what it should have been."""
    if not (np.isfinite(value) and value == int(value) and value >= at_least):
        raise InputError(f"{name} must be a whole number of {at_least} or more, not {value}")
    return int(value)
