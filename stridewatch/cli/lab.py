"""`stridewatch lab`: a command for each study."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

from stridewatch.cli import lab_options, options
from stridewatch_core import InputError

commands = Typer(help="Gait-lab studies. Each writes tidy CSV files and one HTML report.")


@commands.command("measures")
@lab_options.with_shared
def measures(
    shared: lab_options.Shared,
    inputs: lab_options.Inputs,
    out: lab_options.Out = Path("measures-results"),
    columns: lab_options.Columns = None,
    seconds: lab_options.Seconds = 300,
    delay: lab_options.Delay = None,
    dimension: Annotated[
        int | None, Option(min=1, help="Embedding dimension. By default, by false neighbours.")
    ] = None,
    radius: lab_options.Radius = lab_options.DEFAULT_RADIUS,
) -> None:
    """Every measure of each recording, or of any column of a table."""
    with lab_options.study(shared, inputs, out, columns) as context:
        from stridewatch_studies.measures import Settings, run

        run(context.trials(inputs), context, Settings(seconds, delay, dimension, radius))


@commands.command("groups")
@lab_options.with_shared
def groups(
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

            stored = StoredTests(stack.enter_context(options.open_client(server, token)))
            trials = stored.named(trials)
        protocol = rising_protocol(first_speed, speed_step, stage_seconds)
        run(trials, context, Settings(method, symbols, slowest, fastest, protocol), stored)


@commands.command("trunk-foot")
@lab_options.with_shared
def trunk_foot(
    shared: lab_options.Shared,
    inputs: lab_options.Inputs,
    out: lab_options.Out = Path("trunk-foot-results"),
    seconds: lab_options.Seconds = 180,
    side: Annotated[
        Literal["left", "right"], Option(help="The foot to use where both were recorded.")
    ] = "right",
    radius: lab_options.Radius = lab_options.DEFAULT_RADIUS,
) -> None:
    """Variability of walking at the trunk and the foot (Craig 2015).

    A table lists file, subject, group and placement. Without one, name the files like p01_trunk.csv and
    p01_foot.csv. A table with measure and value columns gets the statistics alone.
    """
    with lab_options.study(shared, inputs, out) as context:
        from stridewatch_studies.trunk_foot import Settings, holds_measures, run, run_on_measures

        if len(inputs) == 1 and holds_measures(inputs[0]):
            run_on_measures(inputs[0], context.report)
        else:
            run(context.trials(inputs), context, Settings(seconds, side, radius))


@commands.command("synchrony")
@lab_options.with_shared
def synchrony(
    shared: lab_options.Shared,
    inputs: lab_options.Inputs,
    out: lab_options.Out = Path("synchrony-results"),
    columns: lab_options.Columns = None,
    alone: Annotated[str, Option(help="The condition in which people walk alone.")] = "solo",
    unprompted: Annotated[
        str, Option(help="The condition that is measured where locking is greatest.")
    ] = "paired",
    seconds: lab_options.Seconds = 120,
    settle: Annotated[
        float, Option(min=0, help="Seconds left out at the start of the other conditions.")
    ] = 30,
    delay: lab_options.Delay = None,
    dimension: Annotated[int, Option(min=1, help="Embedding dimension.")] = 6,
    surrogates: Annotated[int, Option(min=1, help="Phase-randomised copies of each walk alone.")] = 3,
) -> None:
    """Frequency locking and stability of people who walk side by side (Nessler 2009).

    A table lists file, subject, pair and condition. Without one, each two files are a pair.
    """
    with lab_options.study(shared, inputs, out, columns) as context:
        from stridewatch_studies.synchrony import Settings, run

        settings = Settings(alone, unprompted, seconds, settle, delay, dimension, surrogates)
        run(context.trials(inputs), context, settings)


@commands.command("balance")
@lab_options.with_shared
def balance(
    shared: lab_options.Shared,
    inputs: lab_options.Inputs,
    out: lab_options.Out = Path("balance-results"),
    seconds: lab_options.Seconds = 15,
    scale: Annotated[float, Option(min=0.1, help="Larger scales give lower centre frequencies.")] = 5.6,
    unit_length: Annotated[
        bool, Option(help="Scale each pattern to length 1, to compare shapes alone.")
    ] = False,
) -> None:
    """Intensity patterns of single-leg stances, and their reliability (Armstrong 2015).

    A table lists file, subject, visit and trial. Without one, name the files like p01_visit1_trial1.csv.
    """
    with lab_options.study(shared, inputs, out) as context:
        from stridewatch_studies.balance import Settings, run

        run(context.trials(inputs), context, Settings(seconds, scale, unit_length))
