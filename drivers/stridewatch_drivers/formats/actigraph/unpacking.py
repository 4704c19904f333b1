"""Packed counts to accelerations."""

from dataclasses import dataclass

import numpy as np

from stridewatch_core import Bytes, Floats, Ints, kernel
from stridewatch_drivers.formats.actigraph.layout import ACTIVITY, ACTIVITY2


@dataclass(frozen=True, slots=True)
class Calibration:
    """g = matrix x (counts / counts_per_g - offset), where a matrix is needed at all."""

    counts_per_g: float
    matrix: Floats | None = None
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)


def payload_bytes(record_type: int, samples: int) -> int:
    return 6 * samples if record_type == ACTIVITY2 else (9 * samples + 1) // 2


def unpack(data: Bytes, payloads: Ints, record_type: int, samples: int, calibration: Calibration) -> Floats:
    """The x, y and z, in g, of payloads that begin at these indexes and hold `samples` samples each."""
    fields = np.empty((len(payloads), 3 * samples))
    if record_type == ACTIVITY2:
        _unpack_16_bits(data, payloads, calibration.counts_per_g, fields)
    else:
        _unpack_12_bits(data, payloads, calibration.counts_per_g, record_type == ACTIVITY, fields)
    xyz = fields.reshape(-1, 3)
    if calibration.matrix is None:
        return xyz
    return (xyz - calibration.offset) @ calibration.matrix.T


@kernel
def _unpack_16_bits(data: Bytes, payloads: Ints, counts_per_g: float, fields: Floats) -> None:
    for record in range(len(payloads)):
        row = fields[record]
        counts = data[payloads[record] : payloads[record] + 2 * len(row)].view(np.int16)
        for field in range(len(row)):
            row[field] = counts[field] / counts_per_g


@kernel
def _unpack_12_bits(data: Bytes, payloads: Ints, counts_per_g: float, y_first: bool, fields: Floats) -> None:
    """Three bytes hold two signed fields, high bits first."""
    in_g = np.empty(4096)
    for bits in range(4096):
        in_g[bits] = (bits if bits < 2048 else bits - 4096) / counts_per_g
    for record in range(len(payloads)):
        row, packed = fields[record], data[payloads[record] :]
        for pair in range(len(row) // 2):
            a, b, c = int(packed[3 * pair]), int(packed[3 * pair + 1]), int(packed[3 * pair + 2])
            row[2 * pair] = in_g[(a << 4 | b >> 4) & 0xFFF]
            row[2 * pair + 1] = in_g[(b << 8 | c) & 0xFFF]
        if len(row) % 2:
            last = 3 * (len(row) // 2)
            row[-1] = in_g[int(packed[last]) << 4 | int(packed[last + 1]) >> 4]
        if y_first:
            for sample in range(len(row) // 3):
                row[3 * sample], row[3 * sample + 1] = row[3 * sample + 1], row[3 * sample]
