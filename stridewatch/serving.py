"""Puts the broker, the API and a gateway together, and starts and stops them in the right order."""

import asyncio
import gc
import logging
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from stridewatch_api import listen, running_api, url_of
from stridewatch_api.db import open_database_to_serve, translate_failures
from stridewatch_api.domain.access import ensure_admin_token
from stridewatch_api.mqtt import EmbeddedBroker
from stridewatch_api.services import Services
from stridewatch_core import InputError
from stridewatch_drivers.devices import Device
from stridewatch_runtime import BrokerAddress, BrokerClients, in_background, run_until_stopped, wait_at_most

if TYPE_CHECKING:
    from stridewatch_gateway import Gateway

DEFAULT_BROKER_PORT = 1883

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class ServerSettings:
    """What a server is started with.

    With no `broker` the embedded one runs, on `broker_port`. A port of 0 is any that is free.
    """

    data_dir: Path
    host: str = "127.0.0.1"
    port: int = 0
    database_url: str | None = field(default=None, repr=False)
    broker: BrokerAddress | None = None
    broker_port: int | None = None
    devices: Sequence[str | Device] = ()
    capture_limit_mb: float = 5000
    public_url: str | None = None
    allowed_origins: Sequence[str] = ()
    admin_token: str | None = field(default=None, repr=False)


@dataclass(frozen=True, slots=True)
class RunningServer:
    """The parts of a server that has started. `new_admin_token` is set only by the start that made it."""

    url: str
    broker: BrokerAddress
    services: Services
    gateway: "Gateway | None"
    new_admin_token: str | None = field(repr=False)


def serve(settings: ServerSettings, on_ready: Callable[[RunningServer], None]) -> None:
    """Serve until a signal to stop, and then store the open sessions. Raises if every device fails."""

    async def serve_until(stop: asyncio.Event) -> None:
        async with running_server(settings) as server:
            on_ready(server)
            await keep_serving(server, stop)

    run_until_stopped(serve_until)


@asynccontextmanager
async def running_server(settings: ServerSettings) -> AsyncIterator[RunningServer]:
    """Run the broker and the API for the length of the block. `keep_serving` starts the gateway."""
    async with AsyncExitStack() as stack:
        # First, or a second server would be told to change its port.
        database = stack.enter_context(open_database_to_serve(settings.data_dir, settings.database_url))
        listener = stack.enter_context(listen(settings.host, settings.port))
        broker = settings.broker or await stack.enter_async_context(_embedded_broker(settings.broker_port))
        gateway = _make_gateway(settings, broker) if settings.devices else None
        BrokerClients(broker)  # Refuses a bad CA file now, before a token is made that is shown only once.
        with translate_failures("cannot start"), database.writing() as db:
            new_admin_token = ensure_admin_token(db, settings.admin_token)
        services = await stack.enter_async_context(
            running_api(
                listener, database, broker, settings.data_dir, allowed_origins=settings.allowed_origins
            )
        )
        services.public_url = settings.public_url
        yield RunningServer(url_of(listener), broker, services, gateway, new_admin_token)


async def keep_serving(server: RunningServer, stop: asyncio.Event) -> None:
    """Run the server's gateway, if it has one, and return once `stop` is set."""
    # Otherwise every full collection walks all that was imported, while frames wait.
    gc.freeze()
    if server.gateway is not None:
        await _run_gateway(server.gateway, server.services.broker.connected, stop)
    await stop.wait()


async def _run_gateway(gateway: "Gateway", subscribed: asyncio.Event, stop: asyncio.Event) -> None:
    """Run the gateway once the API is listening to the broker, so that it misses none of the frames."""
    if not subscribed.is_set():
        log.warning("the devices will start once the broker answers")
    while not (subscribed.is_set() or stop.is_set()):
        await wait_at_most(0.1, subscribed)
    if stop.is_set():
        return
    await gateway.run_until(stop)
    if not stop.is_set():
        log.info("all devices have ended; still serving")


def _make_gateway(settings: ServerSettings, broker: BrokerAddress) -> "Gateway":
    # Only a server with devices pays for loading numba.
    from stridewatch_gateway import Gateway, default_name

    # The suffix leaves the plain name to a `stridewatch gateway` that shares the data directory.
    name = f"{default_name(settings.data_dir)}-serve"
    limit_bytes = round(settings.capture_limit_mb * 1e6)
    return Gateway(broker, settings.devices, settings.data_dir, name, capture_limit_bytes=limit_bytes)


@asynccontextmanager
async def _embedded_broker(port: int | None) -> AsyncIterator[BrokerAddress]:
    try:
        broker = EmbeddedBroker(DEFAULT_BROKER_PORT if port is None else port)
    except InputError:
        if port is not None:
            raise
        broker = EmbeddedBroker()
    with broker:
        async with in_background(broker.keep_running()):
            yield broker.address
