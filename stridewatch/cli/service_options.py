"""Options that the server and a gateway share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

BrokerCa = Annotated[
    Path | None,
    Option(help="For mqtts://: the authority that signed the broker's certificate, if not public."),
]
LogFormat = Annotated[Literal["text", "json"], Option(help="json writes one object a line, for a collector.")]
