"""Comparing curves: Karhunen-Loève modes, the ellipse around their coefficients, and Hotelling's T²."""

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
    """The result of `karhunen_loeve`. Curve i is ``means[i] + coefficients[i] @ modes``.

    Attributes
    ----------
    modes : numpy.ndarray
        The modes as rows of length 1, the strongest first.
    shares : numpy.ndarray
        Each mode's share of the power, from 0 to 1.
    coefficients : numpy.ndarray
        The weight of each mode in each curve, as curves x modes, in the curves' unit.
    means : numpy.ndarray
        Each curve's own mean, in the curves' unit.
    """

    modes: Floats = field(repr=False)
    shares: Floats
    coefficients: Floats = field(repr=False)
    means: Floats = field(repr=False)


def karhunen_loeve(curves: ArrayLike) -> Modes:
    """Find the modes of a set of curves, by Karhunen-Loève decomposition.

    The modes are the right singular vectors of the curves, each less its own mean, as in Parshad et al.
    [1]_. The group's mean curve stays in, so the first mode is the shape that the curves share. Each mode's
    sign is fixed so that its largest value is positive.

    Parameters
    ----------
    curves : array_like
        Two or more curves as rows, on one grid of 3 or more points, in any one unit.

    Returns
    -------
    Modes
        The `modes`, their `shares` of the power, and each curve's `coefficients`.

    References
    ----------
    .. [1] Parshad RD, McGregor SJ, Busa MA, Skufca JD, Bollt E (2012). A statistical approach to the use of
       control entropy identifies differences in constraints of gait in highly trained versus untrained
       runners. Math Biosci Eng 9, 123-145. doi:10.3934/mbe.2012.9.123

    Examples
    --------
    Three curves of one shape, at different levels and sizes, need one mode.

    >>> found = karhunen_loeve([[1, 1, 4], [2, 2, 8], [5, 5, 14]])
    >>> found.shares.round(6).tolist(), found.coefficients[:, 0].round(2).tolist()
    ([1.0, 0.0, 0.0], [2.45, 4.9, 7.35])
    """
    table = as_table(curves, rows=2, columns=3)
    means = table.mean(axis=1)
    centred = table - means[:, np.newaxis]
    _, sizes, modes = np.linalg.svd(centred, full_matrices=False)
    if sizes[0] <= ROUNDING * np.linalg.norm(table):
        raise InputError("every curve is flat, so there is no shape to find")
    modes *= np.sign(modes[np.arange(len(modes)), np.abs(modes).argmax(axis=1)])[:, np.newaxis]
    return Modes(modes, sizes**2 / (sizes**2).sum(), centred @ modes.T, means)


@dataclass(frozen=True, slots=True, eq=False)
class Ellipse:
    """The result of `ellipse`.

    Attributes
    ----------
    centre : numpy.ndarray
        The mean of the points, in their unit.
    semi_axes : numpy.ndarray
        The longer and the shorter semi-axis, in the points' unit.
    angle_rad : float
        The angle from the first coordinate's axis to the longer semi-axis, in radians from 0 to pi.
    outside : numpy.ndarray
        Whether each point lies outside.
    level : float
        The share of the points that it should hold.
    area : float
        Its area, in the points' unit squared.
    """

    centre: Floats
    semi_axes: Floats
    angle_rad: float
    outside: Bools
    level: float

    @property
    def area(self) -> float:
        return float(math.pi * self.semi_axes.prod())

    def outline(self, points: int = 200) -> Floats:
        """Return that many points around the ellipse, as n x 2, for drawing it."""
        turn = np.linspace(0, 2 * math.pi, points)
        upright = self.semi_axes[0] * np.cos(turn) + 1j * self.semi_axes[1] * np.sin(turn)
        turned = upright * np.exp(1j * self.angle_rad)
        return np.column_stack([self.centre[0] + turned.real, self.centre[1] + turned.imag])


def ellipse(points: ArrayLike, level: float = 0.95) -> Ellipse:
    """Fit the ellipse that should hold a given share of some points, if they are normally distributed.

    It bounds the squared Mahalanobis distance of the n points from their own mean at ``(n - 1)**2 / n``
    times the `level` quantile of the beta distribution with the parameters 1 and ``(n - 3) / 2``.

    Parameters
    ----------
    points : array_like
        Four or more points as rows, such as the `coefficients` of `karhunen_loeve`. The first two columns
        are used.
    level : float
        The share of these very points that it should hold, between 0 and 1.

    Returns
    -------
    Ellipse
        Its centre, axes and angle, and which points lie `outside`.

    Notes
    -----
    Parshad et al. draw such ellipses round runners' coefficients [1]_. The usual chi-squared size is only
    the limit of ours for many points: among 7 people or fewer, nobody could ever lie outside it.

    References
    ----------
    .. [1] Parshad RD, McGregor SJ, Busa MA, Skufca JD, Bollt E (2012). A statistical approach to the use of
       control entropy identifies differences in constraints of gait in highly trained versus untrained
       runners. Math Biosci Eng 9, 123-145. doi:10.3934/mbe.2012.9.123

    Examples
    --------
    >>> points = [[0, 0], [1, 0], [0, 1], [1, 1], [0.5, 0.5], [9, 9]]
    >>> ellipse(points).outside.tolist()
    [False, False, False, False, False, True]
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
    """The result of `hotelling`.

    Attributes
    ----------
    t2 : float
        Hotelling's T².
    f : float
        The F statistic that follows from it.
    p : float
        The chance of an F this high if the mean vectors are equal.
    df : tuple of int
        The degrees of freedom of `f`.
    paired : bool
        Whether the test was paired.
    """

    t2: float
    f: float
    p: float
    df: tuple[int, int]
    paired: bool


def hotelling(a: ArrayLike, b: ArrayLike, *, paired: bool) -> Hotelling:
    """Test whether two tables have the same mean vector, by Hotelling's T².

    With d the difference of the means and S the covariance, T² is ``w * d @ inv(S) @ d`` [1]_. Paired, S is
    that of the n people's differences and w is n. Otherwise S is pooled and w is ``n1 * n2 / (n1 + n2)``.
    For k variables and an S with v degrees of freedom, F is ``T² * (v - k + 1) / (k * v)``.

    Parameters
    ----------
    a : array_like
        A table whose rows are people and whose columns are variables, in any units.
    b : array_like
        A table of the same variables.
    paired : bool
        True for the same people twice, in the same order. False for two groups, of any sizes.

    Returns
    -------
    Hotelling
        `t2`, `f` with its degrees of freedom, and `p`.

    Notes
    -----
    Parshad et al. pair the runners of two groups [2]_. For different people, the unpaired test is the right
    one.

    References
    ----------
    .. [1] Hotelling H (1931). The generalization of Student's ratio. Ann Math Stat 2, 360-378.
       doi:10.1214/aoms/1177732979
    .. [2] Parshad RD, McGregor SJ, Busa MA, Skufca JD, Bollt E (2012). A statistical approach to the use of
       control entropy identifies differences in constraints of gait in highly trained versus untrained
       runners. Math Biosci Eng 9, 123-145. doi:10.3934/mbe.2012.9.123

    Examples
    --------
    >>> before = [[1, 2], [2, 1], [3, 4], [4, 3]]
    >>> after = [[4, 2], [5, 1], [6, 4], [7, 3]]
    >>> found = hotelling(before, after, paired=False)
    >>> round(found.t2, 3), found.df, round(found.p, 3)
    (16.875, (2, 5), 0.035)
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
