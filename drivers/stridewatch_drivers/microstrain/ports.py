"""Finding and opening serial ports, with errors that say what to do."""

import errno
import os
import sys

import serial
from serial.tools import list_ports

from stridewatch_drivers.device import DeviceError

BAUD_RATES = (921_600, 3_000_000, 115_200)
# Many unrelated adapters share the id of the older bases' converter chip.
GENERIC_USB_ID = (0x10C4, 0xEA60)
BAUD_BY_USB_ID = {(0x199B, 0xBA30): 3_000_000, (0x199B, 0xBA2E): 921_600, GENERIC_USB_ID: 921_600}
_FLOW_CONTROL_BAUD = 3_000_000
_READ_INTERVAL_S = 0.01
_WRITE_TIMEOUT_S = 1.0


class NoBase(DeviceError):
    """The port is there, but no base station speaks on it at the baud rates tried."""


def usb_ports() -> dict[str, tuple[int, int]]:
    """The ports whose USB id may be a base's, with that id."""
    ids = {port.device: (port.vid, port.pid) for port in list_ports.comports()}
    return {name: usb_id for name, usb_id in sorted(ids.items()) if usb_id in BAUD_BY_USB_ID}


def likely_bauds(name: str) -> tuple[int, ...]:
    """Every rate that a base may use, beginning with the one that the port's USB id suggests."""
    known = usb_ports()
    usb_id = known.get(name) or known.get(os.path.realpath(name))
    return tuple(sorted(BAUD_RATES, key=lambda baud: usb_id is None or baud != BAUD_BY_USB_ID[usb_id]))


def open_port(name: str, baud: int) -> serial.SerialBase:
    try:
        port = serial.serial_for_url(
            name,
            baudrate=baud,
            rtscts=baud == _FLOW_CONTROL_BAUD,
            timeout=_READ_INTERVAL_S,
            write_timeout=_WRITE_TIMEOUT_S,
            exclusive=True,
        )
    except OSError as error:
        raise DeviceError(_explain(name, error)) from error
    except (ValueError, NotImplementedError) as error:
        raise NoBase(f"cannot open {name} at {baud} baud ({error}); check the port and baud=") from error
    if hasattr(port, "set_buffer_size"):  # Windows' default of 4 kB fills in 14 ms.
        port.set_buffer_size(rx_size=1 << 20)
    return port


def _explain(name: str, error: OSError) -> str:
    # On Windows pyserial gives the cause only as text, and "access denied" means that the port is taken.
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"there is no port {name}; plug the base station in, and see `stridewatch scan` for its name"
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"{name} is in use; close the program that has it open, such as SensorConnect or a gateway"
    if error.errno in (errno.EACCES, errno.EPERM):
        group = " (`sudo usermod -aG dialout $USER`, then log in again)" * (sys.platform == "linux")
        return f"no permission to open {name}; join the group that owns it{group}"
    return f"cannot open {name} as a serial port ({error}); see `stridewatch scan` for the base's port"
