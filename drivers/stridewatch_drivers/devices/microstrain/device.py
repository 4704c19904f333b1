"""The driver behind `microstrain:` URIs."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing

from stridewatch_core import SampleBlock, SensorInfo
from stridewatch_drivers.devices.device import Device, DeviceError, DeviceUri, LinkLostError
from stridewatch_drivers.devices.microstrain.assembler import BlockAssembler, sensor_id
from stridewatch_drivers.devices.microstrain.link import (
    NoBaseError,
    SerialLink,
    finish_despite_cancellation,
    likely_bauds,
    open_link,
)
from stridewatch_drivers.devices.microstrain.network import SILENCE_S, NodeNetwork, legacy_decoder
from stridewatch_drivers.devices.microstrain.options import MicroStrainOptions
from stridewatch_drivers.devices.microstrain.protocol import (
    NODE_MODELS,
    NS_PER_S,
    BatteryReport,
    DataPacket,
    NodeDiscovery,
)
from stridewatch_drivers.devices.microstrain.station import (
    NO_NODE_REMEDY,
    BaseStation,
    connect_base,
    survey_nodes,
)

_POLL_S = 0.25
_SURVEY_S = 2.0
_REOPEN_AFTER_S = 30.0
# More than any run of damaged frames, when nothing makes sense for `SILENCE_S`.
_NOISE_OF_WRONG_BAUD = 64

log = logging.getLogger(__name__)


class MicroStrainDevice(Device):
    def __init__(self, uri: DeviceUri) -> None:
        super().__init__(uri)
        self._options = MicroStrainOptions.from_uri(uri)
        self._addresses = self._options.nodes
        self._network = NodeNetwork(self._options)
        self._batteries: dict[int, str] = {}

    def _stream(self) -> AsyncGenerator[SampleBlock, None]:
        return self._listen() if self._options.listen else self._drive()

    async def _drive(self) -> AsyncGenerator[SampleBlock, None]:
        async with connect_base(self._options.port, self._options.baud) as base:
            self._addresses = self._addresses or await self._wait_for_nodes(base)
            self._report(self.status.link, "setting up the nodes")
            await self._network.prepare(base, self._addresses)
            for node in self._network.nodes.values():
                self.sensors[sensor_id(node.address)] = SensorInfo(
                    id=sensor_id(node.address),
                    model=node.model.name,
                    source="simulated" if base.is_simulated else "real",
                    range_g=node.model.range_g,
                    loss_visible=self._options.mode != "legacy",
                )
            assembler = BlockAssembler(self._network.calibrations.get)
            keep_alive = None
            try:
                await self._network.start(base)
                keep_alive = asyncio.create_task(self._network.keep_alive(base))
                while not keep_alive.done():
                    for block in await self._next_blocks(base.link, assembler):
                        yield block
                    self._report_warnings(base.link, assembler, self._addresses)
                keep_alive.result()
            finally:
                await finish_despite_cancellation(self._stop(base, keep_alive))

    async def _stop(self, base: BaseStation, keep_alive: asyncio.Task[object] | None) -> None:
        if keep_alive:
            keep_alive.cancel()
            await asyncio.gather(keep_alive, return_exceptions=True)
        await self._network.stop(base)

    async def _wait_for_nodes(self, base: BaseStation) -> tuple[int, ...]:
        while not (heard := await survey_nodes(base, _SURVEY_S)).nodes:
            self._note_lost_link("; ".join(heard.out_of_reach.values()) or f"no node heard; {NO_NODE_REMEDY}")
        return heard.nodes

    async def _listen(self) -> AsyncGenerator[SampleBlock, None]:
        """Streams without sending anything, so only noise in place of frames shows a wrong baud rate."""
        options = self._options
        bauds = (options.baud,) if options.baud else await asyncio.to_thread(likely_bauds, options.port)
        refusals = []
        for baud in bauds:
            try:
                async with (
                    open_link(options.port, baud) as link,
                    aclosing(self._receive_passively(link)) as blocks,
                ):
                    async for block in blocks:
                        yield block
            except NoBaseError as refusal:
                refusals.append(refusal)
        if len(refusals) == len(bauds):
            raise refusals[0]
        remedy = "leave out baud= to have it found" if options.baud else "check the port, and name the baud="
        raise NoBaseError(f"only noise on {options.port} at {' or '.join(map(str, bauds))} baud; {remedy}")

    async def _receive_passively(self, link: SerialLink) -> AsyncGenerator[SampleBlock, None]:
        """Yields the blocks heard at one baud rate, and ends if the line carries nothing but noise."""
        if self._options.mode == "legacy":
            link.decoder = legacy_decoder(self._options)
        self._report(self.status.link, "listening")
        assembler = BlockAssembler(lambda _: self._options.calibration)
        last_block_at = time.monotonic()
        while True:
            if blocks := await self._next_blocks(link, assembler):
                self._register_sensors(assembler)
                for block in blocks:
                    yield block
                last_block_at = time.monotonic()
            silence_s = time.monotonic() - last_block_at
            if assembler.unusable and not assembler.layouts and silence_s > SILENCE_S:
                raise DeviceError(next(iter(assembler.unusable.values())))
            if silence_s > SILENCE_S and link.noise_bytes > _NOISE_OF_WRONG_BAUD and not assembler.layouts:
                return
            if silence_s > _REOPEN_AFTER_S:
                raise LinkLostError(self._silence_reason())
            if silence_s > SILENCE_S or assembler.layouts:
                self._report_warnings(link, assembler, self._addresses or tuple(assembler.layouts))

    def _register_sensors(self, assembler: BlockAssembler) -> None:
        """Describes overheard nodes by what their packets say, which never includes the range in use."""
        for address, layout in assembler.layouts.items():
            if sensor_id(address) not in self.sensors:
                model = NODE_MODELS.get(layout.model or 0)
                self.sensors[sensor_id(address)] = SensorInfo(
                    id=sensor_id(address),
                    model=model.name if model else "unknown",
                    loss_visible=layout.kind != "legacy",
                )

    async def _next_blocks(self, link: SerialLink, assembler: BlockAssembler) -> list[SampleBlock]:
        earliest_ns = (self._network.started_s - 1) * NS_PER_S
        arrivals = []
        for event, arrival_s in await link.collect(_POLL_S):
            if self._addresses and event.node not in self._addresses:
                continue
            match event:
                case DataPacket() if event.time_ns is None or event.time_ns >= earliest_ns:
                    arrivals.append((event, arrival_s))
                case NodeDiscovery():
                    assembler.forget(event.node)
                case BatteryReport():
                    self._batteries[event.node] = event.level
        return assembler.feed(arrivals)

    def _report_warnings(
        self, link: SerialLink, assembler: BlockAssembler, expected: tuple[int, ...]
    ) -> None:
        silent = [address for address in expected if link.silence_s(address) > SILENCE_S]
        if len(silent) == len(expected):
            self._note_lost_link(self._silence_reason())
        elif self.status.link == "streaming":
            warnings = [
                *(f"node {address} is silent" for address in silent),
                *assembler.unusable.values(),
                *(
                    f"node {node}'s battery is {level}"
                    for node, level in self._batteries.items()
                    if level != "good"
                ),
            ]
            detail = "; ".join(warnings) or None
            if detail and detail != self.status.detail:
                log.warning("%s: %s", self.uri.text, detail)
            if detail != self.status.detail:
                self._report("streaming", detail)

    def _silence_reason(self) -> str:
        if self._options.listen:
            return "no samples are coming; start the nodes with the other software, or leave out listen=1"
        return "no samples are coming; the nodes may be out of range or switched off"
