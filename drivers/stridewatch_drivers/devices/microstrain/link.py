"""The serial line to a base: finding and opening its port, sending commands and collecting what nodes send.

All that is known of pyserial's ways is here.
"""

import asyncio
import errno
import os
import sys
import threading
import time
from collections import deque
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress

import serial
from serial.tools import list_ports

from stridewatch_drivers.devices.device import DeviceError, LinkLostError
from stridewatch_drivers.devices.microstrain.protocol import (
    AsppCommand,
    AsppDecoder,
    AsppFrame,
    BatteryReport,
    CommandAnswer,
    DataPacket,
    LineDecoder,
    NodeDiscovery,
    announced_wait_s,
)

BAUD_RATES = (921_600, 3_000_000, 115_200)
# Many unrelated adapters share the id of the older bases' converter chip.
GENERIC_USB_ID = (0x10C4, 0xEA60)
BAUD_BY_USB_ID = {(0x199B, 0xBA30): 3_000_000, (0x199B, 0xBA2E): 921_600, GENERIC_USB_ID: 921_600}
_FLOW_CONTROL_BAUD = 3_000_000
_READ_INTERVAL_S = 0.01
_READ_BYTES = 1 << 16
_WRITE_TIMEOUT_S = 1.0

NodeEvent = DataPacket | NodeDiscovery | BatteryReport

REPLY_TIMEOUT_S = 0.3
_MAX_ANNOUNCED_WAIT_S = 5.0
# If nobody collects them, the oldest packets go, and the ticks then count them as lost.
_MAX_QUEUED_EVENTS = 1 << 16
_MAX_UNFRAMED_BYTES = 256
_MAX_BARE_REPLY_BYTES = 6


class NoBaseError(DeviceError):
    """The port is there, but no base station speaks on it at the baud rates tried."""


def usb_ports() -> dict[str, tuple[int, int]]:
    """Returns the ports whose USB id may be a base's, with that id."""
    try:
        ids = {port.device: (port.vid, port.pid) for port in list_ports.comports()}
    except (TypeError, ValueError, OSError):  # A cable was pulled while pyserial read about its port.
        return {}
    return {name: usb_id for name, usb_id in sorted(ids.items()) if usb_id in BAUD_BY_USB_ID}


def likely_bauds(name: str) -> tuple[int, ...]:
    """Returns every rate that a base may use, beginning with the one that the port's USB id suggests."""
    known = usb_ports()
    usb_id = known.get(name) or known.get(os.path.realpath(name))
    return tuple(sorted(BAUD_RATES, key=lambda baud: usb_id is None or baud != BAUD_BY_USB_ID[usb_id]))


class SerialPort:
    """An open port. One thread may read while others write, and every call blocks.

    Reading and writing raise only `LinkLostError`. Besides `OSError`, pyserial lets out `termios.error` when
    a cable is pulled, and `ValueError` for a descriptor above 1023.
    """

    def __init__(self, name: str, baud: int) -> None:
        # A write whose task was cancelled goes on in its thread, and pyserial has no lock of its own.
        self._writing = threading.Lock()
        try:
            self._serial = _open_serial(name, baud)
        except Exception as error:
            if _refuses_settings(error):
                raise NoBaseError(
                    f"cannot open {name} at {baud} baud ({error}); check the port and baud="
                ) from error
            raise DeviceError(_explain_open_failure(name, error)) from error

    def read(self) -> bytes:
        """Returns what arrives within the next hundredth of a second."""
        try:
            return bytes(self._serial.read(_READ_BYTES))
        except Exception as error:
            cause = "" if isinstance(error, OSError) else f" ({error})"
            raise LinkLostError(f"the base station is gone{cause}; check its cable") from error

    def write(self, data: bytes) -> None:
        try:
            with self._writing:
                self._serial.write(data)
        except Exception as error:
            raise LinkLostError("the base station takes no commands; check its cable") from error

    def close(self) -> None:
        with self._writing:
            with suppress(Exception):
                # Closing would otherwise wait for output that flow control may never let through.
                if getattr(self._serial, "out_waiting", 0):
                    self._serial.reset_output_buffer()
            with suppress(OSError):
                self._serial.close()


def _open_serial(name: str, baud: int) -> serial.SerialBase:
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


def _explain_open_failure(name: str, error: Exception) -> str:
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


class SerialLink:
    """An open line: a thread reads and decodes, and the event loop sends commands and collects events.

    Attributes:
        decoder: May be replaced when the base changes the form of what it sends.
        noise_bytes: How many bytes of no frame have come since the last that made sense.
    """

    def __init__(self, port: SerialPort) -> None:
        self.decoder: LineDecoder = AsppDecoder()
        self.noise_bytes = 0
        self._port = port
        self._loop = asyncio.get_running_loop()
        self._events: deque[tuple[NodeEvent, float]] = deque(maxlen=_MAX_QUEUED_EVENTS)
        self._possible_replies: deque[AsppFrame | bytes] = deque(maxlen=256)
        self._last_data_at: dict[int, float] = {}
        self._counting_since = time.monotonic()
        self._has_events = asyncio.Event()
        self._has_replies = asyncio.Event()
        self._failure: Exception | None = None
        self._closing = False
        self._reader = threading.Thread(target=self._read_until_closed, name="microstrain", daemon=True)
        self._reader.start()

    def close(self) -> None:
        self._closing = True
        self._reader.join()
        self._port.close()

    async def collect(self, timeout_s: float) -> list[tuple[NodeEvent, float]]:
        """Returns what the nodes have sent, each with its Unix time of arrival, or waits for something."""
        if not self._events:
            self._raise_if_failed()
            await _wait(self._has_events, timeout_s)
        return [self._events.popleft() for _ in range(len(self._events))]

    def reset(self) -> None:
        """Forgets what the nodes have sent so far, and counts their silence from now."""
        self._events.clear()
        self._last_data_at.clear()
        self._counting_since = time.monotonic()

    def silence_s(self, node: int) -> float:
        return time.monotonic() - self._last_data_at.get(node, self._counting_since)

    async def send(self, data: bytes) -> None:
        self._raise_if_failed()
        await asyncio.to_thread(self._port.write, data)

    async def ask(
        self, command: AsppCommand, attempts: int = 4, timeout_s: float = REPLY_TIMEOUT_S
    ) -> CommandAnswer | None:
        """Sends a command and returns its answer, or None after silence. Send one command at a time."""
        for attempt in range(attempts):
            self._possible_replies.clear()
            await self.send(command.request)
            if answer := await self._await_answer(command, timeout_s):
                if attempt:
                    # Old devices do not say what they answer: let any second reply pass first.
                    await asyncio.sleep(timeout_s)
                return answer
        return None

    async def _await_answer(self, command: AsppCommand, timeout_s: float) -> CommandAnswer | None:
        sent_at = time.monotonic()
        extra_s = 0.0
        unframed = b""
        while True:
            while self._possible_replies:
                heard = self._possible_replies.popleft()
                if isinstance(heard, bytes):
                    heard = unframed = unframed[-_MAX_UNFRAMED_BYTES:] + heard
                if answer := command.answer_in(heard):
                    return answer
                extra_s = max(extra_s, min(announced_wait_s(heard), _MAX_ANNOUNCED_WAIT_S))
            # A bare reply can end in what looks like the start of a frame, as BE AC does.
            held = self.decoder.held
            if len(held) <= _MAX_BARE_REPLY_BYTES and (answer := command.answer_in(unframed + held)):
                return answer
            self._raise_if_failed()
            left_s = sent_at + timeout_s + extra_s - time.monotonic()
            if left_s <= 0:
                return None
            await _wait(self._has_replies, left_s)

    def _raise_if_failed(self) -> None:
        if self._failure:
            raise self._failure

    def _read_until_closed(self) -> None:
        try:
            while not self._closing:
                if data := self._port.read():
                    self._dispatch(data)
                    self._loop.call_soon_threadsafe(self._wake)
        except Exception as error:
            self._failure = error
            with suppress(RuntimeError):  # The loop may have closed.
                self._loop.call_soon_threadsafe(self._wake)

    def _dispatch(self, data: bytes) -> None:
        arrival_s, now = time.time(), time.monotonic()
        for event in self.decoder.feed(data):
            self.noise_bytes = self.noise_bytes + len(event) if isinstance(event, bytes) else 0
            if isinstance(event, DataPacket):
                self._last_data_at[event.node] = now
            if isinstance(event, (AsppFrame, bytes)):
                self._possible_replies.append(event)
            else:
                self._events.append((event, arrival_s))

    def _wake(self) -> None:
        self._has_events.set()
        self._has_replies.set()


async def _wait(event: asyncio.Event, timeout_s: float) -> None:
    event.clear()
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()


@asynccontextmanager
async def open_link(port: str, baud: int) -> AsyncIterator[SerialLink]:
    link = SerialLink(await asyncio.to_thread(SerialPort, port, baud))
    try:
        yield link
    finally:
        await finish_despite_cancellation(asyncio.to_thread(link.close))


async def finish_despite_cancellation(clean_up: Awaitable[None]) -> None:
    """Runs `clean_up` to its end. A cancellation that comes meanwhile takes effect afterwards."""
    task = asyncio.ensure_future(clean_up)
    cancellation = None
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError as error:
            cancellation = error
    task.result()
    if cancellation:
        raise cancellation
