"""Data packets. A sweep is one sample of each active channel; LDC is the mode with no beacon and no time."""

import struct
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from stridewatch_core import Floats
from stridewatch_drivers.devices.microstrain.protocol.encodings import DATA_TYPES, RATES_HZ, DataType
from stridewatch_drivers.devices.microstrain.protocol.frames import Frame

Kind = Literal["ldc", "buffered_ldc", "sync", "sync_burst", "legacy"]

TICKS = 1 << 16
NS_PER_S = 10**9
_BURST = 1
_CONTINUOUS = 2
_TICK = struct.Struct(">H")
_TICK_SECONDS_NS = struct.Struct(">HII")
_TICK_NS = struct.Struct(">HQ")


@dataclass(frozen=True, slots=True)
class Layout:
    """What stays the same from one packet of a stream to the next. Only v3 packets name the model."""

    kind: Kind
    rate_hz: float
    channels: tuple[int, ...]
    data_type: DataType
    model: int | None = None

    def decode(self, samples: bytes) -> Floats:
        """A row for each sweep and a column for each channel."""
        return self.data_type.decode(samples).reshape(-1, len(self.channels))


class DataPacket(NamedTuple):
    """`tick` and `time_ns` belong to the first sweep. Samples stay bytes, to be converted many at a time."""

    node: int
    layout: Layout
    tick: int
    time_ns: int | None
    sweeps: int
    samples: bytes


# By (is it v3, packet type): the kind, and the fields that come before the tick.
_NARROW = ("BBBB", "mode mask rate data_type")
_WIDE = ("HBB", "mask rate packed")
_V3 = ("IHBB", "model mask rate data_type")
_PACKET_TYPES: dict[tuple[bool, int], tuple[Kind, tuple[str, str]]] = {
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


def read_data_packet(frame: Frame) -> DataPacket | None:
    """The packet in `frame`, or None if it is of another type or its content makes no sense."""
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
def _read_layout(is_v3: bool, packet_type: int, header: bytes) -> Layout | None:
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
    return Layout(
        kind, RATES_HZ[fields["rate"]], channels, DATA_TYPES[fields["data_type"]], fields.get("model")
    )
