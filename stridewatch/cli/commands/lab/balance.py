from pathlib import Path
from typing import Annotated

from typer import Option

from stridewatch.cli import file_options, lab_options


def command(
    inputs: lab_options.Inputs,
    out: lab_options.Out = Path("balance-results"),
    seconds: lab_options.Seconds = 15,
    scale: Annotated[float, Option(min=0.1, help="Larger scales give lower centre frequencies.")] = 5.6,
    unit_length: Annotated[
        bool, Option(help="Scale each pattern to length 1, to compare shapes alone.")
    ] = False,
    from_s: lab_options.From = None,
    to_s: lab_options.To = None,
    rate: file_options.Rate = None,
    units: file_options.Units = None,
    date_order: file_options.DateOrder = None,
    axes: file_options.Axes = None,
    jobs: lab_options.Jobs = None,
) -> None:
    """Intensity patterns of single-leg stances, and their reliability (Armstrong 2015).

    A table lists file, subject, visit and trial. Without one, name the files like p01_visit1_trial1.csv.
    """
    with lab_options.study(
        inputs,
        out,
        jobs,
        rate_hz=rate,
        units=units,
        date_order=date_order,
        axes=axes,
        from_s=from_s,
        to_s=to_s,
    ) as context:
        from stridewatch.studies.balance.stances import Settings
        from stridewatch.studies.balance.study import run

        run(lab_options.trials(inputs, context), context, Settings(seconds, scale, unit_length))
