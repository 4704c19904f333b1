"""Warns of storage that is full, read-only, moved or damaged, and of a clock that jumps. It names no path."""

import asyncio
import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from stridewatch_api.db import Database
from stridewatch_runtime import ActiveWarnings, ClockWatch

LOW_SPACE_BYTES = 200_000_000

_CHECK_EVERY_S = 1.0
# Longer than a gateway waits to send a session again, so the warning stands for as long as any is waiting.
_FULL_FOR_S = 60.0


class HostWatch:
    def __init__(self, database: Database, data_dir: Path) -> None:
        self.troubles = ActiveWarnings()
        self._database = database
        self._data_dir = data_dir
        self._storage_fault: str | None = None
        self._folder = database.sqlite_path.parent if database.sqlite_path else data_dir
        self._clock = ClockWatch(
            self.troubles, "Stored sessions are unharmed; check the dates of assignments made around then"
        )

    async def run(self) -> None:
        while True:
            self._clock.check()
            self._check_database()
            with suppress(OSError):
                await asyncio.to_thread(self._check_disk)
            await asyncio.sleep(_CHECK_EVERY_S)

    def _check_database(self) -> None:
        if time.monotonic() - self._database.found_full_s < _FULL_FOR_S:
            self.troubles.report(
                "full",
                "the database's disk is full, so nothing new can be stored. Live sessions wait at their "
                "gateways; free some space",
            )
        else:
            self.troubles.clear("full")

    def _check_disk(self) -> None:
        fault = self._database.storage_fault()
        fault = f"nothing new can be stored: {fault}" if fault else self._data_dir_fault()
        if fault != self._storage_fault:
            self._storage_fault = fault
            self.troubles.clear("storage")
            if fault:
                self.troubles.report("storage", fault)
        self._check_space()

    def _data_dir_fault(self) -> str | None:
        if os.access(self._data_dir, os.W_OK):
            return None
        if os.access(self._data_dir, os.F_OK):
            return "the data directory is read-only, so uploads may fail; make it writable"
        return "the data directory has been moved or deleted, so uploads fail; put it back, or restart"

    def _check_space(self) -> None:
        if shutil.disk_usage(self._folder).free < LOW_SPACE_BYTES:
            self.troubles.report(
                "space", f"the server's disk has under {LOW_SPACE_BYTES / 1e6:.0f} MB left; free some space"
            )
        else:
            self.troubles.clear("space")
