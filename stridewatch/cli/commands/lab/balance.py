from pathlib import Path
from typing import Annotated

from typer import Option

from stridewatch.cli import lab_options


@lab_options.with_shared
def command(
    shared: lab_options.Shared,
    inputs: lab_options.Inputs,
    out: lab_options.Out = Path("balance-results"),
    seconds: lab_options.Seconds = 15,
    scale: Annotated[float, Option(min=0.1, help="Larger scales give lower centre frequencies.")] = 5.6,
    unit_length: Annotated[
        bool, Option(help="Scale each pattern to length 1, to compare shapes alone.")
    ] = False,
) -> None:
    """Intensity patterns of single-leg stances, and their reliability (Armstrong 2015).

    A table lists file, subject, visit and trial. Without one, name the files like p01_visit1_trial1.csv.
    """
    with lab_options.study(shared, inputs, out) as context:
        from stridewatch_studies.balance import Settings, run

        run(context.trials(inputs), context, Settings(seconds, scale, unit_length))
