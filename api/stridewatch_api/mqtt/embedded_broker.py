"""A broker for one machine: amqtt on loopback, in a process of its own so that it cannot slow the server."""

import subprocess
import sys
from typing import Self

from stridewatch_core.broker_address import BrokerAddress
from stridewatch_core.errors import InputError

LOOPBACK = "127.0.0.1"


class EmbeddedBroker:
    """Listening once it is made. Port 0 takes any free port; `address` says which."""

    def __init__(self, port: int = 0) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "stridewatch_api.mqtt.broker_process", LOOPBACK, str(port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        answer = self.process.stdout.readline().strip() if self.process.stdout else ""
        if not answer.isdigit():
            self.stop()
            raise InputError(
                f"the embedded broker cannot listen on port {port} ({answer or 'it did not start'}); "
                "choose another with --broker-port, or name a running broker with --broker"
            )
        self.address = BrokerAddress(LOOPBACK, int(answer))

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
