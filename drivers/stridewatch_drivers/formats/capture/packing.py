"""Samples to few bytes and back, bit for bit.

Most sensors give whole counts over a scale, and most files give a few decimals. Such values lie on a grid,
and are stored as small steps along it. The 32-bit floats count as one more grid. Anything else is
stored as it is, compressed.
"""

import math
import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from stridewatch_core import Floats, Ints, kernel

# Every grid that we know divides this one: powers of two, six decimals, and ActiGraph's 341 counts a g.
_FINEST_GRID_PER_G = 2**16 * 5**6 * 341
_LARGEST_ON_GRID_G = 1000.0
_NO_GRID, _FLOAT32_GRID = 0, -1

# The grid's spacing, then the bytes a value of the steps and of the corrections.
_LAYOUT = struct.Struct("<qBB")

Planes = NDArray[np.uint8]


def pack_samples(xyz: Floats) -> bytes:
    spacing, steps, corrections = _to_planes(np.array(xyz.T, np.float64, order="C").ravel())
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE, memLevel=6)
    # Each plane has statistics of its own, and so gets its own code table.
    body = [packer.compress(plane) + packer.flush(zlib.Z_BLOCK) for plane in (*steps, *corrections)]
    return b"".join([_LAYOUT.pack(spacing, len(steps), len(corrections)), *body, packer.flush()])


def unpack_samples(packed: bytes, count: int) -> Floats:
    """Raises ValueError unless `packed` holds exactly `count` samples."""
    try:
        spacing, step_bytes, correction_bytes = _LAYOUT.unpack_from(packed)
        rows = step_bytes + correction_bytes
        body = zlib.decompressobj().decompress(packed[_LAYOUT.size :], min(rows, 16) * 3 * count + 1)
    except (struct.error, zlib.error) as error:
        raise ValueError(str(error)) from error
    planes = np.frombuffer(body, np.uint8).reshape(rows, 3 * count)
    counts = np.cumsum(_integers(planes[:step_bytes]))
    bits = _from_grid(spacing, counts).view(np.int64) + _integers(planes[step_bytes:])
    return np.ascontiguousarray(bits.view(np.float64).reshape(3, count).T)


@kernel
def _grid_spacing(values: Floats) -> int:
    """That of the coarsest grid which holds all the values."""
    spacing = 0
    are_on_grid = are_singles = True
    for position in range(len(values)):
        value = values[position]
        if not abs(value) < _LARGEST_ON_GRID_G:
            return _NO_GRID
        place = round(value * _FINEST_GRID_PER_G)
        are_singles = are_singles and np.float32(value) == value
        are_on_grid = are_on_grid and abs(value * _FINEST_GRID_PER_G - place) < 0.01
        if are_on_grid and (spacing == 0 or place % spacing):
            spacing = math.gcd(spacing, place)
    if are_on_grid:
        return max(spacing, 1)
    return _FLOAT32_GRID if are_singles else _NO_GRID


@kernel
def _on_grid(value: float, spacing: int) -> tuple[int, float]:
    """The value's place on the grid, and what a reader makes of that place."""
    if spacing == _NO_GRID:
        return 0, 0.0
    if spacing == _FLOAT32_GRID:
        return int(np.float32(value).view(np.int32)), value
    count = round(value * _FINEST_GRID_PER_G / spacing)
    return count, float(count * spacing) / _FINEST_GRID_PER_G


@kernel
def _byte_planes(integers: Ints) -> Planes:
    """Row k holds byte k of every value, whose sign becomes its lowest bit. Empty top rows are left off."""
    bits_in_use = 0
    for position in range(len(integers)):
        integers[position] = (integers[position] << 1) ^ (integers[position] >> 63)
        bits_in_use |= integers[position]
    rows = 0
    while rows < 8 and bits_in_use >> 8 * rows:
        rows += 1
    planes = np.empty((rows, len(integers)), np.uint8)
    for row in range(rows):
        for position in range(len(integers)):
            planes[row, position] = (integers[position] >> 8 * row) & 0xFF
    return planes


@kernel
def _to_planes(values: Floats) -> tuple[int, Planes, Planes]:
    """The spacing, the steps along the grid, and what the grid misses, in units of the last binary place."""
    spacing = _grid_spacing(values)
    steps, corrections = np.empty(len(values), np.int64), np.empty(len(values), np.int64)
    last_count = 0
    for position in range(len(values)):
        count, read = _on_grid(values[position], spacing)
        steps[position], last_count = count - last_count, count
        corrections[position] = np.float64(values[position]).view(np.int64) - np.float64(read).view(np.int64)
    return spacing, _byte_planes(steps), _byte_planes(corrections)


def _from_grid(spacing: int, counts: Ints) -> Floats:
    if spacing == _FLOAT32_GRID:
        return counts.astype(np.int32).view(np.float32).astype(np.float64)
    return np.divide(counts * spacing, _FINEST_GRID_PER_G)


def _integers(planes: Planes) -> Ints:
    padded = np.zeros((planes.shape[1], 8), np.uint8)
    padded[:, : len(planes)] = planes.T
    folded = padded.view("<u8").ravel()
    integers: Ints = (folded >> 1).astype(np.int64) ^ -(folded & 1).astype(np.int64)
    return integers
