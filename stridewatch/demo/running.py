"""Puts the demo together in a scratch directory, and keeps it going."""

import asyncio
import gc
import os
import sys
import threading
import webbrowser
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from stridewatch.cli import err, out
from stridewatch.demo import plan
from stridewatch.demo.display import show_live_numbers, show_team
from stridewatch.demo.outings import Outing
from stridewatch.demo.seeding import Roster, lend, seed
from stridewatch.demo.treadmills import Treadmill
from stridewatch.serving import Server, ServerSettings, keep_serving, run_until_signalled, running_server
from stridewatch_api.db import RunnerRow, open_database
from stridewatch_api.domain.access import new_secret
from stridewatch_api.domain.treadmill import start_test, stop_test, test_under_way
from stridewatch_api.http.routes import sign_in_link
from stridewatch_core.records import Command, Session
from stridewatch_core.treadmill import DEFAULT_PROTOCOL

CAPTURE_LIMIT_MB = 200
_LAST_FRAMES_S = 0.3


class Demo:
    _server: Server
    _roster: Roster

    def __init__(self, season: list[tuple[plan.PastRun, Session]], port: int, *, opens_browser: bool) -> None:
        self._season = season
        self._port = port
        self._opens_browser = opens_browser
        self._token = os.environ.get("STRIDEWATCH_ADMIN_TOKEN") or new_secret()
        self._treadmills = [Treadmill(booking, self._begin_outing) for booking in plan.bookings()]

    def run(self) -> None:
        # Outside the event loop, whose threads may write until it has closed.
        with TemporaryDirectory(prefix="stridewatch-demo-") as scratch:
            run_until_signalled(partial(self._serve, Path(scratch)))
        err.print("The demo has stopped, and its data are gone.")

    async def _serve(self, scratch: Path, stop: asyncio.Event) -> None:
        settings = ServerSettings(
            data_dir=scratch,
            port=self._port,
            broker_port=0,
            devices=self._treadmills,
            capture_limit_mb=CAPTURE_LIMIT_MB,
            admin_token=self._token,
        )
        with open_database(settings.data_dir) as database, database.writing() as db:
            self._roster = seed(db, self._season)
        self._season.clear()
        gc.freeze()
        gc.enable()
        async with running_server(settings) as self._server, asyncio.TaskGroup() as tasks:
            showing = tasks.create_task(self._show())
            await keep_serving(self._server, stop)
            showing.cancel()

    async def _show(self) -> None:
        for treadmill in self._treadmills:
            await treadmill.has_caught_up.wait()
        await asyncio.sleep(_LAST_FRAMES_S)
        server = self._server
        link = sign_in_link(server.url, self._token)
        await asyncio.to_thread(show_team, server.services.database, self._roster.team_id)
        out.print(f"\nThe demo is serving at {server.url}; press Ctrl-C to stop it.", soft_wrap=True)
        out.print(f"  Sign in   {link}\n  API docs  {server.url}/docs\n", soft_wrap=True)
        if self._opens_browser and _has_screen():
            threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()
        await show_live_numbers(server.services)

    async def _begin_outing(self, sensor: str, outing: Outing, start_s: float) -> None:
        test_id = await asyncio.to_thread(self._hand_over, sensor, outing, start_s)
        if test_id is not None and self._server.gateway is not None:
            # By way of the broker this would come too late for an outing that is catching up.
            self._server.gateway.obey(Command(action="start-test", sensor=sensor, test_id=test_id))
            await asyncio.sleep(0.1)

    def _hand_over(self, sensor: str, outing: Outing, start_s: float) -> str | None:
        """Does what a coach would, and gives the id of the test if it has started one."""
        services, since = self._server.services, datetime.fromtimestamp(start_s, UTC)
        with services.changing_assignments() as db:
            if earlier := test_under_way(db, sensor):
                stop_test(earlier, services.hub.runs)
            runner = db.get(RunnerRow, self._roster.runner_ids[outing.runner])
            if runner is None:
                return None  # A visitor has deleted them.
            held = lend(db, sensor, runner, since)
            if not outing.is_test:
                return None
            test = start_test(db, held, DEFAULT_PROTOCOL, start_s)
            test.started_at = since
            return test.id


def _has_screen() -> bool:
    """Without one, Python would open a text browser in this very terminal."""
    return sys.platform in ("win32", "darwin") or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    )
