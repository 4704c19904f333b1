"""Hotelling's T² test."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc

from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import ROUNDING, as_table


@dataclass(frozen=True, slots=True)
class Hotelling:
    """`f` has the degrees of freedom `df`."""

    t2: float
    f: float
    p: float
    df: tuple[int, int]
    paired: bool


def hotelling(a: ArrayLike, b: ArrayLike, *, paired: bool) -> Hotelling:
    """Do `a` and `b` have the same mean vector? Rows are people, and columns are variables.

    `paired` is for the same people twice, in the same order. Otherwise they are two groups, of any sizes,
    whose covariance is pooled.
    """
    one, other = as_table(a, rows=2), as_table(b, rows=2)
    variables = one.shape[1]
    if other.shape[1] != variables or (paired and len(other) != len(one)):
        same = "people and variables" if paired else "variables"
        raise InputError(f"the tables are {one.shape} and {other.shape}; they must hold the same {same}")
    difference = one.mean(axis=0) - other.mean(axis=0)
    if paired:
        residuals, groups, weight = one - other - difference, 1, float(len(one))
    else:
        residuals = np.concatenate([one - one.mean(axis=0), other - other.mean(axis=0)])
        groups, weight = 2, len(one) * len(other) / len(residuals)
    freedom = len(residuals) - groups
    if freedom < variables:
        raise InputError(
            f"{variables} variables need at least {variables + groups} people, not {len(residuals)}"
        )

    spread = np.linalg.norm(residuals, axis=0)
    is_constant = spread <= ROUNDING * np.linalg.norm(one, axis=0)
    if is_constant.any() or np.linalg.matrix_rank(residuals / spread, tol=1e-7) < variables:
        raise InputError("a variable is constant or follows from the others; leave it out")
    t2 = float(weight * difference @ np.linalg.solve(residuals.T @ residuals / freedom, difference))
    df = (variables, freedom - variables + 1)
    f = t2 * df[1] / (variables * freedom)
    return Hotelling(t2, f, float(fdtrc(*df, f)), df, paired)
