"""Finds the neighbours of a trajectory's points, in a k-d tree that kernels can search.

SciPy's tree cannot be called from a kernel, nor skip the neighbours inside a Theiler window. This one takes
memory in proportion to the number of points. Distances here are Euclidean, and squared.
"""

import math
from typing import NamedTuple

import numpy as np

from stridewatch_core.arrays import Floats, Ints
from stridewatch_core.errors import InputError
from stridewatch_core.jit import kernel
from stridewatch_core.lab.checks import ROUNDING

_MAX_LEAF_POINTS = 64
_MAX_DEPTH = 64
NO_POINT = -1


class KdTree(NamedTuple):
    """A full binary tree: the root is 1, node k has the children 2k and 2k + 1, the last half are leaves.

    Attributes:
        low, high: Node x axis: the corners of each node's box.
        points: Leaf x axis x slot, so that a leaf is scanned with vector instructions.
        rows: Leaf x slot: each point's row in the trajectory, or NO_POINT in a spare slot.
    """

    low: Floats
    high: Floats
    points: Floats
    rows: Ints


def build_tree(trajectory: Floats) -> KdTree:
    count, dimension = trajectory.shape
    depth = max(0, math.ceil(math.log2(count / _MAX_LEAF_POINTS)))
    slots = 2**depth * math.ceil(count / 2**depth)
    # Spare slots repeat the first points, so that they widen no box.
    by_axis = np.ascontiguousarray(np.resize(trajectory, (slots, dimension)).T)
    order: Ints = np.arange(slots)
    low, high = np.zeros((2, 2 ** (depth + 1), dimension))
    for level in range(depth + 1):
        nodes = 2**level
        order = order.reshape(nodes, -1)
        points = by_axis.take(order, axis=1)
        level_nodes = slice(nodes, 2 * nodes)
        low[level_nodes], high[level_nodes] = points.min(axis=2).T, points.max(axis=2).T
        if level < depth:
            widest = np.argmax(high[level_nodes] - low[level_nodes], axis=1)
            halves = np.argpartition(points[widest, np.arange(nodes)], order.shape[1] // 2, axis=1)
            order = np.take_along_axis(order, halves, axis=1)
    leaves = np.ascontiguousarray(points.transpose(1, 0, 2))
    return KdTree(low, high, leaves, np.where(order < count, order, NO_POINT))


def neighbour_pairs(trajectory: Floats, rows: Ints, theiler: int) -> tuple[Ints, Ints]:
    """Return those of `rows` that have a neighbour over `theiler` samples away, and the nearest of each.

    An exact repeat of a point is passed over: nothing can be said of how a distance of zero grows.
    """
    floor = float(ROUNDING * np.abs(trajectory).max()) ** 2
    neighbours = _nearest_neighbours(build_tree(trajectory), trajectory, rows, theiler, floor)
    paired = neighbours != NO_POINT
    if not paired.any():
        raise InputError("no point has a neighbour that differs from it; pass a stretch that varies more")
    return rows[paired], neighbours[paired]


@kernel
def points_within(tree: KdTree, point: Floats, reach: float, found: Ints, found_distances: Floats) -> int:
    """Fill `found` with the rows at a squared distance of at most `reach`, in no order; return how many.

    Both outputs need room for one more than the tree's points.
    """
    low, high, points, rows = tree
    leaves, slots = rows.shape
    distances = np.empty(slots)
    pending = np.empty(_MAX_DEPTH, np.int64)
    pending[0], waiting, count = 1, 1, 0
    while waiting:
        waiting -= 1
        node = pending[waiting]
        if _distance_to_box(low, high, node, point) > reach:
            continue
        if node < leaves:
            pending[waiting], pending[waiting + 1] = 2 * node, 2 * node + 1
            waiting += 2
            continue
        _distances_in_leaf(points, node - leaves, point, distances)
        for slot in range(slots):
            # Written always and kept sometimes: a branch here would be mispredicted half of the time.
            found[count], found_distances[count] = rows[node - leaves, slot], distances[slot]
            count += int((distances[slot] <= reach) & (rows[node - leaves, slot] != NO_POINT))
    return count


@kernel
def _nearest_neighbours(tree: KdTree, trajectory: Floats, wanted: Ints, theiler: int, floor: float) -> Ints:
    """For each row in `wanted`, the nearest row over `theiler` away whose squared distance exceeds `floor`.

    The earliest wins a tie. NO_POINT stands where there is none.
    """
    low, high, points, rows = tree
    leaves, slots = rows.shape
    distances = np.empty(slots)
    pending, pending_distances = np.empty(_MAX_DEPTH, np.int64), np.empty(_MAX_DEPTH)
    neighbours = np.empty(len(wanted), np.int64)
    for position in range(len(wanted)):
        row = wanted[position]
        point = trajectory[row]
        best, best_distance = NO_POINT, np.inf
        pending[0], pending_distances[0], waiting = 1, 0.0, 1
        while waiting:
            waiting -= 1
            node = pending[waiting]
            if pending_distances[waiting] > best_distance:
                continue
            if node < leaves:
                left = _distance_to_box(low, high, 2 * node, point)
                right = _distance_to_box(low, high, 2 * node + 1, point)
                nearer = 2 * node + int(right < left)
                pending[waiting], pending_distances[waiting] = nearer ^ 1, max(left, right)
                pending[waiting + 1], pending_distances[waiting + 1] = nearer, min(left, right)
                waiting += 2
                continue
            _distances_in_leaf(points, node - leaves, point, distances)
            for slot in range(slots):
                distance = distances[slot]
                if distance > best_distance or distance <= floor:
                    continue
                other = rows[node - leaves, slot]
                if (
                    other != NO_POINT
                    and abs(other - row) > theiler
                    and (distance < best_distance or other < best)
                ):
                    best, best_distance = other, distance
        neighbours[position] = best
    return neighbours


@kernel
def _distance_to_box(low: Floats, high: Floats, node: int, point: Floats) -> float:
    total = 0.0
    for axis in range(len(point)):
        gap = max(low[node, axis] - point[axis], point[axis] - high[node, axis], 0.0)
        total += gap * gap
    return total


@kernel
def _distances_in_leaf(points: Floats, leaf: int, point: Floats, distances: Floats) -> None:
    for slot in range(len(distances)):
        distances[slot] = 0.0
    for axis in range(len(point)):
        coordinate = point[axis]
        for slot in range(len(distances)):
            gap = points[leaf, axis, slot] - coordinate
            distances[slot] += gap * gap
