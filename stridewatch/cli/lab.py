"""`stridewatch lab`: a command for each study."""

import inspect
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option, Typer

from stridewatch.cli import options
from stridewatch_core import InputError
from stridewatch_runtime import require_extra

if TYPE_CHECKING:
    from stridewatch_studies import StudyContext

_Inputs = Annotated[list[Path], Argument(help="Recordings, or one CSV or xlsx table that lists them.")]
_Out = Annotated[Path, Option(help="The folder for the report and the CSV files.")]
_Seconds = Annotated[float, Option(min=1, max=3 * 3600, help="The most of each recording to measure.")]
_Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        help="Measure this column of a table, not accelerations. Repeat it; the first gives the strides.",
    ),
]
_Radius = Annotated[
    float, Option(min=0.001, max=2, help="Recurrence radius, as a share of the mean distance.")
]
_Delay = Annotated[
    int | None, Option(min=1, help="Embedding delay in samples. By default, by mutual information.")
]
_From = Annotated[float | None, Option("--from", min=0, help="Skip this many seconds of each recording.")]
_To = Annotated[float | None, Option("--to", min=0, help="Stop this many seconds into each recording.")]
_Workers = Annotated[int | None, Option(min=1, help="Threads to use. By default, one for each core.")]

_DEFAULT_RADIUS = 0.25
_NOTES_PRINTED = 8

commands = Typer(help="Gait-lab studies. Each writes tidy CSV files and one HTML report.")


@dataclass(frozen=True, slots=True)
class _SharedOptions:
    """The options of every study."""

    from_s: _From = None
    to_s: _To = None
    rate: options.Rate = None
    units: options.Units = None
    date_order: options.DateOrder = None
    axes: options.Axes = None
    workers: _Workers = None


def _with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of `_SharedOptions` as options, in place of the command's first parameter."""
    _, *own = inspect.signature(command).parameters.values()
    fields = inspect.signature(_SharedOptions).parameters

    @wraps(command)
    def with_options(**given: Any) -> None:
        command(_SharedOptions(**{name: given.pop(name) for name in fields}), **given)

    with_options.__signature__ = inspect.Signature([*own, *fields.values()])  # type: ignore[attr-defined]
    return with_options


@contextmanager
def _running_study(
    shared: _SharedOptions, inputs: Sequence[Path], out: Path, columns: Sequence[str] | None = None
) -> Iterator["StudyContext"]:
    """Show progress while the study fills in its report, then write that and print the files' names."""
    require_extra("lab", "a study")
    from stridewatch.terminal import err, progress_bars
    from stridewatch_studies import StudyContext, StudyReport, TrialPool, TrialReader, report_style

    existing = next(folder for folder in (out.absolute(), *out.absolute().parents) if folder.exists())
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise InputError(f"{existing} is not a folder that can be written to; choose another with --out")
    reader = TrialReader(
        rate_hz=shared.rate,
        units=shared.units,
        date_order=shared.date_order,
        axes=shared.axes,
        from_s=shared.from_s,
        to_s=shared.to_s,
        columns=tuple(dict.fromkeys(columns or ())),
    )
    report = StudyReport()
    with progress_bars() as bars, report_style():
        bar = bars.add_task("Starting", total=None)

        def show(task: str, done: int, total: int) -> None:
            bars.update(bar, description=task, completed=done, total=total)

        yield StudyContext(
            reader, TrialPool(shared.workers or os.cpu_count() or 1, show, report.note), report
        )
        written = report.write(out, inputs)
    for note in report.notes[:_NOTES_PRINTED]:
        err.print(note)
    if len(report.notes) > _NOTES_PRINTED:
        err.print(f"{len(report.notes) - _NOTES_PRINTED} more notes are in the report.")
    print(*written, sep="\n")


@commands.command("measures")
@_with_shared_options
def measures(
    shared: _SharedOptions,
    inputs: _Inputs,
    out: _Out = Path("measures-results"),
    columns: _Columns = None,
    seconds: _Seconds = 300,
    delay: _Delay = None,
    dimension: Annotated[
        int | None, Option(min=1, help="Embedding dimension. By default, by false neighbours.")
    ] = None,
    radius: _Radius = _DEFAULT_RADIUS,
) -> None:
    """Every measure of each recording, or of any column of a table."""
    with _running_study(shared, inputs, out, columns) as context:
        from stridewatch_studies.measures import MeasuresSettings, run_measures

        run_measures(context.trials(inputs), context, MeasuresSettings(seconds, delay, dimension, radius))


@commands.command("groups")
@_with_shared_options
def groups(
    shared: _SharedOptions,
    inputs: Annotated[
        list[Path] | None, Argument(help="Recordings, or one CSV or xlsx table that lists them.")
    ] = None,
    out: _Out = Path("groups-results"),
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
    with _running_study(shared, inputs, out) as context:
        from stridewatch_studies.groups import GroupsSettings, read_staged_tests, rising_protocol, run_groups

        protocol = rising_protocol(first_speed, speed_step, stage_seconds)
        settings = GroupsSettings(method, symbols, slowest, fastest, protocol)
        trials = context.trials(inputs, with_sessions=True)
        if server is not None and all(trial.session for trial in trials):
            from stridewatch.cli.lab_stored_tests import fetch_stored_tests

            with options.open_client(server, token) as client:
                tests = fetch_stored_tests(client, trials, context, protocol)
        elif all(trial.file for trial in trials):
            tests = read_staged_tests(trials, context, settings)
        else:
            raise InputError("the table lists stored sessions; give --server, and list no files among them")
        run_groups(tests, context.report, settings)


@commands.command("trunk-foot")
@_with_shared_options
def trunk_foot(
    shared: _SharedOptions,
    inputs: _Inputs,
    out: _Out = Path("trunk-foot-results"),
    seconds: _Seconds = 180,
    side: Annotated[
        Literal["left", "right"], Option(help="The foot to use where both were recorded.")
    ] = "right",
    radius: _Radius = _DEFAULT_RADIUS,
) -> None:
    """Variability of walking at the trunk and the foot (Craig 2015).

    A table lists file, subject, group and placement. Without one, name the files like p01_trunk.csv and
    p01_foot.csv. A table with measure and value columns gets the statistics alone.
    """
    with _running_study(shared, inputs, out) as context:
        from stridewatch_studies.trunk_foot import (
            TrunkFootSettings,
            holds_measures,
            run_trunk_foot,
            run_trunk_foot_statistics,
        )

        if len(inputs) == 1 and holds_measures(inputs[0]):
            run_trunk_foot_statistics(inputs[0], context.report)
        else:
            run_trunk_foot(context.trials(inputs), context, TrunkFootSettings(seconds, side, radius))


@commands.command("synchrony")
@_with_shared_options
def synchrony(
    shared: _SharedOptions,
    inputs: _Inputs,
    out: _Out = Path("synchrony-results"),
    columns: _Columns = None,
    alone: Annotated[str, Option(help="The condition in which people walk alone.")] = "solo",
    unprompted: Annotated[
        str, Option(help="The condition that is measured where locking is greatest.")
    ] = "paired",
    seconds: _Seconds = 120,
    settle: Annotated[
        float, Option(min=0, help="Seconds left out at the start of the other conditions.")
    ] = 30,
    delay: _Delay = None,
    dimension: Annotated[int, Option(min=1, help="Embedding dimension.")] = 6,
    surrogates: Annotated[int, Option(min=1, help="Phase-randomised copies of each walk alone.")] = 3,
) -> None:
    """Frequency locking and stability of people who walk side by side (Nessler 2009).

    A table lists file, subject, pair and condition. Without one, each two files are a pair.
    """
    with _running_study(shared, inputs, out, columns) as context:
        from stridewatch_studies.synchrony import SynchronySettings, run_synchrony

        settings = SynchronySettings(alone, unprompted, seconds, settle, delay, dimension, surrogates)
        run_synchrony(context.trials(inputs), context, settings)


@commands.command("balance")
@_with_shared_options
def balance(
    shared: _SharedOptions,
    inputs: _Inputs,
    out: _Out = Path("balance-results"),
    seconds: _Seconds = 15,
    scale: Annotated[float, Option(min=0.1, help="Larger scales give lower centre frequencies.")] = 5.6,
    unit_length: Annotated[
        bool, Option(help="Scale each pattern to length 1, to compare shapes alone.")
    ] = False,
) -> None:
    """Intensity patterns of single-leg stances, and their reliability (Armstrong 2015).

    A table lists file, subject, visit and trial. Without one, name the files like p01_visit1_trial1.csv.
    """
    with _running_study(shared, inputs, out) as context:
        from stridewatch_studies.balance import BalanceSettings, run_balance

        run_balance(context.trials(inputs), context, BalanceSettings(seconds, scale, unit_length))
