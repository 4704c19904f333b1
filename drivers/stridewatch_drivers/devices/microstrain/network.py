"""The nodes on one base as a whole: starting them, bringing back any that fall silent, and stopping them."""

import asyncio
import logging
import math
from typing import NoReturn

from stridewatch_drivers.devices.device import DeviceError, LinkLost
from stridewatch_drivers.devices.microstrain.node import (
    WAKING_PATIENCE_S,
    Node,
    configure,
    identify,
    read_calibration,
    start,
)
from stridewatch_drivers.devices.microstrain.options import Options
from stridewatch_drivers.devices.microstrain.protocol import Calibration, Decoder, LegacyDecoder
from stridewatch_drivers.devices.microstrain.settings import plan_settings
from stridewatch_drivers.devices.microstrain.station import BaseStation
from stridewatch_drivers.devices.microstrain.survey import survey
from stridewatch_runtime import Backoff

SILENCE_S = 3.0
# A node out of range keeps its samples and sends them on its return, which setting it idle would prevent.
# After about this long with no beacon it sleeps instead, and only being set idle wakes it.
_ASLEEP_AFTER_S = 120.0
_NUDGE_PATIENCE_S = 1.0
_STOP_PATIENCE_S = 2.0

log = logging.getLogger(__name__)


class Network:
    """Outlives a connection, so that a node which is away when the base returns keeps its slot.

    Attributes:
        started_s: When the beacon began. Sweeps stamped before that are left over from an earlier run.
    """

    def __init__(self, options: Options) -> None:
        self.nodes: dict[int, Node] = {}
        self.calibrations: dict[int, Calibration] = {}
        self.started_s = -math.inf
        self._options = options
        self._synchronized = options.mode == "sync"

    async def prepare(self, base: BaseStation, addresses: tuple[int, ...]) -> None:
        """All nodes are set up before any starts, because commands often fail beside a sampling node."""
        present = [address for address in addresses if await base.set_idle(address, WAKING_PATIENCE_S)]
        for address in addresses:
            if address not in present and (address not in self.nodes or not present):
                raise DeviceError(await _why_absent(base, address))
        nodes = self.nodes | {address: await identify(base, address) for address in present}
        settings = plan_settings(list(nodes.values()), self._options, base.radio)
        for address in present:
            await configure(base, nodes[address], settings[address])
            # Read last, since the range and filters change it.
            calibration = self._options.calibration or await read_calibration(base.link, nodes[address])
            self.calibrations[address] = calibration
        self.nodes = nodes

    async def start(self, base: BaseStation) -> None:
        if self._options.mode == "legacy":
            (node,) = self.nodes.values()
            base.link.start_afresh()
            base.link.decoder = legacy_decoder(self._options)
            await base.link.send(node.commands.start_legacy().request)
            return
        if self._synchronized:
            await base.stop_beacon()
        base.link.start_afresh()
        for node in self.nodes.values():
            await start(base.link, node, synchronized=self._synchronized)
        if self._synchronized:
            self.started_s = await base.start_beacon()

    async def keep_alive(self, base: BaseStation) -> NoReturn:
        """Restarts nodes that have rebooted. Raises `LinkLost` when only starting all over can help."""
        backoff = Backoff(first_s=1.0)
        while True:
            silences_s = {address: base.link.silence_s(address) for address in self.nodes}
            silent = [address for address, silence_s in silences_s.items() if silence_s > SILENCE_S]
            if not silent:
                backoff.reset()
            elif len(silent) == len(self.nodes):
                await self._check_base(base, min(silences_s.values()))
            for address in silent:
                # The other nodes go unheard during the call, which only synchronized ones make up for.
                if self._synchronized and silences_s[address] > _ASLEEP_AFTER_S:
                    await base.set_idle(address, _NUDGE_PATIENCE_S)
                await start(base.link, self.nodes[address], synchronized=self._synchronized, attempts=1)
            await asyncio.sleep(backoff.next_wait_s())

    async def stop(self, base: BaseStation) -> None:
        """Closing the port stops nothing: the nodes would sample until their batteries were flat."""
        if self._options.mode == "legacy":
            base.link.decoder = Decoder()
        sampling = list(self.nodes)
        try:
            for address in self.nodes:
                if await base.set_idle(address, _STOP_PATIENCE_S):
                    sampling.remove(address)
            if self._synchronized:
                await base.stop_beacon()
        except LinkLost as error:
            log.debug("could not finish stopping: %s", error)
        for address in sampling:
            log.warning(
                "node %d could not be stopped, and samples on until it is reached or switched off", address
            )

    async def _check_base(self, base: BaseStation, silence_s: float) -> None:
        if self._options.mode == "legacy":  # Any byte from the host would end the stream in any case.
            raise LinkLost("the node has stopped streaming; bring it nearer to the base")
        await base.ping()
        if self._synchronized and await base.has_lost_beacon():
            raise LinkLost("the base station's beacon has stopped")
        if silence_s > _ASLEEP_AFTER_S:
            raise LinkLost("no node is in range")


def legacy_decoder(options: Options) -> LegacyDecoder:
    return LegacyDecoder(options.nodes[0], options.rate_hz, shifted=options.legacy_shifted)


async def _why_absent(base: BaseStation, address: int) -> str:
    heard = await survey(base, listen_s=0.0)
    return heard.out_of_reach.get(address) or (
        f"node {address} does not answer; switch it on, bring it near, and check its address and that it is "
        f"on the base's radio channel, {base.radio_channel}"
    )
