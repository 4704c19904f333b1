"""Warns of a disk that is full or nearly so, and of a clock that jumps. It names no path or person."""

import asyncio
import shutil
import time
from contextlib import suppress
from pathlib import Path

from stridewatch_api.database.connection import Database
from stridewatch_drivers.host.clock import ClockWatch
from stridewatch_drivers.host.troubles import Troubles

LOW_SPACE_BYTES = 200_000_000

_LOOK_EVERY_S = 1.0
# Longer than a gateway waits to send a session again, so the warning stands for as long as any is waiting.
_FULL_FOR_S = 60.0


class HostWatch:
    def __init__(self, database: Database, data_dir: Path) -> None:
        self.troubles = Troubles()
        self._database = database
        self._folder = database.sqlite_path.parent if database.sqlite_path else data_dir
        self._clock = ClockWatch(
            self.troubles, "Stored sessions are unharmed; check the dates of assignments made around then"
        )

    async def run(self) -> None:
        while True:
            self._clock.check()
            self._check_database()
            with suppress(OSError):
                await asyncio.to_thread(self._check_space)
            await asyncio.sleep(_LOOK_EVERY_S)

    def _check_database(self) -> None:
        if time.monotonic() - self._database.found_full_s < _FULL_FOR_S:
            self.troubles.report(
                "full",
                "the database's disk is full, so nothing new can be stored. Live sessions wait at their "
                "gateways; free some space",
            )
        else:
            self.troubles.clear("full")

    def _check_space(self) -> None:
        if shutil.disk_usage(self._folder).free < LOW_SPACE_BYTES:
            self.troubles.report(
                "space", f"the server's disk has under {LOW_SPACE_BYTES / 1e6:.0f} MB left; free some space"
            )
        else:
            self.troubles.clear("space")
