"""Samples to few bytes and back, bit for bit.

Most sensors give whole counts over a scale, and most files give a few decimals. Such values lie on a grid,
and are stored as small steps along it. The 32-bit floats count as one more grid. Anything else is
stored as it is, compressed.
"""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from stridewatch_core.arrays import Floats, Ints

# Every grid that we know divides this one: powers of two, six decimals, and ActiGraph's 341 counts a g.
_FINEST_GRID_PER_G = 2**16 * 5**6 * 341
_LARGEST_ON_GRID_G = 1000.0
_NO_GRID, _FLOAT32_GRID = 0, -1

# The grid's spacing, then the bytes a value of the steps and of the corrections.
_LAYOUT = struct.Struct("<qBB")


def pack_samples(xyz: Floats) -> bytes:
    values = np.ascontiguousarray(xyz.T, dtype=np.float64).ravel()
    spacing, counts = _on_grid(values)
    # What the grid misses, in units of the last binary place. It is all of the value where there is no grid.
    corrections = values.view(np.int64) - _from_grid(spacing, counts).view(np.int64)
    steps = counts.copy()
    steps[1:] -= counts[:-1]
    planes = [_byte_planes(steps), _byte_planes(corrections)]
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE, memLevel=6)
    # Each plane has statistics of its own, and so gets its own code table.
    body = [packer.compress(row.tobytes()) + packer.flush(zlib.Z_BLOCK) for part in planes for row in part]
    return b"".join([_LAYOUT.pack(spacing, *map(len, planes)), *body, packer.flush()])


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


def _on_grid(values: Floats) -> tuple[int, Ints]:
    """The spacing of the coarsest grid that holds the values, and their places on it."""
    if np.abs(values).max() < _LARGEST_ON_GRID_G:
        scaled = values * _FINEST_GRID_PER_G
        places = np.rint(scaled)
        if np.abs(scaled - places).max() < 0.01:
            fine = places.astype(np.int64)
            spacing = int(np.gcd.reduce(fine)) or 1
            return spacing, fine // spacing
        singles = values.astype(np.float32)
        if (singles == values).all():
            return _FLOAT32_GRID, singles.view(np.int32).astype(np.int64)
    return _NO_GRID, np.zeros(len(values), np.int64)


def _from_grid(spacing: int, counts: Ints) -> Floats:
    if spacing == _FLOAT32_GRID:
        return counts.astype(np.int32).view(np.float32).astype(np.float64)
    return np.divide(counts * spacing, _FINEST_GRID_PER_G)


def _byte_planes(integers: Ints) -> NDArray[np.uint8]:
    """Row k holds byte k of every value, whose sign becomes its lowest bit. Empty top rows are left off."""
    folded = ((integers << 1) ^ (integers >> 63)).view(np.uint64).astype("<u8", copy=False)
    used = (int(folded.max()).bit_length() + 7) // 8
    return folded.view(np.uint8).reshape(-1, 8).T[:used]


def _integers(planes: NDArray[np.uint8]) -> Ints:
    padded = np.zeros((planes.shape[1], 8), np.uint8)
    padded[:, : len(planes)] = planes.T
    folded = padded.view("<u8").ravel()
    integers: Ints = (folded >> 1).astype(np.int64) ^ -(folded & 1).astype(np.int64)
    return integers
