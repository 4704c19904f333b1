"""The options that several commands share, and how to open the database or server that they name."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from stridewatch_core import InputError
from stridewatch_runtime import require_extra

if TYPE_CHECKING:
    from stridewatch.cli.backends import Backend
    from stridewatch.client import Client
    from stridewatch_api.db import Database

# How to read and measure a recording.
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

# Where a team's data are.
Data = Annotated[Path | None, Option(help="The server's data directory.")]
DatabaseUrl = Annotated[str | None, Option(help="The server's database, if it is not SQLite.")]
Server = Annotated[str | None, Option("--server", help="Work through this server instead: http://HOST:PORT.")]
Token = Annotated[str | None, Option("--token", help="For --server. Safer as STRIDEWATCH_TOKEN.")]

# How a server or a gateway runs.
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


def data_dir(data: Path | None) -> Path:
    from platformdirs import user_data_path

    return data or user_data_path("stridewatch")


@contextmanager
def existing_database(data: Path | None, url: str | None) -> Iterator["Database"]:
    """Open a database that exists, so that a mistyped --data does not become a new, empty installation."""
    from stridewatch_api.db import find_database, open_database, translate_failures

    find_database(data_dir(data), url)
    with open_database(data_dir(data), url) as database, translate_failures("the database failed"):
        yield database


def open_backend(
    data: Path | None,
    database: str | None,
    server: str | None,
    token: str | None,
    workers: int | None = None,
    cluster: str | None = None,
) -> "Backend":
    """Open the cluster or the server if one is named, and else the database."""
    from stridewatch.cli.backends import ClusterBackend, LocalBackend, RemoteBackend

    if cluster is not None:
        if server is not None:
            raise InputError(
                "--cluster stores straight into the database; give --database or --data, not --server"
            )
        require_extra("cluster", "--cluster")
        return ClusterBackend(data_dir(data), database, cluster, workers)
    if server is None:
        return LocalBackend(data_dir(data), database, workers)
    return RemoteBackend(open_client(server, token))


def open_client(server: str, token: str | None) -> "Client":
    from stridewatch.client import Client

    token = token or os.environ.get("STRIDEWATCH_ADMIN_TOKEN")
    if not token:
        raise InputError("--server needs a coach's or the admin's token; set STRIDEWATCH_TOKEN to it")
    return Client(server, token)
