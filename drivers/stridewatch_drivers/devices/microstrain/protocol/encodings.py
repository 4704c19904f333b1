"""The codes by which packets and EEPROM name a sample rate and the form of a sample."""

from dataclasses import dataclass

import numpy as np

from stridewatch_core import Floats

_SLOW_PERIODS_S = (2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600)
_ODD_RATES_HZ = {46: 300, 47: 800, 48: 1600, 49: 3200, 98: 887, 127: 1 / 86_400}
_ODD_BURST_RATES_HZ = {55: 12_500, 56: 25_000, 57: 62_500, 58: 78_125, 60: 104_170}

RATES_HZ: dict[int, float] = {
    **{100 + halvings: 8192 / 2**halvings for halvings in range(14)},
    **{code: 1 / period_s for code, period_s in enumerate(_SLOW_PERIODS_S, start=114)},
    **{61 + khz: 1000.0 * khz for khz in range(1, 11)},
    **{70 + tens_of_khz: 10_000.0 * tens_of_khz for tens_of_khz in range(2, 11)},
    **{code: float(rate_hz) for code, rate_hz in (_ODD_RATES_HZ | _ODD_BURST_RATES_HZ).items()},
}
RATE_CODES = {rate_hz: code for code, rate_hz in RATES_HZ.items()}


@dataclass(frozen=True, slots=True)
class DataType:
    """A big-endian number on the wire. Unless `calibrated`, it is in counts once multiplied by `scale`."""

    kind: str  # As numpy has it: u, i or f.
    size: int
    scale: float = 1.0
    calibrated: bool = False
    unused_bits: int = 0

    def decode(self, wire: bytes) -> Floats:
        if self.size == 3:
            words = np.zeros((len(wire) // 3, 4), np.uint8)
            words[:, :3] = np.frombuffer(wire, np.uint8).reshape(-1, 3)
            numbers = words.view(f">{self.kind}4").ravel() >> 8
        else:
            numbers = np.frombuffer(wire, f">{self.kind}{self.size}")
        if self.unused_bits:
            numbers = numbers >> self.unused_bits
        with np.errstate(invalid="ignore"):  # The bytes may spell a signalling NaN.
            values: Floats = numbers.astype(np.float64) * self.scale
        return values


DATA_TYPES = {
    1: DataType("u", 2, unused_bits=1),
    2: DataType("f", 4, calibrated=True),
    3: DataType("u", 2),
    4: DataType("u", 4),
    5: DataType("u", 2),
    6: DataType("u", 2),
    7: DataType("u", 2),
    8: DataType("f", 4),
    9: DataType("u", 3),
    10: DataType("u", 2, scale=4),
    11: DataType("i", 3),
    # The protocol document says 16; the vendor's library and the node's manual agree on 64.
    12: DataType("i", 2, scale=64),
    13: DataType("u", 3),
    14: DataType("u", 2, scale=256),
    15: DataType("i", 2, scale=0.1, calibrated=True),
}
