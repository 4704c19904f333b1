"""One connection to one peripheral, as handshakes and the device see it."""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeVar

from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice

from stridewatch_drivers.devices.ble.faults import explained
from stridewatch_drivers.devices.ble.packets import MalformedPacket
from stridewatch_drivers.devices.device import DeviceError, LinkLost

Answer = TypeVar("Answer")

# Half a minute of the busiest sensor. Beyond that the oldest go, and their timeline counts them as lost.
INBOX_NOTIFICATIONS = 8192
CONNECT_TIMEOUT_S = 20.0
STOP_TIMEOUT_S = 3.0


class Notification(NamedTuple):
    characteristic: str
    data: bytes
    arrived_s: float


class Link:
    """Every method raises `LinkLost` or `DeviceError`, never one of bleak's errors.

    A link is used once: bleak can deliver each notification twice on a client that reconnects.
    """

    def __init__(self, peripheral: BLEDevice, *, pair: bool) -> None:
        self._client = BleakClient(
            peripheral, lambda _: self._news.set(), pair=pair, timeout=CONNECT_TIMEOUT_S
        )
        self.name = peripheral.name or peripheral.address
        self._inbox: deque[Notification] = deque(maxlen=INBOX_NOTIFICATIONS)
        self._news = asyncio.Event()
        self._listeners: dict[str, Callable[[bytes], None]] = {}
        self._stops: list[Callable[[], Awaitable[object]]] = []
        self.services: set[str] = set()
        # bleak refuses a UUID that several services have, as those of batteries and heart rates may.
        self.characteristics: dict[str, list[BleakGATTCharacteristic]] = {}

    async def open(self) -> None:
        async with explained("connecting", 2 * CONNECT_TIMEOUT_S):
            await self._client.connect()
            for service in self._client.services:
                self.services.add(service.uuid)
                for each in service.characteristics:
                    self.characteristics.setdefault(each.uuid, []).append(each)

    def before_closing(self, stop: Callable[[], Awaitable[object]]) -> None:
        """Have `stop` called, last in first out, if the peripheral is still there at the end."""
        self._stops.append(stop)

    async def close(self) -> None:
        try:
            while self._stops and self._client.is_connected:
                with suppress(LinkLost, DeviceError):
                    async with explained("stopping", STOP_TIMEOUT_S):
                        await self._stops.pop()()
        finally:
            # Also after a drop: bleak keeps a socket open until this is called.
            with suppress(LinkLost, DeviceError):
                async with explained("disconnecting", STOP_TIMEOUT_S):
                    await self._client.disconnect()

    async def subscribe(self, characteristic: str) -> None:
        async with explained("subscribing"):
            for each in self._offered(characteristic):
                await self._client.start_notify(each, partial(self._on_notification, characteristic))

    async def read(self, characteristic: str) -> bytes:
        async with explained("reading"):
            return bytes(await self._client.read_gatt_char(self._offered(characteristic)[0]))

    async def write(self, characteristic: str, command: bytes, *, acknowledged: bool = True) -> None:
        """`acknowledged` chooses between the two kinds of write, where the characteristic offers both."""
        target = self._offered(characteristic)[0]
        kinds = target.properties
        response = "write" in kinds and (acknowledged or "write-without-response" not in kinds)
        async with explained("sending a command"):
            await self._client.write_gatt_char(target, command, response=response)

    async def answer_to(
        self,
        request: Awaitable[None],
        characteristic: str,
        recognise: Callable[[bytes], Answer | None],
        timeout_s: float,
    ) -> Answer | None:
        """Send `request`, and return the first thing that `recognise` makes of a notification, or None.

        The notifications stay in the inbox, so samples that come between a command and its answer are kept.
        """
        answer: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()

        def listen(data: bytes) -> None:
            with suppress(MalformedPacket):
                if not answer.done() and (found := recognise(data)) is not None:
                    answer.set_result(found)

        self._listeners[characteristic] = listen
        try:
            await request
            await asyncio.wait([answer], timeout=timeout_s)
        finally:
            del self._listeners[characteristic]
        if answer.done():
            return answer.result()
        self._require_connection()
        return None

    def discard_received(self) -> None:
        self._inbox.clear()

    async def receive(self, timeout_s: float) -> list[Notification]:
        """All that has arrived, waiting up to `timeout_s` for the first."""
        if not self._inbox:
            self._require_connection()
            self._news.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(timeout_s):
                    await self._news.wait()
        received = list(self._inbox)
        self._inbox.clear()
        return received

    def _on_notification(self, characteristic: str, _sender: object, value: bytearray) -> None:
        data = bytes(value)
        self._inbox.append(Notification(characteristic, data, time.time()))
        self._news.set()
        if listener := self._listeners.get(characteristic):
            listener(data)

    def _offered(self, characteristic: str) -> list[BleakGATTCharacteristic]:
        if characteristic not in self.characteristics:
            raise LinkLost(f"it does not offer the characteristic {characteristic}")
        return self.characteristics[characteristic]

    def _require_connection(self) -> None:
        if not self._client.is_connected:
            raise LinkLost("the connection dropped: out of range, switched off or a flat battery")
