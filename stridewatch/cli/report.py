"""`stridewatch report`: write a season report or an export."""

import re
import sys
from contextlib import closing, nullcontext
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option, Typer

from stridewatch.cli import options
from stridewatch_core import InputError

if TYPE_CHECKING:
    from stridewatch.cli.backends import Document
    from stridewatch_api.domain.reports import Span

_Output = Literal["html", "json", "csv"]

_SUFFIXES: dict[_Output, str] = {"html": ".html", "json": ".json", "csv": ".zip"}

commands = Typer()


@commands.command("report")
def report(
    team: Annotated[str | None, Option(help="Which team, if there are several.")] = None,
    runner: Annotated[str | None, Option(help="Make this runner's own page instead.")] = None,
    out: Annotated[
        Path | None, Option(help="NAME.html, NAME.json or NAME.zip; - for standard output.")
    ] = None,
    output_format: Annotated[
        _Output | None,
        Option("--format", help="csv is a zip of tidy tables. By default, as --out ends."),
    ] = None,
    deidentified: Annotated[
        bool, Option("--deidentified", help="Export tables for research, with no names, dates or notes.")
    ] = False,
    first_day: Annotated[str | None, Option(help="Leave out earlier days. As 2026-08-31.")] = None,
    last_day: Annotated[str | None, Option(help="Leave out later days.")] = None,
    seed: Annotated[
        int | None, Option(min=0, help="For the random matching of injured and uninjured runners.")
    ] = None,
    data: options.Data = None,
    database: options.DatabaseUrl = None,
    server: options.Server = None,
    token: options.Token = None,
) -> None:
    """Write the season report, a runner's page, or the data as CSV."""
    from stridewatch import terminal
    from stridewatch_core.season import SEED

    output_format = output_format or _format_of(out) or ("csv" if deidentified else "html")
    if deidentified and (output_format != "csv" or runner):
        raise InputError("--deidentified is for a whole team's tables; give --out NAME.zip, and no --runner")
    document: Document = "deidentified" if deidentified else output_format
    span = _parse_span(first_day, last_day)

    with (
        options.existing_database(data, database) if server is None else nullcontext(),
        closing(options.open_backend(data, database, server, token)) as backend,
    ):
        subject = backend.find(team, runner)
        with terminal.progress_bars() as bars:
            bars.add_task("Working", total=None)
            if runner:
                content = backend.runner_document(subject.id, document, span)
            else:
                content = backend.team_document(subject.id, document, span, SEED if seed is None else seed)

    if str(out) == "-":
        sys.stdout.buffer.write(content)
        return
    stem = "deidentified" if deidentified else re.sub(r"\W+", "-", subject.name.lower())[:60].strip("-")
    out = out or Path(f"season-{stem}{_SUFFIXES[output_format]}")
    out.touch(mode=0o600)
    out.write_bytes(content)
    terminal.out.print(f"Wrote {out}", soft_wrap=True)


def _format_of(out: Path | None) -> _Output | None:
    if out is None or str(out) == "-":
        return None
    for output_format, suffix in _SUFFIXES.items():
        if out.suffix.lower() == suffix:
            return output_format
    raise InputError(
        f"{out.name}: end the name in .html (which a browser prints as PDF), .json or .zip (for CSV tables), "
        "or give --format"
    )


def _parse_span(first_day: str | None, last_day: str | None) -> "Span":
    from stridewatch_api.domain.reports import Span
    from stridewatch_drivers.tables import parse_date

    first, last = (parse_date(day) if day else None for day in (first_day, last_day))
    if first and last and last < first:
        raise InputError("--last-day is before --first-day; swap them")
    return Span(first, last + timedelta(days=1) if last and last < date.max else None)
