"""The largest Lyapunov exponent from one neighbour followed along the trajectory (Wolf et al. 1985)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from stridewatch_core.arrays import Floats, as_series, whole_number
from stridewatch_core.errors import InputError
from stridewatch_core.jit import kernel
from stridewatch_core.lab.checks import positive_number, require_variation
from stridewatch_core.lab.state_space.embedding import embed, embedding_span
from stridewatch_core.lab.state_space.tree import NO_POINT, Tree, build_tree, points_within

_FEWEST_EVOLUTIONS = 20
_WIDEST_SEARCH_SCALES = 5
_COST_OUTSIDE_ANGLE = 1000.0


@dataclass(frozen=True, slots=True, eq=False)
class WolfExponent:
    """`curve[k]` is the estimate after k + 1 evolutions: it should have settled well before its end."""

    exponent: float
    curve: Floats = field(repr=False)
    dimension: int
    delay: int
    evolve: int
    theiler: int
    scales: tuple[float, float]
    angle_rad: float
    unit: str = "nats per sample"


def lyapunov_wolf(
    x: ArrayLike,
    *,
    dimension: int,
    delay: int,
    evolve: int = 3,
    theiler: int = 10,
    scales: tuple[float, float] = (1e-4, 0.1),
    angle_rad: float = 0.3,
) -> WolfExponent:
    """The largest Lyapunov exponent (Wolf 1985), in nats a sample; divide by ln 2 for Wolf's bits.

    It is the mean log growth of the distance to a neighbour, which may be replaced every `evolve` samples.
    `scales` are the smallest and the largest distance wanted, as shares of the range of x. A replacement
    lies within `angle_rad` of the old neighbour's line, if any does within 5 times the largest scale.
    Wolf takes the smallest angle however far away, which saturates: that gives 0.43 for the logistic
    map's 0.69. We take the least angle / `angle_rad` + distance / largest scale.
    """
    evolve = whole_number("evolve", evolve, at_least=1)
    theiler = whole_number("theiler", theiler, at_least=0)
    angle_rad = positive_number("angle_rad", angle_rad)
    smallest, largest = (positive_number("a scale", scale) for scale in scales)
    if smallest >= largest:
        raise InputError(f"scales must be (smallest, largest), not {scales}")
    span = embedding_span(dimension, delay)
    series = as_series(x, at_least=span + 2 * theiler + (_FEWEST_EVOLUTIONS + 1) * evolve)
    require_variation(series)

    trajectory = embed((series - series.min()) / np.ptp(series), dimension=dimension, delay=delay)
    tree = build_tree(trajectory[:-evolve])
    growth = _log_growths(tree, trajectory, evolve, theiler, smallest, largest, angle_rad)
    growth = growth[np.isfinite(growth)]
    if not len(growth):
        raise InputError("no point has a neighbour that differs from it; pass a stretch that varies more")
    curve = np.cumsum(growth) / (evolve * np.arange(1, len(growth) + 1))
    return WolfExponent(
        float(curve[-1]), curve, int(dimension), int(delay), evolve, theiler, (smallest, largest), angle_rad
    )


@kernel
def _separation(trajectory: Floats, row: int, other: int, direction: Floats) -> float:
    """The distance between two rows. `direction` becomes the unit vector between them, or zero."""
    squared = 0.0
    for axis in range(len(direction)):
        direction[axis] = trajectory[other, axis] - trajectory[row, axis]
        squared += direction[axis] ** 2
    distance = math.sqrt(squared)
    if distance > 0:
        for axis in range(len(direction)):
            direction[axis] /= distance
    return distance


@kernel
def _log_growths(
    tree: Tree, trajectory: Floats, evolve: int, theiler: int, smallest: float, largest: float, angle: float
) -> Floats:
    """ln(distance after / distance before) for each evolution; NaN where there was no pair to follow."""
    starts, dimension = len(trajectory) - evolve, trajectory.shape[1]
    growth = np.full((starts + evolve - 1) // evolve, np.nan)
    found, squares = np.empty(starts + 1, np.int64), np.empty(starts + 1)
    direction = np.zeros(dimension)
    widest = _WIDEST_SEARCH_SCALES * largest
    neighbour, apart = NO_POINT, 0.0
    for row in range(0, starts, evolve):
        # The old neighbour, at an angle of 0, beats everything that is farther away.
        may_stay = neighbour < starts and smallest <= apart <= widest
        best, before = (neighbour, apart) if may_stay else (NO_POINT, 0.0)
        least_cost = apart / largest if may_stay else np.inf
        for reach in (apart if may_stay else widest, np.inf):
            for position in range(points_within(tree, trajectory[row], reach**2, found, squares)):
                other, distance = found[position], math.sqrt(squares[position])
                if distance < smallest or distance / largest > least_cost or abs(other - row) <= theiler:
                    continue
                along = 0.0
                for axis in range(dimension):
                    along += (trajectory[other, axis] - trajectory[row, axis]) * direction[axis]
                turn = math.acos(min(1.0, abs(along) / distance)) if apart > 0 else 0.0
                cost = turn / angle + distance / largest + (_COST_OUTSIDE_ANGLE if turn > angle else 0.0)
                if cost < least_cost or (cost == least_cost and other < best):
                    best, before, least_cost = other, distance, cost
            if best != NO_POINT:
                break
        neighbour, apart = best + evolve, 0.0
        if best != NO_POINT:
            apart = _separation(trajectory, row + evolve, neighbour, direction)
        if apart > 0:
            growth[row // evolve] = math.log(apart / before)
    return growth
