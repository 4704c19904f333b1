"""Each point's nearest neighbour on another pass of the trajectory."""

import numpy as np

from stridewatch_core.arrays import Floats, Ints
from stridewatch_core.errors import InputError
from stridewatch_core.lab.checks import ROUNDING
from stridewatch_core.lab.state_space.tree import NO_POINT, build_tree, nearest_neighbours


def neighbour_pairs(trajectory: Floats, rows: Ints, theiler: int) -> tuple[Ints, Ints]:
    """Those of `rows` that have a neighbour, and their neighbours.

    An exact repeat of a point is passed over: nothing can be said of how a distance of zero grows.
    """
    floor = float(ROUNDING * np.abs(trajectory).max()) ** 2
    neighbours = nearest_neighbours(build_tree(trajectory), trajectory, rows, theiler, floor)
    paired = neighbours != NO_POINT
    if not paired.any():
        raise InputError("no point has a neighbour that differs from it; pass a stretch that varies more")
    return rows[paired], neighbours[paired]
