"""Checks on input that several of the lab's measures share."""

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats
from stridewatch_core.errors import InputError

ROUNDING = 1e-12
"""Differences below this share of a series' size are left over from arithmetic, not measured."""


def is_flat(series: Floats) -> bool:
    return bool(np.ptp(series) <= ROUNDING * np.abs(series).max())


def require_variation(series: Floats) -> None:
    if is_flat(series):
        raise InputError("the series is flat; pass a stretch in which it varies")


def positive_number(name: str, value: float) -> float:
    if not (np.isfinite(value) and value > 0):
        raise InputError(f"{name} must be a number above 0, not {value}")
    return float(value)


def proportion(name: str, value: float) -> float:
    """Return the argument called `name` as a float between 0 and 1, or say what it should have been."""
    if not 0 < value < 1:
        raise InputError(f"{name} must lie between 0 and 1 (5% is 0.05), not {value}")
    return float(value)


def as_table(values: ArrayLike, *, rows: int, columns: int = 1) -> Floats:
    """Return `values` as a complete float64 table of at least that size. A vector becomes one column."""
    try:
        table = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("expected a table of numbers alone, whose rows are equally long") from None
    if table.ndim == 1:
        table = table[:, np.newaxis]
    if table.ndim != 2:
        raise InputError(f"expected a table of rows and columns, got shape {table.shape}")
    if table.shape[0] < rows or table.shape[1] < columns:
        found = f"{table.shape[0]} rows and {table.shape[1]} columns"
        raise InputError(f"the table has {found}; this needs at least {rows} and {columns}")
    if not np.isfinite(table).all():
        row = int(np.argmin(np.isfinite(table).all(axis=1)))
        raise InputError(f"row {row} has a NaN or infinite value; leave incomplete rows out")
    return table
