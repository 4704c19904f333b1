"""The options that settle what a recording leaves open, for every command that reads one."""

from typing import Annotated

from typer import Option

_PANEL = "What a file leaves open"

Rate = Annotated[
    float | None, Option("--rate", help="Samples a second, for a file with no times.", rich_help_panel=_PANEL)
]
Timezone = Annotated[
    str | None,
    Option("--timezone", help="Zone of the file's clock: Europe/Paris, or +01:00.", rich_help_panel=_PANEL),
]
Start = Annotated[
    str | None,
    Option(
        "--start", help="When a file with no dates began: 2026-09-01T07:30+01:00.", rich_help_panel=_PANEL
    ),
]
Units = Annotated[str | None, Option("--units", help="g, m/s2 or mg.", rich_help_panel=_PANEL)]
DateOrder = Annotated[str | None, Option("--date-order", help="dmy, mdy or ymd.", rich_help_panel=_PANEL)]
Axes = Annotated[
    str | None,
    Option("--axes", help="The body axis along x, y and z, such as ml,vt,ap.", rich_help_panel=_PANEL),
]
