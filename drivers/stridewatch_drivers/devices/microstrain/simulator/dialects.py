"""The generations of base and node that the simulator can play, as the EEPROM that each starts with."""

import struct
from dataclasses import dataclass

from stridewatch_drivers.devices.microstrain.protocol import SIMULATED_SERIAL, Word, calibration_words

Eeprom = dict[int, int]

RADIO_CHANNEL = 15
_LINE_IN_G = 0x0404
_BLANK = 0xFFFF


@dataclass(frozen=True, slots=True)
class Dialect:
    """`data_version` is the ASPP version of data frames. Replies use that of their request."""

    base: Eeprom
    node: Eeprom
    baud: int
    data_version: int


def calibration(slope: float, offsets: tuple[float, float, float]) -> Eeprom:
    words: Eeprom = {}
    for channel, offset in enumerate(offsets, start=1):
        values = (_LINE_IN_G, *struct.unpack(">4H", struct.pack("<ff", slope, offset)))
        words.update(zip(calibration_words(channel), values, strict=True))
    return words


def g_link_200_calibration(range_code: int) -> Eeprom:
    return calibration(2**range_code / 512_000, (0.012, -0.03, 0.02))


def _identity(model: int, firmware: tuple[int, int], aspp: int = _BLANK) -> Eeprom:
    major, minor = firmware
    is_long = minor > 0xFF
    return {
        Word.MODEL: model // 10_000,
        Word.MODEL_OPTION: model % 10_000,
        Word.FIRMWARE: major << 8 | (minor >> 16 if is_long else minor),
        Word.FIRMWARE_MINOR: minor & 0xFFFF if is_long else 0,
        Word.ASPP_VERSION: aspp,
        Word.ASPP_VERSION_PLUS: _BLANK if aspp == _BLANK else 0x0300,
        Word.RADIO_CHANNEL: RADIO_CHANNEL,
    }


_SERIAL: Eeprom = {Word.SERIAL_HIGH: SIMULATED_SERIAL >> 16, Word.SERIAL_LOW: SIMULATED_SERIAL & 0xFFFF}
# As other software might leave a node: one channel, once a second, for a limited time.
_LEFT_OVER: Eeprom = {
    Word.CHANNEL_MASK: 1,
    Word.SWEEP_HUNDREDS: 10,
    Word.SAMPLING_MODE: 3,
    Word.COLLECTION: 2,
    Word.RATE: 113,
    Word.FORMAT: 1,
    Word.SYNC_MODE: 0x7400,
}
_RAW_DATA_MODE = {282: 1, 284: 113}
_PLUS: Eeprom = {Word.RADIO_MODE: 1}

_OLD_BASE = _identity(63071040, (3, 6)) | _SERIAL
_BASE_104 = _identity(63071040, (4, 31000)) | _SERIAL
_WSDA_200 = _identity(63072040, (6, 44079), aspp=0x0108) | _SERIAL

_G_LINK = _LEFT_OVER | _identity(63053000, (8, 25)) | calibration(0.0073, (-15.0, -14.8, -15.2))
_OLD_G_LINK = _G_LINK | _identity(0, (7, 5)) | {Word.MODEL: _BLANK, Word.OLD_MODEL: 2419}
_G_LINK_200 = (
    _LEFT_OVER
    | _identity(63056000, (12, 44467), aspp=0x0108)
    | _RAW_DATA_MODE
    | g_link_200_calibration(1)
    | {Word.FORMAT: 2, Word.RANGE: 1, Word.LOW_PASS: 26, Word.HIGH_PASS: _BLANK}
)

DIALECTS = {
    "bare": Dialect(_OLD_BASE, _OLD_G_LINK, 115_200, data_version=1),
    "v1": Dialect(_BASE_104, _G_LINK, 921_600, data_version=1),
    "v1-200": Dialect(_WSDA_200, _G_LINK_200, 3_000_000, data_version=1),
    "v2": Dialect(_WSDA_200, _G_LINK_200, 3_000_000, data_version=2),
    "v3": Dialect(_WSDA_200 | _PLUS, _G_LINK_200 | _PLUS, 3_000_000, data_version=3),
}
