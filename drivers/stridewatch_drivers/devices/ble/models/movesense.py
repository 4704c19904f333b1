"""Movesense, through the GATT SensorData Protocol of its stock firmware or of the maker's sample firmware."""

from functools import partial

import numpy as np

from stridewatch_core import MS2_PER_G
from stridewatch_drivers.devices.ble.link import GattLink
from stridewatch_drivers.devices.ble.model import SampleStream, SensorModel
from stridewatch_drivers.devices.ble.packets import BatteryLevel, MalformedPacketError, SamplePacket
from stridewatch_drivers.devices.ble.timing import SensorClock
from stridewatch_drivers.devices.device import DeviceError

SERVICE = "34802252-7185-4d5d-b431-630e7050e8f0"
COMMAND = "34800001-7185-4d5d-b431-630e7050e8f0"
DATA = "34800002-7185-4d5d-b431-630e7050e8f0"

SUBSCRIBE, UNSUBSCRIBE, GET = 0x01, 0x02, 0x04
REPLY, FIRST_PART, SECOND_PART = 0x01, 0x02, 0x03
# Each request carries a number of our choice, which its answers repeat.
SAMPLES, RANGE, BATTERY = 99, 100, 101
OK = (200).to_bytes(2, "little")
RATE_REFUSED = (501).to_bytes(2, "little")
CLOCK = SensorClock(stamps="first", tick_ns=1_000_000)

_STAMP_BYTES = 4


class MovesenseDecoder:
    """Decodes samples and battery levels. `channels` is 3, or 6 or 9 with gyroscope and magnetometer."""

    def __init__(self, channels: int = 3) -> None:
        self._sample_bytes = 4 * channels
        self._first_part: bytes | None = None
        self._stamp_ms: int | None = None

    def feed(self, data: bytes) -> list[SamplePacket | BatteryLevel]:
        if (percent := _value(BATTERY, data)) and percent[0] <= 100:
            return [BatteryLevel(percent[0])]
        if len(data) < 2 or data[1] != SAMPLES or data[0] not in (FIRST_PART, SECOND_PART):
            return []
        first_part, self._first_part = self._first_part, None
        payload = data[2:]
        if data[0] == SECOND_PART:
            return [] if first_part is None else [self._packet(first_part + payload)]
        if self._is_whole(payload):
            return [self._packet(payload)]
        self._first_part = payload
        return []

    def _is_whole(self, payload: bytes) -> bool:
        return len(payload) > _STAMP_BYTES and (len(payload) - _STAMP_BYTES) % self._sample_bytes == 0

    def _packet(self, payload: bytes) -> SamplePacket:
        if not self._is_whole(payload):
            raise MalformedPacketError(
                f"two parts of {len(payload)} bytes together are no whole number of samples"
            )
        samples = (len(payload) - _STAMP_BYTES) // self._sample_bytes
        xyz_ms2 = np.frombuffer(payload, "<f4", 3 * samples, _STAMP_BYTES).reshape(-1, 3)
        if not np.isfinite(xyz_ms2).all():
            raise MalformedPacketError("a sample is not a number")
        stamp_ms = int.from_bytes(payload[:_STAMP_BYTES], "little")
        if self._stamp_ms is not None:
            stamp_ms += round((self._stamp_ms - stamp_ms) / 2**32) * 2**32
        self._stamp_ms = stamp_ms
        return SamplePacket(xyz_ms2.astype(np.float64) / MS2_PER_G, stamp_ms * 1_000_000)


def _value(reference: int, data: bytes) -> bytes | None:
    """Returns the value in the answer to a successful get, or None for any other notification."""
    return data[4:] if data.startswith(bytes([REPLY, reference]) + OK) else None


def _subscription_status(data: bytes) -> bytes | None:
    """Reads a subscription's status. The sample firmware acknowledges nothing, so samples count as a yes."""
    if data.startswith(bytes([FIRST_PART, SAMPLES])):
        return OK
    return data[2:4] if data.startswith(bytes([REPLY, SAMPLES])) else None


async def _get(link: GattLink, reference: int, path: bytes) -> None:
    await link.write(COMMAND, bytes([GET, reference]) + path + b"\0")


async def _start(link: GattLink, rate_hz: int) -> SampleStream:
    await link.subscribe(DATA)
    unsubscribe = partial(link.write, COMMAND, bytes([UNSUBSCRIBE, SAMPLES]))
    # A program that was killed may have left its subscription running.
    await unsubscribe()
    # The protocol can read the range but not set it; the sample firmware cannot even read it.
    request = _get(link, RANGE, b"/Meas/Acc/Config")
    range_g = await link.await_answer(request, DATA, partial(_value, RANGE), timeout_s=2)
    link.discard_received()

    link.before_closing(unsubscribe)
    request = link.write(COMMAND, bytes([SUBSCRIBE, SAMPLES]) + b"/Meas/Acc/%d" % rate_hz)
    status = await link.await_answer(request, DATA, _subscription_status, timeout_s=5)
    if status in (None, RATE_REFUSED):
        raise DeviceError(f"the sensor would not sample at {rate_hz} Hz; set a lower rate, such as rate=104")
    if status != OK:
        raise DeviceError("the sensor is too busy to measure; restart it by taking its battery out")
    return SampleStream(
        DATA,
        MovesenseDecoder(),
        range_g[0] if range_g else None,
        CLOCK,
        request_battery=partial(_get, link, BATTERY, b"/System/Energy/Level") if range_g else None,
    )


MODELS = [
    SensorModel(
        name="Movesense",
        id_prefix="movesense",
        advertised_name=r"Movesense (?P<serial>\w+)",
        service=SERVICE,
        rates_hz=(13, 26, 52, 104, 208, 416, 833, 1666),
        default_rate_hz=104,
        start=_start,
    )
]
