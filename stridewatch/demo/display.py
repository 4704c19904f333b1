"""The demo in the terminal: the team's status once, and then the live numbers."""

import asyncio

from rich import box
from rich.live import Live
from rich.table import Table

from stridewatch.cli import figure, out, print_status
from stridewatch_api import Services
from stridewatch_api.db import Database, RunnerRow, TeamRow
from stridewatch_api.domain.access import SERVER
from stridewatch_api.domain.reports.team_status import team_status
from stridewatch_api.services.live import LiveRun, live_runs

REDRAW_EVERY_S = 1.0
# With no terminal to redraw in, each table stays in the output.
PRINT_EVERY_S = 60.0


def show_team(database: Database, team_id: str) -> None:
    with database.reading() as db:
        print_status(team_status(db, SERVER, db.get_one(TeamRow, team_id)))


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
                table.add_row(name, *_readings(run))
            notices += [f"{name}: {notice.text}" for notice in run.notices[-1:]]
    table.caption = "\n".join(notices)
    return table


async def show_live_numbers(services: Services) -> None:
    """Until cancelled."""
    if not out.is_terminal or out.is_dumb_terminal:
        while True:
            out.print(await asyncio.to_thread(_live_table, services))
            await asyncio.sleep(PRINT_EVERY_S)
    with Live(console=out, auto_refresh=False) as live:
        while True:
            live.update(await asyncio.to_thread(_live_table, services), refresh=True)
            await asyncio.sleep(REDRAW_EVERY_S)


def _readings(run: LiveRun) -> list[str]:
    series, band = run.series, run.usual.control_entropy
    return [
        f"stage {len(run.test.stages)}" if run.test else series.activity[-1],
        figure(series.speed_kmh[-1], 1),
        figure(series.cadence_spm[-1], 0),
        figure(series.heart_rate_bpm[-1], 0),
        figure(series.control_entropy[-1], 2),
        f"{band.low:.2f} to {band.high:.2f}" if band and series.activity[-1] == "running" else "",
    ]
