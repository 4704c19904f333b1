"""A base station: finding its baud rate and dialect, its beacon, idling nodes, and listing those heard."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass, field

from stridewatch_drivers.devices.device import LinkLostError
from stridewatch_drivers.devices.microstrain.link import NoBaseError, SerialLink, likely_bauds, open_link
from stridewatch_drivers.devices.microstrain.protocol import (
    BASE_NAMES,
    BEACON_OFF,
    BLANK_WORDS,
    CANCEL_IDLE,
    LXRS,
    LXRS_PLUS,
    SIMULATED_SERIAL,
    AsppCommand,
    BaseCommands,
    DataPacket,
    EepromWord,
    NodeDiscovery,
    RadioMode,
    Version,
    model_number,
)

_HANDSHAKE_ROUNDS = 3
_CANCEL_PAUSE_S = 0.1
_NO_ANSWER = "the base station has stopped answering; if this lasts, unplug it and plug it in again"
NO_NODE_REMEDY = "add nodes=ADDRESS from the node's label to the URI, or switch the node off and on"


@dataclass(frozen=True, slots=True)
class BaseStation:
    link: SerialLink
    commands: BaseCommands
    baud: int
    name: str
    radio_channel: int
    is_simulated: bool

    @property
    def radio(self) -> RadioMode:
        return LXRS_PLUS if self.commands.is_v3 else LXRS

    async def ping(self) -> None:
        await _ask_or_raise(self.link, self.commands.ping())

    async def set_idle(self, node: int, timeout_s: float) -> bool:
        """Stops or wakes a node. No other node is heard until it answers or the time runs out."""
        if node >= 0xFFFF and not self.commands.is_v3:
            return False
        await self.ping()
        answer = None
        try:
            answer = await self.link.ask(self.commands.set_idle(node), attempts=1, timeout_s=timeout_s)
        finally:
            if answer is None:
                await self.link.send(CANCEL_IDLE)
                await asyncio.sleep(_CANCEL_PAUSE_S)
        return answer is not None and not answer.refused

    async def start_beacon(self) -> int:
        """Starts the beacon at the next whole second, as it takes no other, and returns that Unix time."""
        for _ in range(_HANDSHAKE_ROUNDS):
            unix_s = math.ceil(time.time())
            await asyncio.sleep(unix_s - time.time())
            answer = await self.link.ask(self.commands.set_beacon(unix_s), attempts=1)
            if answer and not answer.refused:
                return unix_s
        raise LinkLostError("the base station would not start its beacon; unplug it and plug it in again")

    async def stop_beacon(self) -> None:
        await _ask_or_raise(self.link, self.commands.set_beacon(BEACON_OFF))

    async def has_lost_beacon(self) -> bool:
        """Whether the base says that its beacon is off. False where the base cannot tell."""
        if self.commands.is_bare:
            return False
        return (await _ask_or_raise(self.link, self.commands.beacon_status()))[:1] == b"\x00"


@asynccontextmanager
async def connect_base(port: str, baud: int | None = None) -> AsyncIterator[BaseStation]:
    """Connects to the base on `port`, at `baud` or else at whichever rate it answers."""
    bauds = (baud,) if baud else await asyncio.to_thread(likely_bauds, port)
    refusals: dict[int, NoBaseError] = {}
    for trial_baud in bauds * _HANDSHAKE_ROUNDS:
        async with AsyncExitStack() as stack:
            try:
                link = await stack.enter_async_context(open_link(port, trial_baud))
            except NoBaseError as refusal:
                refusals[trial_baud] = refusal
                continue
            if commands := await _probe_dialect(link):
                yield await _identify(link, commands, trial_baud)
                return
    if len(refusals) == len(bauds):
        raise refusals[bauds[0]]
    remedy = "leave out baud= to have it found" if baud else "check the port, and replug the base"
    raise NoBaseError(f"no base station answered on {port} at {' or '.join(map(str, bauds))} baud; {remedy}")


async def _probe_dialect(link: SerialLink) -> BaseCommands | None:
    with suppress(LinkLostError):  # At the wrong rate, flow control can hold a write back.
        for commands in (BaseCommands((1, 1)), BaseCommands((1, 0))):
            if await link.ask(commands.read(EepromWord.FIRMWARE), attempts=1):
                return commands
    return None


async def _identify(link: SerialLink, probed: BaseCommands, baud: int) -> BaseStation:
    async def read(word: EepromWord) -> int:
        if probed.is_bare:  # Its refusal looks like silence.
            answer = await link.ask(probed.read(word))
            return int.from_bytes(answer.data) if answer else 0
        return int.from_bytes(await _ask_or_raise(link, probed.read(word)))

    firmware: Version = divmod(await read(EepromWord.FIRMWARE), 256)
    if firmware[0] >= 4:
        firmware = (firmware[0], firmware[1] << 16 | await read(EepromWord.FIRMWARE_MINOR))
    stated_aspp = await read(EepromWord.ASPP_VERSION) if firmware >= (3, 39) else 0
    if firmware[0] >= 5 and await read(EepromWord.RADIO_MODE) == 1:
        aspp = (3, 0)
    elif stated_aspp not in BLANK_WORDS:
        aspp = divmod(stated_aspp, 256)
    else:
        aspp = probed.aspp
    model = model_number(await read(EepromWord.MODEL), await read(EepromWord.MODEL_OPTION))
    serial = await read(EepromWord.SERIAL_HIGH) << 16 | await read(EepromWord.SERIAL_LOW)
    return BaseStation(
        link=link,
        commands=BaseCommands(aspp),
        baud=baud,
        name=BASE_NAMES.get(model, "WSDA base station"),
        radio_channel=await read(EepromWord.RADIO_CHANNEL),
        is_simulated=serial == SIMULATED_SERIAL,
    )


async def _ask_or_raise(link: SerialLink, command: AsppCommand) -> bytes:
    """Returns the reply's data, which is empty after a refusal. Silence raises `LinkLostError`."""
    answer = await link.ask(command)
    if answer is None:
        raise LinkLostError(_NO_ANSWER)
    return b"" if answer.refused else answer.data


@dataclass(slots=True)
class NodeSurvey:
    """The nodes that a base has heard.

    `out_of_reach` says what is wrong with each node that is on another channel or in another radio mode.
    """

    switched_on: dict[int, NodeDiscovery] = field(default_factory=dict)
    sampling: set[int] = field(default_factory=set)
    out_of_reach: dict[int, str] = field(default_factory=dict)

    @property
    def nodes(self) -> tuple[int, ...]:
        return tuple(sorted({*self.switched_on, *self.sampling}))


async def survey_nodes(base: BaseStation, listen_s: float) -> NodeSurvey:
    """Listens for nodes. A node is heard only as it is switched on, or while it samples."""
    found = NodeSurvey()
    deadline = time.monotonic() + listen_s
    while True:
        left_s = max(0.0, deadline - time.monotonic())
        for event, _ in await base.link.collect(left_s):
            if isinstance(event, DataPacket):
                found.sampling.add(event.node)
            elif isinstance(event, NodeDiscovery):
                if mismatch := _mismatch(base, event):
                    found.out_of_reach[event.node] = f"{mismatch}; match them in the vendor's software"
                else:
                    found.switched_on[event.node] = event
        if not left_s:
            return found


def _mismatch(base: BaseStation, node: NodeDiscovery) -> str | None:
    if node.radio_channel != base.radio_channel:
        return (
            f"node {node.node} is on radio channel {node.radio_channel} and the base on {base.radio_channel}"
        )
    if node.lxrs_plus != base.commands.is_v3:
        return f"only one of node {node.node} and the base is in the radio mode LXRS+"
    return None
