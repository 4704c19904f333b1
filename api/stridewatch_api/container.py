"""The long-lived parts of a running server, which its routes share."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stridewatch_api.db import Database, Db
from stridewatch_api.mqtt import MqttIntake
from stridewatch_api.services import deliver_webhooks
from stridewatch_api.services.live import LiveHub
from stridewatch_api.services.monitoring import HostWatch
from stridewatch_api.services.uploads import Uploads, WorkerPool
from stridewatch_runtime import BrokerAddress


class Services:
    """To be made on the event loop that will run it."""

    def __init__(self, database: Database, broker: BrokerAddress, data_dir: Path) -> None:
        self.database = database
        self.host = HostWatch(database, data_dir)
        self.uploads = Uploads(data_dir)
        self.workers = WorkerPool(database, data_dir)
        self.public_url: str | None = None
        self.hub = LiveHub(data_dir)
        self.intake = MqttIntake(database, broker, self.hub)

    async def run(self) -> None:
        """Until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.host.run())
            tasks.create_task(self.workers.run())
            tasks.create_task(self.hub.run())
            tasks.create_task(self.intake.run())
            tasks.create_task(deliver_webhooks(self.database))

    @contextmanager
    def changing_assignments(self) -> Iterator[Db]:
        """A write after which a live sensor may be someone else's."""
        with self.database.writing() as db:
            yield db
        self.intake.handovers.notice_change()
