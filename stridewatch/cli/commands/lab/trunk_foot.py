from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from stridewatch.cli import lab_options


@lab_options.with_shared
def command(
    shared: lab_options.Shared,
    inputs: lab_options.Inputs,
    out: lab_options.Out = Path("trunk-foot-results"),
    seconds: lab_options.Seconds = 180,
    side: Annotated[
        Literal["left", "right"], Option(help="The foot to use where both were recorded.")
    ] = "right",
    radius: lab_options.Radius = lab_options.DEFAULT_RADIUS,
) -> None:
    """Variability of walking at the trunk and the foot (Craig 2015).

    A table lists file, subject, group and placement. Without one, name the files like p01_trunk.csv and
    p01_foot.csv. A table with measure and value columns gets the statistics alone.
    """
    with lab_options.study(shared, inputs, out) as context:
        from stridewatch_studies.trunk_foot import Settings, holds_measures, run, run_on_measures

        if len(inputs) == 1 and holds_measures(inputs[0]):
            run_on_measures(inputs[0], context.report)
        else:
            run(context.trials(inputs), context, Settings(seconds, side, radius))
