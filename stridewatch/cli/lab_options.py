"""The options that the lab's studies share, and the frame in which each of them runs."""

import inspect
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from stridewatch.cli import options
from stridewatch_core import InputError
from stridewatch_runtime import require_extra

if TYPE_CHECKING:
    from stridewatch_studies import Context

Inputs = Annotated[list[Path], Argument(help="Recordings, or one CSV or xlsx table that lists them.")]
Out = Annotated[Path, Option(help="The folder for the report and the CSV files.")]
Seconds = Annotated[float, Option(min=1, max=3 * 3600, help="The most of each recording to measure.")]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        help="Measure this column of a table, not accelerations. Repeat it; the first gives the strides.",
    ),
]
Radius = Annotated[
    float, Option(min=0.001, max=2, help="Recurrence radius, as a share of the mean distance.")
]
Delay = Annotated[
    int | None, Option(min=1, help="Embedding delay in samples. By default, by mutual information.")
]
_From = Annotated[float | None, Option("--from", min=0, help="Skip this many seconds of each recording.")]
_To = Annotated[float | None, Option("--to", min=0, help="Stop this many seconds into each recording.")]
_Workers = Annotated[int | None, Option(min=1, help="Threads to use. By default, one for each core.")]

DEFAULT_RADIUS = 0.25
_NOTES_PRINTED = 8


@dataclass(frozen=True, slots=True)
class Shared:
    """The options of every study."""

    from_s: _From = None
    to_s: _To = None
    rate: options.Rate = None
    units: options.Units = None
    date_order: options.DateOrder = None
    axes: options.Axes = None
    workers: _Workers = None


def with_shared(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of `Shared` as options, in place of the command's first parameter."""
    _, *own = inspect.signature(command).parameters.values()
    fields = inspect.signature(Shared).parameters

    @wraps(command)
    def gathering(**given: Any) -> None:
        command(Shared(**{name: given.pop(name) for name in fields}), **given)

    gathering.__signature__ = inspect.Signature([*own, *fields.values()])  # type: ignore[attr-defined]
    return gathering


@contextmanager
def study(
    shared: Shared, inputs: Sequence[Path], out: Path, columns: Sequence[str] | None = None
) -> Iterator["Context"]:
    """Shows progress while the study fills in its report, then writes that and prints the files' names."""
    require_extra("lab", "a study")
    from stridewatch.terminal import err, progress_bars
    from stridewatch_studies import Context, Workers
    from stridewatch_studies.inputs import Reading
    from stridewatch_studies.output import Report, report_style

    existing = next(folder for folder in (out.absolute(), *out.absolute().parents) if folder.exists())
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise InputError(f"{existing} is not a folder that can be written to; choose another with --out")
    reading = Reading(
        rate_hz=shared.rate,
        units=shared.units,
        date_order=shared.date_order,
        axes=shared.axes,
        from_s=shared.from_s,
        to_s=shared.to_s,
        columns=tuple(dict.fromkeys(columns or ())),
    )
    report = Report()
    with progress_bars() as bars, report_style():
        bar = bars.add_task("Starting", total=None)

        def show(task: str, done: int, total: int) -> None:
            bars.update(bar, description=task, completed=done, total=total)

        yield Context(reading, Workers(shared.workers or os.cpu_count() or 1, show, report.note), report)
        written = report.write(out, inputs)
    for note in report.notes[:_NOTES_PRINTED]:
        err.print(note)
    if len(report.notes) > _NOTES_PRINTED:
        err.print(f"{len(report.notes) - _NOTES_PRINTED} more notes are in the report.")
    print(*written, sep="\n")
