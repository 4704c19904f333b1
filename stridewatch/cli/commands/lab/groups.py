from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from stridewatch.cli import lab_options
from stridewatch_core import InputError


@lab_options.with_shared
def command(
    shared: lab_options.Shared,
    inputs: Annotated[
        list[Path] | None, Argument(help="Recordings, or one CSV or xlsx table that lists them.")
    ] = None,
    out: lab_options.Out = Path("groups-results"),
    server: Annotated[
        str | None, Option(help="Take stored tests from this server: http://HOST:PORT.")
    ] = None,
    token: Annotated[str | None, Option(help="For --server. Safer as STRIDEWATCH_TOKEN.")] = None,
    method: Annotated[
        Literal["parshad2012", "control", "gruber2021"],
        Option(help="For files. Stored tests keep their own."),
    ] = "parshad2012",
    symbols: Annotated[
        int | None,
        Option(min=2, max=64, help="parshad2012's alphabet. By default, the smallest unsaturated."),
    ] = None,
    slowest: Annotated[float, Option(min=0, help="The slowest stage to compare, in km/h.")] = 8,
    fastest: Annotated[float, Option(min=0, help="The fastest stage to compare, in km/h.")] = 16,
    first_speed: Annotated[float, Option(min=0, max=25, help="The speed at which files start, in km/h.")] = 2,
    speed_step: Annotated[float, Option(min=0.5, max=25, help="Its rise from stage to stage, in km/h.")] = 2,
    stage_seconds: Annotated[float, Option(min=30, max=3600, help="The length of a stage in files.")] = 120,
) -> None:
    """Compare the shapes of entropy curves in treadmill tests (Parshad 2012).

    A table lists subject, group, and a file or a stored session. Without one, each folder of files is a
    group; with --server alone, each team is.
    """
    inputs = inputs or []
    if not inputs and server is None:
        raise InputError("give recordings, a table that lists them, or --server for stored tests")
    with ExitStack() as stack:
        context = stack.enter_context(lab_options.study(shared, inputs, out))
        from stridewatch_studies.groups import Settings, rising_protocol, run

        trials, stored = context.trials(inputs, with_sessions=True), None
        if server is not None and not any(trial.file for trial in trials if not trial.session):
            from stridewatch_studies.groups import StoredTests

            stored = stack.enter_context(closing(StoredTests(server, token)))
            trials = stored.named(trials)
        protocol = rising_protocol(first_speed, speed_step, stage_seconds)
        run(trials, context, Settings(method, symbols, slowest, fastest, protocol), stored)
