"""What bases and nodes keep in their EEPROM: the words' addresses, the models, and the calibration to g."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple, Self

from stridewatch_core import MS2_PER_G, Floats

BLANK_WORDS = (0x0000, 0xAAAA, 0xFFFF)
# No real base has this serial number. It keeps simulated runs out of real baselines.
SIMULATED_SERIAL = int.from_bytes(b"SIM0")

Family = Literal["G-Link", "G-Link2", "G-Link-200"]
Version = tuple[int, int]

SYNC_RATES_HZ = (32, 64, 128, 256, 512, 1024, 2048, 4096)
BASE_NAMES = {
    63071010: "WSDA-Base-101",
    63071020: "WSDA-Base-102",
    63071040: "WSDA-Base-104",
    63072040: "WSDA-200",
    63072140: "WSDA-200",
}
_OLD_CODES = {2418: 63052000, 2419: 63053000, 2432: 63054002, 2436: 63054010}

# The codes of a calibration's equation and of its unit.
_STRAIGHT_LINE = 4
_G_PER_UNIT = {4: 1.0, 5: 1 / MS2_PER_G, 34: 0.001, 35: 0.3048 / MS2_PER_G}


class EepromWord(IntEnum):
    """The address of each 16-bit word of identity or settings."""

    CHANNEL_MASK = 12
    SWEEP_HUNDREDS = 16
    SERIAL_HIGH = 20
    SERIAL_LOW = 22
    SAMPLING_MODE = 24
    TDMA_ADDRESS = 36
    COLLECTION = 38
    MODEL = 46
    MODEL_OPTION = 48
    RATE = 72
    FORMAT = 76
    RADIO_CHANNEL = 90
    UNLIMITED = 100
    FIRMWARE = 108
    FIRMWARE_MINOR = 110
    OLD_MODEL = 112
    ASPP_VERSION = 124
    ASPP_VERSION_PLUS = 126
    RANGE = 128
    CALIBRATION = 150
    RESET = 250
    SYNC_MODE = 262
    TRANSMISSIONS = 264
    GROUP_SIZE = 266
    LOSSLESS = 272
    LOW_PASS = 448
    HIGH_PASS = 464
    RADIO_MODE = 1024


def calibration_words(channel: int) -> range:
    first = EepromWord.CALIBRATION + 10 * (channel - 1)
    return range(first, first + 10, 2)


class SampleFormat(NamedTuple):
    code: int
    size: int


_UNSIGNED_FORMATS = {"int16": SampleFormat(1, 2), "float": SampleFormat(2, 4)}
_SIGNED_FORMATS = {"int16": SampleFormat(5, 2), "int24": SampleFormat(4, 3), "float": SampleFormat(2, 4)}


@dataclass(frozen=True, slots=True)
class NodeModel:
    """An accelerometer node that the driver can set up, and what it offers."""

    family: Family
    range_g: float

    @property
    def name(self) -> str:
        return f"MicroStrain {self.family} {self.range_g:g} g"

    @property
    def formats(self) -> dict[str, SampleFormat]:
        return _SIGNED_FORMATS if self.family == "G-Link-200" else _UNSIGNED_FORMATS

    def rates_hz(self, *, synchronized: bool) -> tuple[int, ...]:
        fastest_hz = 4096 if synchronized and self.family == "G-Link-200" else 512
        return tuple(rate_hz for rate_hz in SYNC_RATES_HZ if rate_hz <= fastest_hz)


NODE_MODELS = {
    63052000: NodeModel("G-Link", 2),
    63053000: NodeModel("G-Link", 10),
    63054002: NodeModel("G-Link2", 2),
    63054010: NodeModel("G-Link2", 10),
    **dict.fromkeys((63056000, 63056002, 63056181, 63056182), NodeModel("G-Link-200", 8)),
    **dict.fromkeys((63056001, 63056003, 63056141, 63056142), NodeModel("G-Link-200", 40)),
}


def model_number(model: int, option: int) -> int:
    return model * 10_000 + option


def model_from_old_code(code: int) -> int:
    return _OLD_CODES.get(code, code)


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
class NodeCalibration:
    """Converts X, Y and Z to g: counts by the line, and values that the node calibrated by `g_per_unit`."""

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
