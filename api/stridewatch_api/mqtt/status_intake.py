"""What gateways say of themselves and their sensors."""

import asyncio
import logging
from datetime import datetime

from sqlalchemy import insert, select, update

from stridewatch_api.clock import now
from stridewatch_api.db import DATABASE_FAILURES, Database, Db, GatewayRow, SensorRow, describe_failure
from stridewatch_core.records import GatewayStatus

SAVE_EVERY_S = 0.5

log = logging.getLogger(__name__)


class StatusIntake:
    """Saves each gateway's latest status, in batches so that many gateways cost one commit."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._unsaved: dict[str, GatewayStatus] = {}
        self._has_news = asyncio.Event()

    def accept(self, gateway: str, status: GatewayStatus) -> None:
        earlier = self._unsaved.get(gateway)
        if earlier is not None and not status.online and not status.sensors:
            status = earlier.model_copy(update={"online": False})
        self._unsaved[gateway] = status
        self._has_news.set()

    async def run(self) -> None:
        while True:
            await self._has_news.wait()
            self._has_news.clear()
            batch, self._unsaved = self._unsaved, {}
            try:
                await asyncio.to_thread(self._save, batch)
            except DATABASE_FAILURES as error:
                log.warning("the gateways' status was not saved: %s", describe_failure(error))
                self._unsaved = batch | self._unsaved
            await asyncio.sleep(SAVE_EVERY_S)

    def _save(self, batch: dict[str, GatewayStatus]) -> None:
        with self._database.writing() as db:
            for gateway, status in batch.items():
                _save_status(db, gateway, status, now())


def _save_status(db: Db, gateway: str, status: GatewayStatus, seen_at: datetime) -> None:
    """In bulk, since frames wait for the interpreter while hundreds of rows are loaded and compared."""
    document = status.model_dump(mode="json")
    db.merge(GatewayRow(name=gateway, status=document, seen_at=seen_at))
    reported = {sensor["sensor"]: sensor for sensor in document["sensors"]}
    known = select(SensorRow.id, SensorRow.gateway).where(SensorRow.id.in_(reported))
    gateway_of = dict(db.execute(known).all())
    new, changed = [], []
    for sensor_id, sensor in reported.items():
        row = {"id": sensor_id, "gateway": gateway, "status": sensor, "seen_at": seen_at}
        if sensor_id not in gateway_of:
            new.append(row)
        # A sensor that has moved to another gateway is still listed by the old one.
        elif gateway_of[sensor_id] in (None, gateway) or (status.online and sensor["link"] == "streaming"):
            changed.append(row)
    if new:
        db.execute(insert(SensorRow), new)
    if changed:
        db.execute(update(SensorRow), changed)
