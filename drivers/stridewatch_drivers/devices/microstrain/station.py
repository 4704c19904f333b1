"""A base station: finding its baud rate and dialect, its beacon, and calling nodes to rest."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass

from stridewatch_drivers.devices.device import LinkLost
from stridewatch_drivers.devices.microstrain.link import Link, open_link
from stridewatch_drivers.devices.microstrain.ports import NoBase, likely_bauds
from stridewatch_drivers.devices.microstrain.protocol import (
    BASE_NAMES,
    BEACON_OFF,
    BLANK_WORDS,
    CANCEL_IDLE,
    LXRS,
    LXRS_PLUS,
    SIMULATED_SERIAL,
    BaseCommands,
    Command,
    Radio,
    Version,
    Word,
    model_number,
)

_HANDSHAKE_ROUNDS = 3
_CANCEL_PAUSE_S = 0.1
_WENT_QUIET = "the base station has stopped answering; if this lasts, unplug it and plug it in again"


@dataclass(frozen=True, slots=True)
class BaseStation:
    link: Link
    commands: BaseCommands
    baud: int
    name: str
    radio_channel: int
    is_simulated: bool

    @property
    def radio(self) -> Radio:
        return LXRS_PLUS if self.commands.is_v3 else LXRS

    async def ping(self) -> None:
        await _insist(self.link, self.commands.ping())

    async def set_idle(self, node: int, patience_s: float) -> bool:
        """Stop or wake a node. No other node is heard until it answers or the patience runs out."""
        if node >= 0xFFFF and not self.commands.is_v3:
            return False
        await self.ping()
        answer = None
        try:
            answer = await self.link.ask(self.commands.set_idle(node), attempts=1, timeout_s=patience_s)
        finally:
            if answer is None:
                await self.link.send(CANCEL_IDLE)
                await asyncio.sleep(_CANCEL_PAUSE_S)
        return answer is not None and not answer.refused

    async def start_beacon(self) -> int:
        """Returns the Unix time that it starts from. It takes whole seconds, so this waits for the next."""
        for _ in range(_HANDSHAKE_ROUNDS):
            unix_s = math.ceil(time.time())
            await asyncio.sleep(unix_s - time.time())
            answer = await self.link.ask(self.commands.set_beacon(unix_s), attempts=1)
            if answer and not answer.refused:
                return unix_s
        raise LinkLost("the base station would not start its beacon; unplug it and plug it in again")

    async def stop_beacon(self) -> None:
        await _insist(self.link, self.commands.set_beacon(BEACON_OFF))

    async def has_lost_beacon(self) -> bool:
        """False also where the base cannot tell."""
        if self.commands.is_bare:
            return False
        return (await _insist(self.link, self.commands.beacon_status()))[:1] == b"\x00"


@asynccontextmanager
async def connect(port: str, baud: int | None = None) -> AsyncIterator[BaseStation]:
    """The base on `port`, at `baud` or else at whichever rate it answers."""
    bauds = (baud,) if baud else await asyncio.to_thread(likely_bauds, port)
    refusals: dict[int, NoBase] = {}
    for trial_baud in bauds * _HANDSHAKE_ROUNDS:
        async with AsyncExitStack() as stack:
            try:
                link = await stack.enter_async_context(open_link(port, trial_baud))
            except NoBase as refusal:
                refusals[trial_baud] = refusal
                continue
            if commands := await _greet(link):
                yield await _identify(link, commands, trial_baud)
                return
    if len(refusals) == len(bauds):
        raise refusals[bauds[0]]
    remedy = "leave out baud= to have it found" if baud else "check the port, and replug the base"
    raise NoBase(f"no base station answered on {port} at {' or '.join(map(str, bauds))} baud; {remedy}")


async def _greet(link: Link) -> BaseCommands | None:
    with suppress(LinkLost):  # At the wrong rate, flow control can hold a write back.
        for commands in (BaseCommands((1, 1)), BaseCommands((1, 0))):
            if await link.ask(commands.read(Word.FIRMWARE), attempts=1):
                return commands
    return None


async def _identify(link: Link, greeted_with: BaseCommands, baud: int) -> BaseStation:
    async def read(word: Word) -> int:
        if greeted_with.is_bare:  # Its refusal looks like silence.
            answer = await link.ask(greeted_with.read(word))
            return int.from_bytes(answer.data) if answer else 0
        return int.from_bytes(await _insist(link, greeted_with.read(word)))

    firmware: Version = divmod(await read(Word.FIRMWARE), 256)
    if firmware[0] >= 4:
        firmware = (firmware[0], firmware[1] << 16 | await read(Word.FIRMWARE_MINOR))
    stated_aspp = await read(Word.ASPP_VERSION) if firmware >= (3, 39) else 0
    if firmware[0] >= 5 and await read(Word.RADIO_MODE) == 1:
        aspp = (3, 0)
    elif stated_aspp not in BLANK_WORDS:
        aspp = divmod(stated_aspp, 256)
    else:
        aspp = greeted_with.aspp
    model = model_number(await read(Word.MODEL), await read(Word.MODEL_OPTION))
    serial = await read(Word.SERIAL_HIGH) << 16 | await read(Word.SERIAL_LOW)
    return BaseStation(
        link=link,
        commands=BaseCommands(aspp),
        baud=baud,
        name=BASE_NAMES.get(model, "WSDA base station"),
        radio_channel=await read(Word.RADIO_CHANNEL),
        is_simulated=serial == SIMULATED_SERIAL,
    )


async def _insist(link: Link, command: Command) -> bytes:
    """The reply's data, which is empty after a refusal."""
    answer = await link.ask(command)
    if answer is None:
        raise LinkLost(_WENT_QUIET)
    return b"" if answer.refused else answer.data
