from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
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
    from stridewatch.cli import terminal
    from stridewatch_drivers.simulators import Runner, SimulatedRun, parse_script, write_run

    phases = parse_script(script)
    outing = SimulatedRun(phases, rate_hz=rate, seconds=seconds, seed=seed, runner=Runner.from_seed(runner))
    with terminal.showing_progress(out.name) as on_progress:
        write_run(out, outing, runner=runner, start=start, on_progress=on_progress)
    terminal.out.print(
        f"Wrote {outing.seconds:,.0f} s of simulated data at {rate:g} Hz to {out}", soft_wrap=True
    )
