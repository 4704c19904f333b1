"""`ble:NAME_OR_ADDRESS`: a motion sensor, or a treadmill or heart-rate strap that accompanies one."""

import logging
import math
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

from stridewatch_core import InputError, SampleBlock, SensorInfo
from stridewatch_core.records import Telemetry
from stridewatch_drivers.devices.ble.discovery import has_serial, identify_model, known_ble_models
from stridewatch_drivers.devices.ble.link import GattLink, Notification, ScanResult, shared_adapter
from stridewatch_drivers.devices.ble.model import SampleStream, SensorModel
from stridewatch_drivers.devices.ble.packets import (
    BATTERY_LEVEL,
    HEART_RATE,
    TELEMETRY_DECODERS,
    TREADMILL_DATA,
    BatteryLevel,
    MalformedPacketError,
    Readings,
    decode_battery,
)
from stridewatch_drivers.devices.ble.timing import CountedTimeline, PacketTimeline, StampedTimeline
from stridewatch_drivers.devices.device import EVERY_SENSOR, Device, DeviceError, DeviceUri, LinkLostError

# Straps and treadmills report about once a second. An old value must not be stored as if it were new.
FRESH_FOR_S = 10.0

_POLL_S = 0.25
SILENCE_S = 3.0
# At a low rate, filling one compressed packet can take longer than `SILENCE_S`.
SILENCE_SAMPLES = 250
BATTERY_EVERY_S = 60.0

# The user is warned of a link that loses this share of the samples over this long.
_LOSS_WINDOW_S = 10.0
_WARNING_LOSS_SHARE = 0.1

log = logging.getLogger(__name__)


class LatestReadings:
    """The latest battery level, heart rate, speed and incline of one connection."""

    def __init__(self) -> None:
        self.telemetry = Telemetry()
        self._stale_at_s: dict[str, float] = {}

    def update(self, readings: Readings, now_s: float) -> None:
        self.telemetry = self.telemetry.model_copy(update=readings)
        for field in readings:
            self._stale_at_s[field] = math.inf if field == "battery_pct" else now_s + FRESH_FOR_S

    def drop_stale(self, now_s: float) -> None:
        for field in [field for field, stale_at_s in self._stale_at_s.items() if stale_at_s < now_s]:
            del self._stale_at_s[field]
            self.telemetry = self.telemetry.model_copy(update={field: None})


class _SilenceWatchdog:
    """Notices a link that is still up but carries nothing.

    Check it every `_POLL_S`. A longer pause is our own, and is not held against the link.
    """

    def __init__(self, timeout_s: float, awaited: str) -> None:
        self._timeout_s = timeout_s
        self._awaited = awaited
        self._silent_s = 0.0
        self._checked_at_s = time.monotonic()

    def reset(self) -> None:
        self._silent_s = 0.0

    def check(self) -> None:
        now_s = time.monotonic()
        self._silent_s += min(now_s - self._checked_at_s, 2 * _POLL_S)
        self._checked_at_s = now_s
        if self._silent_s > self._timeout_s:
            raise LinkLostError(f"connected, but no {self._awaited} for {self._timeout_s:.0f} s")


class _Receiver:
    """Routes one connection's notifications to their decoders, once the handshake is done."""

    def __init__(self, link: GattLink, watchdog: _SilenceWatchdog) -> None:
        self._link = link
        self._watchdog = watchdog
        self._readings = LatestReadings()
        self._has_warned = False

    @property
    def telemetry(self) -> Telemetry:
        self._readings.drop_stale(time.time())
        return self._readings.telemetry

    async def _next_notifications(self) -> list[Notification]:
        self._watchdog.check()
        return await self._link.receive(_POLL_S)

    def _take_reading(self, notification: Notification) -> None:
        if decode := TELEMETRY_DECODERS.get(notification.characteristic):
            self._readings.update(decode(notification.data), notification.arrived_s)

    def _warn_once(self, error: MalformedPacketError) -> None:
        if not self._has_warned:
            log.warning("%s: skipping packets that cannot be read (%s)", self._link.name, error)
        self._has_warned = True


class _MotionReceiver(_Receiver):
    """Receives a motion sensor's samples. Failing to get its heart rate or battery never costs samples."""

    def __init__(
        self, link: GattLink, stream: SampleStream, rate_hz: float, timeline: PacketTimeline
    ) -> None:
        super().__init__(link, _SilenceWatchdog(max(SILENCE_S, SILENCE_SAMPLES / rate_hz), "samples"))
        self._stream = stream
        self._timeline = timeline
        self._battery_due_s = -math.inf

    async def subscribe(self) -> None:
        if HEART_RATE in self._link.characteristics:
            with suppress(LinkLostError, DeviceError):
                await self._link.subscribe(HEART_RATE)

    async def receive(self) -> list[SampleBlock]:
        if time.monotonic() >= self._battery_due_s:
            self._battery_due_s = time.monotonic() + BATTERY_EVERY_S
            with suppress(LinkLostError, DeviceError, MalformedPacketError):
                await self._poll_battery()
        blocks: list[SampleBlock] = []
        for notification in await self._next_notifications():
            try:
                if notification.characteristic == self._stream.characteristic:
                    blocks += self._take_motion(notification)
                else:
                    self._take_reading(notification)
            except MalformedPacketError as error:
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


class _AccessoryReceiver(_Receiver):
    """Receives a treadmill's or a strap's readings.

    Its battery is left out, since it would be taken for that of the motion sensor.
    """

    def __init__(self, link: GattLink) -> None:
        super().__init__(link, _SilenceWatchdog(FRESH_FOR_S, "readings"))
        self.offered = [each for each in (TREADMILL_DATA, HEART_RATE) if each in link.characteristics]

    async def subscribe(self) -> None:
        for characteristic in self.offered:
            await self._link.subscribe(characteristic)

    async def receive(self) -> bool:
        """Waits briefly for readings, and returns whether one came."""
        heard = False
        for notification in await self._next_notifications():
            try:
                self._take_reading(notification)
            except MalformedPacketError as error:
                self._warn_once(error)
            else:
                self._watchdog.reset()
                heard = True
        return heard


class _LossMonitor:
    """Notices a connection that cannot carry its rate. `advice` is None while nearly all samples arrive."""

    def __init__(self) -> None:
        self.advice: str | None = None
        self._received = self._lost = 0
        self._has_begun = False

    def add(self, block: SampleBlock) -> None:
        # What went missing before the first block was an outage, not this connection's doing.
        if self._has_begun:
            self._lost += block.lost_before or 0
        self._received += len(block.xyz)
        self._has_begun = True
        taken = self._received + self._lost
        if taken >= _LOSS_WINDOW_S * block.rate_hz:
            self.advice = None
            if self._lost >= _WARNING_LOSS_SHARE * taken:
                self.advice = (
                    f"only {self._received / taken:.0%} of the samples arrive; "
                    "bring the sensor nearer, or set a lower rate"
                )
            self._received = self._lost = 0


class BleDevice(Device):
    """Streams from one Bluetooth peripheral.

    Its options are `rate` in Hz, `pair=1`, and `sensor`, the id of the sensor that its readings belong to.

    With `sensor`, or on a peripheral that is no motion sensor, the device yields no block and only fills
    `telemetry`.
    """

    def __init__(self, uri: DeviceUri) -> None:
        super().__init__(uri)
        uri.allow_only("rate", "sensor", "pair", "axes")  # The gateway reads `axes`.
        self._target = uri.target.strip()
        self._asked_rate_hz = uri.number("rate", None, low=1)
        self._pair = uri.flag("pair")
        self._target_sensor = uri.options.get("sensor")
        self._timeline: PacketTimeline | None = None
        if not self._target:
            raise InputError(f"{uri.text}: give a name or an address; 'stridewatch scan' lists them")
        if self._target_sensor == "":
            raise InputError(f"{uri.text}: sensor must be a sensor's id, such as microstrain-1234")
        if self._target_sensor and self._asked_rate_hz:
            raise InputError(
                f"{uri.text}: rate is for motion sensors, sensor for straps and treadmills; drop one"
            )
        if model := identify_model(self._target):
            self._rate_for(model)

    async def _stream(self) -> AsyncGenerator[SampleBlock, None]:
        try:
            async with aclosing(self._connection()) as blocks:
                async for block in blocks:
                    yield block
        except DeviceError as error:
            raise DeviceError(f"{self.uri.target}: {error}") from error

    async def _connection(self) -> AsyncGenerator[SampleBlock, None]:
        adapter = shared_adapter()
        result = await adapter.find(self._target)
        async with adapter.connect(result, pair=self._pair) as link:
            if not has_serial(result.name):
                # Another runner's sensor of the same name must not take this one's place after a drop.
                self._target = result.address
            model = None if self._target_sensor else identify_model(result.name, link.services)
            if model is None:
                await self._stream_telemetry(link)
            else:
                async with aclosing(self._stream_samples(link, model, result)) as blocks:
                    async for block in blocks:
                        yield block

    def _rate_for(self, model: SensorModel) -> int:
        rate_hz = self._asked_rate_hz or model.default_rate_hz
        if rate_hz not in model.rates_hz:
            offered = ", ".join(map(str, model.rates_hz))
            raise DeviceError(f"a {model.name} cannot sample at {rate_hz:g} Hz; set rate to one of {offered}")
        return int(rate_hz)

    async def _stream_samples(
        self, link: GattLink, model: SensorModel, result: ScanResult
    ) -> AsyncGenerator[SampleBlock, None]:
        rate_hz = self._rate_for(model)
        if model.service not in link.services:
            # Windows leaves out a service that another program has open.
            raise DeviceError(
                f"this {model.name} offers no motion data; close other programs that use it, "
                "or update its firmware with its maker's app"
            )
        stream = await model.start(link, rate_hz)
        sensor = model.sensor_id(result.name, result.address)
        self.sensors[sensor] = SensorInfo(
            sensor, model.name, range_g=stream.range_g, loss_visible=stream.clock is not None
        )
        if self._timeline is None:
            clock = stream.clock
            self._timeline = (
                StampedTimeline(sensor, rate_hz, clock) if clock else CountedTimeline(sensor, rate_hz)
            )
        receiver = _MotionReceiver(link, stream, rate_hz, self._timeline)
        loss_monitor = _LossMonitor()
        try:
            await receiver.subscribe()
            while True:
                blocks = await receiver.receive()
                self.telemetry[sensor] = receiver.telemetry
                for block in blocks:
                    loss_monitor.add(block)
                    if loss_monitor.advice != self.status.detail:
                        self._report("streaming", loss_monitor.advice)
                    yield block
        except (LinkLostError, DeviceError):
            for block in self._timeline.interrupt():
                yield block
            raise

    async def _stream_telemetry(self, link: GattLink) -> None:
        receiver = _AccessoryReceiver(link)
        if self._target_sensor and not receiver.offered:
            raise DeviceError(
                "it offers neither heart rate nor treadmill data (FTMS); drop sensor= from its URI"
            )
        if self._asked_rate_hz or not receiver.offered:
            names = ", ".join(model.name for model in known_ble_models())
            raise DeviceError(f"not a supported motion sensor; those are {names}")
        await receiver.subscribe()
        owner = self._target_sensor or "every sensor of this gateway; add sensor=ID to choose one"
        while True:
            if await receiver.receive():
                self._report("streaming", f"readings go to {owner}")
            self.telemetry[self._target_sensor or EVERY_SENSOR] = receiver.telemetry
