"""Finding, opening and using serial ports. All that is known of pyserial's ways is here."""

import errno
import os
import sys
import threading
from contextlib import suppress

import serial
from serial.tools import list_ports

from stridewatch_drivers.devices.device import DeviceError, LinkLost

BAUD_RATES = (921_600, 3_000_000, 115_200)
# Many unrelated adapters share the id of the older bases' converter chip.
GENERIC_USB_ID = (0x10C4, 0xEA60)
BAUD_BY_USB_ID = {(0x199B, 0xBA30): 3_000_000, (0x199B, 0xBA2E): 921_600, GENERIC_USB_ID: 921_600}
_FLOW_CONTROL_BAUD = 3_000_000
_READ_INTERVAL_S = 0.01
_READ_BYTES = 1 << 16
_WRITE_TIMEOUT_S = 1.0


class NoBase(DeviceError):
    """The port is there, but no base station speaks on it at the baud rates tried."""


def usb_ports() -> dict[str, tuple[int, int]]:
    """The ports whose USB id may be a base's, with that id."""
    try:
        ids = {port.device: (port.vid, port.pid) for port in list_ports.comports()}
    except (TypeError, ValueError, OSError):  # A cable was pulled while pyserial read about its port.
        return {}
    return {name: usb_id for name, usb_id in sorted(ids.items()) if usb_id in BAUD_BY_USB_ID}


def likely_bauds(name: str) -> tuple[int, ...]:
    """Every rate that a base may use, beginning with the one that the port's USB id suggests."""
    known = usb_ports()
    usb_id = known.get(name) or known.get(os.path.realpath(name))
    return tuple(sorted(BAUD_RATES, key=lambda baud: usb_id is None or baud != BAUD_BY_USB_ID[usb_id]))


class Port:
    """An open port. One thread may read while others write, and every call blocks.

    Reading and writing raise only `LinkLost`. Besides `OSError`, pyserial lets out `termios.error` when a
    cable is pulled, and `ValueError` for a descriptor above 1023.
    """

    def __init__(self, name: str, baud: int) -> None:
        # A write whose task was cancelled goes on in its thread, and pyserial has no lock of its own.
        self._writing = threading.Lock()
        try:
            self._serial = _open(name, baud)
        except Exception as error:
            if _refuses_settings(error):
                raise NoBase(
                    f"cannot open {name} at {baud} baud ({error}); check the port and baud="
                ) from error
            raise DeviceError(_explain(name, error)) from error

    def read(self) -> bytes:
        """What arrives within the next hundredth of a second."""
        try:
            return bytes(self._serial.read(_READ_BYTES))
        except Exception as error:
            cause = "" if isinstance(error, OSError) else f" ({error})"
            raise LinkLost(f"the base station is gone{cause}; check its cable") from error

    def write(self, data: bytes) -> None:
        try:
            with self._writing:
                self._serial.write(data)
        except Exception as error:
            raise LinkLost("the base station takes no commands; check its cable") from error

    def close(self) -> None:
        with self._writing:
            with suppress(Exception):
                # Closing would otherwise wait for output that flow control may never let through.
                if getattr(self._serial, "out_waiting", 0):
                    self._serial.reset_output_buffer()
            with suppress(OSError):
                self._serial.close()


def _open(name: str, baud: int) -> serial.SerialBase:
    port = serial.serial_for_url(
        name,
        baudrate=baud,
        rtscts=baud == _FLOW_CONTROL_BAUD,
        timeout=_READ_INTERVAL_S,
        # This handler refuses a write timeout, and has one on its socket.
        write_timeout=None if name.lower().startswith("rfc2217://") else _WRITE_TIMEOUT_S,
        exclusive=True,
    )
    if hasattr(port, "set_buffer_size"):  # Windows' default of 4 kB fills in 14 ms.
        port.set_buffer_size(rx_size=1 << 20)
    return port


def _refuses_settings(error: Exception) -> bool:
    """Whether another baud rate may do. Linux, macOS and Windows each say so in another way."""
    return (
        isinstance(error, (ValueError, NotImplementedError))
        or error.args[:1] == (errno.EINVAL,)
        or "Cannot configure port" in str(error)
    )


def _explain(name: str, error: Exception) -> str:
    number = getattr(error, "errno", None)
    # On Windows pyserial gives the cause only as text, and "access denied" means that the port is taken.
    if number == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"there is no port {name}; plug the base station in, and see `stridewatch scan` for its name"
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"{name} is in use; close the program that has it open, such as SensorConnect or a gateway"
    if number in (errno.EACCES, errno.EPERM):
        group = " (`sudo usermod -aG dialout $USER`, then log in again)" * (sys.platform == "linux")
        return f"no permission to open {name}; join the group that owns it{group}"
    return f"cannot open {name} as a serial port ({error}); see `stridewatch scan` for the base's port"
