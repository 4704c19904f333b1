"""Joins the services, the HTTP app and the MQTT intake, and runs them in the caller's event loop."""

import asyncio
import logging
import os
import socket
from collections.abc import AsyncIterator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

import uvicorn

from stridewatch_api.db import Database
from stridewatch_api.domain.scoring import rescore_outdated
from stridewatch_api.http import create_app, with_cors
from stridewatch_api.mqtt import MqttIntake
from stridewatch_api.services import LiveHub, Services
from stridewatch_core import Argument, InputError
from stridewatch_runtime import BrokerAddress, wait_at_most

BROKER_TIMEOUT_S = 3.0
REQUESTS_TIMEOUT_S = 5

# A stalled database holds a thread of each background loop, and aiomqtt needs one more to connect. By
# default a small machine has only five or six.
_BACKGROUND_THREADS = 32
# For a request to notice that its connection has been closed.
_ABORT_TIMEOUT_S = 2

_HOST_ARG, _PORT_ARG = Argument("host"), Argument("port")

log = logging.getLogger(__name__)


class _HttpServer(uvicorn.Server):
    """uvicorn, with no signal handlers of its own and a quiet shutdown."""

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave signals to our caller, who has open sessions to store before the API may stop."""
        yield

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Close the connections that outlast the timeout.

        uvicorn would cancel each request that is left, and log a traceback for each.
        """
        abort = asyncio.get_running_loop().call_later(REQUESTS_TIMEOUT_S, self._abort_connections)
        logging.getLogger("uvicorn.error").addFilter(_is_not_a_cancellation)
        try:
            await super().shutdown(sockets)
        finally:
            abort.cancel()

    def _abort_connections(self) -> None:
        if connections := list(self.server_state.connections):
            log.warning(
                "connections closed with a request unfinished, in order to stop: %d", len(connections)
            )
        for connection in connections:
            connection.transport.abort()


def _is_not_a_cancellation(record: logging.LogRecord) -> bool:
    """Filter out the tracebacks of cancelled requests.

    A request that waits for the database must still be cancelled, and uvicorn counts those in one line.
    """
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


def listen(host: str, port: int) -> socket.socket:
    """Open the listening socket. Call it before starting anything else, so a busy port fails cleanly."""
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
    except (OSError, UnicodeError):
        raise InputError(
            f"cannot find the host {host!r}; give {_HOST_ARG} an address of this machine"
        ) from None
    try:
        listener = socket.create_server(address, family=family, backlog=2048)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"cannot listen on {host} port {port} ({cause}); "
            f"stop what uses it, or change {_PORT_ARG} or {_HOST_ARG}"
        ) from None
    # Connections inherit this. Without it each response waits 40 ms for the client's delayed ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    """Return the address at which this machine reaches the listener."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@asynccontextmanager
async def running_api(
    listener: socket.socket,
    database: Database,
    broker: BrokerAddress,
    data_dir: Path,
    *,
    allowed_origins: Sequence[str] = (),
) -> AsyncIterator[Services]:
    """Answer requests for the length of the block. If any part of the API fails, the block is cancelled."""
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_BACKGROUND_THREADS, "asyncio"))
    await asyncio.to_thread(rescore_outdated, database)
    hub = LiveHub(data_dir)
    intake = MqttIntake(database, broker, hub)
    services = Services(database, data_dir, hub, intake)
    config = uvicorn.Config(
        with_cors(allowed_origins, create_app(services)),
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=REQUESTS_TIMEOUT_S + _ABORT_TIMEOUT_S,
    )
    http = _HttpServer(config)
    failure = None
    async with asyncio.TaskGroup() as tasks:
        background = [tasks.create_task(services.run()), tasks.create_task(intake.run())]
        await wait_at_most(BROKER_TIMEOUT_S, intake.connected)
        answering = tasks.create_task(http.serve([listener]))
        try:
            yield services
        except Exception as error:
            failure = error  # Raised below, where the task group cannot wrap it.
        hub.close()
        http.should_exit = True
        await answering
        for task in background:
            task.cancel()
    if failure is not None:
        raise failure
