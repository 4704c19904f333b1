"""One idle node: learning what it is, setting it up and starting it."""

import asyncio
import time
from dataclasses import dataclass

from stridewatch_drivers.devices.device import DeviceError, LinkLost
from stridewatch_drivers.devices.microstrain.link import Link
from stridewatch_drivers.devices.microstrain.protocol import (
    BLANK_WORDS,
    NODE_MODELS,
    Answer,
    Calibration,
    ChannelCalibration,
    Command,
    NodeCommands,
    NodeModel,
    Version,
    Word,
    calibration_words,
    model_from_old_code,
    model_number,
)
from stridewatch_drivers.devices.microstrain.station import BaseStation

# A sleeping node listens every 5 s.
WAKING_PATIENCE_S = 6.0
_REBOOT, _RESET_RADIO = 1, 2
_FIRMWARE_THAT_RESETS_RADIO = (10, 30072)
_ASPP_BY_FIRMWARE = (((10, 33392), (1, 5)), ((8, 21), (1, 1)))
_RESET_PAUSE_S = 0.25
_ATTEMPTS = 6


@dataclass(frozen=True, slots=True)
class Node:
    commands: NodeCommands
    model: NodeModel
    firmware: Version

    @property
    def address(self) -> int:
        return self.commands.node


async def identify(base: BaseStation, address: int) -> Node:
    commands = await _greet(base, address)

    async def read(word: Word) -> int:
        return await _read(base.link, commands, word) or 0

    firmware: Version = divmod(await read(Word.FIRMWARE), 256)
    if firmware[0] >= 10:
        firmware = (firmware[0], firmware[1] << 16 | await read(Word.FIRMWARE_MINOR))
    if (model_word := await read(Word.MODEL)) in BLANK_WORDS:
        number = model_from_old_code(await read(Word.OLD_MODEL))
    else:
        number = model_number(model_word, await read(Word.MODEL_OPTION))
    if number not in NODE_MODELS:
        raise DeviceError(
            f"node {address} is model {number}, which this driver cannot set up; leave it out of nodes=, or "
            "if it is an accelerometer start it with the vendor's software and use listen=1"
        )
    if commands.is_v3:
        aspp = commands.aspp
    elif (stated_aspp := await read(Word.ASPP_VERSION)) not in BLANK_WORDS:
        aspp = divmod(stated_aspp, 256)
    else:
        aspp = next((aspp for since, aspp in _ASPP_BY_FIRMWARE if firmware >= since), (1, 0))
    return Node(NodeCommands(address, aspp), NODE_MODELS[number], firmware)


async def configure(base: BaseStation, node: Node, settings: dict[Word, int]) -> None:
    """Write those of `settings` that differ, which spares the EEPROM, and put them into effect."""
    for word, value in settings.items():
        if await _read(base.link, node.commands, word) == value:
            continue
        if (await _insist(base.link, node.commands, node.commands.write(word, value))).refused:
            setting = word.name.lower().replace("_", " ")
            remedy = "try a lower rate=" if word == Word.RATE else "update its firmware, or try mode=ldc"
            raise DeviceError(f"node {node.address} refused the {setting} setting; {remedy}")

    if node.commands.is_v3:
        commit = node.commands.reset_radio()
    else:
        reset = _RESET_RADIO if node.firmware >= _FIRMWARE_THAT_RESETS_RADIO else _REBOOT
        commit = node.commands.write(Word.RESET, reset)
    await base.link.ask(commit)  # The reset may come before the reply.
    await asyncio.sleep(_RESET_PAUSE_S)
    # A node can be set to sample or sleep when it boots, and then ignores a ping.
    answers = await base.link.ask(node.commands.ping(), _ATTEMPTS)
    if not answers and not await base.set_idle(node.address, WAKING_PATIENCE_S):
        raise _went_quiet(node.address)


async def read_calibration(link: Link, node: Node) -> Calibration:
    channels = []
    for number, axis in enumerate("XYZ", start=1):
        words = [await _read(link, node.commands, address) or 0 for address in calibration_words(number)]
        channel = ChannelCalibration.from_words(words)
        if not channel.gives_g:
            raise DeviceError(
                f"node {node.address} holds no calibration to g for {axis} (equation {channel.equation}, "
                f"unit {channel.unit}); calibrate it in the vendor's software, or add slope= and offset="
            )
        channels.append(channel)
    return Calibration.from_channels(channels)


async def start(link: Link, node: Node, *, synchronized: bool, attempts: int = _ATTEMPTS) -> None:
    """A node that is already sampling ignores this, so silence proves nothing: only its samples do."""
    command = node.commands.start_sync() if synchronized else node.commands.start_ldc(time.time_ns())
    if command.replies:
        await link.ask(command, attempts)
    else:
        await link.ask(command, attempts=3, timeout_s=0.05)


async def _greet(base: BaseStation, address: int) -> NodeCommands:
    dialects = [(3, 0)] if base.commands.is_v3 else [(1, 1), (1, 0)]
    for aspp in dialects * _ATTEMPTS:
        commands = NodeCommands(address, aspp)
        if await base.link.ask(commands.read(Word.ASPP_VERSION), attempts=1):
            return commands
    raise _went_quiet(address)


async def _read(link: Link, commands: NodeCommands, address: int) -> int | None:
    answer = await _insist(link, commands, commands.read(address))
    return None if answer.refused else int.from_bytes(answer.data)


async def _insist(link: Link, commands: NodeCommands, command: Command) -> Answer:
    answer = await link.ask(command, _ATTEMPTS)
    if answer is None:
        raise _went_quiet(commands.node)
    return answer


def _went_quiet(address: int) -> LinkLost:
    return LinkLost(f"node {address} stopped answering while it was set up; bring it nearer to the base")
