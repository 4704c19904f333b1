"""`stridewatch analyze`: measure recordings without storing anything."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from stridewatch.cli import options
from stridewatch_core import InputError
from stridewatch_drivers.formats import format_names

commands = Typer()


@commands.command("analyze")
def analyze(
    files: Annotated[
        list[Path], Argument(help=f"Recordings: {format_names()}. A .gt3x or CSV may be gzipped.")
    ],
    as_json: Annotated[bool, Option("--json", help="Print a list of session summaries.")] = False,
    plot: Annotated[Path | None, Option(help="Draw the sessions into this .png, .svg or .pdf file.")] = None,
    method: options.Method = "control",
    rate: options.Rate = None,
    timezone: options.Timezone = None,
    start: options.Start = None,
    units: options.Units = None,
    date_order: options.DateOrder = None,
    axes: options.Axes = None,
) -> None:
    """Find and measure the runs in recordings. Needs no server."""
    from stridewatch.cli.session_views import plot_sessions, print_sessions
    from stridewatch.terminal import err, progress_bar
    from stridewatch_core.analysis import check_method, stated_axes
    from stridewatch_drivers import analyze_recording
    from stridewatch_drivers.formats import read_recording

    check_method(method)
    stated_axes(axes)
    if plot is not None and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {plot} must end in .png, .svg or .pdf")

    summaries, to_draw, refused = [], [], 0
    for path in files:
        found = []
        try:
            recording = read_recording(
                path, rate_hz=rate, timezone=timezone, start=start, units=units, date_order=date_order
            )
            with progress_bar(path.name) as on_progress:
                for session in analyze_recording(
                    recording, method=method, axes=axes, on_progress=on_progress
                ):
                    found.append(session.summary)
                    to_draw += [(path.name, session)] if plot else []
        except InputError as error:
            err.print(f"stridewatch: {error}")
            refused += 1
            continue
        for warning in recording.warnings:
            err.print(f"{path.name}: {warning}")
        if recording.start is not None and recording.undated_reason:
            err.print(f"{path.name}: left undated, as {recording.undated_reason}")
        summaries += found
        if not as_json:
            print_sessions(path.name, found)

    if as_json and refused < len(files):
        print(json.dumps([summary.model_dump(mode="json") for summary in summaries], indent=2))
    if plot and to_draw:
        plot_sessions(to_draw, plot)
    elif plot and not refused:
        err.print(f"There is no running to draw, so {plot} was not written.")
    if refused:
        raise Exit(2)
