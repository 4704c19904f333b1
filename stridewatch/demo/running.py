"""The running demo: a server in a scratch directory, its treadmills, and a live table in the terminal."""

import asyncio
import gc
import math
import os
import sys
import threading
import time
import webbrowser
from collections.abc import AsyncGenerator, Awaitable, Callable
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from rich import box
from rich.live import Live
from rich.table import Table

from stridewatch.demo import plan
from stridewatch.demo.plan import RATE_HZ, Outing, TreadmillSchedule, sensor_info
from stridewatch.demo.season import DemoTeam, assign, seed_database
from stridewatch.serving import (
    RunningServer,
    ServerSettings,
    keep_serving,
    running_server,
)
from stridewatch.status_table import print_status
from stridewatch.terminal import err, format_number, out
from stridewatch_api import listen
from stridewatch_api.db import Database, RunnerRow, TeamRow, open_database
from stridewatch_api.domain.access import SERVER, new_secret, sign_in_link
from stridewatch_api.domain.reports import team_status
from stridewatch_api.domain.treadmill import running_test, start_treadmill_test, stop_treadmill_test
from stridewatch_api.services import LiveRun, Services, live_runs
from stridewatch_core import Argument, InputError, SampleBlock
from stridewatch_core.records import Command, Session
from stridewatch_core.treadmill import DEFAULT_PROTOCOL
from stridewatch_drivers.devices import Device, DeviceUri
from stridewatch_runtime import run_until_stopped

DEFAULT_PORT = 8000

_CAPTURE_LIMIT_MB = 200
_LAST_FRAMES_S = 0.3
_TICK_S = 0.1
_MAX_BLOCK_S = 5.0
_REDRAW_INTERVAL_S = 1.0
# With no terminal to redraw in, each table stays in the output.
_PRINT_INTERVAL_S = 60.0

# Takes the sensor, the outing that begins, and its Unix time.
_OnStart = Callable[[str, Outing, float], Awaitable[None]]


def choose_port(wanted: int | None) -> int:
    """Return `wanted`, which must be free. With none, return the default port if it is free, or else 0."""
    port = DEFAULT_PORT if wanted is None else wanted
    try:
        listen("127.0.0.1", port).close()
    except InputError:
        if wanted is not None:
            remedy = f"stop what uses it, or leave out {Argument('port')}"
            raise InputError(f"port {port} is not free; {remedy}") from None
        return 0
    return port


class Demo:
    """Serves a simulated season and three treadmills until a signal to stop, and then deletes it all."""

    _server: RunningServer
    _team: DemoTeam

    def __init__(self, season: list[tuple[plan.PastRun, Session]], port: int, *, opens_browser: bool) -> None:
        self._season = season
        self._port = port
        self._opens_browser = opens_browser
        self._token = os.environ.get("STRIDEWATCH_ADMIN_TOKEN") or new_secret()
        self._treadmills = [
            _SimulatedTreadmill(schedule, self._begin_outing) for schedule in plan.treadmill_schedules()
        ]

    def run(self) -> None:
        # Outside the event loop, whose threads may write until it has closed.
        with TemporaryDirectory(prefix="stridewatch-demo-") as scratch:
            run_until_stopped(partial(self._serve, Path(scratch)))
        err.print("The demo has stopped, and its data are gone.")

    async def _serve(self, scratch: Path, stop: asyncio.Event) -> None:
        settings = ServerSettings(
            data_dir=scratch,
            port=self._port,
            broker_port=0,
            devices=self._treadmills,
            capture_limit_mb=_CAPTURE_LIMIT_MB,
            admin_token=self._token,
        )
        with open_database(settings.data_dir) as database, database.writing() as db:
            self._team = seed_database(db, self._season)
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
        await asyncio.to_thread(_print_team_status, server.services.database, self._team.team_id)
        out.print(f"\nThe demo is serving at {server.url}; press Ctrl-C to stop it.", soft_wrap=True)
        out.print(f"  Sign in   {link}\n  API docs  {server.url}/docs\n", soft_wrap=True)
        if self._opens_browser and _has_screen():
            threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()
        await _show_live_table(server.services)

    async def _begin_outing(self, sensor: str, outing: Outing, start_s: float) -> None:
        test_id = await asyncio.to_thread(self._hand_over, sensor, outing, start_s)
        if test_id is not None and self._server.gateway is not None:
            # By way of the broker this would come too late for an outing that is catching up.
            self._server.gateway.handle_command(Command(action="start-test", sensor=sensor, test_id=test_id))
            await asyncio.sleep(0.1)

    def _hand_over(self, sensor: str, outing: Outing, start_s: float) -> str | None:
        """Assign the sensor and start any test, as a coach would. Return the id of the test, if any."""
        services, since = self._server.services, datetime.fromtimestamp(start_s, UTC)
        with services.changing_assignments() as db:
            if earlier := running_test(db, sensor):
                stop_treadmill_test(earlier, services.hub.runs)
            runner = db.get(RunnerRow, self._team.runner_ids[outing.runner])
            if runner is None:
                return None  # A visitor has deleted them.
            assignment = assign(db, sensor, runner, since)
            if not outing.is_test:
                return None
            test = start_treadmill_test(db, assignment, DEFAULT_PROTOCOL, start_s)
            test.started_at = since
            return test.id


def _has_screen() -> bool:
    """Whether there is a desktop. Without one, Python would open a text browser in this terminal."""
    return sys.platform in ("win32", "darwin") or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    )


class _SimulatedTreadmill(Device):
    """A treadmill that is in use all day, as a device for the gateway.

    Its first outing began some minutes ago, and is played as fast as it is read until it has caught up.
    """

    waits_for_reader = True

    def __init__(self, schedule: TreadmillSchedule, on_start: _OnStart) -> None:
        super().__init__(DeviceUri.parse(f"sim:?sensor={schedule.sensor}"))
        self.sensors = {schedule.sensor: sensor_info(schedule.sensor)}
        self.has_caught_up = asyncio.Event()
        self._schedule = schedule
        self._on_start = on_start

    async def _stream(self) -> AsyncGenerator[SampleBlock, None]:
        sensor = self._schedule.sensor
        start_s = math.floor(time.time() - self._schedule.under_way_s)
        for outing in self._schedule.outings:
            simulated = outing.simulate()
            # The gateway takes no command for a sensor until it has had a sample from it.
            yield simulated.read_block(1, start_s, sensor)
            await self._on_start(sensor, outing, start_s)
            while not simulated.ended:
                played_s = simulated.samples_read / RATE_HZ
                due_s = time.time() - start_s - played_s
                if due_s < _TICK_S:
                    self.has_caught_up.set()
                    await asyncio.sleep(_TICK_S)
                    continue
                self.telemetry[sensor] = outing.telemetry(played_s)
                yield simulated.read_block(int(min(due_s, _MAX_BLOCK_S) * RATE_HZ), start_s, sensor)
            start_s += round(simulated.seconds)


def _print_team_status(database: Database, team_id: str) -> None:
    with database.reading() as db:
        print_status(team_status(db, SERVER, db.get_one(TeamRow, team_id)))


async def _show_live_table(services: Services) -> None:
    """Keep the table of live numbers up to date, until cancelled."""
    if not out.is_terminal or out.is_dumb_terminal:
        while True:
            out.print(await asyncio.to_thread(_live_table, services))
            await asyncio.sleep(_PRINT_INTERVAL_S)
    with Live(console=out, auto_refresh=False) as live:
        while True:
            live.update(await asyncio.to_thread(_live_table, services), refresh=True)
            await asyncio.sleep(_REDRAW_INTERVAL_S)


def _live_table(services: Services) -> Table:
    table = Table(
        *("Runner", "Doing", "km/h", "Steps/min", "Heart rate", "Entropy", "Usual"),
        title="On the treadmills now",
        title_justify="left",
        title_style="bold",
        caption_justify="left",
        caption_style="yellow",
        box=box.SIMPLE_HEAD,
    )
    notices = []
    with services.database.reading() as db:
        for run in live_runs(db, SERVER, services.hub, services.hub.runs.sensors(), last_seconds=1):
            runner = db.get(RunnerRow, run.runner_id or "")
            name = runner.name if runner else run.sensor
            if run.series.t:
                table.add_row(name, *_live_cells(run))
            notices += [f"{name}: {notice.text}" for notice in run.notices[-1:]]
    table.caption = "\n".join(notices)
    return table


def _live_cells(run: LiveRun) -> list[str]:
    series, band = run.series, run.usual.control_entropy
    return [
        f"stage {len(run.test.stages)}" if run.test else series.activity[-1],
        format_number(series.speed_kmh[-1], 1),
        format_number(series.cadence_spm[-1], 0),
        format_number(series.heart_rate_bpm[-1], 0),
        format_number(series.control_entropy[-1], 2),
        f"{band.low:.2f} to {band.high:.2f}" if band and series.activity[-1] == "running" else "",
    ]
