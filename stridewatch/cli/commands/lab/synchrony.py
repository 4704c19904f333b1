from pathlib import Path
from typing import Annotated

from typer import Option

from stridewatch.cli import lab_options


@lab_options.with_shared
def command(
    shared: lab_options.Shared,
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
) -> None:
    """Frequency locking and stability of people who walk side by side (Nessler 2009).

    A table lists file, subject, pair and condition. Without one, each two files are a pair.
    """
    with lab_options.study(shared, inputs, out, columns) as context:
        from stridewatch_studies.synchrony import Settings, run

        settings = Settings(alone, unprompted, seconds, settle, delay, dimension, surrogates)
        run(context.trials(inputs), context, settings)
