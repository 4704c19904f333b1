"""One sensor as the event loop sees it: its ring, and whether a worker is needed."""

import asyncio
import math
import time
from collections.abc import Sequence

from stridewatch_core import SampleBlock, SensorInfo
from stridewatch_core.analysis import SESSION_GAP_S
from stridewatch_core.records import Command, SensorStatus, Telemetry
from stridewatch_drivers.devices import EVERY_SENSOR, Device
from stridewatch_drivers.formats import Entry
from stridewatch_gateway.recorder import Recorder, RecorderJob
from stridewatch_gateway.ring import RingBuffer
from stridewatch_gateway.storage import GatewayStorage

RING_S = 10.0
_MIN_RING_SAMPLES = 4096

# Samples reach the capture about this often, whether or not a frame is due. It bounds what a crash can lose.
_CAPTURE_EVERY_S = 1.0
_OVERDUE_S = 1.2
_SILENT_AFTER_S = 5.0


class LiveSensor:
    def __init__(
        self, first: SampleBlock, device: Device, all_devices: Sequence[Device], storage: GatewayStorage
    ) -> None:
        self.id = first.sensor
        self.device = device
        self.ring = RingBuffer(max(_MIN_RING_SAMPLES, math.ceil(RING_S * first.rate_hz)))
        self.has_ended = False
        info = device.sensors.get(self.id) or SensorInfo(self.id, source="unknown")
        axes = device.uri.options.get("axes")
        self.recorder = Recorder(info, axes, storage, is_playback=device.waits_for_reader)
        self._all_devices = all_devices
        self._rate_hz, self._true_rate_hz = first.rate_hz, first.true_rate_hz
        self._samples_until_due = 1.0
        self._waiting_since_s = self._heard_s = time.monotonic()
        self._commands: list[Command] = []
        self._readings_from_s: list[tuple[float, Telemetry | None]] = []
        self._is_open = self._must_close = False
        self._released = asyncio.Event()

    @property
    def is_due(self) -> bool:
        return self.ring.waiting >= self._samples_until_due or self._must_close or bool(self._commands)

    def put(self, block: SampleBlock) -> None:
        self._heard_s = time.monotonic()
        if not self.ring.waiting:
            self._waiting_since_s = self._heard_s
        self._rate_hz, self._true_rate_hz = block.rate_hz, block.true_rate_hz
        self._is_open = True
        if self.device.waits_for_reader:
            self._note_readings(block)
        self.ring.put(block, time.time())

    async def wait_for_room(self) -> None:
        while not self.ring.room:
            self._released.clear()
            await self._released.wait()

    def command(self, command: Command) -> None:
        self._commands.append(command)

    def end(self) -> None:
        self.has_ended = self._must_close = True

    def notice_silence(self, now_s: float) -> None:
        if self.ring.waiting and now_s - self._waiting_since_s > _OVERDUE_S:
            self._samples_until_due = 1
        if self._is_open and now_s - self._heard_s >= SESSION_GAP_S:
            self._must_close = True

    def start_job(self, *, overloaded: bool, time_to_spare: bool) -> RecorderJob:
        job = RecorderJob(
            entries=self._lend_entries(),
            commands=self._commands,
            defer=overloaded and not self.device.waits_for_reader,
            catch_up=time_to_spare,
            close=self._must_close,
        )
        self._is_open &= not self._must_close
        self._commands, self._must_close = [], False
        return job

    def finish_job(self) -> None:
        self.ring.release()
        self._released.set()
        between_captures = min(math.ceil(_CAPTURE_EVERY_S * self._rate_hz), self.ring.capacity // 2)
        self._samples_until_due = max(1, min(self.recorder.samples_until_frame, between_captures))

    def status(self, now_s: float) -> SensorStatus:
        link, detail = self.device.status.link, self.device.status.detail
        silent_s = now_s - self._heard_s
        if failure := self.recorder.failure:
            link, detail = "failed", f"its samples are captured, but cannot be analysed: {failure}"
        elif self.has_ended:
            link = "ended"
        elif link == "streaming" and silent_s > _SILENT_AFTER_S:
            link, detail = "reconnecting", f"no samples for {silent_s:.0f} s"
        info, telemetry = self.recorder.sensor, self._telemetry()
        return SensorStatus(
            sensor=self.id,
            link=link,
            detail=detail,
            model=info.model,
            source=info.source,
            rate_hz=self._rate_hz,
            true_rate_hz=self._true_rate_hz,
            battery_pct=telemetry.battery_pct if telemetry else None,
            samples=self.ring.samples,
            lost_samples=self.ring.lost_samples,
            overrun_samples=self.ring.overrun_samples,
            loss_visible=info.loss_visible,
        )

    def _note_readings(self, block: SampleBlock) -> None:
        """Split the ring where the telemetry changes, since a fast playback puts many seconds at once."""
        telemetry = self._telemetry()
        if not self._readings_from_s or telemetry != self._readings_from_s[-1][1]:
            self._readings_from_s.append((block.start_s, telemetry))
            self.ring.split_here()

    def _lend_entries(self) -> list[Entry]:
        changes, self._readings_from_s = self._readings_from_s, []
        telemetry = changes[0][1] if changes else self._telemetry()
        readings_from_s = dict(changes)
        entries = []
        for block, arrived_s in self.ring.lend(self.id):
            telemetry = readings_from_s.get(block.start_s, telemetry)
            entries.append(Entry(block, arrived_s, telemetry))
        return entries

    def _telemetry(self) -> Telemetry | None:
        """Merge the devices' readings. One meant for this sensor beats one meant for all."""
        readings: dict[str, float] = {}
        for key in (EVERY_SENSOR, self.id):
            for device in self._all_devices:
                if telemetry := device.telemetry.get(key):
                    readings |= telemetry.model_dump(exclude_none=True)
        return Telemetry(**readings) if readings else None
