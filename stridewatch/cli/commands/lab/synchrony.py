from pathlib import Path
from typing import Annotated

from typer import Option

from stridewatch.cli import file_options, lab_options


def command(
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
    from_s: lab_options.From = None,
    to_s: lab_options.To = None,
    rate: file_options.Rate = None,
    units: file_options.Units = None,
    date_order: file_options.DateOrder = None,
    axes: file_options.Axes = None,
    jobs: lab_options.Jobs = None,
) -> None:
    """Frequency locking and stability of people who walk side by side (Nessler 2009).

    A table lists file, subject, pair and condition. Without one, each two files are a pair.
    """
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
        from stridewatch.studies.synchrony.study import run
        from stridewatch.studies.synchrony.walks import Settings

        settings = Settings(alone, unprompted, seconds, settle, delay, dimension, surrogates)
        run(lab_options.trials(inputs, context), context, settings)
