"""A simulated G-Link, its signal, and the EEPROM of each generation of base and node.

There is no I/O: the caller says what time it is.
"""

import math
import struct
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stridewatch_core import Floats
from stridewatch_drivers.devices.microstrain.options import LEGACY_RATE_HZ
from stridewatch_drivers.devices.microstrain.protocol import (
    DATA_TYPES,
    NS_PER_S,
    RATES_HZ,
    SIMULATED_SERIAL,
    SLOTS_PER_S,
    AsppFrame,
    ChannelCalibration,
    EepromWord,
    PacketKind,
    calibration_words,
    model_number,
)
from stridewatch_drivers.devices.microstrain.simulator.wire import PacketEncoder, node_frame
from stridewatch_drivers.simulators import MAX_SIMULATED_RATE_HZ, MIN_SIMULATED_RATE_HZ, SimulatedRun

Eeprom = dict[int, int]

RADIO_CHANNEL = 15
_LINE_IN_G = 0x0404
_BLANK = 0xFFFF
_SERIAL: Eeprom = {
    EepromWord.SERIAL_HIGH: SIMULATED_SERIAL >> 16,
    EepromWord.SERIAL_LOW: SIMULATED_SERIAL & 0xFFFF,
}
# As other software might leave a node: one channel, once a second, for a limited time.
_LEFT_OVER: Eeprom = {
    EepromWord.CHANNEL_MASK: 1,
    EepromWord.SWEEP_HUNDREDS: 10,
    EepromWord.SAMPLING_MODE: 3,
    EepromWord.COLLECTION: 2,
    EepromWord.RATE: 113,
    EepromWord.FORMAT: 1,
    EepromWord.SYNC_MODE: 0x7400,
}
_RAW_DATA_MODE = {282: 1, 284: 113}
_PLUS: Eeprom = {EepromWord.RADIO_MODE: 1}

# Takes a count and a rate, and gives that many further samples in g, or fewer at the end.
SampleSource = Callable[[int, float], Floats]

UNKNOWN_WORD = 998
_DATA_TYPE_BY_FORMAT = {1: 1, 2: 2, 4: 11, 5: 12}
_LOG_ONLY = 1
_MAX_SWEEPS_AT_ONCE = 2048


@dataclass(frozen=True, slots=True)
class Dialect:
    """A generation of base and node, as the EEPROM that each starts with.

    `data_version` is the ASPP version of data frames. Replies use that of their request.
    """

    base: Eeprom
    node: Eeprom
    baud: int
    data_version: int


def _calibration_eeprom(slope: float, offsets: tuple[float, float, float]) -> Eeprom:
    words: Eeprom = {}
    for channel, offset in enumerate(offsets, start=1):
        values = (_LINE_IN_G, *struct.unpack(">4H", struct.pack("<ff", slope, offset)))
        words.update(zip(calibration_words(channel), values, strict=True))
    return words


def g_link_200_calibration(range_code: int) -> Eeprom:
    return _calibration_eeprom(2**range_code / 512_000, (0.012, -0.03, 0.02))


def _identity(model: int, firmware: tuple[int, int], aspp: int = _BLANK) -> Eeprom:
    major, minor = firmware
    is_long = minor > 0xFF
    return {
        EepromWord.MODEL: model // 10_000,
        EepromWord.MODEL_OPTION: model % 10_000,
        EepromWord.FIRMWARE: major << 8 | (minor >> 16 if is_long else minor),
        EepromWord.FIRMWARE_MINOR: minor & 0xFFFF if is_long else 0,
        EepromWord.ASPP_VERSION: aspp,
        EepromWord.ASPP_VERSION_PLUS: _BLANK if aspp == _BLANK else 0x0300,
        EepromWord.RADIO_CHANNEL: RADIO_CHANNEL,
    }


_OLD_BASE = _identity(63071040, (3, 6)) | _SERIAL
_BASE_104 = _identity(63071040, (4, 31000)) | _SERIAL
_WSDA_200 = _identity(63072040, (6, 44079), aspp=0x0108) | _SERIAL

_G_LINK = _LEFT_OVER | _identity(63053000, (8, 25)) | _calibration_eeprom(0.0073, (-15.0, -14.8, -15.2))
_OLD_G_LINK = _G_LINK | _identity(0, (7, 5)) | {EepromWord.MODEL: _BLANK, EepromWord.OLD_MODEL: 2419}
_G_LINK_200 = (
    _LEFT_OVER
    | _identity(63056000, (12, 44467), aspp=0x0108)
    | _RAW_DATA_MODE
    | g_link_200_calibration(1)
    | {EepromWord.FORMAT: 2, EepromWord.RANGE: 1, EepromWord.LOW_PASS: 26, EepromWord.HIGH_PASS: _BLANK}
)

DIALECTS = {
    "bare": Dialect(_OLD_BASE, _OLD_G_LINK, 115_200, data_version=1),
    "v1": Dialect(_BASE_104, _G_LINK, 921_600, data_version=1),
    "v1-200": Dialect(_WSDA_200, _G_LINK_200, 3_000_000, data_version=1),
    "v2": Dialect(_WSDA_200, _G_LINK_200, 3_000_000, data_version=2),
    "v3": Dialect(_WSDA_200 | _PLUS, _G_LINK_200 | _PLUS, 3_000_000, data_version=3),
}


def given_samples(xyz: Floats) -> SampleSource:
    """Returns a source that plays these samples once, at whatever rate the node is set to."""
    position = 0

    def read(count: int, rate_hz: float) -> Floats:
        nonlocal position
        position += count
        return xyz[position - count : position]

    return read


def endless_run(seed: int) -> SampleSource:
    runs: dict[float, SimulatedRun] = {}

    def read(count: int, rate_hz: float) -> Floats:
        if rate_hz not in runs:
            runs[rate_hz] = SimulatedRun(
                rate_hz=min(max(rate_hz, MIN_SIMULATED_RATE_HZ), MAX_SIMULATED_RATE_HZ), seed=seed
            )
        # Above the highest rate of the runner's model, each of its samples is held.
        held = max(1, round(rate_hz / MAX_SIMULATED_RATE_HZ))
        return np.repeat(runs[rate_hz].read(-(-count // held)), held, axis=0)[:count]

    return read


@dataclass(slots=True)
class _Sampling:
    """A node's sampling under way. `began_s` is None while it waits for the beacon."""

    form: PacketEncoder
    began_s: float | None = None
    first_stamp_ns: int = 0
    sweeps: int = 0


class SimulatedNode:
    """A G-Link. Like a real one, it ignores commands while it samples, and settings wait for a reset.

    Attributes:
        in_range: While False, it hears nothing and what it sends is lost.
        is_asleep: While True, it answers nothing until it is set idle.
        first_tick: Where its ticks begin.
        refused_words: Writes to these addresses fail.
    """

    def __init__(self, address: int, dialect: Dialect, signal: SampleSource) -> None:
        self.address = address
        self.eeprom = dict(dialect.node)
        self.in_range = True
        self.is_asleep = False
        self.first_tick = 0
        self.refused_words: set[int] = {UNKNOWN_WORD}
        self._version = dialect.data_version
        self._signal = signal
        self._applied = dict(self.eeprom)
        self._sampling: _Sampling | None = None
        firmware = divmod(self.eeprom[EepromWord.FIRMWARE], 256)
        self._is_old = firmware < (8, 21)
        self._is_200 = firmware >= (12, 0)

    @property
    def kind(self) -> PacketKind | None:
        """The kind of packet that it sends, or None while it is idle."""
        return self._sampling.form.kind if self._sampling else None

    @property
    def resends(self) -> bool:
        """Whether packets that a busy base does not acknowledge are kept and sent later."""
        return self.kind == "sync" and bool(self._applied.get(EepromWord.LOSSLESS))

    def slots(self) -> set[int]:
        """Returns the slots of each second in which it transmits under the beacon."""
        transmissions = self._applied.get(EepromWord.TRANSMISSIONS, 0)
        if not transmissions:
            return set()
        first = self._applied.get(EepromWord.TDMA_ADDRESS, 1) - 1
        return set(range(first, SLOTS_PER_S, max(1, SLOTS_PER_S // transmissions)))

    def set_idle(self) -> None:
        self._sampling = None
        self.is_asleep = False

    def start(self, kind: PacketKind, now_s: float) -> None:
        """Starts sampling with the settings in its EEPROM."""
        applied = self._applied
        form = PacketEncoder(
            kind,
            self._version,
            LEGACY_RATE_HZ if kind == "legacy" else RATES_HZ[applied[EepromWord.RATE]],
            _DATA_TYPE_BY_FORMAT[applied[EepromWord.FORMAT]],
            mask=applied[EepromWord.CHANNEL_MASK] & 0b111,
            wide=self._is_200,
            model=model_number(applied[EepromWord.MODEL], applied[EepromWord.MODEL_OPTION]),
        )
        self._sampling = _Sampling(form, None if kind == "sync" else now_s)

    def start_externally(self, form: PacketEncoder, now_s: float) -> None:
        """Starts sampling without end, as if other software had set it up."""
        self._applied[EepromWord.UNLIMITED] = 1
        self._applied[EepromWord.HIGH_PASS] = 0
        self._sampling = _Sampling(form, now_s, round(now_s * NS_PER_S))

    def hear_beacon(self, now_s: float, beacon_s: float) -> None:
        if self._sampling and self._sampling.began_s is None and self.in_range and self.slots():
            self._sampling.began_s = now_s
            self._sampling.first_stamp_ns = round(beacon_s * NS_PER_S)

    def announcement(self) -> bytes:
        word = self.eeprom
        if self._is_old:
            payload = struct.pack(">BH", word[EepromWord.RADIO_CHANNEL], word[EepromWord.OLD_MODEL])
            return node_frame(1, 0x00, self.address, payload, flags=0)
        model = (word[EepromWord.MODEL], word[EepromWord.MODEL_OPTION])
        payload = struct.pack(
            ">BHHHIH", word[EepromWord.RADIO_CHANNEL], 0, *model, self.address, word[EepromWord.FIRMWARE]
        )
        if not self._is_200:
            return node_frame(1, 0x17, self.address, payload + bytes(2))
        versions = (
            word[EepromWord.FIRMWARE_MINOR],
            word[EepromWord.ASPP_VERSION],
            word[EepromWord.ASPP_VERSION_PLUS],
        )
        payload = bytes([5, word.get(EepromWord.RADIO_MODE, 0)]) + payload + struct.pack(">HHH6x", *versions)
        return node_frame(3 if self._version == 3 else 1, 0x1C, self.address, payload)

    def answer(self, request: AsppFrame, now_s: float) -> bytes:
        if self._sampling or self.is_asleep or not self.in_range or len(request.payload) < 2:
            return b""
        payload, is_v3 = request.payload, request.version == 3

        def reply(v1_type: int, content: bytes) -> bytes:
            return node_frame(request.version, 0x22 if is_v3 else v1_type, self.address, content)

        def refusal(code: int) -> bytes:
            return node_frame(request.version, 0x02, self.address, payload + bytes([code]))

        match struct.unpack_from(f">{len(payload) // 2}H", payload):
            case (0x0002,):
                return reply(0x02, payload if is_v3 else bytes(2))
            case (0x0003, word):
                return node_frame(1, 0x00, self.address, self.eeprom.get(word, 0).to_bytes(2), flags=0)
            case (0x0004, word, value) if self._write(word, value):
                return node_frame(1, 0x00, self.address, payload[:2], flags=0)
            case (0x0007, word) if not self._is_old:
                if word == UNKNOWN_WORD:
                    return refusal(1)
                return reply(0x00, payload + self.eeprom.get(word, 0).to_bytes(2))
            case (0x0008, word, value) if not self._is_old:
                return reply(0x00, payload) if self._write(word, value) else refusal(3)
            case (0x0031,) if is_v3:
                self._reset()
                return reply(0x22, payload)
            case (0x0038,):
                self.start("ldc", now_s)
            case (0x0039, *_) if self._is_200:
                self.start("ldc", now_s)
                return reply(0x22, payload[:2])
            case (0x003B,):
                self.start("sync", now_s)
                return reply(0x00, payload + b"\x00")
        return b""

    def packets_due(self, now_s: float, speed: float) -> list[bytes]:
        sampling = self._sampling
        if sampling is None or sampling.began_s is None or not sampling.form.mask:
            return []
        form, step = sampling.form, sampling.form.sweeps_per_packet
        due = math.floor((now_s - sampling.began_s) * speed * form.rate_hz) - sampling.sweeps
        count = min(due, _MAX_SWEEPS_AT_ONCE) // step * step
        if count <= 0:
            return []
        xyz = self._signal(count, form.rate_hz)
        samples = form.encode_samples(self._measure(xyz, form))
        packets = []
        for first in range(0, len(xyz), step):
            index = sampling.sweeps + first
            stamp_ns = sampling.first_stamp_ns + round(index * NS_PER_S / form.rate_hz)
            part = samples[first * form.sweep_size : (first + step) * form.sweep_size]
            packets.append(form.encode_packet(self.address, self.first_tick + index, stamp_ns, part))
        sampling.sweeps += len(xyz)
        if (
            not self._applied.get(EepromWord.UNLIMITED)
            and sampling.sweeps >= 100 * self._applied[EepromWord.SWEEP_HUNDREDS]
        ):
            self.set_idle()
        return packets if self.in_range and self._applied[EepromWord.COLLECTION] != _LOG_ONLY else []

    def _measure(self, xyz: Floats, form: PacketEncoder) -> Floats:
        if self._applied.get(EepromWord.HIGH_PASS) and len(xyz):
            xyz = xyz - xyz.mean(axis=0)
        if not DATA_TYPES[form.data_type].calibrated:
            lines = [
                ChannelCalibration.from_words(
                    [self.eeprom.get(word, 0) for word in calibration_words(channel)]
                )
                for channel in (1, 2, 3)
            ]
            xyz = (xyz - [line.offset for line in lines]) / [line.slope or 1.0 for line in lines]
        return np.ascontiguousarray(xyz[:, [axis for axis in range(3) if form.mask >> axis & 1]])

    def _write(self, word: int, value: int) -> bool:
        is_out_of_range = (word == EepromWord.RATE and value not in RATES_HZ) or (
            word == EepromWord.FORMAT and value not in _DATA_TYPE_BY_FORMAT
        )
        if word in self.refused_words or is_out_of_range:
            return False
        if word == EepromWord.RESET:
            self._reset()
        else:
            self.eeprom[word] = value
        return True

    def _reset(self) -> None:
        if self.eeprom.get(EepromWord.RANGE) != self._applied.get(EepromWord.RANGE):
            self.eeprom |= g_link_200_calibration(self.eeprom[EepromWord.RANGE] & 0b11)
        self._applied = dict(self.eeprom)
