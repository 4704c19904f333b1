"""Keeps the gateways' drift notices."""

import asyncio
import logging
from collections import deque

from stridewatch_api.clock import now
from stridewatch_api.db import DATABASE_FAILURES, Database, NoticeRow, describe_failure
from stridewatch_api.domain.roster import assignment_at
from stridewatch_core.records import Notice

MOST_WAITING = 1000
RETRY_AFTER_S = 2.0

log = logging.getLogger(__name__)


class NoticeIntake:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._unsaved: deque[Notice] = deque(maxlen=MOST_WAITING)
        self._has_news = asyncio.Event()

    def accept(self, notice: Notice) -> None:
        self._unsaved.append(notice)
        self._has_news.set()

    async def run(self) -> None:
        while True:
            await self._has_news.wait()
            self._has_news.clear()
            batch = list(self._unsaved)
            self._unsaved.clear()
            try:
                await asyncio.to_thread(self._save, batch)
            except DATABASE_FAILURES as error:
                log.warning(
                    "drift notices must wait, because the database failed: %s", describe_failure(error)
                )
                self._unsaved.extend(batch)
                self._has_news.set()
                await asyncio.sleep(RETRY_AFTER_S)

    def _save(self, notices: list[Notice]) -> None:
        with self._database.writing() as db:
            for notice in notices:
                held = assignment_at(db, notice.sensor, now())
                row = NoticeRow(sensor=notice.sensor, t=notice.t, notice=notice.model_dump(mode="json"))
                row.runner_id = held.runner_id if held else None
                db.merge(row)
