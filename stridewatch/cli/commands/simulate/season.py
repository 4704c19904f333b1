import shlex
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from stridewatch_core import InputError


def command(
    out: Annotated[Path, Argument(help="A new folder. At the default sizes it takes about 500 MB.")],
    runners: Annotated[int, Option(min=1, max=999, help="How many, each with a sensor.")] = 30,
    weeks: Annotated[int, Option(min=2, max=104, help="Of three runs and one download each.")] = 14,
    minutes: Annotated[float, Option(min=3.5, max=120, help="The length of a usual run.")] = 10,
    effect: Annotated[
        float, Option(min=-0.5, max=0.5, help="The planted change in entropy; 0 for none.")
    ] = -0.25,
    last_day: Annotated[str | None, Option(help="As 2026-11-29; by default, yesterday.")] = None,
    timezone: Annotated[str, Option(help="The team's, by name.")] = "America/New_York",
    seed: Annotated[int, Option(min=0, help="Which team and season.")] = 1,
) -> None:
    """Write a simulated season: a roster, pain, injuries and weekly .gt3x downloads that overlap."""
    from zoneinfo import ZoneInfo

    from stridewatch.cli import terminal
    from stridewatch_drivers.simulators import SeasonPlan, write_season
    from stridewatch_drivers.tables import parse_date, parse_zone

    zone = ZoneInfo("UTC") if timezone.upper() == "UTC" else parse_zone(timezone)
    if not isinstance(zone, ZoneInfo):
        raise InputError("a team's zone needs a name, for its summer time; give --timezone as Europe/Paris")
    last = parse_date(last_day) if last_day else datetime.now(zone).date() - timedelta(1)
    if not 1980 <= last.year <= 2100:
        raise InputError("--last-day must lie between 1980 and 2100")
    plan = SeasonPlan(last, zone, runners, weeks, minutes, effect, seed)
    with terminal.showing_progress("Simulating") as on_progress:
        team = write_season(out, plan, on_progress)

    runs = sum(len(runner.outings) for runner in team)
    lines = [
        f"Wrote {runs:,} simulated runs, from {plan.first_day} to {last}, to {out}. Planted in them:",
        *(f"  {runner.name}: {runner.planted}" for runner in team if runner.planted),
        f"Next: stridewatch import {shlex.quote(str(out))} --data scratch",
    ]
    terminal.out.print("\n".join(lines), soft_wrap=True)
