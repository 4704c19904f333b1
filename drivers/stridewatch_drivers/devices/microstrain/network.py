"""The nodes on one base: how they are identified, set up, started, restarted and stopped."""

import asyncio
import logging
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

from stridewatch_drivers.devices.device import DeviceError, LinkLostError
from stridewatch_drivers.devices.microstrain.link import SerialLink
from stridewatch_drivers.devices.microstrain.options import MicroStrainOptions
from stridewatch_drivers.devices.microstrain.protocol import (
    BLANK_WORDS,
    NODE_MODELS,
    RATE_CODES,
    AsppCommand,
    AsppDecoder,
    ChannelCalibration,
    CommandAnswer,
    EepromWord,
    LegacyDecoder,
    NodeCalibration,
    NodeCommands,
    NodeModel,
    RadioMode,
    Slot,
    SlotDemand,
    Version,
    calibration_words,
    fastest_rate_that_fits,
    model_from_old_code,
    model_number,
    plan_slots,
)
from stridewatch_drivers.devices.microstrain.station import BaseStation, survey_nodes
from stridewatch_runtime import Backoff

# A sleeping node listens every 5 s.
WAKE_TIMEOUT_S = 6.0
_REBOOT, _RESET_RADIO = 1, 2
_FIRMWARE_THAT_RESETS_RADIO = (10, 30072)
_ASPP_BY_FIRMWARE = (((10, 33392), (1, 5)), ((8, 21), (1, 1)))
_RESET_PAUSE_S = 0.25
_ATTEMPTS = 6
_FIRST_FIRMWARE_WITH_SYNC = 7

# Values of EEPROM words.
_XYZ = 0b111
_TRANSMIT_ONLY = 2
_SAMPLING_MODES = {"sync": 1, "ldc": 3}
_CONTINUOUS = 0x7400
_WIDEST_RANGE = 3
_LOW_PASS_HZ = (26, 52, 104, 209, 418, 800)

SILENCE_S = 3.0
# A node out of range keeps its samples and sends them on its return, which setting it idle would prevent.
# After about this long with no beacon it sleeps instead, and only being set idle wakes it.
_ASLEEP_AFTER_S = 120.0
_REWAKE_TIMEOUT_S = 1.0
_STOP_TIMEOUT_S = 2.0

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Node:
    commands: NodeCommands
    model: NodeModel
    firmware: Version

    @property
    def address(self) -> int:
        return self.commands.node


class NodeNetwork:
    """The nodes on one base.

    It outlives a connection, so that a node which is away when the base returns keeps its slot.

    Attributes:
        started_s: When the beacon began. Sweeps stamped before that are left over from an earlier run.
    """

    def __init__(self, options: MicroStrainOptions) -> None:
        self.nodes: dict[int, Node] = {}
        self.calibrations: dict[int, NodeCalibration] = {}
        self.started_s = -math.inf
        self._options = options
        self._synchronized = options.mode == "sync"

    async def prepare(self, base: BaseStation, addresses: tuple[int, ...]) -> None:
        """Sets up all nodes before any starts, because commands often fail beside a sampling node."""
        present = [address for address in addresses if await base.set_idle(address, WAKE_TIMEOUT_S)]
        for address in addresses:
            if address not in present and (address not in self.nodes or not present):
                raise DeviceError(await _explain_absence(base, address))
        nodes = self.nodes | {address: await _identify_node(base, address) for address in present}
        settings = _plan_settings(list(nodes.values()), self._options, base.radio)
        for address in present:
            await _configure_node(base, nodes[address], settings[address])
            # Read last, since the range and filters change it.
            calibration = self._options.calibration or await _read_calibration(base.link, nodes[address])
            self.calibrations[address] = calibration
        self.nodes = nodes

    async def start(self, base: BaseStation) -> None:
        if self._options.mode == "legacy":
            (node,) = self.nodes.values()
            base.link.reset()
            base.link.decoder = legacy_decoder(self._options)
            await base.link.send(node.commands.start_legacy().request)
            return
        if self._synchronized:
            await base.stop_beacon()
        base.link.reset()
        for node in self.nodes.values():
            await _start_sampling(base.link, node, synchronized=self._synchronized)
        if self._synchronized:
            self.started_s = await base.start_beacon()

    async def keep_alive(self, base: BaseStation) -> NoReturn:
        """Restarts nodes that have rebooted. Raises `LinkLostError` when only starting all over can help."""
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
                    await base.set_idle(address, _REWAKE_TIMEOUT_S)
                await _start_sampling(
                    base.link, self.nodes[address], synchronized=self._synchronized, attempts=1
                )
            await asyncio.sleep(backoff.next_wait_s())

    async def stop(self, base: BaseStation) -> None:
        """Sets the nodes idle. If the port were only closed, they would sample until their batteries died."""
        if self._options.mode == "legacy":
            base.link.decoder = AsppDecoder()
        sampling = list(self.nodes)
        try:
            for address in self.nodes:
                if await base.set_idle(address, _STOP_TIMEOUT_S):
                    sampling.remove(address)
            if self._synchronized:
                await base.stop_beacon()
        except LinkLostError as error:
            log.debug("could not finish stopping: %s", error)
        for address in sampling:
            log.warning(
                "node %d could not be stopped, and samples on until it is reached or switched off", address
            )

    async def _check_base(self, base: BaseStation, silence_s: float) -> None:
        if self._options.mode == "legacy":  # Any byte from the host would end the stream in any case.
            raise LinkLostError("the node has stopped streaming; bring it nearer to the base")
        await base.ping()
        if self._synchronized and await base.has_lost_beacon():
            raise LinkLostError("the base station's beacon has stopped")
        if silence_s > _ASLEEP_AFTER_S:
            raise LinkLostError("no node is in range")


def legacy_decoder(options: MicroStrainOptions) -> LegacyDecoder:
    return LegacyDecoder(options.nodes[0], options.rate_hz, shifted=options.legacy_shifted)


async def _explain_absence(base: BaseStation, address: int) -> str:
    heard = await survey_nodes(base, listen_s=0.0)
    return heard.out_of_reach.get(address) or (
        f"node {address} does not answer; switch it on, bring it near, and check its address and that it is "
        f"on the base's radio channel, {base.radio_channel}"
    )


async def _identify_node(base: BaseStation, address: int) -> Node:
    commands = await _probe_dialect(base, address)

    async def read(word: EepromWord) -> int:
        return await _read_word(base.link, commands, word) or 0

    firmware: Version = divmod(await read(EepromWord.FIRMWARE), 256)
    if firmware[0] >= 10:
        firmware = (firmware[0], firmware[1] << 16 | await read(EepromWord.FIRMWARE_MINOR))
    if (model_word := await read(EepromWord.MODEL)) in BLANK_WORDS:
        number = model_from_old_code(await read(EepromWord.OLD_MODEL))
    else:
        number = model_number(model_word, await read(EepromWord.MODEL_OPTION))
    if number not in NODE_MODELS:
        raise DeviceError(
            f"node {address} is model {number}, which this driver cannot set up; leave it out of nodes=, or "
            "if it is an accelerometer start it with the vendor's software and use listen=1"
        )
    if commands.is_v3:
        aspp = commands.aspp
    elif (stated_aspp := await read(EepromWord.ASPP_VERSION)) not in BLANK_WORDS:
        aspp = divmod(stated_aspp, 256)
    else:
        aspp = next((aspp for since, aspp in _ASPP_BY_FIRMWARE if firmware >= since), (1, 0))
    return Node(NodeCommands(address, aspp), NODE_MODELS[number], firmware)


async def _probe_dialect(base: BaseStation, address: int) -> NodeCommands:
    dialects = [(3, 0)] if base.commands.is_v3 else [(1, 1), (1, 0)]
    for aspp in dialects * _ATTEMPTS:
        commands = NodeCommands(address, aspp)
        if await base.link.ask(commands.read(EepromWord.ASPP_VERSION), attempts=1):
            return commands
    raise _no_answer_error(address)


def _plan_settings(
    nodes: Sequence[Node], options: MicroStrainOptions, radio: RadioMode
) -> dict[int, dict[EepromWord, int]]:
    """Turns the options into each node's EEPROM settings, or raises why that cannot be done."""
    settings = {node.address: _node_settings(node, options) for node in nodes}
    if options.mode == "sync":
        for address, slot in _assign_slots(nodes, options, radio).items():
            settings[address] |= {
                EepromWord.SYNC_MODE: _CONTINUOUS,
                EepromWord.TRANSMISSIONS: slot.transmissions_per_s,
                EepromWord.GROUP_SIZE: 1,
                EepromWord.TDMA_ADDRESS: slot.tdma_address,
                EepromWord.LOSSLESS: 1,
            }
    return settings


def _node_settings(node: Node, options: MicroStrainOptions) -> dict[EepromWord, int]:
    _check_capabilities(node, options)
    settings = {
        EepromWord.CHANNEL_MASK: _XYZ,
        EepromWord.UNLIMITED: 1,
        EepromWord.FORMAT: node.model.formats[options.sample_format].code,
        EepromWord.COLLECTION: _TRANSMIT_ONLY,
    }
    if options.mode != "legacy":
        settings |= {
            EepromWord.SAMPLING_MODE: _SAMPLING_MODES[options.mode],
            EepromWord.RATE: RATE_CODES[options.rate_hz],
        }
    if node.model.family == "G-Link-200":
        # Entropy depends on the low-pass filter, so it is always set. A high-pass would remove gravity.
        low_pass_hz = max((hz for hz in _LOW_PASS_HZ if hz <= options.rate_hz / 2), default=_LOW_PASS_HZ[0])
        settings |= {
            EepromWord.RANGE: _WIDEST_RANGE,
            EepromWord.LOW_PASS: low_pass_hz,
            EepromWord.HIGH_PASS: 0,
        }
    return settings


def _check_capabilities(node: Node, options: MicroStrainOptions) -> None:
    model = node.model
    subject = f"node {node.address}, a {model.family},"
    if options.sample_format not in model.formats:
        raise DeviceError(
            f"{subject} has no format {options.sample_format}; use {' or '.join(model.formats)}"
        )
    if options.mode == "legacy":
        if model.family != "G-Link" or options.sample_format != "int16":
            raise DeviceError(
                "legacy streaming needs a first-generation G-Link and its default format; leave out mode= "
                f"and use rate=512 for node {node.address}, a {model.family}"
            )
        return
    synchronized = options.mode == "sync"
    if synchronized and node.firmware[0] < _FIRST_FIRMWARE_WITH_SYNC:
        raise DeviceError(f"{subject} is too old to follow a beacon; use mode=ldc or mode=legacy")
    rates_hz = model.rates_hz(synchronized=synchronized)
    if options.rate_hz not in rates_hz:
        raise DeviceError(
            f"{subject} cannot send {options.rate_hz:g} Hz in this mode; use rate={rates_hz[-1]}"
        )


def _assign_slots(nodes: Sequence[Node], options: MicroStrainOptions, radio: RadioMode) -> dict[int, Slot]:
    demands = [
        SlotDemand(
            node.address,
            node.firmware[0],
            options.rate_hz,
            3 * node.model.formats[options.sample_format].size,
        )
        for node in nodes
    ]
    if plan := plan_slots(demands, radio):
        return plan
    rate_hz = fastest_rate_that_fits(demands, radio)
    remedy = f"use rate={rate_hz}" if rate_hz else "share them among more bases, on different radio channels"
    count = "this node does" if len(nodes) == 1 else f"these {len(nodes)} nodes do"
    raise DeviceError(f"at {options.rate_hz:g} Hz {count} not fit in one base's radio time; {remedy}")


async def _configure_node(base: BaseStation, node: Node, settings: dict[EepromWord, int]) -> None:
    """Writes those of `settings` that differ, which spares the EEPROM, and puts them into effect."""
    for word, value in settings.items():
        if await _read_word(base.link, node.commands, word) == value:
            continue
        if (await _ask_or_raise(base.link, node.commands, node.commands.write(word, value))).refused:
            setting = word.name.lower().replace("_", " ")
            remedy = (
                "try a lower rate=" if word == EepromWord.RATE else "update its firmware, or try mode=ldc"
            )
            raise DeviceError(f"node {node.address} refused the {setting} setting; {remedy}")

    if node.commands.is_v3:
        commit = node.commands.reset_radio()
    else:
        reset = _RESET_RADIO if node.firmware >= _FIRMWARE_THAT_RESETS_RADIO else _REBOOT
        commit = node.commands.write(EepromWord.RESET, reset)
    await base.link.ask(commit)  # The reset may come before the reply.
    await asyncio.sleep(_RESET_PAUSE_S)
    # A node can be set to sample or sleep when it boots, and then ignores a ping.
    answers = await base.link.ask(node.commands.ping(), _ATTEMPTS)
    if not answers and not await base.set_idle(node.address, WAKE_TIMEOUT_S):
        raise _no_answer_error(node.address)


async def _read_calibration(link: SerialLink, node: Node) -> NodeCalibration:
    channels = []
    for number, axis in enumerate("XYZ", start=1):
        words = [await _read_word(link, node.commands, address) or 0 for address in calibration_words(number)]
        channel = ChannelCalibration.from_words(words)
        if not channel.gives_g:
            raise DeviceError(
                f"node {node.address} holds no calibration to g for {axis} (equation {channel.equation}, "
                f"unit {channel.unit}); calibrate it in the vendor's software, or add slope= and offset="
            )
        channels.append(channel)
    return NodeCalibration.from_channels(channels)


async def _start_sampling(
    link: SerialLink, node: Node, *, synchronized: bool, attempts: int = _ATTEMPTS
) -> None:
    """Tells a node to sample. One that is sampling ignores this, so only its samples show success."""
    command = node.commands.start_sync() if synchronized else node.commands.start_ldc(time.time_ns())
    if command.replies:
        await link.ask(command, attempts)
    else:
        await link.ask(command, attempts=3, timeout_s=0.05)


async def _read_word(link: SerialLink, commands: NodeCommands, address: int) -> int | None:
    answer = await _ask_or_raise(link, commands, commands.read(address))
    return None if answer.refused else int.from_bytes(answer.data)


async def _ask_or_raise(link: SerialLink, commands: NodeCommands, command: AsppCommand) -> CommandAnswer:
    answer = await link.ask(command, _ATTEMPTS)
    if answer is None:
        raise _no_answer_error(commands.node)
    return answer


def _no_answer_error(address: int) -> LinkLostError:
    return LinkLostError(f"node {address} stopped answering while it was set up; bring it nearer to the base")
