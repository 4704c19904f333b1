"""From a node's numbers to g."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from stridewatch_core import MS2_PER_G, Floats

_STRAIGHT_LINE = 4
_G_PER_UNIT = {4: 1.0, 5: 1 / MS2_PER_G, 34: 0.001, 35: 0.3048 / MS2_PER_G}


@dataclass(frozen=True, slots=True)
class ChannelCalibration:
    """A channel's five EEPROM words. `slope` and `offset` give values in `unit`."""

    equation: int
    unit: int
    slope: float
    offset: float

    @classmethod
    def from_words(cls, words: Sequence[int]) -> Self:
        # The words are big-endian like everything else, but the floats that they spell are little-endian.
        return cls(*struct.unpack("<BBff", struct.pack(">5H", *words)))

    @property
    def gives_g(self) -> bool:
        is_line = self.equation == _STRAIGHT_LINE and math.isfinite(self.slope + self.offset)
        return is_line and self.slope != 0 and self.unit in _G_PER_UNIT


@dataclass(frozen=True, slots=True)
class Calibration:
    """For X, Y and Z. Counts become g by the line, and values that the node calibrated by `g_per_unit`."""

    slope_g: tuple[float, ...]
    offset_g: tuple[float, ...]
    g_per_unit: tuple[float, ...] = (1.0, 1.0, 1.0)

    @classmethod
    def from_channels(cls, channels: Sequence[ChannelCalibration]) -> Self:
        return cls(
            tuple(channel.slope * _G_PER_UNIT[channel.unit] for channel in channels),
            tuple(channel.offset * _G_PER_UNIT[channel.unit] for channel in channels),
            tuple(_G_PER_UNIT[channel.unit] for channel in channels),
        )

    def to_g(self, xyz: Floats, *, calibrated: bool) -> Floats:
        xyz_g: Floats = xyz * self.g_per_unit if calibrated else xyz * self.slope_g + self.offset_g
        return xyz_g
