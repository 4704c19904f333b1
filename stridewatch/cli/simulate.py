"""`stridewatch simulate`: write simulated data, or run a simulated base station."""

import shlex
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

from stridewatch_core import InputError

_FIRST_NODE = 101

commands = Typer(help="Make simulated data, to try stridewatch without a sensor.")


@commands.command("run")
def simulate_run(
    out: Annotated[Path, Argument(help="The file to write: NAME.gt3x, NAME.csv or NAME.csv.gz.")],
    script: Annotated[
        str,
        Option(
            help="What the runner does, as NAME:SECONDS@KMH~ENTROPY with the last two optional. "
            "The names are stand, walk, run, tire and treadmill."
        ),
    ] = "stand:10,walk:30,run:600,walk:30",
    seconds: Annotated[float | None, Option(help="Cut the script short, or prolong its last phase.")] = None,
    rate: Annotated[float, Option(help="Samples a second, from 25 to 1024.")] = 100,
    runner: Annotated[int, Option(min=0, help="Which simulated runner; each has a gait of their own.")] = 1,
    seed: Annotated[int, Option(min=0, help="Which outing of that runner.")] = 1,
    start: Annotated[
        str | None, Option(help="When it began, as 2026-09-01T07:30+01:00. By default it has just ended.")
    ] = None,
) -> None:
    """Write a simulated run as an ActiGraph file or as CSV."""
    from stridewatch import terminal
    from stridewatch_drivers.simulators import RunnerProfile, SimulatedRun, parse_script, write_run

    phases = parse_script(script)
    outing = SimulatedRun(
        phases, rate_hz=rate, seconds=seconds, seed=seed, runner=RunnerProfile.from_seed(runner)
    )
    with terminal.progress_bar(out.name) as on_progress:
        write_run(out, outing, runner=runner, start=start, on_progress=on_progress)
    terminal.out.print(
        f"Wrote {outing.seconds:,.0f} s of simulated data at {rate:g} Hz to {out}", soft_wrap=True
    )


@commands.command("season")
def simulate_season(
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

    from stridewatch import terminal
    from stridewatch_drivers.simulators import SeasonPlan, write_season
    from stridewatch_drivers.tables import parse_date, parse_zone

    zone = ZoneInfo("UTC") if timezone.upper() == "UTC" else parse_zone(timezone)
    if not isinstance(zone, ZoneInfo):
        raise InputError("a team's zone needs a name, for its summer time; give --timezone as Europe/Paris")
    last = parse_date(last_day) if last_day else datetime.now(zone).date() - timedelta(1)
    if not 1980 <= last.year <= 2100:
        raise InputError("--last-day must lie between 1980 and 2100")
    plan = SeasonPlan(last, zone, runners, weeks, minutes, effect, seed)
    with terminal.progress_bar("Simulating") as on_progress:
        team = write_season(out, plan, on_progress)

    runs = sum(len(runner.runs) for runner in team)
    lines = [
        f"Wrote {runs:,} simulated runs, from {plan.first_day} to {last}, to {out}. Planted in them:",
        *(f"  {runner.name}: {runner.planted}" for runner in team if runner.planted),
        f"Next: stridewatch import {shlex.quote(str(out))} --data scratch",
    ]
    terminal.out.print("\n".join(lines), soft_wrap=True)


@commands.command("study")
def simulate_study(
    kind: Annotated[
        Literal["measures", "groups", "trunk-foot", "synchrony", "balance"], Argument(help="The study.")
    ],
    folder: Annotated[Path, Argument(help="A new or empty folder for its files.")],
    people: Annotated[int | None, Option(min=1, max=200, help="How many take part.")] = None,
    seed: Annotated[int, Option(min=0, help="Another seed gives other people.")] = 0,
) -> None:
    """Write an example study for `stridewatch lab`: recordings, and study.csv, which lists them."""
    import numpy as np

    from stridewatch.terminal import progress_bars
    from stridewatch_studies import EXAMPLE_STUDIES, write_listing

    listing = folder / "study.csv"
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"{folder} already holds something; choose a new folder, so that no real study is overwritten"
        )
    folder.mkdir(parents=True, exist_ok=True)
    example = EXAMPLE_STUDIES[kind]
    with progress_bars() as bars:
        written = example.write(folder, people or example.people, np.random.default_rng(seed))
        rows = list(bars.track(written, description="Simulating"))
    write_listing(listing, rows)
    print(f"Wrote {len(rows)} simulated recordings. Next:")
    print(f"stridewatch lab {kind} {shlex.quote(str(listing))}{example.options}")


def _share_option(what: str) -> object:
    return Option(min=0, max=1, metavar="SHARE", help=f"Share of packets {what}.")


@commands.command("base")
def simulate_base(
    nodes: Annotated[int, Option(min=1, max=64, help="How many nodes, each on its own runner.")] = 1,
    dialect: Annotated[
        Literal["bare", "v1", "v1-200", "v2", "v3"], Option(help="The generation of base and node.")
    ] = "v3",
    speed: Annotated[float, Option(min=0.1, max=1000, help="Times faster than real time.")] = 1.0,
    lose: Annotated[float, _share_option("lost")] = 0.0,
    repeat: Annotated[float, _share_option("sent twice")] = 0.0,
    corrupt: Annotated[float, _share_option("damaged")] = 0.0,
    seed: Annotated[int, Option(min=0, help="Chooses the runners and the faults.")] = 0,
) -> None:
    """Run a MicroStrain base station on a pseudo-terminal until Ctrl-C, and print its port."""
    if sys.platform == "win32":
        raise InputError("Windows has no pseudo-terminals; use `--device sim:` to try stridewatch, or WSL")

    import tempfile

    from stridewatch.terminal import err
    from stridewatch_drivers.devices.microstrain.simulator import (
        DIALECTS,
        BaseOnTerminal,
        RadioFaults,
        SimulatedBase,
        SimulatedNode,
        endless_run,
    )
    from stridewatch_runtime import until_stopped

    base = SimulatedBase(
        DIALECTS[dialect],
        [SimulatedNode(_FIRST_NODE + i, DIALECTS[dialect], endless_run(seed + i)) for i in range(nodes)],
        speed=speed,
        faults=RadioFaults(lost=lose, repeated=repeat, corrupted=corrupt, seed=seed),
        announces=True,
    )
    with (
        until_stopped(),
        tempfile.TemporaryDirectory(prefix="stridewatch-") as folder,
        BaseOnTerminal(base, Path(folder) / "base") as terminal,
    ):
        print(terminal.port, flush=True)
        err.print(
            f"A simulated base is on this port until Ctrl-C. Try: stridewatch scan --port {terminal.port}"
        )
        while True:
            time.sleep(1)
