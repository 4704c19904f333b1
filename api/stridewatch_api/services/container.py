"""The long-lived parts of a running server, which its routes share."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stridewatch_api.db import Database, Db
from stridewatch_api.services.broker import BrokerConnection
from stridewatch_api.services.live import LiveHub
from stridewatch_api.services.monitoring import HostWatch
from stridewatch_api.services.uploads import UploadFolder, WorkerPool
from stridewatch_api.services.webhooks import deliver_webhooks


class Services:
    """Holds the database, the broker connection and the background services of one server."""

    def __init__(self, database: Database, data_dir: Path, hub: LiveHub, broker: BrokerConnection) -> None:
        self.database = database
        self.host = HostWatch(database, data_dir)
        self.uploads = UploadFolder(data_dir)
        self.workers = WorkerPool(database, data_dir)
        self.public_url: str | None = None
        self.hub = hub
        self.broker = broker

    async def run(self) -> None:
        """Run the background services until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.host.run())
            tasks.create_task(self.workers.run())
            tasks.create_task(self.hub.run())
            tasks.create_task(deliver_webhooks(self.database))

    @contextmanager
    def changing_assignments(self) -> Iterator[Db]:
        """Open a write after which a live sensor may be someone else's, and then tell the gateways."""
        with self.database.writing() as db:
            yield db
        self.broker.assignments_changed()
