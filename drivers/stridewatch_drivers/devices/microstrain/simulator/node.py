"""A simulated G-Link. No I/O: the caller says what time it is."""

import math
import struct
from dataclasses import dataclass

import numpy as np

from stridewatch_core import Floats
from stridewatch_drivers.devices.microstrain.options import LEGACY_RATE_HZ
from stridewatch_drivers.devices.microstrain.protocol import (
    DATA_TYPES,
    NS_PER_S,
    RATES_HZ,
    SLOTS_PER_S,
    ChannelCalibration,
    Frame,
    Kind,
    Word,
    calibration_words,
    model_number,
)
from stridewatch_drivers.devices.microstrain.simulator.dialects import Dialect, g_link_200_calibration
from stridewatch_drivers.devices.microstrain.simulator.signals import Signal
from stridewatch_drivers.devices.microstrain.simulator.wire import PacketForm, node_frame

UNKNOWN_WORD = 998
_DATA_TYPE_BY_FORMAT = {1: 1, 2: 2, 4: 11, 5: 12}
_LOG_ONLY = 1
_MOST_SWEEPS_AT_ONCE = 2048


@dataclass(slots=True)
class _Sampling:
    """`began_s` is None while the node waits for the beacon."""

    form: PacketForm
    began_s: float | None = None
    first_stamp_ns: int = 0
    sweeps: int = 0


class SimulatedNode:
    """Like a real one, it ignores commands while it samples, and settings apply only after a reset.

    Attributes:
        in_range: While False, it hears nothing and what it sends is lost.
        is_asleep: While True, it answers nothing until it is set idle.
        first_tick: Where its ticks begin.
        refused_words: Writes to these addresses fail.
    """

    def __init__(self, address: int, dialect: Dialect, signal: Signal) -> None:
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
        firmware = divmod(self.eeprom[Word.FIRMWARE], 256)
        self._is_old = firmware < (8, 21)
        self._is_200 = firmware >= (12, 0)

    @property
    def kind(self) -> Kind | None:
        """None while it is idle."""
        return self._sampling.form.kind if self._sampling else None

    @property
    def resends(self) -> bool:
        """Whether packets that a busy base does not acknowledge are kept and sent later."""
        return self.kind == "sync" and bool(self._applied.get(Word.LOSSLESS))

    def slots(self) -> set[int]:
        """When in each second it transmits under the beacon."""
        transmissions = self._applied.get(Word.TRANSMISSIONS, 0)
        if not transmissions:
            return set()
        first = self._applied.get(Word.TDMA_ADDRESS, 1) - 1
        return set(range(first, SLOTS_PER_S, max(1, SLOTS_PER_S // transmissions)))

    def set_idle(self) -> None:
        self._sampling = None
        self.is_asleep = False

    def start(self, kind: Kind, now_s: float) -> None:
        """With the settings in its EEPROM."""
        applied = self._applied
        form = PacketForm(
            kind,
            self._version,
            LEGACY_RATE_HZ if kind == "legacy" else RATES_HZ[applied[Word.RATE]],
            _DATA_TYPE_BY_FORMAT[applied[Word.FORMAT]],
            mask=applied[Word.CHANNEL_MASK] & 0b111,
            wide=self._is_200,
            model=model_number(applied[Word.MODEL], applied[Word.MODEL_OPTION]),
        )
        self._sampling = _Sampling(form, None if kind == "sync" else now_s)

    def start_unasked(self, form: PacketForm, now_s: float) -> None:
        """Sample without end, as if other software had set it up."""
        self._applied[Word.UNLIMITED] = 1
        self._applied[Word.HIGH_PASS] = 0
        self._sampling = _Sampling(form, now_s, round(now_s * NS_PER_S))

    def hear_beacon(self, now_s: float, beacon_s: float) -> None:
        if self._sampling and self._sampling.began_s is None and self.in_range and self.slots():
            self._sampling.began_s = now_s
            self._sampling.first_stamp_ns = round(beacon_s * NS_PER_S)

    def announcement(self) -> bytes:
        word = self.eeprom
        if self._is_old:
            payload = struct.pack(">BH", word[Word.RADIO_CHANNEL], word[Word.OLD_MODEL])
            return node_frame(1, 0x00, self.address, payload, flags=0)
        model = (word[Word.MODEL], word[Word.MODEL_OPTION])
        payload = struct.pack(
            ">BHHHIH", word[Word.RADIO_CHANNEL], 0, *model, self.address, word[Word.FIRMWARE]
        )
        if not self._is_200:
            return node_frame(1, 0x17, self.address, payload + bytes(2))
        versions = (word[Word.FIRMWARE_MINOR], word[Word.ASPP_VERSION], word[Word.ASPP_VERSION_PLUS])
        payload = bytes([5, word.get(Word.RADIO_MODE, 0)]) + payload + struct.pack(">HHH6x", *versions)
        return node_frame(3 if self._version == 3 else 1, 0x1C, self.address, payload)

    def answer(self, request: Frame, now_s: float) -> bytes:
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
        count = min(due, _MOST_SWEEPS_AT_ONCE) // step * step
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
            not self._applied.get(Word.UNLIMITED)
            and sampling.sweeps >= 100 * self._applied[Word.SWEEP_HUNDREDS]
        ):
            self.set_idle()
        return packets if self.in_range and self._applied[Word.COLLECTION] != _LOG_ONLY else []

    def _measure(self, xyz: Floats, form: PacketForm) -> Floats:
        if self._applied.get(Word.HIGH_PASS) and len(xyz):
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
        is_out_of_range = (word == Word.RATE and value not in RATES_HZ) or (
            word == Word.FORMAT and value not in _DATA_TYPE_BY_FORMAT
        )
        if word in self.refused_words or is_out_of_range:
            return False
        if word == Word.RESET:
            self._reset()
        else:
            self.eeprom[word] = value
        return True

    def _reset(self) -> None:
        if self.eeprom.get(Word.RANGE) != self._applied.get(Word.RANGE):
            self.eeprom |= g_link_200_calibration(self.eeprom[Word.RANGE] & 0b11)
        self._applied = dict(self.eeprom)
