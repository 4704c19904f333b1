"""Moves every device's blocks into its sensors' rings. One device's failure is its own."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence

from pydantic import TypeAdapter, ValidationError

from stridewatch_core import InputError, OutageError, SampleBlock, StridewatchError
from stridewatch_core.records import Command, DeviceStatus, SensorId
from stridewatch_drivers.devices import Device
from stridewatch_gateway.sensor import LiveSensor
from stridewatch_gateway.storage import GatewayStorage
from stridewatch_gateway.workers import AnalysisPool

log = logging.getLogger(__name__)

_SENSOR_ID = TypeAdapter(SensorId)


class DeviceIntake:
    """Owns the devices and the sensors that they bring.

    Attributes:
        failures: Why each failed device did.
    """

    def __init__(
        self,
        devices: Sequence[Device],
        storage: GatewayStorage,
        pool: AnalysisPool,
        on_change: Callable[[], None],
    ) -> None:
        self.sensors: dict[str, LiveSensor] = {}
        self.failures: dict[Device, StridewatchError] = {}
        self._devices = devices
        self._storage = storage
        self._pool = pool
        self._on_change = on_change

    @property
    def all_failed(self) -> bool:
        return 0 < len(self._devices) == len(self.failures)

    async def run(self) -> None:
        """Read the devices until every one has ended or failed. Cancel it to end them."""
        await asyncio.gather(*map(self._supervise, self._devices), return_exceptions=True)

    def handle_command(self, command: Command) -> None:
        """Pass a command to its sensor. One for a sensor that is not here was meant for another gateway."""
        if sensor := self.sensors.get(command.sensor):
            sensor.command(command)
            self._pool.schedule_if_due(sensor)

    def notice_silence(self) -> None:
        now_s = time.monotonic()
        for sensor in self.sensors.values():
            sensor.notice_silence(now_s)
            self._pool.schedule_if_due(sensor)

    def device_statuses(self) -> list[DeviceStatus]:
        return [
            device.status.model_copy(update={"link": "failed", "detail": str(self.failures[device])})
            if device in self.failures
            else device.status
            for device in self._devices
        ]

    async def _supervise(self, device: Device) -> None:
        try:
            async with device:
                async for block in device:
                    sensor = self.sensors.get(block.sensor)
                    if sensor is None or sensor.device is not device:
                        sensor = self._admit(block, device)
                    if sensor is not None:
                        if device.waits_for_reader:
                            block = await self._put_until_the_rest_fits(block, sensor)
                        sensor.put(block)
                        self._pool.schedule_if_due(sensor)
        except Exception as error:
            self._note_failure(device, error)
        finally:
            for sensor in self.sensors.values():
                if sensor.device is device:
                    sensor.end()
                    self._pool.schedule_if_due(sensor)
            self._on_change()

    async def _put_until_the_rest_fits(self, block: SampleBlock, sensor: LiveSensor) -> SampleBlock:
        while len(block.xyz) > (room := sensor.ring.room):
            if room:
                sensor.put(block.part(0, room))
                self._pool.schedule_if_due(sensor)
                block = block.part(room, len(block.xyz))
            await sensor.wait_for_room()
        return block

    def _admit(self, block: SampleBlock, device: Device) -> LiveSensor | None:
        if known := self.sensors.get(block.sensor):
            self._storage.warnings.report(
                f"duplicate of {known.id}",
                f"{known.device.uri.text} and {device.uri.text} both bring {known.id}, and only the first is "
                "used; leave one out, or give it another id with sensor=ID",
            )
            return None
        try:
            _SENSOR_ID.validate_python(block.sensor)
        except ValidationError as error:
            problem = f"a sensor of {device.uri.text} is left out for its id: {error.errors()[0]['msg']}"
            self._storage.warnings.report(f"id from {device.uri.text}", problem)
            return None
        sensor = self.sensors[block.sensor] = LiveSensor(block, device, self._devices, self._storage)
        log.info("%s is streaming at %g Hz", sensor.id, block.rate_hz)
        self._on_change()
        return sensor

    def _note_failure(self, device: Device, error: Exception) -> None:
        is_explained = isinstance(error, StridewatchError)
        kind = OutageError if isinstance(error, OutageError) else InputError
        self.failures[device] = kind(str(error) if is_explained else f"{device.uri.text} failed: {error!r}")
        # When the last device fails for a known reason, the gateway's own error gives it.
        if not (is_explained and self.all_failed):
            log.error("%s", self.failures[device], exc_info=not is_explained)
