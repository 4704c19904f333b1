from pathlib import Path
from typing import Annotated

from typer import Option

from stridewatch.cli import file_options, lab_options


def command(
    inputs: lab_options.Inputs,
    out: lab_options.Out = Path("measures-results"),
    columns: lab_options.Columns = None,
    seconds: lab_options.Seconds = 300,
    delay: lab_options.Delay = None,
    dimension: Annotated[
        int | None, Option(min=1, help="Embedding dimension. By default, by false neighbours.")
    ] = None,
    radius: lab_options.Radius = lab_options.DEFAULT_RADIUS,
    from_s: lab_options.From = None,
    to_s: lab_options.To = None,
    rate: file_options.Rate = None,
    units: file_options.Units = None,
    date_order: file_options.DateOrder = None,
    axes: file_options.Axes = None,
    jobs: lab_options.Jobs = None,
) -> None:
    """Every measure of each recording, or of any column of a table."""
    with lab_options.study(
        inputs,
        out,
        jobs,
        columns=tuple(dict.fromkeys(columns or ())),
        rate_hz=rate,
        units=units,
        date_order=date_order,
        axes=axes,
        from_s=from_s,
        to_s=to_s,
    ) as context:
        from stridewatch.studies.measures.battery import Settings
        from stridewatch.studies.measures.study import run

        run(lab_options.trials(inputs, context), context, Settings(seconds, delay, dimension, radius))
