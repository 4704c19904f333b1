"""Decodes what nodes send: data packets, discovery packets and battery reports. No I/O.

A sweep is one sample of each active channel. LDC is the mode with no beacon and no time.
"""

import re
import struct
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple, Protocol

import numpy as np

from stridewatch_core import Floats
from stridewatch_drivers.devices.microstrain.protocol.eeprom import Version, model_from_old_code, model_number
from stridewatch_drivers.devices.microstrain.protocol.frames import AsppFrame, FrameReader

# The sample rates, by the codes that packets and EEPROM use.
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

PacketKind = Literal["ldc", "buffered_ldc", "sync", "sync_burst", "legacy"]

TICK_MODULUS = 1 << 16
NS_PER_S = 10**9
_BURST = 1
_CONTINUOUS = 2
_TICK = struct.Struct(">H")
_TICK_SECONDS_NS = struct.Struct(">HII")
_TICK_NS = struct.Struct(">HQ")

# By (is it v3, packet type): the kind, and the fields that come before the tick.
_NARROW = ("BBBB", "mode mask rate data_type")
_WIDE = ("HBB", "mask rate packed")
_V3 = ("IHBB", "model mask rate data_type")
_PACKET_TYPES: dict[tuple[bool, int], tuple[PacketKind, tuple[str, str]]] = {
    (False, 0x04): ("ldc", _NARROW),
    (False, 0x0D): ("buffered_ldc", _NARROW),
    (False, 0x09): ("sync", _NARROW),
    (False, 0x0A): ("sync", _NARROW),
    (False, 0x14): ("ldc", _WIDE),
    (False, 0x1D): ("buffered_ldc", _WIDE),
    (False, 0x1A): ("sync", _WIDE),
    (True, 0x14): ("ldc", _V3),
    (True, 0x1A): ("sync", _V3),
}

_DISCOVERY_SIZES = {0x17: 15, 0x18: 17, 0x16: 21, 0x1C: 27}
_DIAGNOSTICS = 0x11
_BATTERY_ITEM = 0x03

# Legacy streaming.
_SWEEP_SIZE = 8
# A marker, three channels of at most 13 bits, and a checksum.
_SWEEP = re.compile(rb"\xff((?:[\x00-\x1f].){3})(.)", re.DOTALL)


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


@dataclass(frozen=True, slots=True)
class SweepLayout:
    """What stays the same from one packet of a stream to the next. Only v3 packets name the model."""

    kind: PacketKind
    rate_hz: float
    channels: tuple[int, ...]
    data_type: DataType
    model: int | None = None

    def decode(self, samples: bytes) -> Floats:
        """Returns a row for each sweep and a column for each channel."""
        return self.data_type.decode(samples).reshape(-1, len(self.channels))


class DataPacket(NamedTuple):
    """Consecutive sweeps of one node. `tick` and `time_ns` belong to the first.

    The samples stay bytes, to be converted many at a time.
    """

    node: int
    layout: SweepLayout
    tick: int
    time_ns: int | None
    sweeps: int
    samples: bytes


def read_data_packet(frame: AsppFrame) -> DataPacket | None:
    """Returns the packet in `frame`, or None if it is of another type or its content makes no sense."""
    is_v3 = frame.version == 3
    payload = frame.payload
    tick_at = 8 if is_v3 else 4
    layout = _read_layout(is_v3, frame.type, payload[:tick_at])
    if layout is None:
        return None
    stamp = _TICK if layout.kind in ("ldc", "buffered_ldc") else _TICK_NS if is_v3 else _TICK_SECONDS_NS
    samples = payload[tick_at + stamp.size :]
    sweeps, left_over = divmod(len(samples), len(layout.channels) * layout.data_type.size)
    if left_over or not sweeps:
        return None
    fields = stamp.unpack_from(payload, tick_at)
    if stamp is _TICK_SECONDS_NS:
        time_ns = fields[1] * NS_PER_S + fields[2]
    else:
        time_ns = fields[1] if stamp is _TICK_NS else None
    return DataPacket(frame.address, layout, fields[0], time_ns, sweeps, samples)


@lru_cache(maxsize=256)
def _read_layout(is_v3: bool, packet_type: int, header: bytes) -> SweepLayout | None:
    if (is_v3, packet_type) not in _PACKET_TYPES:
        return None
    kind, (formats, names) = _PACKET_TYPES[is_v3, packet_type]
    if len(header) < struct.calcsize(f">{formats}"):
        return None
    fields = dict(zip(names.split(), struct.unpack(f">{formats}", header), strict=True))
    if "packed" in fields:
        fields["mode"], fields["data_type"] = divmod(fields["packed"], 16)

    mode = fields.get("mode", _CONTINUOUS)
    if packet_type in (0x0A, 0x1A):
        mode_is_valid = mode in (0, _BURST, _CONTINUOUS)
        kind = "sync_burst" if mode == _BURST else "sync"
    else:
        mode_is_valid = mode == _CONTINUOUS or packet_type == 0x14
    channels = tuple(bit + 1 for bit in range(16) if fields["mask"] >> bit & 1)
    if not (mode_is_valid and channels and fields["rate"] in RATES_HZ and fields["data_type"] in DATA_TYPES):
        return None
    return SweepLayout(
        kind, RATES_HZ[fields["rate"]], channels, DATA_TYPES[fields["data_type"]], fields.get("model")
    )


@dataclass(frozen=True, slots=True)
class NodeDiscovery:
    """What a node says as it is switched on.

    It is sent on every radio channel, so a node that is heard may still be out of reach.
    """

    node: int
    radio_channel: int
    model: int
    serial: int | None = None
    firmware: Version | None = None
    lxrs_plus: bool = False


@dataclass(frozen=True, slots=True)
class BatteryReport:
    node: int
    level: Literal["good", "low", "critical"]


def read_discovery(frame: AsppFrame) -> NodeDiscovery | None:
    payload = frame.payload
    if frame.type in (0x00, 0x07) and frame.flags == 0 and len(payload) == 3:
        return NodeDiscovery(frame.address, payload[0], model_from_old_code(int.from_bytes(payload[1:])))
    if len(payload) != _DISCOVERY_SIZES.get(frame.type):
        return None
    lxrs_plus = False
    if frame.type == 0x1C:
        lxrs_plus, payload = payload[1] == 1, payload[2:]
    firmware_minor = payload[12] if frame.type == 0x17 else int.from_bytes(payload[12:15])
    return NodeDiscovery(
        node=frame.address,
        radio_channel=payload[0],
        model=model_number(int.from_bytes(payload[3:5]), int.from_bytes(payload[5:7])),
        serial=int.from_bytes(payload[7:11]),
        firmware=(payload[11], firmware_minor),
        lxrs_plus=lxrs_plus,
    )


def read_battery_report(frame: AsppFrame) -> BatteryReport | None:
    if frame.type != _DIAGNOSTICS:
        return None
    items = frame.payload[4:]
    while len(items) >= 3:
        if items[1] == _BATTERY_ITEM:
            return BatteryReport(
                frame.address, "good" if items[2] == 0 else "low" if items[2] == 1 else "critical"
            )
        items = items[1 + items[0] :]
    return None


# A `AsppFrame` is one that says nothing of itself, so it may be a reply. `bytes` belong to no frame.
LineEvent = DataPacket | NodeDiscovery | BatteryReport | AsppFrame | bytes


class LineDecoder(Protocol):
    @property
    def held(self) -> bytes:
        """The bytes that cannot be judged until more have come."""

    def feed(self, data: bytes) -> list[LineEvent]: ...


class AsppDecoder:
    """Turns the bytes from a base station into events."""

    def __init__(self) -> None:
        self._frames = FrameReader()

    @property
    def held(self) -> bytes:
        return self._frames.held

    def feed(self, data: bytes) -> list[LineEvent]:
        return [item if isinstance(item, bytes) else _interpret(item) for item in self._frames.feed(data)]


def _interpret(frame: AsppFrame) -> LineEvent:
    return read_data_packet(frame) or read_discovery(frame) or read_battery_report(frame) or frame


class LegacyDecoder:
    """Decodes the real-time streaming of the first G-Links, and numbers its sweeps, which carry no tick.

    It is experimental: no capture or vendor decoder was at hand.

    Damaged bytes are counted as the sweeps that they would fill. Sweeps lost on the radio leave no trace.
    """

    def __init__(self, node: int, rate_hz: float, *, shifted: bool = True) -> None:
        self.held = b""
        self._node = node
        self._layout = SweepLayout("legacy", rate_hz, (1, 2, 3), DATA_TYPES[1 if shifted else 3])
        self._tick = 0
        self._damaged_bytes = 0

    def feed(self, data: bytes) -> list[LineEvent]:
        buffer = self.held + data
        events: list[LineEvent] = []
        position = consumed = 0
        while sweep := _SWEEP.search(buffer, position):
            samples, checksum = sweep.groups()
            if sum(samples) & 0xFF != checksum[0]:
                position = sweep.start() + 1
                continue
            if sweep.start() > consumed:
                events.append(self._skip(buffer[consumed : sweep.start()]))
            events.append(self._number(samples))
            position = consumed = sweep.end()
        hold_from = max(consumed, len(buffer) - _SWEEP_SIZE + 1)
        if hold_from > consumed:
            events.append(self._skip(buffer[consumed:hold_from]))
        self.held = buffer[hold_from:]
        return events

    def _skip(self, damaged: bytes) -> bytes:
        self._damaged_bytes += len(damaged)
        return damaged

    def _number(self, samples: bytes) -> DataPacket:
        tick = (self._tick + round(self._damaged_bytes / _SWEEP_SIZE)) % TICK_MODULUS
        self._tick, self._damaged_bytes = tick + 1, 0
        return DataPacket(self._node, self._layout, tick, None, 1, samples)
