"""`stridewatch serve` in a process of its own, with all that it prints kept in one file."""

import os
import re
import signal
import subprocess
from contextlib import contextmanager

from stridewatch_runtime import BrokerAddress
from tests.support.api import ADMIN_TOKEN, Client, wait_for
from tests.support.command import STRIDEWATCH


class Served:
    def __init__(self, directory, arguments, token):
        self._log = directory / "serve.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*STRIDEWATCH, "serve", "--data", directory / "data", "--port", "0", *arguments],
                env={**os.environ, "STRIDEWATCH_ADMIN_TOKEN": token},
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text()

    def printed(self, pattern):
        wait_for(lambda: re.search(pattern, self.output) or self.process.poll() is not None, timeout_s=280)
        found = re.search(pattern, self.output)
        assert found, self.output
        return found[0]

    def stop(self, signal_number=signal.SIGTERM):
        """Signals the whole group, as a terminal or a service manager does."""
        os.killpg(self.process.pid, signal_number)
        assert self.process.wait(120) == 0 and "Traceback" not in self.output, self.output


@contextmanager
def serving(directory, *arguments, token=ADMIN_TOKEN):
    has_own_broker = "--broker" not in arguments
    server = Served(directory, [*arguments, *(["--broker-port", "0"] if has_own_broker else [])], token)
    try:
        server.broker = BrokerAddress.parse(server.printed(r"mqtt://\S+"))
        with Client(server.printed(r"http://\S+")) as server.api:
            yield server
    finally:
        server.process.kill()
        server.process.wait()
