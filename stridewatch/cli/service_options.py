"""Options that the server and a gateway share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

DEVICE_HELP = "A device's URI, from `stridewatch scan`. Repeat for more."
DEFAULT_CAPTURE_LIMIT_MB = 5000

CaptureLimitMb = Annotated[
    float, Option(min=0, max=10**9, help="Past this, the oldest captures of stored sessions are deleted.")
]
BrokerCa = Annotated[
    Path | None,
    Option(help="For mqtts://: the authority that signed the broker's certificate, if not public."),
]
LogFormat = Annotated[Literal["text", "json"], Option(help="json writes one object a line, for a collector.")]
