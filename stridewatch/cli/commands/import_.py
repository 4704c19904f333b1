import os
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from stridewatch.cli import file_options
from stridewatch_core.errors import InputError

if TYPE_CHECKING:
    from stridewatch_api.imports.destination import Destination
    from stridewatch_api.imports.options import ImportOptions
    from stridewatch_api.imports.reports import FileReport, ImportedRun

_OUTCOMES = {
    "stored": "stored",
    "replaced": "stored in place of a shorter form",
    "duplicate": "already stored",
    "deleted": "skipped",
    "someone_elses": "skipped",
}


def command(
    paths: Annotated[list[Path], Argument(help="ActiGraph .gt3x or CSV files, or folders of them.")],
    runner: Annotated[str | None, Option(help="Whose runs these are; else assignments decide.")] = None,
    team: Annotated[str | None, Option(help="The runner's team. Either is added if it is new.")] = None,
    data: Annotated[Path | None, Option(help="The server's data directory, on this machine.")] = None,
    database: Annotated[str | None, Option(help="The server's database, if it is not SQLite.")] = None,
    server: Annotated[str | None, Option(help="Upload to this server instead: http://HOST:PORT.")] = None,
    token: Annotated[str | None, Option(help="For --server. Safer as STRIDEWATCH_TOKEN.")] = None,
    method: Annotated[str, Option(help="control, or gruber2021 for the undifferenced signal.")] = "control",
    placement: Annotated[str | None, Option(help="Where the sensor was worn, such as hip.")] = None,
    surface: Annotated[str | None, Option(help="treadmill or outdoors.")] = None,
    rate: file_options.Rate = None,
    timezone: file_options.Timezone = None,
    start: file_options.Start = None,
    units: file_options.Units = None,
    date_order: file_options.DateOrder = None,
    axes: file_options.Axes = None,
) -> None:
    """Store the runs in recordings, and print how each stands against its runner's baseline."""
    from stridewatch.cli.terminal import err, out
    from stridewatch_api.imports.folders import recordings_in
    from stridewatch_api.imports.options import checked_options

    options = checked_options(
        rate=rate,
        timezone=timezone,
        start=start,
        units=units,
        date_order=date_order,
        axes=axes,
        method=method,
        placement=placement,
        surface=surface,
    )
    files = recordings_in(paths)
    tally: Counter[str] = Counter()
    refused = 0
    with closing(_destination(data, database, server, token)) as destination:
        team_id, runner_id = destination.find_or_add(team, runner, timezone)
        for addition in destination.created:
            out.print(f"Added {addition}.", soft_wrap=True)
        names = {each.id: each.name for each in destination.runners()}
        for path in files:
            try:
                report = _import_with_progress(destination, path, options, team_id, runner_id)
            except InputError as error:
                err.print(f"stridewatch: {error}")
                refused += 1
                continue
            for warning in report.warnings:
                err.print(f"{path.name}: {warning}")
            for run in report.runs:
                out.print(_describe(path, run, names.get(run.runner_id or "", "no runner")), soft_wrap=True)
                tally[_OUTCOMES[run.outcome]] += 1
    if len(files) > 1:
        runs = ", ".join(f"{count} {outcome}" for outcome, count in tally.items()) or "none"
        out.print(f"Files: {len(files) - refused} read, {refused} refused. Runs: {runs}.", soft_wrap=True)
    if refused:
        raise Exit(2)


def _destination(
    data: Path | None, database: str | None, server: str | None, token: str | None
) -> "Destination":
    if server is None:
        from platformdirs import user_data_path

        from stridewatch_api.imports.local import LocalDestination

        return LocalDestination(data or user_data_path("stridewatch"), database)
    from stridewatch_api.imports.remote import RemoteDestination

    return RemoteDestination(server, token or os.environ.get("STRIDEWATCH_ADMIN_TOKEN"))


def _import_with_progress(
    destination: "Destination",
    path: Path,
    options: "ImportOptions",
    team_id: str | None,
    runner_id: str | None,
) -> "FileReport":
    from stridewatch.cli.terminal import progress_bars

    with progress_bars() as bars:
        bar = bars.add_task(path.name, total=1)
        return destination.import_file(
            path, options, team_id, runner_id, lambda share: bars.update(bar, completed=share)
        )


def _describe(path: Path, run: "ImportedRun", runner_name: str) -> str:
    from stridewatch.cli.session_table import clock, figure

    facts = (
        f"{run.started_at:%Y-%m-%d %H:%M}, {clock(run.running_s)}, entropy {figure(run.control_entropy, 3)}"
    )
    if run.status is None:
        return f"{path.name}: {facts}: skipped, as {run.reason}."
    return f"{path.name}: {runner_name}, {facts}: {_OUTCOMES[run.outcome]}\n  {run.status}: {run.reason}"
