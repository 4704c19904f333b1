"""What every live source of samples has in common: its lifetime, its status and reconnection."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Self

from stridewatch_core import InputError, SampleBlock, SensorInfo
from stridewatch_core.records import DeviceStatus, Link, Telemetry
from stridewatch_drivers.devices.uri import DeviceUri
from stridewatch_runtime import Backoff

EVERY_SENSOR = "*"

log = logging.getLogger(__name__)


class DeviceError(InputError):
    """The device cannot work as asked: no adapter, no permission, a refused rate."""


class LinkLost(Exception):
    """The link dropped, fell silent or is not there yet, and may come back."""


class Device(ABC):
    """Use as `async with device: async for block in device: ...`.

    A lost link is retried for ever. A `DeviceError` is raised only until the link has first worked: after
    that the settings are known to be good, so a missing port is a pulled cable and is retried too.

    Attributes:
        sensors: Each sensor by id, entered before its first block.
        telemetry: The latest readings by sensor id, or under `EVERY_SENSOR`. Emptied when the link drops.
        waits_for_reader: True for a source that loses nothing when it is read slowly.
    """

    waits_for_reader = False

    def __init__(self, uri: DeviceUri) -> None:
        self.uri = uri
        self.sensors: dict[str, SensorInfo] = {}
        self.telemetry: dict[str, Telemetry] = {}
        self.status = DeviceStatus(uri=uri.text, link="connecting")
        self._has_worked = False
        self._backoff = Backoff()
        self._blocks = self._stream_across_connections()

    @abstractmethod
    def _stream(self) -> AsyncGenerator[SampleBlock, None]:
        """Connect and yield blocks; however that ends, leave the hardware stopped. Return only at its end."""

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self._blocks.aclose()

    def __aiter__(self) -> AsyncGenerator[SampleBlock, None]:
        return self._blocks

    def _report(self, link: Link, detail: str | None = None) -> None:
        if link == "streaming":
            if self.status.link == "reconnecting":
                log.info("%s: the link is back", self.uri.text)
            self._has_worked = True
            self._backoff.reset()
        self.status = self.status.model_copy(update={"link": link, "detail": detail})

    async def _stream_across_connections(self) -> AsyncGenerator[SampleBlock, None]:
        while True:
            try:
                async with aclosing(self._stream()) as blocks:
                    async for block in blocks:
                        if self.status.link != "streaming":
                            self._report("streaming")
                        yield block
            except (LinkLost, DeviceError) as error:
                if isinstance(error, DeviceError) and not self._has_worked:
                    self._report("failed", str(error))
                    raise
                self._note_lost_link(str(error))
                await asyncio.sleep(self._backoff.next_wait_s())
            else:
                self._report("ended")
                return

    def _note_lost_link(self, reason: str) -> None:
        self.telemetry.clear()
        if reason != self.status.detail:
            log.warning("%s: %s; trying again", self.uri.text, reason)
        if self.status.link == "streaming":
            self.status = self.status.model_copy(update={"reconnects": self.status.reconnects + 1})
        self._report("reconnecting" if self._has_worked else "connecting", reason)
