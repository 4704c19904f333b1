"""Bluetooth through bleak: the computer's adapter, a connection to a peripheral, and their errors."""

import asyncio
import math
import time
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple, TypeVar

from bleak import BleakAdapter, BleakClient, BleakScanner
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice
from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError, BleakGATTProtocolError
from bleak.exc import BleakBluetoothNotAvailableReason as Reason
from bleak.exc import BleakGATTProtocolErrorCode as GattCode

from stridewatch_drivers.devices.ble.packets import MalformedPacketError
from stridewatch_drivers.devices.device import DeviceError, LinkLostError

_NO_SERVICE = "the Bluetooth service is not running; start it (on Linux: sudo systemctl start bluetooth)"
_NO_PERMISSION = (
    "no permission to use Bluetooth; allow it for this terminal in the system's privacy settings "
    "(on Linux: join the group 'bluetooth')"
)
_NOT_PAIRED = "the device wants pairing; add pair=1 to its URI, or pair it in the system's Bluetooth settings"

_UNAVAILABLE = {
    Reason.NO_BLUETOOTH: "this computer has no Bluetooth adapter; plug in one for Bluetooth 4.2 or later",
    Reason.NO_BLE_CENTRAL_ROLE: "the Bluetooth adapter is too old; plug in one for Bluetooth 4.2 or later",
    Reason.POWERED_OFF: "Bluetooth is switched off; switch it on in the system's settings",
    Reason.DENIED_BY_USER: _NO_PERMISSION,
    Reason.DENIED_BY_SYSTEM: _NO_PERMISSION,
    Reason.DENIED_BY_UNKNOWN: _NO_PERMISSION,
}
_BY_DBUS_ERROR = {
    "org.freedesktop.DBus.Error.ServiceUnknown": _NO_SERVICE,
    "org.freedesktop.DBus.Error.NameHasNoOwner": _NO_SERVICE,
    "org.freedesktop.systemd1.NoSuchUnit": _NO_SERVICE,
    "org.freedesktop.DBus.Error.AccessDenied": _NO_PERMISSION,
}
# bleak has no class or reason for these.
_BY_TEXT = {
    "requires BlueZ": "this system's Bluetooth service is too old; update BlueZ to 5.55 or later",
    "configured for Windows GUI": (
        "a library such as pywin32 has set this thread up for a window, which stops Bluetooth; "
        "set sys.coinit_flags = 0 before importing it"
    ),
    "does not support pairing": "the device cannot be paired; drop pair=1 from its URI",
}
_NEEDS_PAIRING = (GattCode.INSUFFICIENT_AUTHENTICATION, GattCode.INSUFFICIENT_ENCRYPTION)

AnswerT = TypeVar("AnswerT")

# Half a minute of the busiest sensor. Beyond that the oldest go, and their timeline counts them as lost.
MAX_QUEUED_NOTIFICATIONS = 8192
CONNECT_TIMEOUT_S = 20.0
STOP_TIMEOUT_S = 3.0
_SCAN_S = 1.0
_SCANS_TO_FIND = 5


@asynccontextmanager
async def translate_bleak_errors(doing: str, timeout_s: float = 10.0) -> AsyncIterator[None]:
    """Limits the time of a call into bleak, and raises its failure as `DeviceError` or `LinkLostError`.

    When a link drops at the wrong moment, bleak also raises such errors as `AssertionError` and `KeyError`.
    """
    try:
        async with asyncio.timeout(timeout_s):
            yield
    except TimeoutError as error:
        raise LinkLostError(f"no answer while {doing}") from error
    except (DeviceError, LinkLostError):
        raise
    except Exception as error:
        if remedy := _remedy(error):
            raise DeviceError(remedy) from error
        raise LinkLostError(
            f"the link failed while {doing} ({str(error) or type(error).__name__})"
        ) from error


def _remedy(error: Exception) -> str | None:
    match error:
        case BleakBluetoothNotAvailableError():
            return _UNAVAILABLE.get(error.reason)  # macOS gives no reason while its service restarts.
        case BleakGATTProtocolError() if error.args[0] in _NEEDS_PAIRING:
            return _NOT_PAIRED
        case BleakDBusError(dbus_error_details="Not paired"):
            return _NOT_PAIRED
        case BleakDBusError():
            return _BY_DBUS_ERROR.get(error.dbus_error)
        case FileNotFoundError() | ConnectionRefusedError():
            return _NO_SERVICE
        case PermissionError():
            return _NO_PERMISSION
    return next((remedy for words, remedy in _BY_TEXT.items() if words in str(error)), None)


class Notification(NamedTuple):
    characteristic: str
    data: bytes
    arrived_s: float


class GattLink:
    """One connection to one peripheral, as handshakes and the device see it.

    Every method raises `LinkLostError` or `DeviceError`, never one of bleak's errors. A link is used once:
    bleak can deliver each notification twice on a client that reconnects.
    """

    def __init__(self, peripheral: BLEDevice, *, pair: bool) -> None:
        self._client = BleakClient(
            peripheral, lambda _: self._wakeup.set(), pair=pair, timeout=CONNECT_TIMEOUT_S
        )
        self.name = peripheral.name or peripheral.address
        self._queue: deque[Notification] = deque(maxlen=MAX_QUEUED_NOTIFICATIONS)
        self._wakeup = asyncio.Event()
        self._listeners: dict[str, Callable[[bytes], None]] = {}
        self._stops: list[Callable[[], Awaitable[object]]] = []
        self.services: set[str] = set()
        # bleak refuses a UUID that several services have, as those of batteries and heart rates may.
        self.characteristics: dict[str, list[BleakGATTCharacteristic]] = {}

    async def open(self) -> None:
        async with translate_bleak_errors("connecting", 2 * CONNECT_TIMEOUT_S):
            await self._client.connect()
            for service in self._client.services:
                self.services.add(service.uuid)
                for each in service.characteristics:
                    self.characteristics.setdefault(each.uuid, []).append(each)

    def before_closing(self, stop: Callable[[], Awaitable[object]]) -> None:
        """Has `stop` called, last in first out, if the peripheral is still there at the end."""
        self._stops.append(stop)

    async def close(self) -> None:
        try:
            while self._stops and self._client.is_connected:
                with suppress(LinkLostError, DeviceError):
                    async with translate_bleak_errors("stopping", STOP_TIMEOUT_S):
                        await self._stops.pop()()
        finally:
            # Also after a drop: bleak keeps a socket open until this is called.
            with suppress(LinkLostError, DeviceError):
                async with translate_bleak_errors("disconnecting", STOP_TIMEOUT_S):
                    await self._client.disconnect()

    async def subscribe(self, characteristic: str) -> None:
        async with translate_bleak_errors("subscribing"):
            for each in self._offered(characteristic):
                await self._client.start_notify(each, partial(self._on_notification, characteristic))

    async def read(self, characteristic: str) -> bytes:
        async with translate_bleak_errors("reading"):
            return bytes(await self._client.read_gatt_char(self._offered(characteristic)[0]))

    async def write(self, characteristic: str, command: bytes, *, acknowledged: bool = True) -> None:
        """Sends a command. `acknowledged` chooses the kind of write, if the characteristic offers both."""
        target = self._offered(characteristic)[0]
        kinds = target.properties
        response = "write" in kinds and (acknowledged or "write-without-response" not in kinds)
        async with translate_bleak_errors("sending a command"):
            await self._client.write_gatt_char(target, command, response=response)

    async def await_answer(
        self,
        request: Awaitable[None],
        characteristic: str,
        recognise: Callable[[bytes], AnswerT | None],
        timeout_s: float,
    ) -> AnswerT | None:
        """Sends `request`, and returns the first thing that `recognise` makes of a notification, or None.

        The notifications stay queued, so samples that come between a command and its answer are kept.
        """
        answer: asyncio.Future[AnswerT] = asyncio.get_running_loop().create_future()

        def listen(data: bytes) -> None:
            with suppress(MalformedPacketError):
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
        self._queue.clear()

    async def receive(self, timeout_s: float) -> list[Notification]:
        """Returns all that has arrived, waiting up to `timeout_s` for the first."""
        if not self._queue:
            self._require_connection()
            self._wakeup.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(timeout_s):
                    await self._wakeup.wait()
        received = list(self._queue)
        self._queue.clear()
        return received

    def _on_notification(self, characteristic: str, _sender: object, value: bytearray) -> None:
        data = bytes(value)
        self._queue.append(Notification(characteristic, data, time.time()))
        self._wakeup.set()
        if listener := self._listeners.get(characteristic):
            listener(data)

    def _offered(self, characteristic: str) -> list[BleakGATTCharacteristic]:
        if characteristic not in self.characteristics:
            raise LinkLostError(f"it does not offer the characteristic {characteristic}")
        return self.characteristics[characteristic]

    def _require_connection(self) -> None:
        if not self._client.is_connected:
            raise LinkLostError("the connection dropped: out of range, switched off or a flat battery")


@dataclass(frozen=True, slots=True)
class ScanResult:
    """A peripheral in range. `rssi_dbm` is None for one that is connected to this computer already."""

    peripheral: BLEDevice
    name: str
    services: tuple[str, ...] = ()
    rssi_dbm: int | None = None

    @property
    def address(self) -> str:
        return self.peripheral.address

    def matches(self, name_or_address: str) -> bool:
        return name_or_address.casefold() in (self.name.casefold(), self.address.casefold())


class BluetoothAdapter:
    """The computer's adapter, shared by all devices, since BlueZ refuses scans or connects side by side."""

    def __init__(self) -> None:
        self._lock = asyncio.Lock()
        self._results: list[ScanResult] = []
        self._scanned_at_s = -math.inf

    async def scan(self, seconds: float = _SCAN_S) -> list[ScanResult]:
        """Returns everything in range. Callers that wait at the same time share one scan."""
        now_s = asyncio.get_running_loop().time
        asked_at_s = now_s()
        async with self._lock:
            if self._scanned_at_s <= asked_at_s:
                async with translate_bleak_errors("scanning", seconds + 10):
                    self._results = await _scan_once(seconds)
                self._scanned_at_s = now_s()
            return self._results

    async def find(self, name_or_address: str) -> ScanResult:
        matches: list[ScanResult] = []
        for _ in range(_SCANS_TO_FIND):
            matches = [each for each in await self.scan() if each.matches(name_or_address)] or matches
            # The name, which tells the model and often the id, can come later than the address.
            if any(each.name for each in matches):
                break
        if not matches:
            raise LinkLostError(
                "not found; switch it on, bring it near and disconnect it from any phone or watch "
                "('stridewatch scan' lists what is in range)"
            )
        if len(matches) > 1:
            uris = " or ".join(sorted(f"ble:{each.address}" for each in matches))
            raise DeviceError(f"{len(matches)} devices have this name; choose one by its address: {uris}")
        return matches[0]

    @asynccontextmanager
    async def connect(self, result: ScanResult, *, pair: bool) -> AsyncIterator[GattLink]:
        link = GattLink(result.peripheral, pair=pair)
        try:
            async with self._lock:
                await link.open()
            yield link
        finally:
            await link.close()


def shared_adapter() -> BluetoothAdapter:
    return _adapter_of(asyncio.get_running_loop())


@lru_cache(maxsize=1)
def _adapter_of(_loop: asyncio.AbstractEventLoop) -> BluetoothAdapter:
    return BluetoothAdapter()


async def _scan_once(seconds: float) -> list[ScanResult]:
    advertising = await BleakScanner.discover(seconds, return_adv=True)
    # After a crash the system keeps the connection, and a connected peripheral does not advertise.
    connected = await (await BleakAdapter.get()).get_connected_devices()
    results = {each.address: ScanResult(each, (each.name or "").strip()) for each in connected}
    for peripheral, advert in advertising.values():
        name = (advert.local_name or peripheral.name or "").strip()
        results[peripheral.address] = ScanResult(peripheral, name, tuple(advert.service_uuids), advert.rssi)
    return list(results.values())
