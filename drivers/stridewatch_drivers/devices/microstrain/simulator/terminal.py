"""Puts a simulated base on a pseudo-terminal, where any program can open it as a serial port. POSIX only."""

import os
import select
import termios
import threading
import time
import tty
from contextlib import suppress
from pathlib import Path
from typing import Self

from stridewatch_drivers.devices.microstrain.simulator.base import SimulatedBase

_POLL_S = 0.01
_OUTPUT_SPEED = 5


class BaseOnTerminal:
    """Serves a simulated base on a pseudo-terminal.

    `port` is a link to the terminal, so that the name survives being unplugged, as a USB port's does.

    At any baud rate but the base's own, it understands nothing and its bytes arrive as noise.
    """

    def __init__(self, base: SimulatedBase, port: Path) -> None:
        self.base = base
        self.port = port
        self._thread: threading.Thread | None = None
        self._unplugging = threading.Event()

    def __enter__(self) -> Self:
        self.plug_in()
        return self

    def __exit__(self, *exception: object) -> None:
        self.unplug()

    def plug_in(self) -> None:
        # Holding the host's end open too keeps the terminal alive between one program and the next.
        own_end, host_end = os.openpty()
        tty.setraw(host_end)
        os.set_blocking(own_end, False)
        self.port.symlink_to(os.ttyname(host_end))
        self._unplugging.clear()
        self._thread = threading.Thread(target=self._serve, args=(own_end, host_end), name="simulated base")
        self._thread.start()

    def unplug(self) -> None:
        if self._thread:
            self.port.unlink(missing_ok=True)
            self._unplugging.set()
            self._thread.join()
            self._thread = None
            self.base.lose_power()

    def _serve(self, own_end: int, host_end: int) -> None:
        # Where the system has no name for the base's rate, any rate will do.
        own_speed = getattr(termios, f"B{self.base.baud}", None)
        unsent = b""
        try:
            while not self._unplugging.is_set():
                has_input, _, _ = select.select([own_end], [own_end] if unsent else [], [], _POLL_S)
                is_understood = own_speed in (None, termios.tcgetattr(host_end)[_OUTPUT_SPEED])
                received = os.read(own_end, 4096) if has_input else b""
                said = self.base.receive(received, time.time()) if is_understood else b""
                if not unsent:  # A slow reader holds the nodes back, so that given samples all arrive.
                    said += self.base.poll(time.time())
                unsent += said if is_understood else bytes(byte & 0x5A for byte in said)
                with suppress(BlockingIOError):
                    unsent = unsent[os.write(own_end, unsent) :] if unsent else b""
        finally:
            os.close(own_end)
            os.close(host_end)
