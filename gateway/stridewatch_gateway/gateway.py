"""The gateway: its parts, and the order in which they start and stop."""

import asyncio
import gc
import logging
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from stridewatch_core.analysis import stated_axes, warm_up
from stridewatch_core.records import Command, GatewayStatus
from stridewatch_drivers.devices import Device, open_device
from stridewatch_drivers.formats import pack_samples
from stridewatch_gateway.intake import DeviceIntake
from stridewatch_gateway.link import GatewayLink
from stridewatch_gateway.losses import LossLog
from stridewatch_gateway.segment import recover_captures
from stridewatch_gateway.storage import (
    GatewayStorage,
    check_gateway_name,
    gateway_folder,
    lock_gateway_folder,
)
from stridewatch_gateway.workers import AnalysisPool
from stridewatch_runtime import (
    BrokerAddress,
    ClockWatch,
    first_of,
    in_background,
    wait_at_most,
)

log = logging.getLogger(__name__)

DEFAULT_CAPTURE_LIMIT_BYTES = 5_000_000_000
LAST_DELIVERY_S = 5.0

_FIRST_CONNECTION_S = 3.0
_WATCH_EVERY_S = 0.1
_TIDY_EVERY_S = 5.0


class Gateway:
    """Analyses the devices' samples and publishes frames, status and sessions. It runs once.

    A device is given as itself or as its URI. A mistake in the name or in a URI raises `InputError` at once.
    Its files are in `data_dir/gateways/NAME`.
    """

    def __init__(
        self,
        broker: BrokerAddress,
        devices: Sequence[str | Device],
        data_dir: Path,
        name: str,
        *,
        capture_limit_bytes: int = DEFAULT_CAPTURE_LIMIT_BYTES,
    ) -> None:
        self.name = check_gateway_name(name)
        self._data_dir = data_dir
        self._storage = GatewayStorage(gateway_folder(data_dir, name), capture_limit_bytes)
        self._link = GatewayLink(broker, name, self._storage, self.status, self.handle_command)
        self._pool = AnalysisPool(self._link.publish)
        opened = [_checked_device(each) if isinstance(each, str) else each for each in devices]
        self._intake = DeviceIntake(opened, self._storage, self._pool, self._link.announce_status)
        self._losses = LossLog()
        self._stop_requested = asyncio.Event()
        self._abandon_recovery = threading.Event()

    def request_stop(self) -> None:
        """End the devices and their sessions, try briefly to deliver those, and make `run` return."""
        self._stop_requested.set()
        self._abandon_recovery.set()

    async def run(self) -> None:
        """Run until all devices have ended and the outbox is empty. If all fail, raise the last failure."""
        with lock_gateway_folder(self._data_dir, self.name):
            await asyncio.to_thread(self._storage.outbox.load)
            await _warm_up()
            try:
                await first_of(self._serve(), self._pool.run(), self._watch(), self._tidy_regularly())
            finally:
                self._abandon_recovery.set()
        self._losses.report(self.status())
        unsaved = self._storage.outbox.unsaved_count
        if unsaved:
            log.error(
                "sessions neither stored nor saved: %d; the next start recovers what their captures hold",
                unsaved,
            )
        if waiting := len(self._storage.outbox) - unsaved:
            log.warning("sessions not yet stored: %d; they are sent when this gateway next starts", waiting)
        if self._intake.all_failed:
            raise list(self._intake.failures.values())[-1]

    async def run_until(self, stop: asyncio.Event) -> None:
        """Run as `run` does, and request the stop when the event is set."""

        async def pass_on_stop() -> None:
            await stop.wait()
            self.request_stop()

        async with in_background(pass_on_stop()):
            await self.run()

    def status(self) -> GatewayStatus:
        now_s, storage = time.monotonic(), self._storage
        return GatewayStatus(
            gateway=self.name,
            online=True,
            t=time.time(),
            devices=self._intake.device_statuses(),
            sensors=[sensor.status(now_s) for sensor in self._intake.sensors.values()],
            outbox_sessions=len(storage.outbox),
            set_aside_sessions=storage.outbox.set_aside_count,
            dropped_frames=self._link.dropped_frames,
            sensors_behind=self._pool.sensors_behind,
            capture_bytes=storage.captures.used_bytes,
            capture_limit_bytes=storage.captures.limit_bytes,
            warnings=storage.warnings.latest(),
        )

    def handle_command(self, command: Command) -> None:
        self._intake.handle_command(command)

    async def _serve(self) -> None:
        interrupted = self._storage.captures.unfinished()
        async with asyncio.TaskGroup() as group:
            link = group.create_task(self._link.run())
            recovery = group.create_task(
                asyncio.to_thread(recover_captures, interrupted, self._storage, self._abandon_recovery)
            )
            await first_of(self._stream(), self._stop_requested.wait())
            await self._pool.wait_until_idle()
            await recovery
            await self._deliver()
            await asyncio.to_thread(self._storage.tidy)
            self._link.close()
            if not self._link.is_connected:
                link.cancel()

    async def _stream(self) -> None:
        # A short replay would otherwise be over before anyone could see its frames.
        await wait_at_most(_FIRST_CONNECTION_S, self._link.first_attempt)
        await self._intake.run()

    async def _deliver(self) -> None:
        outbox = self._storage.outbox
        if len(outbox) and not (self._intake.all_failed or self._stop_requested.is_set()):
            log.info("all devices have ended; waiting for the server to store the last sessions")
        while len(outbox) and not (self._intake.all_failed or self._stop_requested.is_set()):
            await wait_at_most(_WATCH_EVERY_S, self._stop_requested)
        deadline_s = time.monotonic() + LAST_DELIVERY_S
        while len(outbox) and self._link.is_connected and time.monotonic() < deadline_s:  # noqa: ASYNC110
            await asyncio.sleep(_WATCH_EVERY_S)

    async def _watch(self) -> None:
        warnings = self._storage.warnings
        clock = ClockWatch(
            warnings,
            "Measures are unharmed, but sensors that were streaming keep to the old clock; "
            "check the dates of their sessions",
        )
        while True:
            await asyncio.sleep(_WATCH_EVERY_S)
            self._intake.notice_silence()
            clock.check()
            self._losses.pauses.check()
            if self._pool.sensors_behind:
                warnings.report(
                    "overload",
                    "the gateway is overloaded, so some live frames are shed; sessions are whole, and are "
                    "analysed as time allows. Close other programs, or spread the sensors over more gateways",
                )
            else:
                warnings.clear("overload")

    async def _tidy_regularly(self) -> None:
        while True:
            await asyncio.to_thread(self._storage.tidy)
            self._losses.review(self.status(), time.monotonic())
            if self._link.has_echo:
                await asyncio.to_thread(self._touch_heartbeat)
            await asyncio.sleep(_TIDY_EVERY_S)

    def _touch_heartbeat(self) -> None:
        """Touch the file whose age a supervisor's health check reads, since a gateway has no port."""
        with suppress(OSError):
            (gateway_folder(self._data_dir, self.name) / "heartbeat").touch(mode=0o600)


async def _warm_up() -> None:
    notice = asyncio.get_running_loop().call_later(3.0, log.info, "compiling the analysis; this happens once")
    try:
        await asyncio.to_thread(warm_up)
        await asyncio.to_thread(pack_samples, np.zeros((1, 3)))
    finally:
        notice.cancel()
    # Otherwise every full collection walks all of numba's objects, while frames wait.
    gc.freeze()


def _checked_device(uri: str) -> Device:
    device = open_device(uri)
    stated_axes(device.uri.options.get("axes"))  # Raises now, not at the first sample.
    return device
