"""Sorts bleak's errors into those that need a person and those that may pass."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError, BleakGATTProtocolError
from bleak.exc import BleakBluetoothNotAvailableReason as Reason
from bleak.exc import BleakGATTProtocolErrorCode as GattCode

from stridewatch_drivers.devices.device import DeviceError, LinkLost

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


@asynccontextmanager
async def explained(doing: str, timeout_s: float = 10.0) -> AsyncIterator[None]:
    """Bound a call into bleak, and raise its failure as `DeviceError` or `LinkLost`.

    When a link drops at the wrong moment, bleak also raises such errors as `AssertionError` and `KeyError`.
    """
    try:
        async with asyncio.timeout(timeout_s):
            yield
    except TimeoutError as error:
        raise LinkLost(f"no answer while {doing}") from error
    except (DeviceError, LinkLost):
        raise
    except Exception as error:
        if remedy := _remedy(error):
            raise DeviceError(remedy) from error
        raise LinkLost(f"the link failed while {doing} ({str(error) or type(error).__name__})") from error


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
