"""`ble:NAME_OR_ADDRESS`: a motion sensor, or a treadmill or heart-rate strap that accompanies one."""

from collections.abc import AsyncGenerator
from contextlib import aclosing

from stridewatch_core import InputError, SampleBlock, SensorInfo
from stridewatch_drivers.devices.ble.catalogue import has_serial, identify, known_models
from stridewatch_drivers.devices.ble.link import Link
from stridewatch_drivers.devices.ble.model import Model
from stridewatch_drivers.devices.ble.radio import Sighting, shared_radio
from stridewatch_drivers.devices.ble.receivers import AccessoryReceiver, MotionReceiver
from stridewatch_drivers.devices.ble.shortfall import Shortfall
from stridewatch_drivers.devices.ble.timing import CountedTimeline, StampedTimeline, Timeline
from stridewatch_drivers.devices.device import EVERY_SENSOR, Device, DeviceError, LinkLost
from stridewatch_drivers.devices.uri import DeviceUri


class BleDevice(Device):
    """Options: `rate` in Hz; `pair=1`; and `sensor`, the id of the sensor that the readings belong to.

    With `sensor`, or on a peripheral that is no motion sensor, the device yields no block and only fills
    `telemetry`.
    """

    def __init__(self, uri: DeviceUri) -> None:
        super().__init__(uri)
        uri.allow_only("rate", "sensor", "pair", "axes")  # The gateway reads `axes`.
        self._target = uri.target.strip()
        self._asked_rate_hz = uri.number("rate", None, low=1)
        self._pair = uri.flag("pair")
        self._accompanies = uri.options.get("sensor")
        self._timeline: Timeline | None = None
        if not self._target:
            raise InputError(f"{uri.text}: give a name or an address; 'stridewatch scan' lists them")
        if self._accompanies == "":
            raise InputError(f"{uri.text}: sensor must be a sensor's id, such as microstrain-1234")
        if self._accompanies and self._asked_rate_hz:
            raise InputError(
                f"{uri.text}: rate is for motion sensors, sensor for straps and treadmills; drop one"
            )
        if model := identify(self._target):
            self._rate_for(model)

    async def _stream(self) -> AsyncGenerator[SampleBlock, None]:
        try:
            async with aclosing(self._connection()) as blocks:
                async for block in blocks:
                    yield block
        except DeviceError as error:
            raise DeviceError(f"{self.uri.target}: {error}") from error

    async def _connection(self) -> AsyncGenerator[SampleBlock, None]:
        radio = shared_radio()
        sighting = await radio.find(self._target)
        async with radio.connect(sighting, pair=self._pair) as link:
            if not has_serial(sighting.name):
                # Another runner's sensor of the same name must not take this one's place after a drop.
                self._target = sighting.address
            model = None if self._accompanies else identify(sighting.name, link.services)
            if model is None:
                await self._accompany(link)
            else:
                async with aclosing(self._measure(link, model, sighting)) as blocks:
                    async for block in blocks:
                        yield block

    def _rate_for(self, model: Model) -> int:
        rate_hz = self._asked_rate_hz or model.default_rate_hz
        if rate_hz not in model.rates_hz:
            offered = ", ".join(map(str, model.rates_hz))
            raise DeviceError(f"a {model.name} cannot sample at {rate_hz:g} Hz; set rate to one of {offered}")
        return int(rate_hz)

    async def _measure(
        self, link: Link, model: Model, sighting: Sighting
    ) -> AsyncGenerator[SampleBlock, None]:
        rate_hz = self._rate_for(model)
        if model.service not in link.services:
            # Windows leaves out a service that another program has open.
            raise DeviceError(
                f"this {model.name} offers no motion data; close other programs that use it, "
                "or update its firmware with its maker's app"
            )
        stream = await model.start(link, rate_hz)
        sensor = model.sensor_id(sighting.name, sighting.address)
        self.sensors[sensor] = SensorInfo(
            sensor, model.name, range_g=stream.range_g, loss_visible=stream.clock is not None
        )
        if self._timeline is None:
            clock = stream.clock
            self._timeline = (
                StampedTimeline(sensor, rate_hz, clock) if clock else CountedTimeline(sensor, rate_hz)
            )
        receiver = MotionReceiver(link, stream, rate_hz, self._timeline)
        shortfall = Shortfall()
        try:
            await receiver.subscribe()
            while True:
                blocks = await receiver.receive()
                self.telemetry[sensor] = receiver.telemetry
                for block in blocks:
                    shortfall.add(block)
                    if shortfall.advice != self.status.detail:
                        self._report("streaming", shortfall.advice)
                    yield block
        except (LinkLost, DeviceError):
            for block in self._timeline.interrupt():
                yield block
            raise

    async def _accompany(self, link: Link) -> None:
        receiver = AccessoryReceiver(link)
        if self._accompanies and not receiver.offered:
            raise DeviceError(
                "it offers neither heart rate nor treadmill data (FTMS); drop sensor= from its URI"
            )
        if self._asked_rate_hz or not receiver.offered:
            names = ", ".join(model.name for model in known_models())
            raise DeviceError(f"not a supported motion sensor; those are {names}")
        await receiver.subscribe()
        owner = self._accompanies or "every sensor of this gateway; add sensor=ID to choose one"
        while True:
            if await receiver.receive():
                self._report("streaming", f"readings go to {owner}")
            self.telemetry[self._accompanies or EVERY_SENSOR] = receiver.telemetry
