"""The options of every command that reads a recording: what it leaves open, and how to measure it."""

from typing import Annotated

from typer import Option

Method = Annotated[str, Option("--method", help="control, or gruber2021 for the undifferenced signal.")]
Rate = Annotated[float | None, Option("--rate", help="Samples a second, for a file with no times.")]
Timezone = Annotated[
    str | None,
    Option("--timezone", help="Zone of the file's clock: Europe/Paris, or +01:00."),
]
Start = Annotated[
    str | None,
    Option("--start", help="When a file with no dates began: 2026-09-01T07:30+01:00."),
]
Units = Annotated[str | None, Option("--units", help="g, m/s2, mg, or counts per g such as 256/g.")]
DateOrder = Annotated[str | None, Option("--date-order", help="dmy, mdy or ymd.")]
Axes = Annotated[
    str | None,
    Option("--axes", help="The body axis along x, y and z, such as ml,vt,ap."),
]
