from pathlib import Path
from typing import Annotated

from typer import Option

from stridewatch.cli import lab_options


@lab_options.with_shared
def command(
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
