"""`stridewatch import`: store recordings and spreadsheets."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option, Typer

from stridewatch.cli import options
from stridewatch_core import InputError, StridewatchError

if TYPE_CHECKING:
    from stridewatch_api.services.spreadsheets import TableKind

commands = Typer()


@commands.command("import")
def import_files(
    paths: Annotated[
        list[Path] | None,
        Argument(help="Recordings, rosters, tables of pain or injuries, or folders of any of them."),
    ] = None,
    roster: Annotated[Path | None, Option(help="A roster, if its headings do not show it to be one.")] = None,
    pain: Annotated[Path | None, Option(help="A table of pain reports, likewise.")] = None,
    injuries: Annotated[Path | None, Option(help="A table of injuries, likewise.")] = None,
    runner: Annotated[str | None, Option(help="Whose runs these are; else the roster decides.")] = None,
    team: Annotated[str | None, Option(help="The team. It is added if it is new, as is --runner.")] = None,
    data: options.Data = None,
    database: options.DatabaseUrl = None,
    server: options.Server = None,
    token: options.Token = None,
    workers: Annotated[int | None, Option(min=1, help="Files at a time; by default, one a core.")] = None,
    cluster: Annotated[
        str | None, Option(help="Analyse on the workers of this Dask scheduler: tcp://HOST:8786.")
    ] = None,
    verbose: Annotated[bool, Option("--verbose", help="List every run, however many there are.")] = False,
    method: options.Method = "control",
    placement: Annotated[str | None, Option(help="Where the sensor was worn, such as hip.")] = None,
    surface: Annotated[str | None, Option(help="treadmill or outdoors.")] = None,
    rate: options.Rate = None,
    timezone: options.Timezone = None,
    start: options.Start = None,
    units: options.Units = None,
    date_order: options.DateOrder = None,
    axes: options.Axes = None,
) -> None:
    """Store recordings and the team's tables, and print who needs attention."""
    from stridewatch.cli.backends import team_zone
    from stridewatch.cli.import_summary import ImportSummary
    from stridewatch.status_table import print_status
    from stridewatch.terminal import out, progress_bar
    from stridewatch_api.db import translate_failures
    from stridewatch_api.services.imports import parse_import_options, plan_import
    from stridewatch_api.services.spreadsheets import TableOptions

    import_options = parse_import_options(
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
    table_options = TableOptions(date_order=date_order, timezone=team_zone(timezone))
    stated: dict[TableKind, Path | None] = {"roster": roster, "pain-reports": pain, "injuries": injuries}
    plan = plan_import(paths or [], [(kind, path) for kind, path in stated.items() if path])
    if not (plan.tables or plan.recordings):
        raise InputError("there is nothing to import; give a folder of downloads, a recording or a roster")

    summary = ImportSummary(plan)
    backend = options.open_backend(data, database, server, token, workers, cluster)
    with closing(backend), translate_failures("the database failed"):
        team_id, _ = backend.find_or_add(team, None, timezone)
        for kind, path in plan.tables:
            try:
                summary.add_table(kind, path, backend.import_table(kind, path, table_options, team_id))
            except StridewatchError as error:
                summary.refuse(error)
        # After the roster, which may be what adds this runner.
        team_id, runner_id = backend.find_or_add(team, runner, timezone)
        for addition in backend.created:
            out.print(f"Added {addition}.", soft_wrap=True)

        with progress_bar("Analysing") as on_progress:
            for path, result in backend.import_recordings(
                plan.recordings, import_options, team_id, runner_id, on_progress
            ):
                summary.add_recording(path, result)

        runners = backend.runners()
        summary.print(runners, backend.teams(), every_run=verbose)
        for each in summary.team_ids(runners):
            print_status(backend.team_status(each), only_runner_id=runner_id)
    if summary.refused:
        raise Exit(2)
