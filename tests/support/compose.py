"""Runs the services of docker-compose.yml as plain processes: their commands, environment and health checks.

Only what containers would keep apart is changed. Each host becomes loopback, each port a free one, and each
of a container's folders a scratch folder of that process.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.api import Client, wait_for
from tests.support.brokers import free_port
from tests.support.needs import REPOSITORY, program
from tests.support.postgres import AS_NOBODY, postgres_programs

yaml = pytest.importorskip("yaml", reason="needs pyyaml")

COMPOSE_FILE = REPOSITORY / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE_FILE.read_text())["services"]
DOCKERFILE = (REPOSITORY / "Dockerfile").read_text()
IMAGE_ENVIRONMENT = dict(re.findall(r"\b(STRIDEWATCH_\w+)=(\S+)", DOCKERFILE))

_FOLDER = re.compile(r"(?<![\w/])(/mosquitto/config|/tmp/mosquitto|/var/lib/postgresql/data|/data)\b")
_HOST = re.compile(rf"(?<=@)({'|'.join(SERVICES)})(?=:)|0\.0\.0\.0")
_PORT = re.compile(r"\b(5432|1883|8883|8000)\b")
_VARIABLE = re.compile(r"\$\{(\w+):([?-])([^}]*)\}")


def interpolated(text, variables):
    """The two forms that the file uses. Raises KeyError where Compose would refuse to start."""

    def value(match):
        name, kind, default = match.groups()
        if kind == "?" and not variables.get(name):
            raise KeyError(name)
        return variables.get(name) or default

    return _VARIABLE.sub(value, text)


class Container:
    """`variables` are those of .env, and may be changed between starts."""

    def __init__(self, stack, service, name):
        self.service = SERVICES[service]
        self.variables = dict(stack.variables)
        self.ports = stack.ports | {"8000": free_port()}
        self.root = stack.root / name
        self.root.mkdir()
        self.process = None
        self._search_path = stack.search_path
        # Our own image's user has no counterpart here that could read the tests' Python.
        self._user = AS_NOBODY if "user" in self.service else {}
        if self._user:
            os.chown(self.root, self._user["user"], self._user["group"])

    @property
    def log(self):
        return (self.root / "stderr").read_text()

    @property
    def events(self):
        """Fails if any whole line of the log is not JSON."""
        return [json.loads(line) for line in self.log.split("\n")[:-1]]

    def localised(self, text):
        text = _PORT.sub(lambda port: str(self.ports[port[0]]), _HOST.sub("127.0.0.1", text))
        return _FOLDER.sub(lambda folder: f"{self.root}{folder[0]}", text)

    def start(self, *more_options, **more_environment):
        command = [*map(self.localised, self.service["command"]), *map(str, more_options)]
        with (self.root / "stderr").open("ab") as log:
            self.process = subprocess.Popen(
                command, stdout=subprocess.DEVNULL, stderr=log, **self._surroundings(more_environment)
            )

    def run(self, *command, **options):
        return subprocess.run(command, capture_output=True, check=False, **self._surroundings({}), **options)

    def passes_health_check(self):
        form, *words = map(self.localised, self.service["healthcheck"]["test"])
        return self.run(*(["sh", "-c"] if form == "CMD-SHELL" else []), *words).returncode == 0

    def wait_until(self, condition):
        def is_met():
            assert self.process.poll() is None, self.log
            return condition()

        return wait_for(is_met, timeout_s=240)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        if self.process is not None:
            self.process.terminate()
            return self.process.wait(timeout=120)
        return None

    def _surroundings(self, more_environment):
        stated = (IMAGE_ENVIRONMENT if "build" in self.service else {}) | self.service["environment"]
        environment = {
            name: interpolated(self.localised(text), self.variables) for name, text in stated.items()
        }
        inherited = {name: text for name, text in os.environ.items() if not name.startswith("STRIDEWATCH_")}
        environment = inherited | {"PATH": self._search_path} | environment | more_environment
        return {"env": environment, "cwd": self.root, **self._user}


class Stack:
    """Its secrets come from deploy/new-env.sh. `authority` is the file that vouches for the broker."""

    def __init__(self, root):
        self.root = root
        self.authority = root / "authority.pem"
        self.ports = {port: free_port() for port in ("5432", "1883", "8883")}
        folders = [Path(sys.executable).parent, Path(program("mosquitto")).parent, os.environ["PATH"]]
        self.search_path = os.pathsep.join(map(str, folders))
        subprocess.run([REPOSITORY / "deploy" / "new-env.sh"], cwd=root, check=True, capture_output=True)
        self.variables = dict(re.findall(r"^(\w+)=(.*)$", (root / ".env").read_text(), re.MULTILINE))
        self.containers = []

    def container(self, service):
        self.containers.append(Container(self, service, f"{service}-{len(self.containers)}"))
        return self.containers[-1]

    def start_broker(self, *, tls=True):
        program("mosquitto_sub")
        broker = self.container("broker")
        ((source, target, _),) = (volume.split(":") for volume in broker.service["volumes"])
        config = Path(broker.localised(target))
        (config / "tls").mkdir(parents=True)
        for path in filter(Path.is_file, (REPOSITORY / source).iterdir()):
            (config / path.name).write_text(broker.localised(path.read_text()))
        if tls:
            self._issue_certificate(config / "tls")
        for path in (config.parent, config, *config.rglob("*")):
            path.chmod(0o755)
        broker.start()
        return broker

    def start_database(self):
        """First it does what the image's entry point does with the POSTGRES_ variables."""
        pytest.importorskip("psycopg", reason="needs the postgres extra")
        self.search_path = f"{postgres_programs()}{os.pathsep}{self.search_path}"
        database = self.container("database")
        ((_, target),) = (volume.split(":") for volume in database.service["volumes"])
        data = database.localised(target)
        setting_up = f"""
            echo "$POSTGRES_PASSWORD" >password
            initdb -D {data} -U "$POSTGRES_USER" --pwfile=password -A password -E UTF8 --no-locale --no-sync
            echo "listen_addresses='127.0.0.1'" >>{data}/postgresql.conf
            echo "unix_socket_directories=''" >>{data}/postgresql.conf
            echo "CREATE DATABASE $POSTGRES_DB" | postgres --single -F -D {data} postgres
        """
        result = database.run("sh", "-ec", setting_up)
        assert result.returncode == 0, result.stderr
        database.start(PGDATA=data, PGPORT=str(self.ports["5432"]))
        return database

    def client_of(self, replica):
        return Client(f"http://127.0.0.1:{replica.ports['8000']}", self.variables["STRIDEWATCH_ADMIN_TOKEN"])

    def _issue_certificate(self, folder):
        authority = pytest.importorskip("trustme", reason="needs trustme").CA()
        authority.cert_pem.write_to_path(self.authority)
        issued = authority.issue_cert("127.0.0.1")
        issued.cert_chain_pems[0].write_to_path(folder / "broker.crt")
        issued.private_key_pem.write_to_path(folder / "broker.key")


@contextmanager
def compose_stack():
    # Not in pytest's folders, which only their owner may enter.
    root = Path(tempfile.mkdtemp(prefix="stridewatch-compose-"))
    root.chmod(0o755)
    stack = Stack(root)
    try:
        yield stack
    finally:
        for container in reversed(stack.containers):
            container.stop()
        shutil.rmtree(root)
