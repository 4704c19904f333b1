"""The `replay:` device: a recording played as if it were being made now."""

import asyncio
import logging
import math
from collections.abc import AsyncGenerator, Iterator
from dataclasses import replace
from pathlib import Path

from stridewatch_core import InputError, SampleBlock, StridewatchError
from stridewatch_drivers.devices.device import Device, DeviceError, DeviceUri
from stridewatch_drivers.devices.playback import MAX_BLOCK_S, PlaybackClock, sensor_option, speed_option
from stridewatch_drivers.formats import read_recording

log = logging.getLogger(__name__)


class ReplayDevice(Device):
    """Plays a recording as a live sensor.

    Samples keep their spacing and gaps at any speed, so a fast replay runs ahead of the clock.
    """

    waits_for_reader = True

    def __init__(self, uri: DeviceUri) -> None:
        super().__init__(uri)
        uri.allow_only("speed", "sensor", "rate", "timezone", "start", "units", "date-order", "axes")
        self._path = Path(uri.target).expanduser()
        if not self._path.is_file():
            raise InputError(f"{uri.text}: there is no file {uri.target!r}; write replay:FILE?speed=10")
        self._speed = speed_option(uri)
        self._sensor = sensor_option(uri)
        self._rate_hz = uri.number("rate", None, low=1)

    async def _stream(self) -> AsyncGenerator[SampleBlock, None]:
        recorded = self._read()
        block = await self._next(recorded)
        if block is None:
            raise DeviceError(f"{self._path.name} holds no samples; replay another file")
        first_s = block.start_s
        clock = PlaybackClock(self._speed)
        while block is not None:
            async for part in _paced(block, block.start_s - first_s, clock):
                yield part
            try:
                block = await self._next(recorded)
            except DeviceError as error:
                # Raised any further, this would be taken for a lost link and the file would start again.
                log.warning("%s; the replay ends here", error)
                return

    async def _next(self, recorded: Iterator[SampleBlock]) -> SampleBlock | None:
        try:
            return await asyncio.to_thread(next, recorded, None)
        except (StridewatchError, OSError) as error:
            raise DeviceError(str(error)) from error

    def _read(self) -> Iterator[SampleBlock]:
        options = self.uri.options
        recording = read_recording(
            self._path,
            rate_hz=self._rate_hz,
            timezone=options.get("timezone"),
            start=options.get("start"),
            units=options.get("units"),
            date_order=options.get("date-order"),
        )
        sensor = replace(recording.sensor, id=self._sensor or recording.sensor.id, source="replayed")
        self.sensors = {sensor.id: sensor}
        for block in recording.blocks():
            yield replace(block, sensor=sensor.id)
        for warning in recording.warnings:
            log.warning("%s: %s", self._path.name, warning)


async def _paced(
    block: SampleBlock, offset_s: float, clock: PlaybackClock
) -> AsyncGenerator[SampleBlock, None]:
    """Yields the parts of a block that begins `offset_s` into the recording, each once it is due."""
    block = replace(block, start_s=clock.started_at_s + offset_s)
    longest = math.ceil(MAX_BLOCK_S / block.period_s)
    sent = 0
    while sent < len(block.xyz):
        due = math.floor((clock.played_s - offset_s) / block.period_s) + 1
        stop = min(due, sent + longest, len(block.xyz))
        if stop > sent:
            yield block.part(sent, stop)
            sent = stop
        await (clock.tick() if stop == due else asyncio.sleep(0))
