"""Karhunen-Loève modes of a set of curves, and the ellipse around their coefficients."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, fdtrc

from stridewatch_core.arrays import Bools, Floats
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import ROUNDING, as_table, proportion


@dataclass(frozen=True, slots=True, eq=False)
class Modes:
    """Curve i is `means[i] + coefficients[i] @ modes`. `shares` holds each mode's part of the power.

    Modes are rows of unit length, so the coefficients are in the curves' unit.
    """

    modes: Floats = field(repr=False)
    shares: Floats
    coefficients: Floats = field(repr=False)
    means: Floats = field(repr=False)


@dataclass(frozen=True, slots=True, eq=False)
class Ellipse:
    """`angle_rad` turns the first coordinate's axis onto the longer of `semi_axes`."""

    centre: Floats
    semi_axes: Floats
    angle_rad: float
    outside: Bools
    level: float

    @property
    def area(self) -> float:
        return float(math.pi * self.semi_axes.prod())

    def outline(self, points: int = 200) -> Floats:
        turn = np.linspace(0, 2 * math.pi, points)
        upright = self.semi_axes[0] * np.cos(turn) + 1j * self.semi_axes[1] * np.sin(turn)
        turned = upright * np.exp(1j * self.angle_rad)
        return np.column_stack([self.centre[0] + turned.real, self.centre[1] + turned.imag])


def karhunen_loeve(curves: ArrayLike) -> Modes:
    """The SVD of curves on one grid (rows are people), each less its own mean, as in Parshad et al. (2012).

    The group's mean curve stays in, so the first mode is the shape that the curves share. Each mode's sign
    is fixed so that its largest value is positive.
    """
    table = as_table(curves, rows=2, columns=3)
    means = table.mean(axis=1)
    centred = table - means[:, np.newaxis]
    _, sizes, modes = np.linalg.svd(centred, full_matrices=False)
    if sizes[0] <= ROUNDING * np.linalg.norm(table):
        raise InputError("every curve is flat, so there is no shape to find")
    modes *= np.sign(modes[np.arange(len(modes)), np.abs(modes).argmax(axis=1)])[:, np.newaxis]
    return Modes(modes, sizes**2 / (sizes**2).sum(), centred @ modes.T, means)


def ellipse(points: ArrayLike, level: float = 0.95) -> Ellipse:
    """The ellipse that should hold `level` of these very points (their first two columns), if normal.

    Its size comes from the beta distribution of a point's distance from its own sample's mean. The usual
    chi-squared size is only the limit of that: among 7 people or fewer, nobody could ever lie outside it.
    """
    table = as_table(points, rows=4, columns=2)[:, :2]
    count, centre = len(table), table.mean(axis=0)
    variances, directions = np.linalg.eigh(np.cov(table.T))
    if variances[0] <= ROUNDING * variances[1]:
        raise InputError("the points lie on one line, so they have no ellipse")
    limit = (count - 1) ** 2 / count * betaincinv(1, (count - 3) / 2, proportion("level", level))
    distances = (((table - centre) @ directions) ** 2 / variances).sum(axis=1)
    angle_rad = math.atan2(directions[1, 1], directions[0, 1]) % math.pi
    return Ellipse(centre, np.sqrt(limit * variances[::-1]), angle_rad, distances > limit, level)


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
