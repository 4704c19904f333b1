"""Gateway, broker, server and database as processes, each of which can be killed and started again."""

import subprocess
from contextlib import ExitStack, contextmanager, suppress

import httpx

from tests.support.api import wait_for
from tests.support.brokers import free_port, is_listening, running_broker
from tests.support.command import STRIDEWATCH
from tests.support.postgres import BROKER_BESIDE, running_postgres


class Command:
    """`lives` counts its starts. All that it prints goes to one log. `prefix` goes before the command."""

    def __init__(self, log_path):
        self.lives = 0
        self.process = None
        self.prefix = []
        self._log_path = log_path

    @property
    def log(self):
        return self._log_path.read_text()

    def launch(self, *arguments):
        self.lives += 1
        with self._log_path.open("ab") as log:
            self.process = subprocess.Popen(
                [*self.prefix, *STRIDEWATCH, *map(str, arguments)], stdout=log, stderr=log
            )

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()


class Server(Command):
    def __init__(self, data_dir, broker_url, database_url):
        super().__init__(data_dir.with_suffix(".log"))
        self.data_dir, self.database_url = data_dir, database_url
        self._port, self._broker_url = free_port(), broker_url
        self.url = f"http://127.0.0.1:{self._port}"

    def start(self):
        database = ["--database", self.database_url] if self.database_url else []
        self.launch(
            "serve", "--data", self.data_dir, "--port", self._port, "--broker", self._broker_url, *database
        )

    def wait_until_working(self):
        wait_for(self._is_healthy, timeout_s=280)

    def _is_healthy(self):
        if self.process.poll() is not None:
            # One that starts while the database is away says so and ends, for its supervisor to try again.
            assert "cannot open the database" in self.log.splitlines()[-1], self.log
            self.start()
        if not is_listening(self._port):
            return False
        with suppress(httpx.TransportError):
            health = httpx.get(f"{self.url}/healthz", trust_env=False, verify=False)
            return health.json()["broker"] and health.json()["database"]


class Gateway(Command):
    """`devices_of` gives the URIs for each life, whose sensors' ids must begin with `life-N-`."""

    def __init__(self, data_dir, broker_url, devices_of):
        super().__init__(data_dir.with_suffix(".log"))
        self.folder = data_dir / "gateways" / "track"
        self._options = ["--data", data_dir, "--name", "track", "--broker", broker_url]
        self._devices_of = devices_of

    def start(self, *devices):
        devices = devices or self._devices_of(self.lives + 1)
        self.launch("gateway", *self._options, *(f"--device={uri}" for uri in devices))

    def wait_until_working(self):
        wait_for(self._is_capturing, timeout_s=280)

    def _is_capturing(self):
        assert self.process.poll() is None, self.log
        return any(self.folder.glob(f"captures/*_life-{self.lives}-*"))


@contextmanager
def running_installation(database_kind, directory, devices_of):
    """The parts by name. The server and the gateway are not started yet; SQLite has no process."""
    with ExitStack() as stack:
        parts = {"broker": stack.enter_context(running_broker(BROKER_BESIDE[database_kind], directory))}
        url = None
        if database_kind == "postgresql":
            parts["database"] = stack.enter_context(running_postgres())
            url = parts["database"].new_database()
        parts["server"] = Server(directory / "server", parts["broker"].url, url)
        parts["gateway"] = Gateway(directory / "gateway", parts["broker"].url, devices_of)
        stack.callback(parts["server"].kill)
        stack.callback(parts["gateway"].kill)
        yield parts
