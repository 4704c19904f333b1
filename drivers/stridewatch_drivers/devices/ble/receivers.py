"""Routes one connection's notifications to their decoders, once the handshake is done."""

import logging
import math
import time
from contextlib import suppress

from stridewatch_core import SampleBlock
from stridewatch_core.records import Telemetry
from stridewatch_drivers.devices.ble.link import Link, Notification
from stridewatch_drivers.devices.ble.model import Stream
from stridewatch_drivers.devices.ble.packets import BatteryLevel, MalformedPacket
from stridewatch_drivers.devices.ble.readings import FRESH_FOR_S, LatestReadings
from stridewatch_drivers.devices.ble.standard import (
    BATTERY_LEVEL,
    DECODERS,
    HEART_RATE,
    TREADMILL_DATA,
    decode_battery,
)
from stridewatch_drivers.devices.ble.timing import Timeline
from stridewatch_drivers.devices.ble.watchdog import TICK_S, Watchdog
from stridewatch_drivers.devices.device import DeviceError, LinkLost

SILENCE_S = 3.0
# At a low rate, filling one compressed packet can take longer than `SILENCE_S`.
SILENCE_SAMPLES = 250
BATTERY_EVERY_S = 60.0

log = logging.getLogger(__name__)


class _Receiver:
    def __init__(self, link: Link, watchdog: Watchdog) -> None:
        self._link = link
        self._watchdog = watchdog
        self._readings = LatestReadings()
        self._has_warned = False

    @property
    def telemetry(self) -> Telemetry:
        self._readings.forget_stale(time.time())
        return self._readings.telemetry

    async def _next_notifications(self) -> list[Notification]:
        self._watchdog.check()
        return await self._link.receive(TICK_S)

    def _take_reading(self, notification: Notification) -> None:
        if decode := DECODERS.get(notification.characteristic):
            self._readings.update(decode(notification.data), notification.arrived_s)

    def _warn_once(self, error: MalformedPacket) -> None:
        if not self._has_warned:
            log.warning("%s: skipping packets that cannot be read (%s)", self._link.name, error)
        self._has_warned = True


class MotionReceiver(_Receiver):
    """Heart rate and battery are extras here: failing to get them never costs samples."""

    def __init__(self, link: Link, stream: Stream, rate_hz: float, timeline: Timeline) -> None:
        super().__init__(link, Watchdog(max(SILENCE_S, SILENCE_SAMPLES / rate_hz), "samples"))
        self._stream = stream
        self._timeline = timeline
        self._battery_due_s = -math.inf

    async def subscribe(self) -> None:
        if HEART_RATE in self._link.characteristics:
            with suppress(LinkLost, DeviceError):
                await self._link.subscribe(HEART_RATE)

    async def receive(self) -> list[SampleBlock]:
        if time.monotonic() >= self._battery_due_s:
            self._battery_due_s = time.monotonic() + BATTERY_EVERY_S
            with suppress(LinkLost, DeviceError, MalformedPacket):
                await self._poll_battery()
        blocks: list[SampleBlock] = []
        for notification in await self._next_notifications():
            try:
                if notification.characteristic == self._stream.characteristic:
                    blocks += self._take_motion(notification)
                else:
                    self._take_reading(notification)
            except MalformedPacket as error:
                self._warn_once(error)
        return blocks

    def _take_motion(self, notification: Notification) -> list[SampleBlock]:
        blocks: list[SampleBlock] = []
        for item in self._stream.decoder.feed(notification.data):
            if isinstance(item, BatteryLevel):
                self._readings.update({"battery_pct": item.percent}, notification.arrived_s)
            else:
                self._watchdog.reset()
                blocks += self._timeline.add(item, notification.arrived_s)
        return blocks

    async def _poll_battery(self) -> None:
        if BATTERY_LEVEL in self._link.characteristics:
            self._readings.update(decode_battery(await self._link.read(BATTERY_LEVEL)), time.time())
        elif self._stream.request_battery:
            await self._stream.request_battery()


class AccessoryReceiver(_Receiver):
    """A treadmill or a strap. Its battery is left out: it would be taken for that of the motion sensor."""

    def __init__(self, link: Link) -> None:
        super().__init__(link, Watchdog(FRESH_FOR_S, "readings"))
        self.offered = [each for each in (TREADMILL_DATA, HEART_RATE) if each in link.characteristics]

    async def subscribe(self) -> None:
        for characteristic in self.offered:
            await self._link.subscribe(characteristic)

    async def receive(self) -> bool:
        """Whether a reading came."""
        heard = False
        for notification in await self._next_notifications():
            try:
                self._take_reading(notification)
            except MalformedPacket as error:
                self._warn_once(error)
            else:
                self._watchdog.reset()
                heard = True
        return heard
