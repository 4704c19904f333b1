"""Array types, and the check that stands between a caller's input and a kernel."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stridewatch_core.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]


def as_floats(values: ArrayLike) -> Floats:
    """Return `values` as a contiguous, writable float64 array, with NaN for what is masked."""
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    try:
        return np.require(values, np.float64, ["C", "W", "E"])
    except (TypeError, ValueError) as error:
        raise InputError(
            f"expected numbers ({str(error)[:120]}); read a file first, with `read_recording` or pandas, "
            'which needs decimal="," for decimal commas'
        ) from None


def as_series(values: ArrayLike, *, at_least: int = 1, allow_nan: bool = False) -> Floats:
    """Return `values` as a contiguous, writable float64 vector: the one form that kernels compile for."""
    series = as_floats(values)
    if series.shape[1:] == (1,):
        series = series[:, 0]
    if series.ndim != 1:
        resultant = ", or the resultant: np.linalg.norm(xyz, axis=1)" if series.shape[1:] == (3,) else ""
        raise InputError(
            f"expected one series of numbers, got shape {series.shape}; pass a single column{resultant}"
        )
    if len(series) < at_least:
        raise InputError(f"the series has {len(series)} values; these settings need at least {at_least}")
    if not allow_nan and not np.isfinite(series).all():
        position = int(np.argmin(np.isfinite(series)))
        raise InputError(f"value {position} is NaN or infinite; pass a stretch with no missing values")
    return series


def whole_number(name: str, value: float, *, at_least: int) -> int:
    """Return the argument called `name` as an int, or say what it should have been."""
    if not isinstance(value, Real | np.ndarray):
        raise InputError(f"{name} must be a whole number, not of the type {type(value).__name__}")
    if not (np.isfinite(value) and value == int(value) and value >= at_least):
        raise InputError(f"{name} must be a whole number of {at_least} or more, not {value}")
    return int(value)
