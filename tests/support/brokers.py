"""Real MQTT brokers on free loopback ports, which a test can stop, kill and restart."""

import getpass
import itertools
import os
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

from stridewatch_api.mqtt import EmbeddedBroker
from stridewatch_runtime import BrokerAddress
from tests.support.needs import program

BROKER_KINDS = ["embedded", "mosquitto"]

# Below those that the system hands out, or any connection could take one before its server has (re)started.
_PORTS_EACH = 200
_FIRST_PORT = 10_000 + os.getpid() % 100 * _PORTS_EACH
_ports = itertools.cycle(range(_FIRST_PORT, _FIRST_PORT + _PORTS_EACH))


def free_port():
    """From a range that is this process's own."""
    for port in itertools.islice(_ports, _PORTS_EACH):
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError(f"no port is free from {_FIRST_PORT}")


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Broker:
    """Keeps its `address` across restarts. `settings` are further lines for Mosquitto's next start."""

    def __init__(self, kind, directory, settings=""):
        self.kind, self.settings = kind, settings
        self.address = BrokerAddress("127.0.0.1", free_port())
        self.url = str(self.address)
        self._directory = directory
        self._process = None

    def start(self):
        if self.kind == "embedded":
            self._process = EmbeddedBroker(self.address.port).process
        else:
            self._start_mosquitto()

    def stop(self):
        if self._process is not None:
            if self.kind == "mosquitto":
                self._process.terminate()
            self._process.communicate(timeout=30)
            self._process = None

    def kill(self):
        self._process.kill()
        self.stop()

    def restart(self):
        self.stop()
        self.start()

    def _start_mosquitto(self):
        config = self._directory / f"mosquitto-{self.address.port}.conf"
        config.write_text(
            f"listener {self.address.port} 127.0.0.1\nallow_anonymous true\n"
            f"user {getpass.getuser()}\nlog_type error\n{self.settings}\n"
        )
        self._process = subprocess.Popen([program("mosquitto"), "-c", config])
        deadline = time.monotonic() + 60
        while not is_listening(self.address.port):
            assert self._process.poll() is None and time.monotonic() < deadline, "Mosquitto did not start"
            time.sleep(0.02)


@contextmanager
def running_broker(kind, directory, settings=""):
    broker = Broker(kind, directory, settings)
    broker.start()
    try:
        yield broker
    finally:
        broker.stop()
