"""A broker for one machine: amqtt on loopback, in a process of its own so that it cannot slow the server."""

import asyncio
import logging
import subprocess
import sys
from typing import Self

from stridewatch_core import Argument, InputError
from stridewatch_runtime import BROKER_ARG, BrokerAddress

LOOPBACK = "127.0.0.1"

log = logging.getLogger(__name__)


class EmbeddedBroker:
    """The broker's process, which listens once this is made. Port 0 takes any free port; see `address`."""

    def __init__(self, port: int = 0) -> None:
        self.process, self.address = _start(port)

    async def keep_running(self) -> None:
        """Start it again on the same port whenever it dies, until cancelled."""
        while True:
            await asyncio.sleep(1.0)
            if self.process.poll() is not None:
                log.warning("the embedded broker has stopped; starting it again")
                try:
                    self.process, _ = await asyncio.to_thread(_start, self.address.port)
                except InputError as error:
                    log.error("%s", error)

    def stop(self) -> None:
        try:
            self.process.communicate(timeout=5)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.communicate()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()


def _start(port: int) -> tuple[subprocess.Popen[str], BrokerAddress]:
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "stridewatch_api.mqtt.broker_process", LOOPBACK, str(port)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    answer = process.stdout.readline().strip() if process.stdout else ""
    if not answer.isdigit():
        process.communicate()
        raise InputError(
            f"the embedded broker cannot listen on port {port} ({answer or 'it did not start'}); "
            f"choose another with {Argument('broker_port')}, or name a running broker with {BROKER_ARG}"
        )
    return process, BrokerAddress(LOOPBACK, int(answer))
